"""Showing how far a run has come, and saying so early if it will be long."""

import sys
import time
import warnings
from collections.abc import Sequence

from gptem.settings import Schedule

# In a notebook without widgets, this import warns that the bar will be plain text.
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "IProgress not found")
    from tqdm.auto import tqdm

LONG_SECONDS = 600.0
_SECONDS_TO_JUDGE = 10.0


def say(message: str) -> None:
    """Print a message, above any progress bar."""
    tqdm.write(message, sys.stderr)


def new_bar(total: int, unit: str, quiet: bool, **options: object) -> tqdm:
    """A progress bar, which writes seldom if it goes to a file."""
    interval = 0.1 if sys.stderr.isatty() else 10.0
    return tqdm(total=total, unit=unit, mininterval=interval, disable=quiet, leave=False, **options)


class Progress:
    """Counts the draws of all chains, warm-up included, of which `done` were made before.

    If the rest will take more than ten minutes, it says so, and lists the `shortcuts`. It speaks
    again only if the forecast has doubled.
    """

    def __init__(
        self, schedule: Schedule, done: int, shortcuts: Sequence[str], quiet: bool
    ) -> None:
        self.schedule, self.shortcuts, self.quiet = schedule, shortcuts, quiet
        total = max(self._in_all(schedule.milestones()[0]), done)
        self.bar = new_bar(total, " draws", quiet, desc="Sampling", initial=done, smoothing=0.05)
        self._started, self._at_start, self._done = time.monotonic(), done, done
        self._needed, self._purpose, self._announced = 0, "", 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def aim_at(self, goal: int, needed: float | None) -> None:
        """Set the draws that each chain is to reach next, and those that convergence may take."""
        schedule = self.schedule
        self.bar.total = self._in_all(goal)
        self._needed = self._in_all(max(goal, int(min(needed or 0, schedule.max_draws))))
        if schedule.draws is not None:
            self._purpose = "to end"
        elif needed is None:
            self._purpose = "to reach its next test of convergence, and may then go on"
        elif needed <= schedule.max_draws:
            self._purpose = "to converge, or longer"
        else:
            self._purpose = "to reach --max-draws, and is unlikely to have converged by then"

    def advance(self, draws: int) -> None:
        self.bar.update(draws)
        self._done += draws
        if self.quiet or (seconds := self.seconds) < _SECONDS_TO_JUDGE or not draws:
            return
        left = seconds * (self._needed - self._done) / (self._done - self._at_start)
        if left > LONG_SECONDS and seconds + left > 2 * self._announced:
            self._announced = seconds + left
            forecast = f"At this pace the run needs about {_in_words(left)} more {self._purpose}."
            say("\n- ".join([f"{forecast} To shorten it:", *self.shortcuts]))

    def _in_all(self, draws: int) -> int:
        return self.schedule.chains * (self.schedule.warmup + draws)


def _in_words(seconds: float) -> str:
    if seconds < 2 * 3600:
        return f"{seconds / 60:.0f} minutes"
    return f"{seconds / 3600:.0f} hours" if seconds < 48 * 3600 else f"{seconds / 86400:,.0f} days"
