"""Pagel's λ: `--pagel-lambda`."""

import numpy as np

from gptem.components import Component, Parts
from gptem.components.process import TraitProcess
from gptem.core import Node
from gptem.data import Dataset
from gptem.data.observations import Observations
from gptem.data.tree_view import TreeView
from gptem.data.wording import listing
from gptem.errors import warn
from gptem.likelihoods import PagelTree
from gptem.parameters import Real
from gptem.priors import ScalarPrior, Uniform
from gptem.settings import Settings


class PagelLambda(Component):
    """Multiplies the paths that tips share by λ, which is fixed or estimated."""

    references = (
        "Pagel M (1999). Inferring the historical patterns of biological evolution. Nature 401: "
        "877–884.",
    )
    prior = Uniform(0.0, 1.0)

    def applies_to(self, settings: Settings, dataset: Dataset) -> bool:
        if (given := settings.pagel_lambda) is None:
            return False
        self.value = Real("pagel_lambda", 0.5) if given == "estimate" else float(given)
        self.separates_tips = given != 1
        return True

    def branches(self, tree: Node[TreeView], data: Observations) -> Node[TreeView]:
        return PagelTree(tree, self.value)

    def methods(self) -> str:
        estimated = isinstance(self.value, Real)
        value = f"with the prior {self.prior}" if estimated else f"fixed at {self.value:g}"
        return f"Shared branch lengths were multiplied by Pagel's λ (Pagel 1999), {value}."

    def parts(self, process: TraitProcess) -> Parts:
        if not isinstance(self.value, Real):
            return Parts()
        _warn_of_identical_twins(process)
        return Parts([ScalarPrior(self.value, self.prior)])


def _warn_of_identical_twins(process: TraitProcess) -> None:
    """Warn if taxa at distance 0 have equal traits, which makes the posterior of λ improper.

    With k equal traits the likelihood goes as (1 − λ)^(−k/2), which has no integral if k > 1.
    """
    data = process.data
    exact, names = np.where(process.tips.standard_errors == 0, data.values, np.nan), []
    for a, b in process.twins:
        differences = exact[a] - exact[b]
        if np.nansum(np.abs(differences)) > 0:
            return  # twins that differ keep λ from 1
        if np.sum((differences == 0) & ~data.is_latent) > 1:
            names.append(" with ".join(data.taxa[data.row_taxon[row]] for row in (a, b)))
    if names:
        warn(
            f"Some taxa are at distance 0 and have the same traits: {listing(names)}. That drives "
            "λ to 1 whatever the other taxa say, as the posterior is improper. Keep one of each "
            "pair, or use --residual in place of --pagel-lambda."
        )
