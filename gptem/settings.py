"""The options that choose a standard model, and those that set how long it is sampled."""

from typing import Any

import attrs

from gptem.errors import InputError
from gptem.setting_fields import (
    choice,
    count,
    flag_of,
    is_fraction,
    is_pair,
    is_positive,
    number_or_word,
    option,
    positive,
    switch,
    trait_pairs,
)

Matrix = tuple[tuple[float, ...], ...]

SEQUENCE_OPTIONS = ("substitution", "frequencies", "gamma", "clock", "clock_rate", "tree_prior")

OWN = "own"
"""The setting that stands for a substitution model or tree prior which was given as code."""

ROBUST = {"rate": "estimate", "branch_rates": "variable", "residual": "diagonal"}
"""What `--robust` stands for, where no other value is given. docs/choosing.md says why."""

ROWS_THAT_SHOW_NOISE = 2
"""With so many rows a taxon on average, `--robust` gives the residual a graph."""


def _is_edge_prior(row: Any) -> bool:
    is_triple = isinstance(row, tuple) and len(row) == 3
    return is_triple and all(isinstance(name, str) for name in row[:2]) and is_fraction(row[2])


def with_robust_defaults(options: dict[str, Any]) -> dict[str, Any]:
    is_noisy_already = options.get("pagel_lambda") is not None
    return ROBUST | ({"residual": "none"} if is_noisy_already else {}) | options


def noise_options(settings: "Settings") -> str:
    """The options to advise where close relatives differ more than the model allows."""
    has_rates = settings.branch_rates == "variable"
    return "--residual diagonal" if has_rates else "--robust, or --residual full"


