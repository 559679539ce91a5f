"""Traits whose values are states, and the liabilities that stand behind them."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from gptem.arrays import Floats, Ints
from gptem.data.cells import Cells
from gptem.data.value import as_names
from gptem.data.wording import excerpt, listing
from gptem.errors import InputError

KINDS = ("binary", "ordinal", "nominal")


@attrs.frozen
class DiscreteTrait:
    """A column of a table whose numbers are places in `states`.

    Those of a binary or ordinal trait run from low to high. The first of a nominal trait is its
    baseline, and each of the others has a liability.
    """

    name: str
    kind: str = attrs.field(validator=attrs.validators.in_(KINDS))
    states: tuple[str, ...] = attrs.field(converter=as_names)

    @property
    def liabilities(self) -> tuple[str, ...]:
        """The names of the trait's liabilities."""
        if self.kind != "nominal":
            return (self.name,)
        return tuple(f"{self.name}:{state}" for state in self.states[1:])

    @property
    def n_gaps(self) -> int:
        """The number of distances from one threshold to the next."""
        return 0 if self.kind == "nominal" else len(self.states) - 2

    def placeholders(self, codes: Floats) -> Floats:
        """A row of liabilities that gives each code, if all gaps are 1. NaN stays NaN."""
        if self.kind != "nominal":
            return codes[:, None] - 0.5
        return (codes[:, None] == np.arange(1, len(self.states))) + (0 * codes[:, None] - 0.5)

    def codes(self, liabilities: Floats, gaps: Floats | None = None) -> Ints:
        """The state that each row of liabilities gives, or −1 if it is NaN."""
        if self.kind == "nominal":
            largest = liabilities.max(axis=1)
            codes = np.where(largest > 0, liabilities.argmax(axis=1) + 1, 0)
        else:
            thresholds = np.cumsum([0.0, *(np.ones(self.n_gaps) if gaps is None else gaps)])
            codes = np.searchsorted(thresholds, largest := liabilities[:, 0])
        return np.where(np.isnan(largest), -1, codes)

    def describe(self) -> str:
        """Say in a phrase which states go with high liabilities."""
        first, *others = map(excerpt, self.states)
        if self.kind == "binary":
            return f"binary; {others[0]} is high, {first} is low"
        if self.kind == "ordinal":
            return f"ordinal; from low to high, {' < '.join([first, *others])}"
        return f"nominal; a liability for {listing(others)}, against {first}"


def as_discrete(traits: Iterable[DiscreteTrait]) -> tuple[DiscreteTrait, ...]:
    return tuple(traits)


def check_codes(discrete: Sequence[DiscreteTrait], traits: Sequence[str], values: Floats) -> None:
    """Refuse discrete traits that do not fit a table."""
    names = [trait.name for trait in discrete]
    if names != [name for name in traits if name in names]:
        raise InputError("Each discrete trait must be one of the traits, and in their order.")
    for trait in discrete:
        column, count = values[:, traits.index(trait.name)], len(trait.states)
        if count < 2 or (trait.kind == "binary" and count > 2):
            raise InputError(f"The {trait.kind} trait {trait.name} cannot have {count} states.")
        if not np.all(np.isnan(column) | np.isin(column, range(count))):
            raise InputError(f"The values of {trait.name} must be NaN or from 0 to {count - 1}.")


class DiscreteColumns:
    """Lays out each discrete trait as its liabilities, which have no scale."""

    uses: tuple[str, ...] = ()
    has_scale = False

    def __init__(self, discrete: Iterable[DiscreteTrait]) -> None:
        self.by_name = {trait.name: trait for trait in discrete}
        self.traits = tuple(self.by_name)

    def columns(self, trait: str) -> tuple[str, ...]:
        return self.by_name[trait].liabilities

    def states(self, trait: str) -> tuple[str, ...]:
        return self.by_name[trait].states

    def stand_ins(self, cells: Cells) -> Floats:
        return self.by_name[cells.trait].placeholders(cells.values)
