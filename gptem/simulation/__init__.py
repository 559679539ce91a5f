"""Trees and traits drawn from the model."""

from gptem.simulation.result import Simulation
from gptem.simulation.scenarios import SCENARIOS, as_precision
from gptem.simulation.traits import evolve, simulate
from gptem.simulation.trees import yule_tree

__all__ = ["SCENARIOS", "Simulation", "as_precision", "evolve", "simulate", "yule_tree"]
