import warnings

import numpy as np

import gptem

TRAITS = ("<b>x</b>", "=1+1", "a$b$", "d'Orla", "Größe", "_x")
# The first two pairs are strongly associated, with opposite signs. The others are not at all.
PRECISION = np.eye(6)
PRECISION[0, 1] = PRECISION[1, 0] = -0.9
PRECISION[2, 3] = PRECISION[3, 2] = 0.9


def quick_fit(*inputs, **options):
    defaults = {"draws": 60, "warmup": 20, "chains": 2, "seed": 1, "jobs": 1, "quiet": True}
    with warnings.catch_warnings(action="ignore", category=gptem.GptemWarning):
        return gptem.fit(*inputs, **defaults | options)


def awkward_data():
    """Traits and a tree in which some taxa share the traits' awkward names."""
    shape = gptem.yule_tree(40, seed=1)
    tree = gptem.Tree([*TRAITS, *shape.taxa[len(TRAITS) :]], shape.parent, shape.length)
    precision = gptem.TraitTable(TRAITS, TRAITS, PRECISION)
    return gptem.simulate(precision, tree=tree, missing=0.05, seed=1).traits, tree
