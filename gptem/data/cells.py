"""The cells of one trait as the table has them, and what turns them into evolving values."""

from collections.abc import Mapping
from typing import Protocol

import attrs

from gptem.arrays import Floats


@attrs.frozen(eq=False)
class Cells:
    """Some cells of one trait. `cells["effort"]` gives the same rows of another column.

    Attributes:
        trait: The name of the trait.
        values: The numbers in its cells, as the table has them, after any `log=`.
    """

    trait: str
    values: Floats
    _columns: Mapping[str, Floats] = attrs.field(factory=dict)

    @property
    def others(self) -> Mapping[str, Floats]:
        """All the other columns, by name."""
        return self._columns

    def __getitem__(self, column: str) -> Floats:
        if column not in self._columns:
            raise KeyError(f"Name {column!r} in uses=[...], to read it beside {self.trait!r}.")
        return self._columns[column]


class ColumnKind(Protocol):
    """The part of a `TraitKind` that lays out the columns of `Observations`."""

    traits: tuple[str, ...]
    uses: tuple[str, ...]
    has_scale: bool

    def columns(self, trait: str) -> tuple[str, ...]: ...

    def states(self, trait: str) -> tuple[str, ...]: ...

    def stand_ins(self, cells: Cells) -> Floats: ...
