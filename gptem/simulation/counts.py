"""The traits of a simulation that are counted, and their exposures or trials."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from gptem.arrays import Floats
from gptem.components import TraitKind
from gptem.data.details import COUNT, PROPORTION, CellDetails
from gptem.data.readers.tables.counts import named_pairs
from gptem.data.readers.tables.traits import find_columns
from gptem.errors import InputError
from gptem.options import Counts, Proportions

_LARGEST_SIZE = 20


class CountedTraits:
    """Those of `names` that the two options name. None may be `taken` by another kind.

    Attributes:
        traits: For each, its kind and the name of its column of sizes, which may be empty.
    """

    def __init__(
        self, names: Sequence[str], counts: object, proportion: object, taken: Collection[str]
    ) -> None:
        self.traits: dict[str, tuple[str, str]] = {}
        for kind, option in ((COUNT, counts), (PROPORTION, proportion)):
            for name, size in named_pairs(kind, option):
                (j,) = find_columns([name], names, "the simulation", "--counts or --proportion")
                if names[j] in (*self.traits, *taken):
                    raise InputError(f"{names[j]} is named by two kinds of trait. Keep one.")
                self.traits[names[j]] = kind, size

    def draw_sizes(self, n_rows: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Make up each column of sizes."""
        names = dict.fromkeys(size for _, size in self.traits.values() if size)
        return {name: rng.integers(1, _LARGEST_SIZE + 1, n_rows).astype(float) for name in names}

    def details(self, sizes: Mapping[str, Floats], n_rows: int) -> list[CellDetails]:
        return [
            CellDetails(trait, kind, {"size": sizes.get(size, np.ones(n_rows))}, size)
            for trait, (kind, size) in self.traits.items()
        ]


def counted_kinds(details: Sequence[CellDetails]) -> dict[str, TraitKind]:
    return {
        trait: kind for kind in (Counts(details), Proportions(details)) for trait in kind.traits
    }
