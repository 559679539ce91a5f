"""Estimates of the traits at the nodes of the tree, in the user's units."""

from collections.abc import Mapping

import attrs
import numpy as np

from gptem.arrays import Array, Floats
from gptem.components.replay import restore, spaced_draws
from gptem.components.trait_model import TraitModel
from gptem.data.clade_names import spanning_tips
from gptem.data.tree import Tree
from gptem.estimates.nodes import (
    NodeMatcher,
    as_observed,
    draw_all_nodes,
    summarize_nodes,
)
from gptem.estimates.predictions import States, predict
from gptem.estimates.states import StateTally
from gptem.runs.draws import StoredRun
from gptem.runs.table import Table

_MOST_DRAWS = 4_000
_FEWEST_DRAWS = 100
_MOST_BYTES = 2**29


@attrs.frozen(eq=False)
class NodeEstimates:
    """Means, medians and 95% HPD intervals, shaped (node of `tree`, trait). Tips come first.

    Where the tree is sampled, a node's values come from the draws that have its clade. They
    are what has evolved, with only such a mean as the ancestors share. Of a trait that is not a
    plain measurement they are what its kind makes of them: by default the latent values, in
    standard deviations if those have no scale.

    Attributes:
        discrete: The traits whose cells are states.
        latent_names: For each trait that is given as a latent value, what that is called.
        probabilities: For each `discrete` trait by name, an array shaped (node, state). With a
            residual, an ancestor's state allows for one too.
    """

    tree: Tree
    traits: tuple[str, ...]
    mean: Floats
    low: Floats
    high: Floats
    median: Floats
    discrete: tuple[States, ...] = ()
    probabilities: Mapping[str, Floats] = attrs.Factory(dict)
    latent_names: Mapping[str, str] = attrs.Factory(dict)

    @property
    def table(self) -> Table:
        """A row for each ancestor and trait. It is the last common ancestor of the two taxa."""
        n = self.tree.n_tips
        return Table(
            **self._ancestors(len(self.traits)),
            trait=np.tile(self.traits, len(self.mean) - n),
            mean=self.mean[n:].ravel(),
            low=self.low[n:].ravel(),
            high=self.high[n:].ravel(),
            median=self.median[n:].ravel(),
        )

    @property
    def state_table(self) -> Table | None:
        """A row for each ancestor and each state of a discrete trait."""
        if not self.discrete:
            return None
        traits = [trait.name for trait in self.discrete for _ in trait.states]
        states = [state for trait in self.discrete for state in trait.states]
        probabilities = np.hstack(list(self.probabilities.values()))[self.tree.n_tips :]
        return Table(
            **self._ancestors(len(states)),
            trait=np.tile(traits, len(probabilities)),
            state=np.tile(states, len(probabilities)),
            probability=probabilities.ravel(),
        )

    def _ancestors(self, rows_each: int) -> dict[str, Array]:
        n = self.tree.n_tips
        first, second = np.array(self.tree.taxa)[np.array(spanning_tips(self.tree))[:, n:]]
        columns = {"node": self.tree.order[n:] + 1, "taxon_a": first, "taxon_b": second}
        return {name: np.repeat(column, rows_each) for name, column in columns.items()}


def estimate_ancestors(run: StoredRun, model: TraitModel, target: Tree) -> NodeEstimates:
    """Draw all nodes given the tips, at evenly spaced draws, and gather them on `target`."""
    data, n_nodes = model.data, len(target.parent)
    most = np.clip(_MOST_BYTES // (4 * n_nodes * len(data.traits)), _FEWEST_DRAWS, _MOST_DRAWS)
    draws, matcher = list(spaced_draws(run, int(most))), NodeMatcher(target)
    rng = np.random.default_rng(run.manifest["schedule"]["seed"])
    values = np.full((n_nodes, len(data.traits), len(draws)), np.nan, dtype=np.float32)
    tally = StateTally(model, n_nodes)
    for k, draw in enumerate(draws):
        restore(model, draw)
        here, there, order = matcher.match(model.tree.value)
        nodes = draw_all_nodes(model, draw, order, rng)
        values[here, :, k] = nodes[there] + model.tips.ancestral_mean
        if not data.has_scale.all():
            values[:, :, k] *= model.units.scales(draw.records) / data.scale
        if tally.traits:
            seen = as_observed(model, draw, nodes, rng)[there]
            for trait in tally.counts:
                tally.add(trait, here, predict(model, trait, seen, None, rng))
    centre, scale, names = data.centre.copy(), data.scale.copy(), {}
    for trait, kind in model.kinds.items():
        own = data.columns_of(trait)
        shown = kind.at_ancestors(trait, centre[own, None] + scale[own, None] * values[:, own])
        if shown is None:
            names[trait] = kind.latent_name
        else:
            values[:, own], centre[own], scale[own] = shown, 0.0, 1.0
    mean, low, high, median = summarize_nodes(values) * scale + centre
    return NodeEstimates(
        target, data.traits, mean, low, high, median, tally.traits, tally.probabilities(), names
    )
