"""The options that would shorten a long run of a standard model."""

from collections.abc import Iterator

from gptem.data import Dataset
from gptem.settings import Settings

_MANY_TRAITS, _MANY_GROUPS = 15, 5


def shortcuts(dataset: Dataset, settings: Settings) -> Iterator[str]:
    """Give a sentence for each, with what it would change in the answer."""
    n_traits = len(dataset.traits)
    if settings.graph_move != "exact":
        yield "Leave out --graph-move: the default is exact, and far faster."
    if n_traits > _MANY_TRAITS:
        if settings.require_exact:
            yield "Leave out --require-exact, and accept an approximation in some flips."
        if (
            settings.model == "graphical"
            and settings.edge_prior == 0.5
            and not settings.beta_binomial
        ):
            yield "--beta-binomial 1 1 expects fewer edges, and sparse graphs are faster."
        yield f"Of the {n_traits} traits, keep those that your question is about, with --traits."
    if dataset.alignment is not None:
        yield "Give trees that are already estimated, with --tree and without --alignment."
    if dataset.groups and len(dataset.groups.names) > _MANY_GROUPS:
        yield "Use fewer groups; --largest-groups pools the small ones of a column."
    if settings.residual in ("full", "graphical"):
        yield "--residual diagonal is faster, but assumes that the traits share no noise."
