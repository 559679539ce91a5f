"""Calling the hooks of components, and refusing what they must not return."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gptem.arrays import Floats
from gptem.components.component import Component
from gptem.components.groups import Groups
from gptem.components.parts import Parts
from gptem.components.process import TraitProcess
from gptem.components.tips import Tips
from gptem.core import Node
from gptem.data.dataset import Dataset
from gptem.data.observations import Observations
from gptem.data.tree_view import TreeView
from gptem.data.wording import listing
from gptem.errors import ModelError
from gptem.settings import Settings


def copies_of(components: Iterable[Component]) -> list[Component]:
    """Copies, so that what hooks and chains do to them never reaches the user's own."""
    given = [components] if isinstance(components, Component | type) else list(components)
    for component in given:
        if not isinstance(component, Component):
            raise ModelError(f"components= takes instances of Component, not {component!r}.")
    return copy.deepcopy(given)  # type: ignore[arg-type]


def applicable(
    components: Iterable[Component], settings: Settings, dataset: Dataset
) -> list[Component]:
    """The components that apply, in the order in which their hooks are called."""
    chosen = [component for component in components if component.applies_to(settings, dataset)]
    return sorted(chosen, key=lambda component: component.comes_last)


def apply_branches(
    components: Sequence[Component], tree: Node[TreeView], data: Observations
) -> Node[TreeView]:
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


def _check_lengths(hook: str, old: TreeView, new: Any) -> None:
    if not (isinstance(new, TreeView) and np.array_equal(new.parent, old.parent)):
        raise ModelError(f"{hook} must keep the tree's shape. Give RescaledTree(tree, lengths).")
    length = new.length
    if length.shape != old.length.shape or not np.all(np.isfinite(length) & (length >= 0)):
        raise ModelError(f"{hook} must give each node a finite branch length of 0 or more.")


def gather_random_rates(
    components: Sequence[Component], tree: Node[TreeView]
) -> list[tuple[Component, Node[Floats]]]:
    found = [(each, rates) for each in components if (rates := each.random_rates(tree)) is not None]
    for component, rates in found:
        name, shape = type(component).__name__, tree.value.length.shape
        if not (isinstance(rates, Node) and np.shape(rates.value) == shape):
            raise ModelError(f"{name}.random_rates must return a node with a rate for each node.")
        if type(component).draw_random_rates is Component.draw_random_rates:
            raise ModelError(f"{name} has random_rates, so it needs draw_random_rates too.")
    return found


def find_groups(
    components: Sequence[Component], tree: Node[TreeView], data: Observations
) -> Groups | None:
    found = [(c, groups) for c in components if (groups := c.groups(tree, data)) is not None]
    if len(found) > 1:
        names = listing(type(component).__name__ for component, _ in found)
        raise ModelError(f"{names} each sort the branches into groups. Keep one.")
    return _returned(found[0][0], "groups", found[0][1], Groups) if found else None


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
