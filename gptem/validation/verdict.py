"""What a validation found."""

import textwrap

import attrs


@attrs.frozen
class Check:
    """The outcome of one check, with a sentence on what it saw."""

    name: str
    passed: bool
    detail: str

    def __str__(self) -> str:
        text = f"{'ok' if self.passed else 'FAIL':<4}  {self.name}: {self.detail}"
        return textwrap.fill(text, 100, subsequent_indent=" " * 6)


@attrs.frozen(repr=False)
class Verdict:
    """The outcome of `validate`. It is true if every check passed; print it to see why."""

    checks: tuple[Check, ...]
    false_alarm_rate: float

    def __bool__(self) -> bool:
        return all(check.passed for check in self.checks)

    def __repr__(self) -> str:
        headline = (
            f"{'PASSED' if self else 'FAILED'}. A right sampler fails the statistical tests "
            f"with probability at most {self.false_alarm_rate:g}."
        )
        return "\n".join([headline, *map(str, self.checks)])
