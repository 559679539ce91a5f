"""The default steps for numbers and arrays that no special move is made for."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from gptem.core import MetropolisMove, Parameter
from gptem.likelihoods.regression import IndependentCoefficientPrior
from gptem.moves.defaults.survey import Survey, Weighted
from gptem.moves.scalar import RandomWalk, ReflectingWalk, Scale, SimplexExchange
from gptem.parameters.numeric import Real, RealArray
from gptem.priors.branch_rates import InverseGammaRates, LogNormalRates
from gptem.priors.distributions import Dirichlet

_MOST_STEPS_A_DRAW = 100


def scalar_moves(survey: Survey, parameters: Iterable[Parameter[Any]]) -> Weighted:
    """A step for each parameter. Where the traits depend on it, it is freed from their values."""
    for parameter in parameters:
        move, is_safe = step_for(survey, parameter)
        if move is None:
            continue
        weight = 2 if isinstance(move, Scale) else 3
        # Wrapped moves show their proposals to the likelihood before a prior can rule them out.
        if is_safe and (traits := survey.traits_using(parameter)):
            is_bounded = isinstance(move, ReflectingWalk)
            move = traits.collapsed(move if is_bounded else traits.rescaling(move))
        yield move, min(weight * np.size(parameter.value), _MOST_STEPS_A_DRAW)


def step_for(
    survey: Survey, parameter: Parameter[Any], step_size: float = 0.5
) -> tuple[MetropolisMove | None, bool]:
    """The step that suits a parameter's prior, and whether it stays where that prior is positive.

    There is none for a value that is no number, or for an array without a `ScalarPrior`, whose
    elements may be tied to each other.
    """
    if not isinstance(parameter, Real | RealArray) or _is_unnormalized(survey, parameter):
        return None, False
    if _is_rate(survey, parameter):
        return Scale(parameter, step_size), True
    if any(parameter in term.parameters for term in survey.terms(IndependentCoefficientPrior)):
        return RandomWalk(parameter), True
    law = (prior := survey.scalar_prior(parameter)) and prior.distribution
    if prior is None and isinstance(parameter, RealArray):
        return None, False
    if isinstance(law, Dirichlet) or type(law).__name__ == "dirichlet_frozen":
        return SimplexExchange(parameter, step_size), True  # type: ignore[arg-type]
    if (support := getattr(law, "support", None)) is None:
        return RandomWalk(parameter), False
    lows, highs = support() if callable(support) else support  # scipy's is a method
    low, high = float(np.min(lows)), float(np.max(highs))
    if math.isfinite(high - low) and isinstance(parameter, Real):
        return ReflectingWalk(parameter, low, high), True
    if low >= 0 and high == math.inf:
        return Scale(parameter, step_size), True
    return RandomWalk(parameter), (low, high) == (-math.inf, math.inf)


def _is_rate(survey: Survey, parameter: Parameter[Any]) -> bool:
    priors = (*survey.terms(InverseGammaRates), *survey.terms(LogNormalRates))
    return any(prior.rates is parameter for prior in priors)  # type: ignore[attr-defined]


def _is_unnormalized(survey: Survey, parameter: Parameter[Any]) -> bool:
    """Whether only a special move may change the parameter."""
    return any(parameter in term.unnormalized_in for term in survey.model.terms)
