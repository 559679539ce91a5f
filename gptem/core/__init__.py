"""The sampler framework. It knows nothing of trees or graphs."""

from gptem.core.chain import Chain
from gptem.core.model import Model
from gptem.core.move import GibbsMove, MetropolisMove, Move
from gptem.core.move_statistics import MoveStatistics, MoveTable
from gptem.core.node import Computed, Constant, Derived, Node, Parameter
from gptem.core.scheduler import Scheduler
from gptem.core.step import Step
from gptem.core.term import Likelihood, Prior, Term

__all__ = [
    "Chain",
    "Computed",
    "Constant",
    "Derived",
    "GibbsMove",
    "Likelihood",
    "MetropolisMove",
    "Model",
    "Move",
    "MoveStatistics",
    "MoveTable",
    "Node",
    "Parameter",
    "Prior",
    "Scheduler",
    "Step",
    "Term",
]
