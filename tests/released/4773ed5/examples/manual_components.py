import numpy as np

import gptem
from gptem.components import Parts, Quantity
from gptem.moves import RandomWalk
from gptem.parameters import RealArray
from gptem.priors import Normal, ScalarPrior


class Climate(gptem.Component):
    prior = Normal(0.0, 1.0)

    def __init__(self, temperatures):
        self.temperatures = temperatures

    def tips(self, tips, data):
        self.slopes = RealArray("slopes", np.zeros(len(data.traits)))
        heat = data.in_taxon_order(self.temperatures)
        return tips.with_mean(gptem.Computed(np.multiply, heat - heat.mean(), self.slopes))

    def quantities(self, units):
        return [Quantity("per_degree", lambda records: records["slopes"] * units.scale, "trait")]

    def parts(self, process):
        move = process.collapsed(RandomWalk(self.slopes, 0.01))
        return Parts(terms=[ScalarPrior(self.slopes, self.prior)], moves=[(move, 5)])

    def methods(self):
        return f"Standardized traits were linear in temperature, with slopes ~ {self.prior}."


data = gptem.simulate("sim1", seed=1)
climate = Climate({taxon: 10 + k % 7 for k, taxon in enumerate(data.tree.taxa)})
result = gptem.fit(data.traits, data.tree, components=[climate], draws=200, jobs=1, out="run")
print(result.tables["per_degree"])

result = gptem.resume("run", components=[climate], draws=300, jobs=1)
print(gptem.load("run", components=[climate]).ancestral_states.table)
