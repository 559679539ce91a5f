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
        return _line("ok" if self.passed else "FAIL", f"{self.name}: {self.detail}")


@attrs.frozen(repr=False)
class Verdict:
    """The outcome of `validate`. It is true if every check passed; print it to see why."""

    checks: tuple[Check, ...]
    false_alarm_rate: float
    skipped: tuple[str, ...] = ()
    """The default tests that did not apply, each with the reason."""

    def __bool__(self) -> bool:
        return all(check.passed for check in self.checks)

    def __repr__(self) -> str:
        headline = (
            f"{'PASSED' if self else 'FAILED'}. A right sampler fails the statistical tests "
            f"with probability at most {self.false_alarm_rate:g}."
        )
        skipped = (_line("skip", text) for text in self.skipped)
        return "\n".join([headline, *map(str, self.checks), *skipped])


def _line(mark: str, text: str) -> str:
    return textwrap.fill(f"{mark:<4}  {text}", 100, subsequent_indent=" " * 6)
