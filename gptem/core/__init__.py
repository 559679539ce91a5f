"""The sampler framework. It knows nothing of trees or graphs."""

from gptem.core.chain import Chain
from gptem.core.model import Model
from gptem.core.move import GibbsMove, MetropolisMove, Move
from gptem.core.node import Constant, Derived, Node, Parameter
from gptem.core.records import MoveStatistics, MoveTable, Step
from gptem.core.scheduler import Scheduler
from gptem.core.term import Likelihood, Prior, Term

__all__ = [
    "Chain",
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
