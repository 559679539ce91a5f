"""The built-in options of the standard model. Each is a component that a user could write."""

from gptem.components import Component
from gptem.data import Dataset
from gptem.options.bounded import BoundedTraits
from gptem.options.counts import Counts, Proportions
from gptem.options.covariates import CovariateEffects
from gptem.options.discrete import DiscreteTraits
from gptem.options.graph import FullModel, GraphicalModel
from gptem.options.groups import GroupGraphs
from gptem.options.known_errors import KnownErrors
from gptem.options.learned_rate import LearnedRate
from gptem.options.ornstein_uhlenbeck import OrnsteinUhlenbeck
from gptem.options.pagel_lambda import PagelLambda
from gptem.options.residual import Residual
from gptem.options.root import IndependentRoot
from gptem.options.variable_rates import VariableRates


def built_in_options(dataset: Dataset) -> list[Component]:
    """A new component for each option. Each says for itself whether it applies."""
    return [
        FullModel(),
        GraphicalModel(),
        GroupGraphs(),
        DiscreteTraits(dataset.discrete),
        BoundedTraits(dataset.details),
        Counts(dataset.details),
        Proportions(dataset.details),
        Residual(),
        LearnedRate(),
        KnownErrors(),
        PagelLambda(),
        CovariateEffects(),
        IndependentRoot(),
        OrnsteinUhlenbeck(),
        VariableRates(),
    ]
