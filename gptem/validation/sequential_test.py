"""Testing by betting: a false-alarm rate that holds at every sample size.

Each replicate gives, for each statistic, a gain between −1 and 1 whose mean is 0 if the sampler
is right. A gambler splits one unit among the statistics and several stakes, and multiplies each
part by 1 + stake × gain at each replicate. If the sampler is right the game is fair, and the
chance that the total ever reaches 1/α is at most α (Ville's inequality), however the statistics
depend on each other. If it is wrong, some part grows exponentially.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gptem.arrays import Floats
from gptem.validation.verdict import Check

# Large stakes catch a gross fault soon, and small ones a slight fault in the end.
_STAKES = np.outer([1, -1], [0.95, 0.6, 0.3, 0.15, 0.07, 0.03])
_SYMPTOMS = (("too high", "too low"), ("too spread out", "too concentrated"))
_MOST_LOST = 1 - 1e-9

Outcome = Floats | tuple[Floats, Floats]


def scores(rows: Floats, reference: Floats) -> Floats:
    """Where each row's statistics rank in `reference`, and how far from its middle: 0 to 1."""
    ranks = (1 + np.sign(rows[:, None] - reference).mean(axis=1)) / 2
    return np.stack([ranks, np.abs(2 * ranks - 1)], axis=-1)


def bet(
    name: str, play: Callable[[], Outcome], labels: Sequence[str], replicates: int, rate: float
) -> Check:
    """Bet on `play`, which returns a row of gains for each label: for its place, and its spread.

    If the mean of a gain is known only roughly, `play` may also return how far it could be from
    0. The gambler then pays that as a fee.
    """
    log_wealth: Any = 0.0
    for count in range(1, replicates + 1):
        gains, fee = outcome if isinstance(outcome := play(), tuple) else (outcome, 0.0)
        for index in np.flatnonzero(np.isnan(gains[:, 0])).tolist():
            return Check(name, False, f"{labels[index]} is not finite in replicate {count:,}.")
        winnings = gains[..., None, None] * _STAKES - np.multiply.outer(fee, abs(_STAKES))
        log_wealth = log_wealth + np.log1p(np.maximum(winnings, -_MOST_LOST))
        best = log_wealth.max()
        if best + math.log(np.exp(log_wealth - best).mean()) >= -math.log(rate):
            index, score, side, _ = np.argwhere(log_wealth == best)[0].tolist()
            symptom = f"{labels[index]} comes out {_SYMPTOMS[score][side]}"
            return Check(name, False, f"Clear after {count:,} replicates: {symptom}.")
    return Check(name, True, f"No bias in {len(labels)} statistics over {replicates:,} replicates.")
