"""The core alone: the mean and spread of ten numbers, with no trees and no graphs.

A model is a product of terms that read parameters. Moves change the parameters, a scheduler
picks among the moves, and a chain accepts or rejects what they propose.
"""

import numpy as np

import gptem
from gptem.moves import RandomWalk, Scale
from gptem.parameters import Real
from gptem.priors import LogNormal, Normal, ScalarPrior

data = np.array([4.2, 5.1, 3.8, 6.0, 5.5, 4.9, 4.4, 5.8, 5.2, 4.7])


# A term names the parameters that it reads, and the chain then caches and rolls back for it.
class NormalSample(gptem.Likelihood):
    def __init__(self, data, mean, sd):
        super().__init__(mean, sd)
        self.data, self.mean, self.sd = data, mean, sd

    def log_density(self):
        z = (self.data - self.mean.value) / self.sd.value
        return -0.5 * z @ z - len(z) * np.log(self.sd.value)


mean, sd = Real("mean", 0.0), Real("sd", 1.0)
model = gptem.Model(
    ScalarPrior(mean, Normal(0.0, 100.0)),
    ScalarPrior(sd, LogNormal(0.0, 1.0)),
    NormalSample(data, mean, sd),
)
scheduler = gptem.Scheduler(RandomWalk(mean), Scale(sd))
print(model, scheduler, sep="\n\n")

# Step by hand. Each record tells the proposal, each term's change and the decision.
chain = gptem.Chain(model, scheduler, seed=1)
for _ in range(3):
    step = chain.step()
    print(f"\n{step}")
    assert np.isclose(step.log_ratio, step.log_hastings + sum(step.term_changes.values()))

# Warm-up tunes the step sizes. After it, a callback sees every step.
chain.warm_up(1000)
decisions = []
chain.callbacks.append(lambda step: decisions.append(step.accepted))
chain.advance(2000)
print(f"\n{chain.moves}")
assert sum(decisions) == sum(move.accepted for move in chain.moves)

# For real work, `sample` runs several chains until they converge, and keeps their draws.
draws = gptem.sample(model, scheduler, seed=1, jobs=1, quiet=True)
print(f"\n{draws.summary()}")
assert abs(draws["mean"].mean() - data.mean()) < 0.05  # so wide a prior leaves the sample mean
