"""Where the tree comes from, when it is sampled, when draws are read, and in words."""

from functools import partial
from typing import Any

import numpy as np

from gptem.arrays import Array
from gptem.components.parts import Parts
from gptem.core import Constant, Node
from gptem.data.dataset import Dataset
from gptem.errors import InputError
from gptem.moves.steps import pick
from gptem.parameters.chronogram import Chronogram
from gptem.parameters.time_tree import TimeTree
from gptem.parameters.tree_sample import TreeSample
from gptem.phylogeny.estimated_tree import EstimatedTree
from gptem.phylogeny.own import OwnPart, OwnPhylogeny
from gptem.phylogeny.sequence_model import SequenceModel
from gptem.priors.tree import UniformOverSample
from gptem.runs.tour import KEPT_DRAWS, SETTLING_DRAWS
from gptem.settings import Settings

MOST_EQUAL_TREES = 1_000


def build_phylogeny(
    dataset: Dataset, settings: Settings, own: OwnPhylogeny
) -> tuple[Node[Any], Parts, str]:
    """The node that holds the tree, the terms that go with it, and their methods."""
    if settings.tree_weights == "equal":
        _require_sample(dataset)
    if (alignment := dataset.alignment) is not None:
        estimate = EstimatedTree(dataset, alignment, SequenceModel(dataset, settings), own)
        methods = phylogeny_methods(
            dataset, settings, estimate.own_substitution, estimate.own_prior
        )
        return estimate.tree, estimate.parts, methods
    tree, parts = _given_trees(dataset, settings), Parts()
    if isinstance(tree, TreeSample):
        parts = Parts([UniformOverSample(tree)], starts=[partial(_pick_tree, tree)])
    return tree, parts, phylogeny_methods(dataset, settings)


def stored_phylogeny(dataset: Dataset, settings: Settings, record: Array) -> Node[Any]:
    """A node like that of `build_phylogeny`, which can be set to the tree of any draw."""
    if dataset.alignment is None:
        return _given_trees(dataset, settings)
    parent, height = record["tree.parent"], record["tree.height"]
    return TimeTree(Chronogram.from_arrays(dataset.taxa, parent, height))


def phylogeny_methods(dataset: Dataset, settings: Settings, *own: OwnPart | None) -> str:
    """The paragraph on the tree. `own` are the user's substitution model and tree prior."""
    if dataset.alignment is not None:
        text = SequenceModel(dataset, settings).methods(dataset.alignment.n_sites, *own)
    elif settings.tree_weights == "equal":
        text = (
            f"We averaged the posteriors given each of {len(dataset.trees):,} trees, with equal "
            "weights, so that the traits did not inform the choice of tree (Plummer 2015). The "
            "chains visited the trees in shuffled rounds. Each visit discarded "
            f"{SETTLING_DRAWS} draws and kept {KEPT_DRAWS}; so short a warm-up on each tree is an "
            "approximation. Effective sample sizes and Monte Carlo errors include the variation "
            "among trees."
        )
    elif len(dataset.trees) > 1:
        text = (
            f"The tree was sampled with the other parameters from {len(dataset.trees):,} given "
            "trees, which were equally probable a priori."
        )
    else:
        return "The tree was fixed."
    return f"{text} Trees were summarized by the maximum clade credibility tree."


def _require_sample(dataset: Dataset) -> None:
    n_trees = len(dataset.trees)
    if dataset.alignment is not None:
        raise InputError(
            "--tree-weights equal is for a given sample of trees, but --alignment estimates the "
            "tree. Run without it, and then give that run's trees to --tree."
        )
    if n_trees < 2:
        raise InputError("--tree-weights equal needs several trees in --tree, and there is one.")
    if n_trees > MOST_EQUAL_TREES:
        raise InputError(
            f"--tree-weights equal takes up to {MOST_EQUAL_TREES:,} trees, and there are "
            f"{n_trees:,}. Keep one in {-(-n_trees // MOST_EQUAL_TREES)} of them, or fewer: a "
            "hundred are usually enough."
        )


def _given_trees(dataset: Dataset, settings: Settings) -> Node[Any]:
    if len(dataset.trees) == 1:
        return Constant(dataset.trees[0], "tree")
    sample = TreeSample(dataset.trees)
    sample._is_given = settings.tree_weights == "equal"
    return sample


def _pick_tree(sample: TreeSample, rng: np.random.Generator) -> None:
    sample.value = sample.trees[pick(rng, len(sample.trees))]
