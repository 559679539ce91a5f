"""The options of the standard model, one to a module, and what a new one is made of."""

from gptem.components.component import Component
from gptem.components.parts import Parts
from gptem.components.quantity import Quantity

__all__ = ["Component", "Parts", "Quantity"]
