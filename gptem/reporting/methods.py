"""The methods of one run, in words that can go into a paper."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gptem.data.wording import counted, listing
from gptem.estimates.pairs import BAYES_FACTOR_THRESHOLD
from gptem.settings import Matrix

if TYPE_CHECKING:
    from gptem.analysis.result import Result

_SUBSTITUTION = {
    "jc": "the Jukes–Cantor model (Jukes and Cantor 1969)",
    "hky": "the HKY model (Hasegawa et al. 1985; log κ ~ Normal(1, 1.25²))",
    "gtr": "the GTR model (Tavaré 1986; a flat Dirichlet prior on the exchange rates)",
}
_GRAPH_MOVES = {
    "exact": "Graphs were updated by adding and removing single edges.",
    "birth-death": "Graphs were updated by a birth–death move (after Mohammadi and Wit 2015).",
    "monte-carlo": (
        "Graphs were updated by adding and removing single edges, with Monte Carlo estimates of "
        "the G-Wishart normalizing constants (Atay-Kayis and Massam 2005), so the sampler is "
        "approximate."
    ),
}


def methods_paragraphs(result: "Result") -> list[str]:
    """The model, the tree and the sampling. `references.cited_in` finds the works cited."""
    paragraphs = (
        (*_data(result), *_priors(result), *_noise(result), *_additions(result)),
        _tree(result),
        (*_sampling(result), *_estimates(result)),
    )
    return [" ".join(sentences) for sentences in paragraphs]


def _data(result: "Result") -> Iterator[str]:
    settings = result.settings
    yield (
        f"We modelled {len(result.traits)} traits of {len(result.taxa):,} taxa as multivariate "
        "Brownian motion on a phylogeny (Felsenstein 1985) with precision matrix K, using gptem "
        f"{result._run.manifest['gptem_version']}."
    )
    preparation = result._run.manifest["preparation"]
    if preparation["log"]:
        yield f"We took natural logarithms of {', '.join(preparation['log'])}."
    if preparation["averaged"]:
        yield "Repeated rows of a taxon were averaged."
    if settings.standardize:
        yield (
            "Each trait was centred and divided by its standard deviation, and for the traits the "
            "branch lengths were divided by the mean root-to-tip distance."
        )
    else:
        yield "Trait values and branch lengths were not standardized."
    yield (
        "The root had a normal prior with mean 0 and precision "
        f"{_times(settings.root_sample_size, 'K')}."
    )
    if missing := result.imputed.n_rows:
        yield (
            f"Missing values ({missing:,}, or {result._data.missing.mean():.1%} of all) were taken "
            "to be missing at random, and sampled with the parameters (Hassler et al. 2022)."
        )


def _priors(result: "Result") -> Iterator[str]:
    settings = result.settings
    rate = (
        "a given rate matrix D"
        if isinstance(settings.rate, tuple)
        else f"rate matrix D = {_times(settings.rate, 'I')}"
    )
    if settings.model == "full":
        freedom = settings.delta + len(result.traits) - 1
        yield (
            f"K had a Wishart prior with {freedom:g} degrees of freedom and {rate}: the full "
            "model of Pinheiro et al., in which all traits may be directly associated."
        )
        return
    yield (
        "K was zero for the pairs of traits that an unknown graph does not join (Pinheiro et "
        f"al.), and given the graph had a G-Wishart prior with δ = {settings.delta:g} and {rate}."
    )
    yield _edge_prior(settings.edge_prior, settings.beta_binomial)
    for pairs, side in ((settings.force_edges, "into"), (settings.forbid_edges, "out of")):
        if pairs:
            yield f"The prior forced {listing(map('–'.join, pairs))} {side} the graph."


def _edge_prior(probability: float | Matrix, beta_binomial: tuple[float, float] | None) -> str:
    if beta_binomial:
        a, b = beta_binomial
        return f"Edges shared one prior probability, which had a Beta({a:g}, {b:g}) prior."
    if isinstance(probability, tuple):
        return "Edges were independent a priori, each with its own given probability."
    return f"Edges were independent a priori, with probability {probability:g}."


def _noise(result: "Result") -> Iterator[str]:
    settings, dataset = result.settings, result.dataset
    if settings.residual != "none":
        prior = (
            f"a full precision matrix, which had a Wishart prior with {len(result.traits) + 2} "
            "degrees of freedom and rate matrix I"
            if settings.residual == "full"
            else "a precision for each trait, which had a gamma prior of shape 1.5 and rate 0.5"
        )
        yield (
            "Observations differed from the evolved values by a normal residual (Hassler et al. "
            f"2022) with {prior}."
        )
    if len(np.unique(dataset.row_taxon)) < len(dataset.row_taxon):
        yield "Repeated rows of a taxon were separate observations of it."
    if result._data.standard_errors.any():
        yield "The given standard errors were taken as those of independent normal errors."
    if (given := settings.pagel_lambda) is not None:
        value = "with a uniform prior from 0 to 1" if given == "estimate" else f"fixed at {given:g}"
        yield f"Shared branch lengths were multiplied by Pagel's λ (Pagel 1999), {value}."


def _additions(result: "Result") -> Iterator[str]:
    if changed := dict.fromkeys(result._run.manifest["changed_terms"]):
        yield (
            f"[The model was changed in code, in {listing(map(repr, changed))}. Describe that "
            "here, and check the rest of this text against it.]"
        )


def _tree(result: "Result") -> Iterator[str]:
    settings, dataset = result.settings, result.dataset
    if dataset.alignment is None and len(dataset.trees) == 1:
        yield "The tree was fixed."
        return
    if dataset.alignment is None:
        yield (
            f"The tree was sampled with the other parameters from {len(dataset.trees):,} given "
            "trees, which were equally probable a priori."
        )
    else:
        extras = []
        if settings.substitution != "jc":
            prior = " (a flat Dirichlet prior)" * (settings.frequencies == "estimated")
            extras.append(f"{settings.frequencies} base frequencies{prior}")
        if settings.gamma > 1:
            extras.append(
                f"{settings.gamma} categories of gamma-distributed site rates (Yang 1994; an "
                "exponential prior of mean 0.5 on the shape)"
            )
        model = _SUBSTITUTION[settings.substitution] + " with " * bool(extras)
        yield (
            "The tree was estimated jointly, from the traits and an alignment of "
            f"{counted(dataset.alignment.n_sites, 'site')}, under {model}{' and '.join(extras)}."
        )
        yield from _time(result)
    yield "Trees were summarized by the maximum clade credibility tree."


def _time(result: "Result") -> Iterator[str]:
    settings, ages = result.settings, result.dataset.tip_ages
    span = 0.0 if ages is None else ages.max()
    if span:
        yield f"The tips were dated, over a span of {span:.4g}."
    clock = (
        "a strict clock"
        if settings.clock == "strict"
        else "an uncorrelated lognormal clock (Drummond et al. 2006; an exponential prior of mean "
        "1/3 on the standard deviation of log rates)"
    )
    if "clock_rate" in result.draws:
        rate, median_size = _log_normal("rate", math.log(0.01 / span), 3), span
    else:
        fixed = settings.clock_rate or 1.0
        rate, median_size = f"the rate fixed at {fixed:g}", 0.1 / fixed
    yield f"We used {clock}, with {rate}."
    if "birth_rate" in result.draws:
        prior = _log_normal("birth rate", 1 + math.log(settings.clock_rate or 1.0), 1.25)
        yield f"The tree had a Yule prior (Yule 1925), with {prior}."
    else:
        prior = _log_normal("population size", math.log(median_size), 3)
        yield f"The tree had a constant-size coalescent prior (Kingman 1982), with {prior}."


def _sampling(result: "Result") -> Iterator[str]:
    draws, schedule, worst = result.draws, result.schedule, result.convergence
    yield (
        f"We ran {counted(draws.n_chains, 'Markov chain')} (seed {schedule.seed}), discarded "
        f"{counted(schedule.warmup, 'draw')} of warm-up and kept {counted(draws.n_draws, 'draw')}"
        f"{' from each' * (draws.n_chains > 1)}."
    )
    if result.settings.model == "graphical":
        yield _GRAPH_MOVES[result.settings.graph_move]
        flips = [move.events for move in result.moves if "approximated" in move.events]
        if approximated := sum(events["approximated"] for events in flips):
            share = approximated / sum(events["accepted"] for events in flips)
            yield (
                f"For {100 * share:.3g}% of the accepted changes, the ratio of G-Wishart "
                "normalizing constants was approximated (Mohammadi et al. 2023)."
            )
        elif not any(move.approximation for move in result.moves):
            yield "No accepted change relied on an approximation of a normalizing constant."
    if not math.isnan(worst.min_ess):
        yield (
            f"Over the correlations, the smallest bulk effective sample size was "
            f"{worst.min_ess:,.0f} and the largest rank-normalized split R-hat "
            f"{worst.max_r_hat:.3f} (Vehtari et al. 2021)"
            f"{'.' if worst.converged else ', which falls short of our criteria of convergence.'}"
        )


def _estimates(result: "Result") -> Iterator[str]:
    yield "We report posterior means and 95% highest posterior density intervals."
    if result.settings.model == "full":
        yield "A correlation was selected if its interval excluded 0."
    else:
        yield (
            "An edge was included if its Bayes factor, the posterior odds over the prior odds, "
            f"was at least √10 ≈ {BAYES_FACTOR_THRESHOLD:.2f}."
        )


def _times(factor: float, matrix: str) -> str:
    return matrix if factor == 1 else f"{factor:g} {matrix}"


def _log_normal(name: str, mean: float, sd: float) -> str:
    return f"log({name}) ~ Normal({mean:.3g}, {sd:g}²)"
