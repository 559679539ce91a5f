"""A new model option: an early burst, in which evolution slows as exp(−decay × time)."""

import numpy as np

import gptem
from gptem.components import Parts
from gptem.likelihoods import RescaledTree, node_depths
from gptem.moves import Scale
from gptem.parameters import Real
from gptem.priors import Exponential, ScalarPrior


def slowed(tree, decay):
    """Each branch's length becomes the integral of the rate along it."""
    start, rate = node_depths(tree) - tree.length, decay / tree.mean_depth
    return RescaledTree(tree, -np.exp(-rate * start) * np.expm1(-rate * tree.length) / rate)


class EarlyBurst(gptem.Component):
    def __init__(self, decay=1.0):
        self.decay, self.prior = Real("decay", decay), Exponential(2.0)

    def branches(self, tree, data):
        return gptem.Computed(slowed, tree, self.decay)

    def parts(self, process):
        move = process.collapsed(Scale(self.decay))
        return Parts(terms=[ScalarPrior(self.decay, self.prior)], moves=[(move, 3)])

    def methods(self):
        return f"Rates fell by exp(−decay) from the root to the tips, with decay ~ {self.prior}."


if __name__ == "__main__":
    truth = gptem.simulate("sim1", n_taxa=150, missing=0.1, components=[EarlyBurst(3.0)], seed=1)
    options = {"out": "early-burst", "overwrite": True, "draws": 300, "jobs": 1, "seed": 1}
    result = gptem.fit(truth.traits, truth.tree, components=[EarlyBurst()], **options)
    print(result)
    assert abs(result.draws["decay"].mean() - 3.0) < 4 * result.draws["decay"].std() < 2.5
