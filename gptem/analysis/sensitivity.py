"""Running an analysis again under other priors."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from gptem.analysis.result import Result
from gptem.analysis.standard import Analysis
from gptem.data.wording import listing
from gptem.errors import GptemWarning, InputError, ModelError
from gptem.estimates.sensitivity import by_prior, compare
from gptem.reporting.sensitivity import AS_RUN, Sensitivity
from gptem.settings import OWN

_DELTAS = (3.0, 5.0, 10.0)
_RATE_FACTORS = (0.1, 10.0)
_ODDS_FACTORS = (0.25, 4.0)


def prior_sensitivity(
    result: Result,
    *,
    delta: Iterable[float] | None = None,
    rate: Iterable[float] | None = None,
    edge_prior: Iterable[float] | None = None,
    draws: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    quiet: bool = False,
) -> Sensitivity:
    """Rerun an analysis with one prior changed at a time, and find the verdicts that change.

    Args:
        result: The run to repeat, from `fit` or `load`. Its model may have components, but no terms
            that were changed by hand.
        delta: The values of the option `delta` to try; by default 3, 5 and 10. Give `()` to try
            none.
        rate: The values of the option `rate` to try. By default the run's own is divided and
            multiplied by 10, unless it was learned.
        edge_prior: The prior probabilities of an edge to try. By default the run's prior odds are
            divided and multiplied by 4.
        draws: How many draws each chain of a rerun keeps; by default, as many as in `result`.
        jobs: How many chains run at once; by default, one for each core.
        executor: A `concurrent.futures.Executor` or a Dask `Client` on which to run.
        quiet: Whether to hide the progress bar.
    """
    _require_known_model(result)
    original = result._estimates.evolved
    changes = [*_deltas(delta), *_rates(result, rate), *_edge_priors(result, edge_prior)]
    priors = {name: attrs.evolve(result.settings, **change) for name, change in changes}
    priors = {name: settings for name, settings in priors.items() if settings != result.settings}
    if not priors:
        raise InputError("Give at least one prior that differs from that of the run.")

    length = {"draws": result.draws.n_draws if draws is None else draws}
    options: dict[str, Any] = attrs.asdict(result.schedule) | length
    comparisons = {AS_RUN: compare(original, original)}
    unconverged, approximate = [], []
    for number, (name, settings) in enumerate(priors.items(), 1):
        if not quiet:
            print(f"Prior {number} of {len(priors)}: {name}", file=sys.stderr)
        with warnings.catch_warnings(action="ignore", category=GptemWarning):
            analysis = Analysis(
                result.dataset, components=result._components, **attrs.asdict(settings)
            )
            rerun = analysis.run(**options, jobs=jobs, executor=executor, quiet=quiet)
        comparisons[name] = compare(original, rerun._estimates.evolved)
        if not rerun.convergence.converged:
            unconverged.append(name)
        if any(move.approximated_share or move.approximation for move in rerun.moves):
            approximate.append(name)
    faults = {"did not converge": unconverged, "used an approximation": approximate}
    messages = (f"Sampling {fault} under {listing(ns)}." for fault, ns in faults.items() if ns)
    return Sensitivity(by_prior(comparisons), tuple(messages))


def _require_known_model(result: Result) -> None:
    notes = result._estimates.notes
    if result._estimates.on_tree is None or OWN in attrs.astuple(result.settings):
        raise ModelError(
            "This run's model was given as code, so build it under each prior and compare the "
            "results."
        )
    if notes.components and not result._components:
        raise ModelError("A rerun needs this run's components: gptem.load(..., components=[...]).")
    if changed := dict.fromkeys(notes.changed_terms):
        raise ModelError(
            f"This run's model was changed in code, in {listing(changed)}. A rerun would fit "
            "another model, so build yours under each prior and compare the results."
        )


Changes = Iterator[tuple[str, dict[str, Any]]]
"""The name of each prior, with the settings that give it."""


def _each(setting: str, values: Iterable[float], **also: Any) -> Changes:
    return ((f"{setting} = {value:.3g}", {setting: value, **also}) for value in values)


def _deltas(given: Iterable[float] | None) -> Changes:
    return _each("delta", _DELTAS if given is None else given)


def _rates(result: Result, given: Iterable[float] | None) -> Changes:
    rate = result.settings.rate
    if given is not None:
        return _each("rate", given)
    if isinstance(rate, str):  # it was learned
        return iter(())
    if isinstance(rate, tuple):
        return ((f"rate × {k:g}", {"rate": k * np.array(rate)}) for k in _RATE_FACTORS)
    return _each("rate", (k * rate for k in _RATE_FACTORS))


def _edge_priors(result: Result, given: Iterable[float] | None) -> Changes:
    prior, settings = result._estimates.evolved[0].prior_edge_probability, result.settings
    if given is not None or prior is None:
        return _each("edge_prior", () if given is None else given, beta_binomial=None)

    def shifted(probability: Any, factor: float) -> Any:
        return factor * probability / (factor * probability + 1 - probability)

    if isinstance(settings.edge_prior, tuple):
        return ((f"edge odds × {k:g}", {"edge_prior": shifted(prior, k)}) for k in _ODDS_FACTORS)
    beta = settings.beta_binomial
    centre = beta[0] / sum(beta) if beta else settings.edge_prior
    values = (shifted(centre, k) for k in _ODDS_FACTORS)
    return _each("edge_prior", values, beta_binomial=None)
