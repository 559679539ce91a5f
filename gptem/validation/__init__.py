"""Checks that a move or a term gives the right posterior. Start with `validate`."""

from gptem.validation.component_problem import ComponentProblem
from gptem.validation.enumeration import ExactPosterior, exact_posterior
from gptem.validation.problem import Problem
from gptem.validation.suite import validate
from gptem.validation.trait_problem import TraitProblem
from gptem.validation.tree_problem import TreeProblem
from gptem.validation.verdict import Check, Verdict

__all__ = [
    "Check",
    "ComponentProblem",
    "ExactPosterior",
    "Problem",
    "TraitProblem",
    "TreeProblem",
    "Verdict",
    "exact_posterior",
    "validate",
]
