"""Where the tree comes from, when it is sampled, when draws are read, and in words."""

from functools import partial
from typing import Any

import numpy as np

from gptem.arrays import Array
from gptem.components.parts import Parts
from gptem.core import Constant, Node
from gptem.data.dataset import Dataset
from gptem.moves.steps import pick
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.time_tree import TimeTree
from gptem.parameters.tree_sample import TreeSample
from gptem.phylogeny.estimated_tree import EstimatedTree
from gptem.phylogeny.own import OwnPart, OwnPhylogeny
from gptem.phylogeny.sequence_model import SequenceModel
from gptem.priors.tree import UniformOverSample
from gptem.settings import Settings


def build_phylogeny(
    dataset: Dataset, settings: Settings, own: OwnPhylogeny
) -> tuple[Node[Any], Parts, str]:
    """The node that holds the tree, the terms that go with it, and their methods."""
    if (alignment := dataset.alignment) is not None:
        estimate = EstimatedTree(dataset, alignment, SequenceModel(dataset, settings), own)
        methods = phylogeny_methods(
            dataset, settings, estimate.own_substitution, estimate.own_prior
        )
        return estimate.tree, estimate.parts, methods
    tree, parts = _given_trees(dataset), Parts()
    if isinstance(tree, TreeSample):
        parts = Parts([UniformOverSample(tree)], starts=[partial(_pick_tree, tree)])
    return tree, parts, phylogeny_methods(dataset, settings)


def stored_phylogeny(dataset: Dataset, record: Array) -> Node[Any]:
    """A node like that of `build_phylogeny`, which can be set to the tree of any draw."""
    if dataset.alignment is None:
        return _given_trees(dataset)
    parent, height = record["tree.parent"], record["tree.height"]
    return TimeTree(Chronogram.from_arrays(dataset.taxa, parent, height))


def phylogeny_methods(dataset: Dataset, settings: Settings, *own: OwnPart | None) -> str:
    """The paragraph on the tree. `own` are the user's substitution model and tree prior."""
    if dataset.alignment is not None:
        text = SequenceModel(dataset, settings).methods(dataset.alignment.n_sites, *own)
    elif len(dataset.trees) > 1:
        text = (
            f"The tree was sampled with the other parameters from {len(dataset.trees):,} given "
            "trees, which were equally probable a priori."
        )
    else:
        return "The tree was fixed."
    return f"{text} Trees were summarized by the maximum clade credibility tree."


def _given_trees(dataset: Dataset) -> Node[Any]:
    trees = dataset.trees
    return Constant(trees[0], "tree") if len(trees) == 1 else TreeSample(trees)


def _pick_tree(sample: TreeSample, rng: np.random.Generator) -> None:
    sample.value = sample.trees[pick(rng, len(sample.trees))]
