"""Scoring of estimates, shaped (replicate, pair), against the truth. Scores are rows of tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gptem.arrays import Array, Bools, Floats
from gptem.estimates.quantities import pair_names
from gptem.runs.table import Table
from gptem.study.replicate import Estimates
from gptem.study.scenario import PAIR_CLASSES, Scenario

Rows = Iterator[dict[str, Any]]

MODELS = ("graphical", "full")


def score_methods(scenario: Scenario, estimates: Estimates) -> Rows:
    """Score each method of selecting pairs, as means over the data sets that define a score."""
    for method, truth in _targets(scenario).items():
        selected = estimates[method]
        hits, rejections = (selected & truth).sum(axis=1), (~selected & ~truth).sum(axis=1)
        yield {
            "method": method,
            "sensitivity": _mean_ratio(hits, truth.sum()),
            "specificity": _mean_ratio(rejections, (~truth).sum()),
            "precision": _mean_ratio(hits, selected.sum(axis=1)),
            "f1": _mean_ratio(2 * hits, selected.sum(axis=1) + truth.sum()),
            "accuracy": _mean_ratio(hits + rejections, len(truth)),
        }


def score_accuracy(scenario: Scenario, estimates: Estimates) -> Rows:
    """For each pair, the share of data sets in which each method is right about it."""
    graph, hpd_90, hpd_95 = (
        (estimates[method] == truth).mean(axis=0) for method, truth in _targets(scenario).items()
    )
    return _pair_rows(scenario, graph=graph, hpd_90=hpd_90, hpd_95=hpd_95)


def score_edges(scenario: Scenario, estimates: Estimates) -> Rows:
    """For each pair, its edge probability: the mean, and the middle 90% of data sets."""
    low, high = np.quantile(estimates["edge_probability"], [0.05, 0.95], axis=0)
    return _pair_rows(
        scenario,
        true_correlation=scenario.correlation,
        edge_probability=estimates["edge_probability"].mean(axis=0),
        low=low,
        high=high,
        included=estimates["graph"].mean(axis=0),
    )


def score_errors(scenario: Scenario, estimates: Estimates) -> Rows:
    """For each class of pair and each model, the log mean squared errors of K̂ and R̂."""
    for pair_class in PAIR_CLASSES:
        members = scenario.pair_class == pair_class
        for model in MODELS if members.any() else ():
            precision = estimates[f"{model} precision"] - scenario.precision
            correlation = estimates[f"{model} correlation"] - scenario.correlation
            yield {
                "pair_class": pair_class,
                "model": model,
                "log_mse_precision": _log_mean_square(precision[:, members]),
                "log_mse_correlation": _log_mean_square(correlation[:, members]),
            }


def _targets(scenario: Scenario) -> dict[str, Bools]:
    """Return the true answer for each method, as a flag for each pair.

    A graph is scored against the true edges. An interval claims only that a pair is correlated, so
    it is scored against the true correlations.
    """
    correlated = scenario.is_correlated
    return {"graph": scenario.has_edge, "HPD 90%": correlated, "HPD 95%": correlated}


def _pair_rows(scenario: Scenario, **columns: Array) -> Rows:
    every = pair_names(scenario.matrix.traits)
    names = {side: np.array(traits)[scenario.is_scored] for side, traits in every.items()}
    return Table(**names, pair_class=scenario.pair_class, **columns).rows()


def _mean_ratio(counts: Array, totals: Any) -> float:
    totals = np.broadcast_to(totals, counts.shape)
    defined = totals > 0
    return float(np.mean(counts[defined] / totals[defined])) if defined.any() else np.nan


def _log_mean_square(errors: Floats) -> float:
    # An edge that is rightly left out every time has no error at all.
    return float(np.log(np.mean(errors**2))) if errors.any() else -np.inf
