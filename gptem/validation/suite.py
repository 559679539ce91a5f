"""All the checks in one call."""

from collections.abc import Iterable

import numpy as np

from gptem.core.chain import Seed
from gptem.errors import InputError
from gptem.validation.experiments import Calibration, Experiment, JointDistribution, PriorRecovery
from gptem.validation.harness import Harness, MakeMoves
from gptem.validation.long_chains import LongChainsOnData, LongChainsOnPrior, NotApplicableError
from gptem.validation.mechanics import rehearse
from gptem.validation.problem import Problem
from gptem.validation.sequential_test import bet
from gptem.validation.verdict import Verdict

_TESTS: dict[str, type[Experiment]] = {
    "prior": PriorRecovery,
    "geweke": JointDistribution,
    "calibration": Calibration,
    "long-prior": LongChainsOnPrior,
    "enumeration": LongChainsOnData,
}
_DEFAULT_TESTS = ("geweke", "long-prior", "enumeration")


def validate(
    problem: Problem,
    moves: MakeMoves | None = None,
    *,
    tests: str | Iterable[str] | None = None,
    replicates: int = 1000,
    steps: int = 10,
    false_alarm_rate: float = 0.001,
    seed: Seed = None,
) -> Verdict:
    """Check that moves and terms sample the distribution that `problem` simulates.

    Caching, rollback, movement, frozen tuning and replay are always checked. If they pass, the
    statistical tests follow.

    Args:
        problem: The model to test on, with a way to simulate from it.
        moves: A function that is given a model, and returns one move, several, or a `Scheduler`. By
            default, the problem's own moves are tested.
        tests: The statistical tests to run, among "prior", "geweke", "long-prior", "enumeration"
            and "calibration". The first four can judge one move alone, while "calibration" needs
            moves that reach the posterior in twice `steps`. By default the middle three run where
            they apply, until one fails.
        replicates: The most data sets that a test simulates. Four times as many find a bias half as
            large.
        steps: How often each move runs on one data set, on average; ten times that in long chains.
        false_alarm_rate: A bound on the chance that the tests, together, fail a right sampler.
        seed: A whole number or a numpy generator, which makes the result repeatable.
    """
    names = [tests] if isinstance(tests, str) else list(_DEFAULT_TESTS if tests is None else tests)
    for name in names:
        if name not in _TESTS:
            raise InputError(f"The tests are {', '.join(map(repr, _TESTS))}, not {name!r}.")
    moves = problem.moves if moves is None else moves
    if not callable(moves):
        raise InputError("moves must be a function of the model: lambda model: Scale(model['x']).")
    if replicates < 1 or steps < 1 or not 0 < false_alarm_rate < 1:
        raise InputError("replicates and steps must be positive, and false_alarm_rate in (0, 1).")

    harness = Harness(problem, moves, np.random.default_rng(seed))
    checks, skipped = rehearse(harness), []
    for name in names if all(check.passed for check in checks) else ():
        try:
            test = _TESTS[name](harness, steps)
        except NotApplicableError as error:
            if tests is not None:
                raise
            skipped.append(f"{_TESTS[name].name}: {error}")
            continue
        rate = false_alarm_rate / len(names)
        checks.append(bet(test.name, test.play, test.labels(), replicates, rate))
        if tests is None and not checks[-1].passed:
            break
    n_played = replicates if len(skipped) < len(names) else 0
    return Verdict(tuple(checks), false_alarm_rate, tuple(skipped), n_played)
