"""What a validation found."""

import math
import textwrap

import attrs

ENOUGH_REPLICATES = 1000


@attrs.frozen
class Check:
    """The outcome of one of the checks that `validate` makes.

    Attributes:
        name: What was checked.
        passed: Whether the sampler passed.
        detail: A sentence on what the check saw.
    """

    name: str
    passed: bool
    detail: str

    def __str__(self) -> str:
        return _line("ok" if self.passed else "FAIL", f"{self.name}: {self.detail}")


@attrs.frozen(repr=False)
class Verdict:
    """The outcome of `validate`. It is true if every check passed; print it to see why.

    Args:
        checks: The outcome of each check that ran.
        false_alarm_rate: A bound on the chance that a right sampler fails the statistical tests.
        skipped: The default tests that did not apply, each with the reason.
        replicates: How many data sets each statistical test was allowed; 0 if no such test ran.
    """

    checks: tuple[Check, ...]
    false_alarm_rate: float
    skipped: tuple[str, ...] = ()
    replicates: int = ENOUGH_REPLICATES

    @property
    def weakness(self) -> str | None:
        """For a pass on few replicates, a sentence on how little it shows."""
        if not self or self.replicates >= ENOUGH_REPLICATES:
            return None
        if not self.replicates:
            return "No statistical test ran, so this pass says nothing of the posterior."
        return (
            f"With {self.replicates:,} replicates, a bias must be at least "
            f"{math.sqrt(ENOUGH_REPLICATES / self.replicates):.2g} times as large to show as with "
            f"{ENOUGH_REPLICATES:,}, and a wrong Hastings ratio can take that many. Run more "
            "before you rely on this pass."
        )

    def __bool__(self) -> bool:
        return all(check.passed for check in self.checks)

    def __repr__(self) -> str:
        headline = (
            f"{'PASSED' if self else 'FAILED'}. A right sampler fails the statistical tests "
            f"with probability at most {self.false_alarm_rate:g}."
        )
        skipped = (_line("skip", text) for text in self.skipped)
        weak = [_line("weak", self.weakness)] if self.weakness else []
        return "\n".join([headline, *map(str, self.checks), *skipped, *weak])


def _line(mark: str, text: str) -> str:
    return textwrap.fill(f"{mark:<4}  {text}", 100, subsequent_indent=" " * 6)
