"""A new prior: graphs in which no trait is a hub.

`EdgeFlip` knows nothing of this term. The chain sees that, and corrects the move for it with a
Metropolis step, so adding the term is all there is to do.
"""

import numpy as np

import gptem
from gptem.validation import exact_posterior


class FewHubs(gptem.Prior):
    """Each two edges that meet at a trait cost a factor exp(−strength)."""

    def __init__(self, graph, strength):
        super().__init__(graph)
        self.graph, self.strength = graph, strength

    def log_density(self):
        degrees = self.graph.value.sum(axis=0)
        return -self.strength * np.sum(degrees * (degrees - 1) / 2)


truth = gptem.simulate("sim1", n_taxa=30, seed=1)
analysis = gptem.Analysis(truth.traits, truth.tree)
without = exact_posterior(analysis.model, seed=1).edge_probability

analysis.model.add(FewHubs(analysis.model["graph"], strength=0.7))
# The run warns that Bayes factors, which divide by the odds of the graph prior, now include it.
result = analysis.run(chains=2, draws=2000, seed=1, jobs=1, quiet=True)

# Five traits have only 1,024 graphs, so a sum over all of them can check the chain.
exact = exact_posterior(analysis.model, seed=1).edge_probability
print(f"Expected edges without the prior: {without.sum() / 2:.2f}")
print(f"With it, by enumeration:          {exact.sum() / 2:.2f}")
print(f"With it, by the chain:            {result.edge_probability.sum() / 2:.2f}")
assert np.abs(exact - without).max() > 0.15
assert np.abs(exact - result.edge_probability).max() < 0.07
