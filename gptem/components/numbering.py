"""Checks that a user's hooks find taxa and clades by name, and not by their numbers.

Each check shows a hook the same tree under two numberings, which must make no difference.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from gptem.arrays import Floats, Ints
from gptem.components import hooks
from gptem.components.component import Component
from gptem.components.trait_model import TraitModel
from gptem.core import Constant, Node, Parameter
from gptem.data.dataset import Dataset
from gptem.data.observations import Observations
from gptem.data.tree import Tree, canonical_order
from gptem.data.tree_view import TreeView
from gptem.data.wording import listing
from gptem.errors import ModelError, warn
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.tree_sample import TreeSample

_TREES_TRIED = 5


def check_numbering(model: TraitModel, own: Sequence[Component], dataset: Dataset) -> None:
    """Check the hooks of `model`. `own` are its user's components, before any hook was called."""
    shaping = [each for each in own if type(each).branches is not Component.branches]
    if shaping and isinstance(model.tree, Parameter) and _fails(_follows_the_tree, model):
        raise ModelError(
            f"{listing(type(each).__name__ for each in shaping)}.branches gives other lengths if "
            "the tree's nodes are numbered otherwise, as they are whenever it is sampled. Find "
            "clades inside the function of the Computed, with tree.clade(names), and loop over "
            "tree.order."
        )
    for component in own:
        if _fails(_follows_the_taxa, component, model, dataset):
            warn(
                f"{type(component).__name__} gives other results if the taxa come in another "
                "order. An analysis has its own order of taxa and nodes, which is not that of your "
                "table or Tree. Go by names, with tree.clade(names) and data.in_taxon_order(table)."
            )


def _fails(check: Callable[..., bool], *arguments: Any) -> bool:
    # A hook that cannot take the made-up trees or values shows nothing, either way.
    with suppress(Exception), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return not check(*arguments)
    return False


def _follows_the_tree(model: TraitModel) -> bool:
    """Whether the branches stay the same when the forks of a sampled tree trade numbers."""
    source: Any = model.tree
    node, rng = model.whole_tree, np.random.default_rng(0)
    with _nudged(node.parameters, source.value):
        for tree in (
            source.trees[:_TREES_TRIED] if isinstance(source, TreeSample) else [source.value]
        ):
            source.value = tree
            lengths, n_tips = _lengths(node), tree.n_tips
            for tips in (np.arange(n_tips)[::-1], rng.permutation(n_tips)):
                forks = _fork_order(tree, tips)
                if isinstance(tree, Chronogram):  # any fork may be the root
                    forks = forks[::-1]
                old = np.append(np.arange(n_tips), forks)
                source.value = _renumbered(tree, old)
                if not np.allclose(_lengths(node), lengths[old], rtol=1e-7, atol=0):
                    return False
    return True


def _follows_the_taxa(component: Component, model: TraitModel, dataset: Dataset) -> bool:
    """Whether a new copy of the component makes the same of the taxa in another order."""

    def results(tree: TreeView, data: Observations) -> list[Floats]:
        copies = hooks.applicable(hooks.copies_of(component), model.settings, dataset)  # type: ignore[arg-type]
        branches = hooks.apply_branches(copies, Constant(tree, "tree"), data)
        tips = hooks.apply_tips(copies, data)
        mean = tips.mean or Constant(np.zeros((tree.n_tips, 1)))
        with _nudged([*branches.parameters, *mean.parameters], tree):
            return [_lengths(branches), mean.value, tips.standard_errors]

    tree, data = model.tree.value, model.data
    tips = np.random.default_rng(0).permutation(tree.n_tips)
    old, place = np.append(tips, _fork_order(tree, tips)), np.argsort(tips)[data.row_taxon]
    rows = np.argsort(place, kind="stable")
    reordered = data.of_rows(rows, (data.taxa[tip] for tip in tips), place[rows])
    first, again = results(tree, data), results(tree, data)
    moved = [values[index] for values, index in zip(first, (old, tips, rows), strict=True)]
    is_random = not _are_close(first, again)
    return is_random or _are_close(moved, results(_renumbered(tree, old), reordered))


@contextmanager
def _nudged(parameters: Iterable[Parameter[Any]], tree: TreeView) -> Iterator[None]:
    """Move numbers off their starts, which are often neutral, and put all values back after."""
    saved = {parameter: parameter.value for parameter in parameters}
    try:
        for parameter, value in saved.items():
            if isinstance(value, float) or np.asarray(value).dtype == float:
                is_by_node = {tree.n_tips, len(tree.parent)} & set(np.shape(value))
                if is_by_node and np.ptp(value):
                    raise NotImplementedError  # its elements would have to be renumbered too
                parameter.value = 0.83 * value + 0.09
        yield
    finally:
        for parameter, value in saved.items():
            parameter.value = value


def _fork_order(tree: TreeView, tips: Ints) -> Ints:
    """The forks in the order that they would have in a `Tree` with its tips in this order."""
    parent = np.append(tree.parent[tips], tree.parent[tree.n_tips :])
    return np.array(canonical_order(tree.n_tips, parent)[tree.n_tips :])


def _renumbered(tree: TreeView, old: Ints) -> TreeView:
    """The same tree, in which node k is the one that was `old[k]`."""
    parent = np.append(np.argsort(old), -1)[tree.parent[old]]
    taxa = [tree.taxa[tip] for tip in old[: tree.n_tips]]
    if isinstance(tree, Chronogram):
        return Chronogram.from_arrays(taxa, parent, tree.height[old])
    return Tree(taxa, parent, tree.length[old])


def _lengths(node: Node[TreeView]) -> Floats:
    return np.where(node.value.parent < 0, 0.0, node.value.length)


def _are_close(first: Sequence[Floats], second: Sequence[Floats]) -> bool:
    pairs = zip(first, second, strict=True)
    return all(np.allclose(a, b, rtol=1e-7, atol=1e-12, equal_nan=True) for a, b in pairs)
