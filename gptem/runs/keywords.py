"""Showing by name the options that a function takes as `**options`.

Such a function can tell an option that was given from one that was left out, which `robust`,
`check` and resuming rely on. Editors and type checkers learn the names from the `TypedDict` in its
annotation. `spelled_out` gives the same names to `help` and to the reference.
"""

import inspect
import os
import re
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, TypedDict, TypeVar, get_args

F = TypeVar("F", bound=Callable[..., Any])

_ENTRY = re.compile(r"^    (\w+): .*\n(?:        .*\n)*", re.MULTILINE)
_REST = "    **options:"


class RunOptions(TypedDict, total=False):
    """The fields of `Schedule`, which explains its own, and those of `Execution`.

    A field of `Schedule` that is given as None counts as not given.

    Args:
        out: A folder for the draws and results. Without it, nothing is kept on disk.
        overwrite: Whether to replace a run that is in `out` already.
        resume: Whether to continue the run that is in `out`, in place of starting a new one.
        jobs: How many chains run at once; by default, one for each core. It does not change the
            draws.
        executor: A `concurrent.futures.Executor` or a Dask `Client` on which to run the chains.
        quiet: Whether to hide the progress bar.
    """

    chains: int | None
    draws: int | None
    warmup: int | None
    thin: int | None
    seed: int | None
    min_draws: int | None
    max_draws: int | None
    out: str | os.PathLike[str] | None
    overwrite: bool
    resume: bool
    jobs: int | None
    executor: Executor | None
    quiet: bool


def spelled_out(*sources: Callable[..., Any]) -> Callable[[F], F]:
    """Add each option to the signature and the docstring of a function or a class.

    The function is not wrapped, so a call does just what it did before.

    Args:
        sources: The functions and classes to which the options are handed on. Each option's
            default is read from their signatures, and its explanation from their docstrings or
            from that of the `TypedDict`.
    """

    def spell_out(thing: F) -> F:
        function: Any = thing.__init__ if isinstance(thing, type) else thing  # type: ignore[misc]
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        (options,) = get_args(rest.annotation)
        names = options.__annotations__

        known = {k: p for each in sources for k, p in inspect.signature(each).parameters.items()}
        added = (known[name].replace(annotation=rest.empty) for name in names)
        parameters = [*named, *added, rest.replace(annotation=rest.empty)]
        function.__signature__ = signature.replace(parameters=parameters)

        entries = {k: text for each in (*sources, options) for k, text in _entries(each).items()}
        explanations = "".join(entries.get(name, "") for name in names)
        thing.__doc__ = _docstring(thing).replace(_REST, explanations + _REST)
        return thing

    return spell_out


def _entries(thing: object) -> dict[str, str]:
    """The lines that explain each argument, from the `Args:` of a docstring."""
    section = _docstring(thing).partition("Args:\n")[2].partition("\n\n")[0]
    return {match[1]: match[0] for match in _ENTRY.finditer(section + "\n")}


def _docstring(thing: object) -> str:
    return inspect.cleandoc(thing.__doc__ or "") + "\n"
