"""The kinds of field that `Settings` and `Schedule` are made of: a default, a check and a flag.

The command line reads this before it prints its help, so it imports nothing heavy.
"""

import csv
import math
import re
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import attrs

from gptem.errors import InputError

Fields = TypeVar("Fields", bound=type)


def option(
    default: Any,
    must_be: str,
    holds: Callable[[Any], bool],
    convert: Callable[[Any], Any] | None = None,
    **argument: Any,
) -> Any:
    """A field. `argument` has the keywords of argparse, and may have two more.

    They are a `flag`, if that is not the field's name, and a `doc` for the docstring, if Python
    needs other words than the `help`. In a `doc`, "{}" stands for the `help`.
    """

    def validate(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if not ((default is None and value is None) or holds(value)):
            raise InputError(f"{field.name} ({flag_of(field)}) must be {must_be}, not {value!r}.")

    return attrs.field(
        default=default, converter=convert or _plain, validator=validate, metadata=argument
    )


def flag_of(field: "attrs.Attribute[Any]") -> str:
    return field.metadata.get("flag", "--" + field.name.replace("_", "-"))


def argument_of(field: "attrs.Attribute[Any]") -> dict[str, Any]:
    """The keywords with which argparse offers a field."""
    return {key: value for key, value in field.metadata.items() if key not in ("flag", "doc")}


def explained(kind: Fields) -> Fields:
    """End a class's docstring with an entry for each field, made from its help."""
    entries = []
    for field in attrs.fields(kind):
        text = re.sub(r"--([a-z-]+)", _as_keyword, field.metadata["help"])
        text = field.metadata.get("doc", "{}").format(f"{text[0].upper()}{text[1:]}.")
        lines = re.findall(r"\S.{,87}(?= |$)", f"{field.name}: {text}")  # quicker than textwrap
        entries.append("        " + "\n            ".join(lines) + "\n")
    kind.__doc__ = f"{(kind.__doc__ or '').rstrip()}\n\n    Args:\n{''.join(entries)}"
    return kind


def choice(default: str | None, *choices: str, also: str | None = None, **argument: Any) -> Any:
    """A field with one of some words. The command line does not offer the `also` valid one."""
    must_be, valid = " or ".join(map(repr, choices)), (*choices, *filter(None, [also]))
    return option(default, must_be, valid.__contains__, choices=choices, **argument)


def switch(default: bool, **argument: Any) -> Any:
    action = "store_false" if default else "store_true"
    return attrs.field(default=default, converter=bool, metadata={"action": action, **argument})


def count(default: int | None, low: int, high: int, **argument: Any) -> Any:
    def holds(n: Any) -> bool:
        return isinstance(n, Integral) and low <= int(n) <= high

    must_be = f"a whole number from {low:,} to {high:,}"
    return option(default, must_be, holds, _whole, type=int, metavar="N", **argument)


def positive(default: float | None, help: str) -> Any:
    return option(default, "a positive number", is_positive, type=float, metavar="X", help=help)


def trait_pairs(**argument: Any) -> Any:
    def holds(pairs: Any) -> bool:
        return all(map(is_pair, pairs))

    repeated: dict[str, Any] = {"type": names, "action": "append", "metavar": "A,B"}
    return option((), "pairs of trait names", holds, **repeated, **argument)


def is_positive(x: Any) -> bool:
    return isinstance(x, Real) and 0 < float(x) < math.inf


def is_fraction(x: Any) -> bool:
    return isinstance(x, Real) and 0 <= float(x) <= 1


def is_pair(x: Any) -> bool:
    return isinstance(x, tuple) and len(x) == 2


def names(text: str) -> list[str]:
    """Split at commas, except inside double quotes."""
    return [name.strip() for name in next(csv.reader([text.replace("\n", " ")]), [])]


def as_texts(option: object) -> list[str]:
    """List an option's values. A lone string is one value, not its letters."""
    if isinstance(option, Iterable) and not isinstance(option, str):
        return list(map(str, option))
    return [] if option is None else [str(option)]


def number_or_word(text: str) -> float | str:
    """The field's own check then says which words it takes."""
    try:
        return float(text)
    except ValueError:
        return text


def _as_keyword(flag: re.Match[str]) -> str:
    return f"`{flag[1].replace('-', '_')}`"


def _whole(value: Any) -> Any:
    """Turn a float that is a whole number into an int, since R gives every number as a float."""
    value = _plain(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _plain(value: Any) -> Any:
    """Turn numpy's numbers and arrays into what JSON can hold and attrs can compare."""
    if hasattr(value, "columns"):
        raise InputError(
            "Give a matrix as a plain array, in the order of the traits. edge_priors= takes names."
        )
    if getattr(value, "ndim", None) == 0:
        return value.item()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(_plain, value))
    return value
