"""The parts from which you can write a new option of the standard model."""

from gptem.components.component import Component
from gptem.components.groups import Groups
from gptem.components.kind import TraitKind
from gptem.components.parts import Parts
from gptem.components.quantity import BranchQuantity, Quantity

__all__ = ["BranchQuantity", "Component", "Groups", "Parts", "Quantity", "TraitKind"]
