"""The quantities that a chain samples."""

from gptem.parameters.branch_values import BranchValues
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.graph import Graph
from gptem.parameters.numeric import Real, RealArray
from gptem.parameters.time_tree import TimeTree, TreeHeight, TreeLength
from gptem.parameters.tree_sample import TreeSample

__all__ = [
    "BranchValues",
    "Chronogram",
    "Graph",
    "Real",
    "RealArray",
    "TimeTree",
    "TreeHeight",
    "TreeLength",
    "TreeSample",
]
