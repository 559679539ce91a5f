"""One simulated data set, and what both models make of it."""

import warnings
from collections.abc import Mapping

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from gptem.analysis.standard import Analysis
from gptem.arrays import Array, Bools, Floats
from gptem.components.units import Units
from gptem.core import Chain
from gptem.errors import GptemWarning
from gptem.estimates.pairs import weigh_evidence
from gptem.estimates.quantities import pair_correlations
from gptem.matrices import pair_entries
from gptem.runs.diagnostics import hpd
from gptem.runs.recording import Recorder
from gptem.simulation import Simulation
from gptem.study.scenario import Scenario

Estimates = Mapping[str, Array]
"""Arrays by name, whose last axis runs over the pairs of traits."""

_DRAWS_PER_WARM_UP_DRAW = 10


@attrs.frozen
class Design:
    """All that a worker needs to run any replicate."""

    scenario: Scenario
    seed: int
    draws: int
    standardize: bool

    def run_batch(self, indices: range) -> list[Estimates]:
        """Run some replicates, without repeating the same warnings for each."""
        with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=GptemWarning):
            return [self.run(index) for index in indices]

    def run(self, index: int) -> Estimates:
        """Run one replicate. It has its own generator, so where it runs does not matter."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,)))
        data = self.scenario.simulate(rng)
        graphical = graphical_estimates(*self.sample(data, "graphical", rng))
        both = {**graphical, **full_estimates(*self.sample(data, "full", rng))}
        return {name: by_pair[self.scenario.is_scored] for name, by_pair in both.items()}

    def sample(self, data: Simulation, model: str, rng: np.random.Generator) -> tuple[Array, Units]:
        """One chain of the model that `fit` would run, kept in memory."""
        analysis = Analysis(data.traits, data.tree, model=model, standardize=self.standardize)
        chain, steps = (
            Chain(analysis.model, analysis.scheduler, rng),
            analysis.scheduler.steps_per_draw,
        )
        chain.warm_up(steps * self.draws // _DRAWS_PER_WARM_UP_DRAW)
        recorder = Recorder(
            parameter for parameter in analysis.model.parameters if parameter.recorded
        )
        records = np.empty(self.draws, recorder.dtype)
        for draw in range(self.draws):
            chain.advance(steps)
            records[draw] = recorder.read()
        return records, analysis._traits.units


def graphical_estimates(records: Array, units: Units) -> Estimates:
    """The estimates of `estimate_pairs`, without the diagnostics that take most of its time."""
    edges = pair_entries(records["graph"])
    probability = edges.mean(axis=0)
    prior, n_draws = np.full_like(probability, 0.5), np.full_like(probability, len(records))
    _, included = weigh_evidence(probability, prior, n_draws)
    precision: Floats = pair_entries(units.precision(records))
    return {
        "edge_probability": probability,
        "graph": included,
        "graphical precision": precision.mean(axis=0, where=edges == included),
        "graphical correlation": pair_correlations(records).mean(axis=0),
    }


def full_estimates(records: Array, units: Units) -> Estimates:
    """The estimates of the full model, which selects a correlation if its interval excludes 0."""
    correlations = pair_correlations(records)

    def selected(probability: float) -> Bools:
        low, high = hpd(correlations[None], probability)
        return (low > 0) | (high < 0)

    return {
        "HPD 90%": selected(0.9),
        "HPD 95%": selected(0.95),
        "full precision": pair_entries(units.precision(records)).mean(axis=0),
        "full correlation": correlations.mean(axis=0),
    }
