"""All the checks in one call."""

from collections.abc import Iterable

import numpy as np

from gptem.core.chain import Seed
from gptem.errors import InputError
from gptem.validation.experiments import Calibration, Experiment, JointDistribution, PriorRecovery
from gptem.validation.harness import Harness, MakeMoves
from gptem.validation.mechanics import rehearse
from gptem.validation.problem import Problem
from gptem.validation.sequential_test import bet
from gptem.validation.verdict import Verdict

_TESTS: dict[str, type[Experiment]] = {
    "prior": PriorRecovery,
    "geweke": JointDistribution,
    "calibration": Calibration,
}


def validate(
    problem: Problem,
    moves: MakeMoves,
    *,
    tests: str | Iterable[str] = "geweke",
    replicates: int = 1000,
    steps: int = 10,
    false_alarm_rate: float = 0.001,
    seed: Seed = None,
) -> Verdict:
    """Check that moves and terms sample the distribution that `problem` simulates.

    Caching, rollback and movement are always checked. If they pass, the statistical tests follow.

    Args:
        moves: Given a model, makes one move, several, or a `Scheduler`.
        tests: Any of "prior", "geweke" and "calibration". The first two can judge one move alone.
            Calibration needs moves that reach the posterior in 2 × `steps`.
        replicates: The most that a test simulates. Four times as many find a bias half as large.
        steps: How often each move runs on one data set, on average.
        false_alarm_rate: A bound on the chance that the tests, together, fail a right sampler.
    """
    names = [tests] if isinstance(tests, str) else list(tests)
    for name in names:
        if name not in _TESTS:
            raise InputError(f"The tests are {', '.join(map(repr, _TESTS))}, not {name!r}.")
    if not callable(moves):
        raise InputError("moves must be a function of the model: lambda model: Scale(model['x']).")
    if replicates < 1 or steps < 1 or not 0 < false_alarm_rate < 1:
        raise InputError("replicates and steps must be positive, and false_alarm_rate in (0, 1).")

    harness = Harness(problem, moves, np.random.default_rng(seed))
    checks = rehearse(harness)
    if all(check.passed for check in checks):
        for name in names:
            test, rate = _TESTS[name](harness, steps), false_alarm_rate / len(names)
            labels = harness.labels(test.exact_draw())
            checks.append(bet(test.name, test.play, labels, replicates, rate))
    return Verdict(tuple(checks), false_alarm_rate)
