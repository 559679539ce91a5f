"""The options that choose a standard model, and those that set how long it is sampled."""

from typing import Any

import attrs

from gptem.errors import InputError
from gptem.setting_fields import (
    choice,
    count,
    explained,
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


@explained
@attrs.frozen(kw_only=True)
class Settings:
    """Which standard model to fit. Each field is a keyword of `fit` and a flag of `gptem run`.

    The fields from `substitution` on apply only where the tree is estimated from an alignment.
    """

    model: str = choice(
        "graphical",
        "graphical",
        "full",
        help="whether to learn which pairs of traits have an edge, a direct association: "
        '"graphical" does, and "full" gives every pair one (default: graphical)',
    )
    residual: str = choice(
        "none",
        "none",
        "diagonal",
        "graphical",
        "full",
        help='noise in the observed values that did not evolve: "diagonal" gives each trait its '
        'own, "graphical" lets some pairs of traits share it, and "full" lets all (default: none)',
    )
    pagel_lambda: float | str | None = option(
        None,
        "a number from 0 to 1 or 'estimate'",
        lambda x: x == "estimate" or is_fraction(x),
        type=number_or_word,
        metavar="X",
        help="multiply the history that taxa share by Pagel's lambda: a number from 0, for no "
        'phylogenetic signal, to 1, or "estimate" (default: leave the tree as it is)',
    )
    process: str = choice(
        "brownian",
        "brownian",
        "ou",
        help='how the traits evolve: "brownian" lets them drift freely, and "ou" '
        "(Ornstein-Uhlenbeck) pulls them towards an optimum (default: brownian)",
    )
    branch_rates: str = choice(
        "constant",
        "constant",
        "variable",
        help='the traits\' rate of evolution: "variable" gives each branch its own, which allows '
        "for bursts of change and outliers (default: constant)",
    )
    edge_prior: float | Matrix = option(
        0.5,
        "a probability above 0 and below 1, or a matrix of probabilities",
        lambda x: isinstance(x, tuple) or (is_fraction(x) and 0 < x < 1),
        type=float,
        metavar="P",
        help="the prior probability that a pair of traits has an edge (default: 0.5)",
        doc="{} A matrix, in the order of the traits, gives each pair its own.",
    )
    edge_priors: tuple[tuple[str, str, float], ...] = option(
        (),
        "rows of two traits and a probability from 0 to 1",
        lambda rows: all(map(_is_edge_prior, rows)),
        metavar="FILE",
        help="a table of prior probabilities for some pairs, with the columns trait_a, trait_b and "
        "probability; the other pairs keep --edge-prior",
        doc="{} `fit` takes a path, a data frame, rows, or a mapping from pairs of names.",
    )
    beta_binomial: tuple[float, float] | None = option(
        None,
        "two positive numbers",
        lambda x: is_pair(x) and all(map(is_positive, x)),
        type=float,
        nargs=2,
        metavar=("A", "B"),
        help="learn from the data how common edges are, under a Beta(A, B) prior; with dozens of "
        "traits, let A and B be 1",
        doc="{} Give the pair (A, B).",
    )
    force_edges: tuple[tuple[str, str], ...] = trait_pairs(
        flag="--force-edge",
        help="assume that these two traits have an edge; may be repeated",
        doc='Pairs of traits that are assumed to have an edge, such as `[("mass", "wing")]`.',
    )
    forbid_edges: tuple[tuple[str, str], ...] = trait_pairs(
        flag="--forbid-edge",
        help="assume that these two traits have no edge; may be repeated",
        doc="Pairs of traits that are assumed to have no edge.",
    )
    delta: float = positive(
        3.0,
        help="how much the prior of the traits' rates and associations weighs, roughly in species; "
        "it is the shape of the G-Wishart prior (default: 3)",
    )
    rate: float | Matrix | str = option(
        1.0,
        "a positive number, a matrix or 'estimate'",
        lambda x: x == "estimate" or isinstance(x, tuple) or is_positive(x),
        type=number_or_word,
        metavar="X",
        help="how much of each trait's variance the prior expects the other traits to leave "
        'unexplained, or "estimate" to learn that for each trait; it is the diagonal of the '
        "G-Wishart prior's rate matrix D (default: 1)",
        doc="{} A matrix is taken for D itself.",
    )
    root_sample_size: float = positive(
        0.001,
        help="how much is known beforehand of the traits at the root, in species (default: 0.001, "
        "which is next to nothing)",
    )
    scaled_priors: str = choice(
        "none",
        "none",
        "root",
        "all",
        help="in a model with a residual, which priors scale with the traits' covariance: the "
        'root\'s ("root"), or also those of the covariates\' effects ("all") (default: none; root '
        "with --root-sample-size)",
    )
    standardize: bool = switch(
        True,
        flag="--no-standardize",
        help="use the values and branch lengths as they are, so that the results depend on their "
        "units (default: standardize the traits, and scale the tree to a mean depth of 1)",
        doc="Whether to standardize the traits and scale the tree to a mean depth of 1, so that "
        "their units do not matter. Results are in your own units either way.",
    )
    graph_move: str = choice(
        "exact",
        "exact",
        "monte-carlo",
        "birth-death",
        help='how the sampler adds and removes edges: "exact" and "birth-death" reach the same '
        'posterior, and "monte-carlo" is the approximation of the paper (default: exact)',
    )
    require_exact: bool = switch(
        False,
        help="with more than 15 traits, stop the run rather than add or remove an edge by an "
        "approximation",
    )
    tree_weights: str = choice(
        "fit",
        "fit",
        "equal",
        help='how to weigh a sample of trees: by their "fit" to the traits, or all "equal", which '
        "suits trees from a posterior or a bootstrap (default: fit)",
    )

    substitution: str = choice(
        "hky",
        "jc",
        "hky",
        "gtr",
        also=OWN,
        help='the model of DNA substitution: "jc" has one rate, "hky" tells transitions from '
        'transversions, and "gtr" has a rate for each pair of bases (default: hky)',
        doc="{} `fit` also takes a `SubstitutionModel`, or a tuple of one and the priors of its "
        "parameters.",
    )
    frequencies: str = choice(
        "empirical",
        "empirical",
        "estimated",
        help='the frequencies of the four bases: "empirical" counts them in the alignment, and '
        '"estimated" samples them (default: empirical)',
    )
    gamma: int = count(
        0,
        0,
        32,
        help="let rates vary among sites, in this many categories of a gamma distribution; 4 is "
        "usual (default: 0, for one rate)",
    )
    clock: str = choice(
        "strict",
        "strict",
        "relaxed",
        help='the molecular clock: "strict" has one rate of substitution, and "relaxed" a '
        "lognormal rate for each branch (default: strict)",
    )
    clock_rate: float | None = positive(
        None,
        help="the clock's rate, in substitutions per site and unit of time (default: 1; estimated "
        "with --dates)",
    )
    tree_prior: str | None = choice(
        None,
        "yule",
        "coalescent",
        also=OWN,
        help='the prior of the tree: "yule" for species that split at a constant rate, or '
        '"coalescent" for a population of constant size (default: yule; coalescent with --dates)',
        doc="{} `fit` also takes a function that is given the tree, and returns a `Prior` for it, "
        "or a tuple of one and the priors of its parameters.",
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
    """How much to sample. Each field is a keyword of `fit`.

    Args:
        chains: How many independent chains to run.
        draws: How many draws to keep from each chain. By default, the run goes on until it has
            converged or has reached `max_draws`.
        warmup: How many draws each chain discards first, while its moves tune themselves. If it is
            not given, `fit` takes 500; or 250 where draws are costly, and more for a large
            estimated tree.
        thin: A factor for the number of steps between two draws.
        seed: A whole number that makes the draws repeatable. By default a run picks one at random,
            and reports it.
        min_draws: Without `draws`, how many draws each chain makes before the run first looks
            whether it has converged. If it is not given, `fit` takes 2,000, or fewer where draws
            are costly.
        max_draws: Without `draws`, the most draws that each chain makes.
    """

    chains: int = count(4, 1, 1_000)
    draws: int | None = count(None, 1, 10**9)
    warmup: int = count(500, 0, 10**9)
    thin: int = count(1, 1, 10**9)
    seed: int | None = count(None, 0, 2**128)
    min_draws: int = count(2_000, 10, 10**9)
    max_draws: int = count(20_000, 10, 10**9)

    def milestones(self) -> list[int]:
        """The numbers of draws at which the run may stop. They do not depend on its speed."""
        if self.draws is not None:
            return [self.draws]
        lengths = [min(self.min_draws, self.max_draws)]
        while lengths[-1] < self.max_draws:
            lengths.append(min(lengths[-1] * 5 // 4, self.max_draws))
        return lengths
