import numpy as np

import gptem


class SimilarRates(gptem.Prior):
    def __init__(self, precision):
        super().__init__(precision)
        self.precision = precision

    def log_density(self):
        rates = np.diag(np.linalg.inv(self.precision.value))
        return -0.5 * np.log(rates[0] / rates[1]) ** 2


truth = gptem.simulate("sim1", seed=1)
analysis = gptem.Analysis(truth.traits, truth.tree, standardize=False)
analysis.model.add(SimilarRates(analysis.model["precision"]))
print(analysis)
result = analysis.run(seed=1, jobs=1, quiet=True)

from gptem.moves import FlipMove


class Swap(FlipMove):
    description = "exchanges of one edge for another"  # for the methods of the report

    def propose(self, rng):
        edges, gaps = self.pairs(present=True), self.pairs(present=False)
        if not (len(edges) and len(gaps)):
            return -np.inf
        return self.flip(*rng.choice(edges), rng) + self.flip(*rng.choice(gaps), rng)


terms = [analysis.model[name] for name in ("graph prior", "precision prior", "brownian motion")]
analysis.scheduler.add(Swap(*terms))
print(analysis.run(draws=100, seed=1, jobs=1, quiet=True).moves)
