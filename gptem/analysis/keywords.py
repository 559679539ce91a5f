"""The names and types of the options of `Analysis` and `fit`, for editors and type checkers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypedDict

from numpy.typing import ArrayLike

from gptem.components import Component
from gptem.core import Term
from gptem.data.loading import Repeats
from gptem.likelihoods import SubstitutionModel
from gptem.parameters import TimeTree
from gptem.runs.keywords import RunOptions


class ReadingOptions(TypedDict, total=False):
    """The keywords of `load_dataset`."""

    standard_errors: object
    dates: object
    taxa: Sequence[object] | None
    taxon_column: str | None
    columns: Sequence[str] | None
    log: Iterable[str]
    missing: Iterable[str | float] | str | float
    repeats: Repeats
    ignore_unmatched: bool
    encoding: str | None
    decimal: str | None
    sheet: str | None
    covariates: Iterable[str]
    binary: Iterable[str]
    ordinal: Iterable[str] | Mapping[str, Iterable[object] | None]
    nominal: Iterable[str] | Mapping[str, object]
    synonyms: object
    pick_tree: str | int | None
    burn_in: float | None
    branch_lengths: str | None
    floor: Iterable[str]
    ceiling: Iterable[str]
    counts: Iterable[str] | Mapping[str, str | None]
    proportion: Iterable[str] | Mapping[str, str]
    groups: str | None
    clade: Iterable[str] | Mapping[str, Iterable[str]]
    groups_from_tree: bool
    largest_groups: int | None


class ModelOptions(TypedDict, total=False):
    """The fields of `Settings`. Some have wider types here, since they are converted first."""

    model: str
    residual: str
    pagel_lambda: float | str | None
    process: str
    branch_rates: str
    edge_prior: ArrayLike
    edge_priors: object
    beta_binomial: ArrayLike | None
    force_edges: Iterable[Sequence[str]]
    forbid_edges: Iterable[Sequence[str]]
    delta: float
    rate: ArrayLike
    root_sample_size: float
    scaled_priors: str
    standardize: bool
    graph_move: str
    require_exact: bool
    tree_weights: str
    substitution: str | SubstitutionModel | Sequence[SubstitutionModel | Term]
    frequencies: str
    gamma: int
    clock: str
    clock_rate: float | None
    tree_prior: str | Callable[[TimeTree], Term | Sequence[Term]] | None


class OwnOptions(TypedDict, total=False):
    """The keywords that `Analysis` names itself."""

    components: Iterable[Component]
    robust: bool


class AnalysisOptions(ModelOptions, ReadingOptions):
    """The `**options` of `Analysis`."""


class FitOptions(OwnOptions, AnalysisOptions, RunOptions):
    """The `**options` of `fit` and `check`."""
