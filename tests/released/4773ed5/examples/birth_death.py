"""How the birth-death move was made, in three steps, with the kit as judge of each.

`FlipMove` supplies the algebra: `flip` changes one edge, and returns the log ratio of that change.
"""

import numpy as np
from scipy.special import log_softmax

from gptem.moves import FlipMove
from gptem.validation import TraitProblem, validate


class OneFlip(FlipMove):
    """Step 1: flip the edge of one random pair."""

    def propose(self, rng):
        return self.flip(*rng.choice(self.pairs()), rng)


class EveryJump(FlipMove):
    """Step 2: most random flips are rejected, so pick one by its rate, min(1, ratio), and jump.

    This is wrong. The birth-death process with these rates does have the right posterior, but
    only because it waits 1 / W in a state whose rates add up to W. Its jumps alone visit states in
    proportion to posterior × W.
    """

    def propose(self, rng):
        pairs = self.pairs()
        chosen = rng.choice(len(pairs), p=np.exp(self.log_chances(pairs)))
        self.flip(*pairs[chosen], rng)
        return 0.0

    def log_chances(self, pairs):
        return log_softmax(np.minimum(self.rough_log_ratios(pairs), 0.0))


class CorrectedJump(EveryJump):
    """Step 3: add the Hastings ratio of the choice. All but W(old) / W(new) then cancels."""

    def propose(self, rng):
        pairs = self.pairs()
        there = self.log_chances(pairs)
        chosen = rng.choice(len(pairs), p=np.exp(there))
        log_ratio = self.flip(*pairs[chosen], rng)
        return log_ratio + self.log_chances(pairs)[chosen] - there[chosen]


def judge(kind, problem):
    verdict = validate(problem, lambda model: kind(*model.terms), replicates=150, steps=3, seed=1)
    print(f"{kind.__name__} on {problem.n_traits} traits\n{verdict}\n")
    return verdict


# A small problem magnifies this fault: W varies most with few pairs and telling data.
one_pair = TraitProblem(n_traits=2, n_taxa=50)
assert judge(OneFlip, one_pair)
assert not judge(EveryJump, one_pair)
assert judge(CorrectedJump, one_pair)
# Four traits bring in graphs that are not chordal, whose constants have no closed form.
assert judge(CorrectedJump, TraitProblem(n_traits=4))
