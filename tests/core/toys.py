"""Small parts with known answers."""

import math

from gptem import GibbsMove, Likelihood, MetropolisMove, Prior


class Normal(Prior):
    def __init__(self, x, mean=0.0, name=None):
        super().__init__(x, name=name)
        self.x, self.mean, self.evaluations = x, mean, 0

    def log_density(self):
        self.evaluations += 1
        return -0.5 * (self.x.value - self.mean) ** 2


class Positive(Prior):
    def log_density(self):
        return 0.0 if self.inputs[0].value > 0 else -math.inf


class Logarithm(Likelihood):
    def log_density(self):
        return math.log(self.inputs[0].value)


class Shift(MetropolisMove):
    """Adds a fixed amount, and claims a fixed ratio."""

    def __init__(self, x, amount, log_hastings=0.0, name=None):
        super().__init__(x, name=name)
        self.x, self.amount, self.log_hastings = x, amount, log_hastings

    def propose(self, rng):
        self.x.value += self.amount
        return self.log_hastings


class Walk(MetropolisMove):
    def __init__(self, x, step_size=1.0):
        super().__init__(x, step_size=step_size)
        self.x = x

    def propose(self, rng):
        self.x.value += self.step_size * rng.standard_normal()
        return 0.0


class DrawFromPrior(GibbsMove):
    reversible = True

    def __init__(self, prior):
        super().__init__(prior.x, accounts_for=[prior])
        self.prior = prior

    def update(self, rng):
        self.prior.x.value = rng.normal(self.prior.mean)
