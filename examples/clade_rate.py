"""A new model option: one named clade evolves at a rate of its own."""

import numpy as np

import gptem
from gptem.components import Parts
from gptem.likelihoods import RescaledTree
from gptem.parameters import Real
from gptem.priors import LogNormal, ScalarPrior


class CladeRate(gptem.Component):
    prior = LogNormal(0.0, 1.0)

    def __init__(self, taxa, rate=1.0):
        self.taxa, self.rate = taxa, Real("clade_rate", rate)

    def stretched(self, tree, rate):
        # The clade is found by name in each tree, so this holds when the tree is sampled too.
        return RescaledTree(tree, tree.length * np.where(tree.clade(self.taxa), rate, 1.0))

    def branches(self, tree, data):
        return gptem.Computed(self.stretched, tree, self.rate)

    def parts(self, process):
        return Parts(terms=[ScalarPrior(self.rate, self.prior)])  # its move is a default one

    def methods(self):
        return f"The clade of {' and '.join(self.taxa)} had a relative rate ~ {self.prior}."


if __name__ == "__main__":
    tree, clade = gptem.yule_tree(100, seed=1), ["t16", "t65"]  # their ancestor has 46 tips
    chain = [[2.0, -1.2, 0.0], [-1.2, 2.0, 0.9], [0.0, 0.9, 2.0]]
    truth = gptem.simulate(chain, tree=tree, components=[CladeRate(clade, 5.0)], seed=1)
    result = gptem.fit(truth.traits, tree, components=[CladeRate(clade)], jobs=1, seed=1)
    print(result)
    logs = np.log(result.draws["clade_rate"])
    assert abs(logs.mean() - np.log(5.0)) < 4 * logs.std() < np.log(5.0)
