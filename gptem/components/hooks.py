"""Calling the hooks of components, and refusing what they must not return."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gptem.components.component import Component
from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.components.tips import Tips
from gptem.core import Node
from gptem.data.observations import Observations
from gptem.errors import ModelError
from gptem.likelihoods.branches import Branches


def copies_of(components: Iterable[Component]) -> list[Component]:
    """Copies, so that what hooks and chains do to them never reaches the user's own."""
    given = [components] if isinstance(components, Component | type) else list(components)
    for component in given:
        if not isinstance(component, Component):
            raise ModelError(f"components= takes instances of Component, not {component!r}.")
    return copy.deepcopy(given)  # type: ignore[arg-type]


def apply_branches(
    components: Sequence[Component], tree: Node[Branches], data: Observations
) -> Node[Branches]:
    for component in components:
        old, tree = tree, component.branches(tree, data)
        hook = f"{type(component).__name__}.branches"
        if not isinstance(tree, Node) or not set(old.parameters) <= set(tree.parameters):
            raise ModelError(
                f"{hook} must return a node that reads the tree and any parameters, such as "
                "gptem.Computed(function, tree, parameter). A plain value would not follow them."
            )
        if tree is not old:
            _check_lengths(hook, old.value, tree.value)
    return tree


def _check_lengths(hook: str, old: Branches, new: Any) -> None:
    if not np.array_equal(getattr(new, "parent", ()), old.parent):
        raise ModelError(f"{hook} must keep the tree's shape. Give RescaledTree(tree, lengths).")
    length = new.length
    if length.shape != old.length.shape or not np.all(np.isfinite(length) & (length >= 0)):
        raise ModelError(f"{hook} must give each node a finite branch length of 0 or more.")


def apply_tips(components: Sequence[Component], data: Observations) -> Tips:
    tips = Tips(np.zeros(data.values.shape))
    for component in components:
        tips = _returned(component, "tips", component.tips(tips, data), Tips)
    return tips


def gather_parts(components: Sequence[Component], process: TraitProcess) -> Parts:
    each = (_returned(c, "parts", c.parts(process), Parts) for c in components)
    return sum(each, Parts())


def _returned(component: Component, hook: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        name = type(component).__name__
        raise ModelError(f"{name}.{hook} must return {kind.__name__}, not {value!r}.")
    return value
