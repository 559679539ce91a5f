"""A new likelihood: an early burst, in which evolution slows as exp(−decay × time).

That is Brownian motion on a tree with other branch lengths. So the only new part is a `Derived`
value, a cached function of parameters, and the graph moves work as they are.
"""

import numpy as np

import gptem
from gptem.likelihoods import BrownianLikelihood, RescaledTree, node_depths
from gptem.moves import EdgeFlip, Scale
from gptem.parameters import Real
from gptem.priors import Exponential, ScalarPrior
from gptem.validation import TraitProblem, validate


def early_burst(tree, decay):
    """Each branch's length becomes the integral of the rate along it."""
    start = node_depths(tree) - tree.length
    return RescaledTree(tree, -np.exp(-decay * start) * np.expm1(-decay * tree.length) / decay)


class EarlyBurstTree(gptem.Derived):
    def __init__(self, tree, decay):
        super().__init__(decay)
        self.tree, self.decay = tree, decay

    def compute(self):
        return early_burst(self.tree, self.decay.value)


# To check the new model, say how to simulate from it and how to build it.
class EarlyBurst(TraitProblem):
    def draw_parameters(self, rng):
        return {**super().draw_parameters(rng), "decay": rng.exponential(2.0)}

    def draw_data(self, values, rng):
        return self.draw_tips(values["precision"], early_burst(self.tree, values["decay"]), rng)

    def build_model(self, data):
        model, decay = super().build_model(data), Real("decay", 1.0)
        tree = EarlyBurstTree(self.tree, decay)
        model.remove("brownian motion")
        model.add(ScalarPrior(decay, Exponential(2.0)))
        model.add(BrownianLikelihood(data, model["precision"], tree, self.diffusion))
        return model


def moves(model):
    flip = EdgeFlip(model["graph prior"], model["precision prior"], model["brownian motion"])
    return flip, Scale(model["decay"])


verdict = validate(EarlyBurst(n_traits=3), moves, replicates=300, steps=5, seed=1)
print(verdict)
assert verdict

# On a larger tree, the data tell how fast evolution slowed.
problem, truth = EarlyBurst(n_traits=3, n_taxa=300), {"precision": np.eye(3), "decay": 3.0}
model = problem.build_model(problem.draw_data(truth, np.random.default_rng(1)))
scheduler = gptem.Scheduler(*moves(model))
draws = gptem.sample(model, scheduler, chains=2, draws=2000, seed=1, jobs=1, quiet=True)
print(f"\n{draws.summary(['decay'])}")
assert abs(draws["decay"].mean() - truth["decay"]) < 4 * draws["decay"].std() < 2.5
