"""What the cells of a trait say beyond one number each."""

import math
from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from gptem.arrays import Array, Bools, Floats, frozen
from gptem.data.value import Value
from gptem.data.wording import counted, excerpt
from gptem.errors import InputError

BOUNDS, COUNT, PROPORTION, STATES = "bounds", "count", "proportion", "states"
COLUMNS = {BOUNDS: ("low", "high"), COUNT: ("size",), PROPORTION: ("size",), STATES: ("possible",)}


def _as_columns(columns: Mapping[str, Floats]) -> Mapping[str, Floats]:
    return {name: frozen(column) for name, column in columns.items()}


@attrs.frozen(eq=False)
class CellDetails(Value):
    """Further `columns` for one trait, with the rows of its table. They depend on the `kind`.

    - Bounds have a "low" and a "high" end, which are equal for an exact cell. The table holds a
      stand-in: the midpoint, or the one end that is finite.
    - A count has its exposure as its "size", and a proportion its number of trials.
    - The "possible" states of an uncertain cell are the set bits of a whole number, which is 0 for
      other cells. The table holds the first of them.

    Attributes:
        source: The name of the column that the sizes came from, if any.
        floor, ceiling: The values beyond which the trait could not be measured.
        is_logged: Whether those and the bounds are logarithms of what the table had.
    """

    trait: str
    kind: str = attrs.field(validator=attrs.validators.in_(COLUMNS))
    columns: Mapping[str, Floats] = attrs.field(converter=_as_columns)
    source: str = ""
    floor: float = -math.inf
    ceiling: float = math.inf
    is_logged: bool = False

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def of_rows(self, rows: Array) -> "CellDetails":
        return attrs.evolve(self, columns={name: x[rows] for name, x in self.columns.items()})

    @property
    def is_vague(self) -> Bools:
        """The cells that give a range of values or states, not counting a floor or a ceiling."""
        if self.kind == BOUNDS:
            low, high = self["low"], self["high"]
            return np.maximum(low, self.floor) < np.minimum(high, self.ceiling)
        return self["possible"] > 0 if self.kind == STATES else np.zeros(len(self["size"]), bool)

    def describe(self) -> str:
        """Say in a phrase what is special about the cells."""
        if self.kind == PROPORTION:
            return f"cases out of {excerpt(self.source)}"
        if self.kind == COUNT:
            return f"a count with the exposure {excerpt(self.source)}" if self.source else "a count"
        if self.kind == STATES:
            return f"{counted(int(self.is_vague.sum()), 'cell')} with an uncertain state"
        floor, ceiling = (np.exp if self.is_logged else np.array)([self.floor, self.ceiling])
        is_open = self["low"] < self["high"]
        shares = {
            "with bounds": np.sum(self.is_vague),
            f"at the floor of {floor:.4g}": np.sum(is_open & (self["high"] <= self.floor)),
            f"at the ceiling of {ceiling:.4g}": np.sum(is_open & (self["low"] >= self.ceiling)),
        }
        found = (
            f"{counted(int(count), 'cell')} {where}" for where, count in shares.items() if count
        )
        return ", ".join(found)


def as_details(details: Iterable[CellDetails]) -> tuple[CellDetails, ...]:
    return tuple(details)


def check_details(details: Sequence[CellDetails], traits: Sequence[str], n_rows: int) -> None:
    """Refuse details that do not fit a table."""
    names = [each.trait for each in details]
    for each in details:
        shapes = {name: column.shape for name, column in each.columns.items()}
        if each.trait not in traits or names.count(each.trait) > 1:
            raise InputError(f"{each.trait} must be one of the traits, and have details only once.")
        if shapes != dict.fromkeys(COLUMNS[each.kind], (n_rows,)):
            raise InputError(f"The details of {each.trait} must have a value for each row.")


def codes_in(possible: float) -> list[int]:
    """The codes of the states that one cell may have."""
    return [code for code in range(int(possible).bit_length()) if int(possible) >> code & 1]


def stand_ins(low: Floats, high: Floats) -> Floats:
    """The midpoint of each interval, or its one finite end."""
    return np.where(np.isinf(low), high, low) / 2 + np.where(np.isinf(high), low, high) / 2


def bounds_text(low: float, high: float) -> str:
    """An interval as a table holds it."""
    if math.isinf(low) or math.isinf(high):
        return f"<{high!r}" if math.isinf(low) else f">{low!r}"
    return f"{low!r}..{high!r}"
