"""The base of the options of the standard model."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.components.groups import Groups
from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.components.quantity import BranchQuantity, Quantity
from gptem.components.tips import Tips
from gptem.components.units import Units
from gptem.core import Node
from gptem.data.dataset import Dataset
from gptem.data.observations import Observations
from gptem.data.tree_view import TreeView
from gptem.settings import Settings


class Component:
    """An option of the standard model, for `Analysis(..., components=[...])`.

    Write the hooks that you need. They are called in the order in which they stand here, on a
    copy of the component. So a hook may keep what it makes in `self` for the later ones, and one
    component can serve many analyses. Imputed values, ancestors, the log likelihood, units, the
    check of fit and simulated data all follow from `branches` and `tips`.
    """

    separates_tips = False
    """Whether `branches` puts a distance between tips that have none, as Pagel's λ does."""

    comes_last = False
    """Whether the hooks must see the branches as the other components have left them."""

    references: Sequence[str] = ()
    """The works that `methods` cites, in full."""

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        """Whether to use the component. If not, no other hook is called.

        To refuse a combination of options, raise an `InputError` that says why.
        """
        return True

    def branches(self, tree: Node[TreeView], data: Observations) -> Node[TreeView]:
        """The tree that the traits see: `tree`, or a node that gives it other branch lengths.

        Lengths are in the user's units. With standardizing, the model divides them by the mean
        depth of the tree that this returns.
        """
        return tree

    def random_rates(self, tree: Node[TreeView]) -> Node[Floats] | None:
        """A node with a random factor for each branch's length, as from `BranchValues`.

        Unlike in `branches`, the tree has only the taxa with data, and the factors leave the unit
        of time alone. All other branches take theirs from `draw_random_rates`.
        """
        return None

    def draw_random_rates(self, count: int, rng: np.random.Generator) -> Floats | None:
        """Draw that many of the `random_rates` from their prior, to predict or to simulate."""
        return None

    def log_density_of_rates(self, rates: Floats) -> Floats | None:
        """The log prior density of each of some `random_rates`, which `compare` integrates over.

        Without it, more taxa get unreliable estimates there.
        """
        return None

    def groups(self, tree: Node[TreeView], data: Observations) -> Groups | None:
        """Sort the branches into groups, each of which then gets its own graph and K.

        The tree is the one that was given, before any `branches`. Only one component may do this.
        """
        return None

    def simulate_columns(
        self, data: Observations, rng: np.random.Generator
    ) -> Mapping[str, Floats]:
        """For `simulate` alone: draw any further columns of the table that the component reads."""
        return {}

    def tips(self, tips: Tips, data: Observations) -> Tips:
        """How the observations relate to what has evolved: `tips`, with a mean or noise added."""
        return tips

    def quantities(self, units: Units) -> Iterable[Quantity | BranchQuantity]:
        """What to report. Recorded parameters are reported anyway, on the model's scale."""
        return ()

    def parts(self, process: TraitProcess) -> Parts:
        """The priors of the component's parameters, and any moves that are not default ones."""
        return Parts()

    def check_fit(self, process: TraitProcess, is_fitted: bool) -> Iterable[str]:
        """A warning for each way in which the data are at odds with the component.

        The parameters hold one of the run's last draws. `gptem check` asks before any sampling,
        and then `is_fitted` is false if the branches or the tips have parameters.
        """
        return ()

    def methods(self) -> str:
        """Sentences for the methods of the report. Print the priors into them, to stay true."""
        return f"[The model included the component {type(self).__name__}. Describe it here.]"
