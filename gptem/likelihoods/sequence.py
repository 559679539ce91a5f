"""The likelihood of aligned DNA sequences on a tree."""

import math

import attrs
import numpy as np

from gptem.arrays import Floats, Ints
from gptem.core import Constant, Derived, Likelihood, Node
from gptem.core.node import as_node
from gptem.data.alignment import UNKNOWN, A, Alignment, C, G, T
from gptem.data.matching.taxa import Match
from gptem.data.tree import Tree
from gptem.data.wording import listing
from gptem.errors import ModelError, NumericalError
from gptem.kernels.numerics.vector_rows import LANES
from gptem.kernels.sequences.pruning import Partials, branch_distances, prune, root_log_likelihood
from gptem.likelihoods.clock import StrictClock
from gptem.likelihoods.substitution import RateMatrix
from gptem.parameters.chronogram import Chronogram

TreeNode = Node[Chronogram] | Node[Tree]


class SequenceLikelihood(Likelihood):
    """The likelihood of aligned DNA sequences on a tree.

    Sites evolve independently down the tree, from the stationary frequencies at its root.

    Args:
        alignment: The sequences.
        tree: A fixed or a sampled tree of the alignment's taxa, which are matched by name.
        substitution: `JukesCantor`, `HKY`, `GTR` or another `SubstitutionModel`.
        site_rates: A node with equally probable relative rates of the sites, such as
            `DiscreteGamma`. By default all sites have one rate.
        clock: A node with the substitutions per site and unit of time on the branch above each
            node; by default, a `StrictClock` of rate 1.
        name: The term's name in tables and messages.
    """

    def __init__(
        self,
        alignment: Alignment,
        tree: TreeNode | Tree,
        substitution: Node[RateMatrix],
        site_rates: Node[Floats] | None = None,
        clock: Node[Floats] | None = None,
        *,
        name: str = "sequence_log_likelihood",
    ) -> None:
        self.tree: TreeNode = as_node(tree, "tree") if isinstance(tree, Tree) else tree
        self.alignment = alignment = _in_tip_order(alignment, self.tree.value.taxa)
        self.pruning = Pruning(
            alignment,
            self.tree,
            substitution,
            site_rates or Constant(np.ones(1), "site_rates"),
            clock or StrictClock(len(self.tree.value.parent)),
        )
        super().__init__(self.pruning, name=name)

    def log_density(self) -> float:
        return self.pruning.value.log_likelihood


@attrs.frozen(eq=False, slots=False)
class Pruned:
    """The outcome of pruning, and what it was computed from.

    Successive outcomes share `partials` and `rescalings`; `slot` says where each fork's are.
    """

    log_likelihood: float
    parent: Ints
    distance: Floats
    process: RateMatrix
    site_rates: Floats
    slot: Ints
    partials: Floats
    rescalings: Floats


class Pruning(Derived[Pruned]):
    """Keeps the partial likelihoods up to date.

    It finds what changed by comparing with the previous outcome, so no move has to say.
    """

    def __init__(
        self,
        alignment: Alignment,
        tree: TreeNode,
        substitution: Node[RateMatrix],
        site_rates: Node[Floats],
        clock: Node[Floats],
    ) -> None:
        super().__init__(tree, substitution, site_rates, clock, name="pruning")
        self.tree, self.substitution = tree, substitution
        self.site_rates, self.clock = site_rates, clock
        self.tips, self.counts = _site_patterns(alignment)

    def compute(self) -> Pruned:
        n_tips, _, n_patterns = self.tips.shape
        parent, site_rates = self.tree.value.parent, self.site_rates.value
        n_slots = 2 * (len(parent) - n_tips)
        blank = Pruned(
            math.nan,
            parent,
            np.full(len(parent), math.nan),
            self.substitution.value,
            site_rates,
            slot=2 * (np.arange(len(parent)) - n_tips),
            partials=np.empty((n_slots, len(site_rates), 4, n_patterns)),
            rescalings=np.empty((n_slots, n_patterns)),
        )
        return self.recompute(blank)

    def recompute(self, previous: Pruned) -> Pruned:
        tree, process, site_rates = self.tree.value, self.substitution.value, self.site_rates.value
        if len(tree.parent) != len(previous.parent) or len(site_rates) != len(previous.site_rates):
            return self.compute()
        distance, old_distance = self._distances(tree.length), previous.distance
        if process is not previous.process or site_rates is not previous.site_rates:
            old_distance = np.full(len(distance), math.nan)  # so every branch counts as changed
        work = self.workspace(previous)
        prune(tree.parent, tree.order, distance, previous.parent, old_distance, work)
        return self._outcome(work, distance)

    def workspace(self, previous: Pruned) -> Partials:
        """The arrays in which a kernel updates `previous`. A changed fork takes its other slot."""
        process = self.substitution.value
        return Partials(
            process.eigenvalues,
            process.projections,
            self.site_rates.value,
            self.tips,
            previous.slot.copy(),
            previous.partials,
            previous.rescalings,
            np.empty((2, 4, 4)),
            np.empty(len(self.counts)),
        )

    def adopt(self, work: Partials) -> None:
        """Take the partials that a move has brought up to date with the inputs' new values."""
        self._value = self._outcome(work, self._distances(self.tree.value.length))

    def _outcome(self, work: Partials, distance: Floats) -> Pruned:
        tree, process = self.tree.value, self.substitution.value
        kept = work.partials, work.rescalings
        root = work.slot.item(tree.order.item(-1))
        total = root_log_likelihood(*kept, root, process.frequencies, self.counts)
        return Pruned(total, tree.parent, distance, process, work.site_rates, work.slot, *kept)

    def _distances(self, length: Floats) -> Floats:
        rate, distance = self.clock.value, np.empty(len(length))
        if len(rate) != len(length):
            raise ModelError(f"The clock must give a rate for each of the {len(length)} nodes.")
        if not branch_distances(length, rate, distance):
            raise NumericalError("a branch's length or rate is negative or not finite")
        return distance


def _in_tip_order(alignment: Alignment, taxa: tuple[str, ...]) -> Alignment:
    match = Match.of(taxa, alignment.taxa)
    if match.strays or match.unclaimed or len(taxa) < 2:
        differing = listing(match.strays + match.unclaimed)
        raise ModelError(
            "The tree and the alignment must have the same two or more taxa"
            + f", but differ in {differing}. Tree.with_taxa prunes a tree" * bool(differing)
            + "."
        )
    return alignment if taxa == alignment.taxa else Alignment(taxa, alignment.states[match.place])


def _site_patterns(alignment: Alignment) -> tuple[Floats, Floats]:
    """The tips' partials [tip, base, pattern] for the distinct columns, and their counts."""
    columns, counts = np.unique(alignment.states, axis=1, return_counts=True)
    # Columns that count 0 times round the patterns up to whole vector operations.
    padding = -len(counts) % LANES
    columns = np.pad(columns, ((0, 0), (0, padding)), constant_values=UNKNOWN)
    allowed = (columns[:, None, :] & np.array([A, C, G, T], np.uint8)[:, None]) > 0
    return np.ascontiguousarray(allowed, dtype=float), np.pad(counts, (0, padding)).astype(float)
