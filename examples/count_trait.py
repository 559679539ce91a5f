"""A new kind of trait: counts, which are Poisson about a mean whose logarithm evolves."""

import numpy as np
from scipy.special import gammaln

import gptem


class Counts(gptem.TraitKind):
    latent_name = "log mean"
    note = "A count is a Poisson draw about a mean. It is the logarithm of that mean that evolves."

    def stand_ins(self, cells):
        return np.log(cells.values + 0.5)

    def log_density(self, cells, latent):
        return cells.values * latent - np.exp(latent) - gammaln(cells.values + 1)

    def predict(self, cells, latent, rng):
        return rng.poisson(np.exp(latent))

    def describe(self, trait):
        return "a count; its correlations are those of its log mean"

    def methods(self):
        return f"Counts ({', '.join(self.traits)}) were Poisson, with log means that evolved."


if __name__ == "__main__":
    # x2 lies between x1 and x3, which have no direct link.
    chain = [[1.0, -0.6, 0.0], [-0.6, 1.0, -0.6], [0.0, -0.6, 1.0]]
    truth = gptem.simulate(chain, n_taxa=150, missing=0.05, components=[Counts("x2")], seed=2)
    # The run is kept short. Leave out "draws" to go on until it has converged.
    options = {"out": "counts", "overwrite": True, "chains": 2, "draws": 300, "jobs": 1, "seed": 1}
    result = gptem.fit(truth.traits, truth.tree, components=[Counts("x2")], **options)
    print(result, result.imputed, sep="\n\n")
    assert np.array_equal(result.included, truth.graph)
