"""How the birth-death move was made, in three steps, with the kit as judge of each.

`gptem.moves.BirthDeath` is the last step, rewritten to compute all rates at once.
"""

import numpy as np
from scipy.special import softmax

from gptem.moves import GraphMove, PriorRatio
from gptem.validation import TraitProblem, validate


class OneFlip(GraphMove):
    """Step 1: flip the edge of one random pair (i, j), with K_ij and K_jj integrated out.

    `GraphMove` supplies the parameters, and `posterior`, the G-Wishart's (δ + N, D + Δ).
    """

    events = PriorRatio.events

    def __init__(self, graph_prior, prior, *likelihoods):
        super().__init__(graph_prior, prior, *likelihoods)
        self.prior_ratio = PriorRatio(prior)
        self.pairs = np.argwhere(~np.eye(len(prior.rate), dtype=bool))

    def update(self, rng):
        graph, precision = self.graph.value, self.precision.value
        i, j = rng.choice(self.pairs)
        log_ratio = self.log_ratio(graph, precision, i, j)
        self.decide(i, j, self.flipped(i, j, rng), log_ratio, rng)

    def log_ratio(self, graph, precision, i, j):
        """Prior odds × the conditional Bayes factor ÷ a stand-in for I_{G+e} / I_G."""
        _, rate = self.posterior.value
        a, b, _ = coordinates(precision, i, j)
        log_birth = (
            self.graph_prior.pair_log_odds[i, j]
            + self.graph_prior.size_log_odds[graph.sum() // 2 - graph[i, j]]
            + np.log(a * np.sqrt(2 * np.pi / rate[j, j]))
            + rate[j, j] / 2 * (a * rate[i, j] / rate[j, j] - b / a) ** 2
            - self.prior_ratio.log_pair_ratios[i, j]
        )
        return np.where(graph[i, j], -log_birth, log_birth)

    def flipped(self, i, j, rng):
        """The other graph, with K_ij and K_jj drawn from their conditional under it."""
        delta, rate = self.posterior.value
        graph, precision = self.graph.value.copy(), self.precision.value.copy()
        a, b, schur = coordinates(precision, i, j)
        graph[i, j] = graph[j, i] = born = not graph[i, j]
        f = rng.normal(-a * rate[i, j] / rate[j, j], rate[j, j] ** -0.5) if born else -b / a
        precision[i, j] = precision[j, i] = a * f + b if born else 0.0
        precision[j, j] += f**2 + rng.chisquare(delta) / rate[j, j] - schur
        return graph, precision

    def decide(self, i, j, proposal, log_ratio, rng):
        """`PriorRatio` makes up the difference between the stand-in and the true constants."""
        if self.prior_ratio.accept(self.graph.value, i, j, log_ratio, rng, self.counts):
            self.graph.value, self.precision.value = proposal


def coordinates(precision, i, j):
    """With A the inverse of the (i, j) block of K⁻¹: √A_ii, K_ij − A_ij and A_jj."""
    covariance = np.linalg.inv(precision)
    ii, ij, jj = covariance[i, i], covariance[i, j], covariance[j, j]
    determinant = ii * jj - ij**2
    return np.sqrt(jj / determinant), precision[i, j] + ij / determinant, ii / determinant


class EveryJump(OneFlip):
    """Step 2: most random flips are rejected, so pick one by its rate, min(1, ratio), and jump.

    This is wrong. The birth-death process with these rates does have the right posterior, but
    only because it waits 1 / W in a state whose rates add up to W. Its jumps alone visit states in
    proportion to posterior × W.
    """

    def update(self, rng):
        log_rates = self.log_rates(self.graph.value, self.precision.value)
        i, j = rng.choice(self.pairs, p=softmax(log_rates))
        proposal = self.flipped(i, j, rng)
        self.decide(i, j, proposal, self.correction(log_rates, proposal), rng)

    def log_rates(self, graph, precision):
        return np.minimum(self.log_ratio(graph, precision, *self.pairs.T), 0.0)

    def correction(self, log_rates, proposal):
        return 0.0


class CorrectedJump(EveryJump):
    """Step 3: accept the jump with ratio W(old) / W(new), which removes the factor W."""

    def correction(self, log_rates, proposal):
        return np.logaddexp.reduce(log_rates) - np.logaddexp.reduce(self.log_rates(*proposal))


def judge(kind, problem):
    verdict = validate(problem, lambda model: kind(*model.terms), replicates=400, steps=3, seed=1)
    print(f"{kind.__name__} on {problem.n_traits} traits\n{verdict}\n")
    return verdict


# A small problem magnifies this fault: W varies most with few pairs and telling data.
one_pair = TraitProblem(n_traits=2, n_taxa=50)
assert judge(OneFlip, one_pair)
assert not judge(EveryJump, one_pair)
assert judge(CorrectedJump, one_pair)
# Five traits bring in graphs that are not chordal, whose constants have no closed form.
assert judge(CorrectedJump, TraitProblem())
