"""The things that a component reports."""

from collections.abc import Callable, Sequence
from typing import Literal

import attrs

from gptem.arrays import Array, Floats
from gptem.core import Node
from gptem.errors import ModelError


@attrs.frozen
class Quantity:
    """A function of the draws that is logged, diagnosed, tabulated, plotted and exported.

    Args:
        name: Its key in `result.draws`. It hides a parameter of the same name.
        compute: Given records, which hold an array of draws for each parameter's name, returns an
            array of draws in the user's units.
        axis: None for a number or an array that belongs among the parameters; "trait" for a vector
            over the traits; "pair" for a symmetric matrix. The last two get a table.
        by: With the axis "trait", the name and the labels of a second axis. The table then has a
            row for each label and trait.
        note: What the report says below the quantity's table.
        table, column: The names of the table and of its column of means; by default, `name`.
        reported: If false, the quantity is only among the draws and in the export to ArviZ.
        is_share: Whether the quantity lies between −1 and 1, and so is printed with two decimals.
    """

    name: str
    compute: Callable[[Array], Array]
    axis: Literal["trait", "pair"] | None = None
    by: tuple[str, Sequence[str]] | None = attrs.field(default=None, kw_only=True)
    note: str = attrs.field(default="", kw_only=True)
    table: str = attrs.field(default=attrs.Factory(lambda q: q.name, takes_self=True), kw_only=True)
    column: str = attrs.field(
        default=attrs.Factory(lambda q: q.name, takes_self=True), kw_only=True
    )
    reported: bool = attrs.field(default=True, kw_only=True)
    is_share: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.axis not in (None, "trait", "pair"):
            raise ModelError(f"The axis of {self.name!r} must be None, 'trait' or 'pair'.")
        if self.axis:
            _require_file_name(self.table)


class Replacement(Quantity):
    """A quantity of gptem's own that takes one of the names which a component's may not."""


@attrs.frozen(eq=False)
class BranchQuantity:
    """A number for each branch. It gets a table, and colours the tree in the report.

    The table has a row for each branch between the taxa with data, with a median and an interval.
    Where the tree is sampled, those come from the draws that have the branch's clade.

    Args:
        name: The name of the table.
        values: A node with a number for each node of the tree that the component was given.
        column: The name of the table's column of medians.
        is_rate: Whether the numbers are multiples of the usual rate of evolution. The summary then
            lists the fastest branches.
        note: What the report says about the quantity.
    """

    name: str
    values: Node[Floats]
    column: str = attrs.field(default="median", kw_only=True)
    is_rate: bool = attrs.field(default=False, kw_only=True)
    note: str = attrs.field(default="", kw_only=True)

    def __attrs_post_init__(self) -> None:
        _require_file_name(self.name)
        if not isinstance(self.values, Node):
            raise ModelError(f"The values of {self.name!r} must be a node, such as a Computed.")


def _require_file_name(name: str) -> None:
    if not name.isidentifier():
        raise ModelError(f"{name!r} names a file, so use only letters, digits and _.")
