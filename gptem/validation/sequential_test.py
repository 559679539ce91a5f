"""Testing by betting: a false-alarm rate that holds at every sample size.

Each replicate gives, for each statistic, a gain between −1 and 1 whose mean is 0 if the sampler
is right. A gambler splits one unit among the statistics and several stakes, and multiplies each
part by 1 + stake × gain at each replicate. If the sampler is right the game is fair, and the
chance that the total ever reaches 1/α is at most α (Ville's inequality), however the statistics
depend on each other. If it is wrong, some part grows exponentially.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.validation.verdict import Check

# Large stakes catch a gross fault soon, and small ones a slight fault in the end.
_STAKES = np.outer([1, -1], [0.95, 0.6, 0.3, 0.15, 0.07, 0.03])
_SYMPTOMS = (("too high", "too low"), ("too spread out", "too concentrated"))


def scores(rows: Floats, reference: Floats) -> Floats:
    """Where each row's statistics rank in `reference`, and how far from its middle: 0 to 1."""
    ranks = (1 + np.sign(rows[:, None] - reference).mean(axis=1)) / 2
    return np.stack([ranks, np.abs(2 * ranks - 1)], axis=-1)


def bet(
    name: str, play: Callable[[], Floats], labels: Sequence[str], replicates: int, rate: float
) -> Check:
    """Bet on `play`, which returns a sampler's `scores` minus those of an exact draw."""
    log_wealth = np.zeros((len(labels), len(_SYMPTOMS), *_STAKES.shape))
    for count in range(1, replicates + 1):
        gains = play()
        for index in np.flatnonzero(np.isnan(gains[:, 0])).tolist():
            return Check(name, False, f"{labels[index]} is not finite in replicate {count:,}.")
        log_wealth += np.log1p(gains[..., None, None] * _STAKES)
        best = log_wealth.max()
        if best + math.log(np.exp(log_wealth - best).mean()) >= -math.log(rate):
            index, score, side, _ = np.argwhere(log_wealth == best)[0].tolist()
            symptom = f"{labels[index]} comes out {_SYMPTOMS[score][side]}"
            return Check(name, False, f"Clear after {count:,} replicates: {symptom}.")
    return Check(name, True, f"No bias in {len(labels)} statistics over {replicates:,} replicates.")
