"""A new move: first with a wrong Hastings ratio, which the kit catches, and then right.

The move changes the unit of one trait. It multiplies that trait's row and column of K by c, which
keeps K positive definite and zero off the graph.
"""

import numpy as np

import gptem
from gptem.validation import TraitProblem, validate


class RescaleTrait(gptem.MetropolisMove):
    def __init__(self, precision):
        super().__init__(precision, step_size=0.5)  # warm-up tunes the step size
        self.precision = precision

    def propose(self, rng):
        matrix = self.precision.value
        trait, log_c = rng.integers(len(matrix)), self.step_size * rng.standard_normal()
        factors = np.ones(len(matrix))
        factors[trait] = np.exp(log_c)
        self.precision.value = matrix * np.outer(factors, factors)
        return self.log_hastings(matrix[trait], log_c)

    def log_hastings(self, row, log_c):
        # The diagonal entry grows by c², and the entry of each of the trait's edges by c.
        n_edges = np.count_nonzero(row) - 1
        return (2 + n_edges) * log_c


class FirstAttempt(RescaleTrait):
    def log_hastings(self, row, log_c):
        return 2 * log_c  # easily done: this Jacobian forgets the edges


problem = TraitProblem()
wrong = validate(problem, lambda model: FirstAttempt(model["precision"]), replicates=400, seed=1)
right = validate(problem, lambda model: RescaleTrait(model["precision"]), replicates=400, seed=1)
print(wrong, right, sep="\n\n")
assert right
assert not wrong

# Now it can join the moves of an analysis.
truth = gptem.simulate("sim1", seed=1)
analysis = gptem.Analysis(truth.traits, truth.tree)
analysis.scheduler.add(RescaleTrait(analysis.model["precision"]))
result = analysis.run(chains=2, draws=1000, seed=1, jobs=1, quiet=True)
print(f"\n{result.moves}")
assert 0.2 < result.moves[-1].acceptance_rate < 0.6