@attrs.frozen(kw_only=True)
class Settings:
    """Which standard model to fit. Each field is a keyword of `fit` and a flag of `gptem run`."""

    model: str = choice(
        "graphical", "graphical", "full", help="full has every edge (default: graphical)"
    )
    residual: str = choice(
        "none", "none", "diagonal", "graphical", "full", help="tip noise (default: none)"
    )
    pagel_lambda: float | str | None = option(
        None,
        "a number from 0 to 1 or 'estimate'",
        lambda x: x == "estimate" or is_fraction(x),
        type=number_or_word,
        metavar="X",
        help="a number from 0 to 1, or 'estimate'",
    )
    process: str = choice(
        "brownian", "brownian", "ou", help="ou pulls the traits to an optimum (default: brownian)"
    )
    branch_rates: str = choice(
        "constant", "constant", "variable", help="of the traits' evolution (default: constant)"
    )
    edge_prior: float | Matrix = option(
        0.5,
        "a probability above 0 and below 1, or a matrix of probabilities",
        lambda x: isinstance(x, tuple) or (is_fraction(x) and 0 < x < 1),
        type=float,
        metavar="P",
        help="each edge's probability (default: 0.5)",
    )
    edge_priors: tuple[tuple[str, str, float], ...] = option(
        (),
        "rows of two traits and a probability from 0 to 1",
        lambda rows: all(map(_is_edge_prior, rows)),
        metavar="FILE",
        help="table of trait_a, trait_b, probability; other pairs keep --edge-prior",
    )
    beta_binomial: tuple[float, float] | None = option(
        None,
        "two positive numbers",
        lambda x: is_pair(x) and all(map(is_positive, x)),
        type=float,
        nargs=2,
        metavar=("A", "B"),
        help="learn the edges' probability, under a Beta(A, B) prior",
    )
    force_edges: tuple[tuple[str, str], ...] = trait_pairs(
        flag="--force-edge", help="force the edge between two traits; may be repeated"
    )
    forbid_edges: tuple[tuple[str, str], ...] = trait_pairs(
        flag="--forbid-edge", help="forbid the edge between two traits; may be repeated"
    )
    delta: float = positive(3.0, help="shape of the G-Wishart prior (default: 3)")
    rate: float | Matrix | str = option(
        1.0,
        "a positive number, a matrix or 'estimate'",
        lambda x: x == "estimate" or isinstance(x, tuple) or is_positive(x),
        type=number_or_word,
        metavar="X",
        help="its rate matrix D is X times I, or 'estimate' to learn it (default: 1)",
    )
    root_sample_size: float = positive(0.001, help="of the root's prior (default: 0.001)")
    scaled_priors: str = choice(
        "none",
        "none",
        "root",
        "all",
        help="beside a residual, which of the priors of the root and the coefficients scale with "
        "the traits' covariance (default: none; root with --root-sample-size)",
    )
    standardize: bool = switch(
        True, flag="--no-standardize", help="use values and branch lengths as they are"
    )
    graph_move: str = choice(
        "exact",
        "exact",
        "monte-carlo",
        "birth-death",
        help="monte-carlo is an approximation (default: exact)",
    )
    require_exact: bool = switch(False, help="with many traits, never approximate a flip")
    tree_weights: str = choice(
        "fit",
        "fit",
        "equal",
        help="weigh a sample of trees by their fit to the traits, or count each the same "
        "(default: fit)",
    )

    substitution: str = choice("hky", "jc", "hky", "gtr", also=OWN, help="(default: hky)")
    frequencies: str = choice("empirical", "empirical", "estimated", help="(default: empirical)")
    gamma: int = count(0, 0, 32, help="categories of site rates (default: none)")
    clock: str = choice("strict", "strict", "relaxed", help="(default: strict)")
    clock_rate: float | None = positive(None, help="(default: 1; estimated with --dates)")
    tree_prior: str | None = choice(
        None, "yule", "coalescent", also=OWN, help="(default: yule, unless --dates)"
    )

    def __attrs_post_init__(self) -> None:
        per_pair = ("edge_prior", "edge_priors", "force_edges", "forbid_edges")
        if self.model == "full":
            self._refuse("--model full has no graph", "graph_move", "beta_binomial", *per_pair)
        if self.beta_binomial:
            self._refuse("--beta-binomial learns the probability of the edges", "edge_prior")
            if any(0 < probability < 1 for *_, probability in self.edge_priors):
                raise InputError(
                    "--beta-binomial learns the probability of the edges, so --edge-priors can "
                    "only force an edge, with 1, or forbid it, with 0."
                )
        if self.graph_move == "monte-carlo":
            self._refuse("--graph-move monte-carlo is an approximation", "require_exact")
        if self.residual != "none":
            self._refuse("--residual already models the noise at the tips", "pagel_lambda")
        if self.substitution == OWN:
            self._refuse("Your substitution model has its own frequencies", "frequencies")
        if self.process == "ou":
            reason = "--process ou weakens the likeness of relatives in all but the same way as λ"
            self._refuse(reason, "pagel_lambda")

    def require_no_sequence_options(self) -> None:
        """Refuse options that would be ignored without an alignment."""
        self._refuse("There is no --alignment", *SEQUENCE_OPTIONS)

    def _refuse(self, reason: str, *names: str) -> None:
        for field in map(attrs.fields_dict(Settings).__getitem__, names):
            if getattr(self, field.name) != field.default:
                raise InputError(f"{reason}, so {flag_of(field)} cannot be used.")


@attrs.frozen(kw_only=True)
class Schedule:
    """How much to sample. Draws and warm-up are counted for each chain, in draws.

    Without `draws`, sampling goes on from `min_draws` until it converges or reaches `max_draws`.
    `thin` multiplies the steps between two draws.
    """

    chains: int = count(4, 1, 1_000)
    draws: int | None = count(None, 1, 10**9)
    warmup: int = count(500, 0, 10**9)
    thin: int = count(1, 1, 10**9)
    seed: int | None = count(None, 0, 2**128)
    min_draws: int = count(2_000, 10, 10**9)
    max_draws: int = count(20_000, 10, 10**9)

    def milestones(self) -> list[int]:
        """The lengths at which the run may stop. They are fixed, so that timing cannot matter."""
        if self.draws is not None:
            return [self.draws]
        lengths = [min(self.min_draws, self.max_draws)]
        while lengths[-1] < self.max_draws:
            lengths.append(min(lengths[-1] * 3 // 2, self.max_draws))
        return lengths
