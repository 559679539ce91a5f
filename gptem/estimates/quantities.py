"""What a biologist reads, as functions of the stored records of one chain."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from operator import itemgetter

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components.network import NetworkRecord
from gptem.components.quantity import Quantity, Replacement
from gptem.components.units import DEPTH_FIELD, GROUP_DEPTHS_FIELD, RATED_DEPTH_FIELD
from gptem.errors import ModelError
from gptem.matrices import correlations, pair_entries
from gptem.runs.draws import element_names

_OF_A_NETWORK = ("correlation", "partial_correlation", "covariance", "edge")


def in_blocks(function: Callable[[Array], Array], records: Array) -> Array:
    """Apply a function to a few megabytes of records at a time, to keep its temporaries small."""
    size = 2**23 // records.dtype.itemsize + 1
    return np.concatenate([function(records[k : k + size]) for k in range(0, len(records), size)])


def pair_correlations(records: Array, precision: str = "precision") -> Floats:
    """The correlations of a recorded precision matrix, shaped (draw, pair)."""
    return in_blocks(lambda block: pair_entries(correlations(block[precision])), records)


def all_quantities(
    declared: Sequence[Quantity], fields: Iterable[str], networks: Sequence[NetworkRecord]
) -> list[Quantity]:
    """What components declare, then the recorded values that nothing else shows.

    A quantity that is named after a network's matrix gives its units, and is not among these.
    """
    names = [quantity.name for quantity in declared]
    derived = [network.prefix + name for network in networks for name in _OF_A_NETWORK]
    depths = DEPTH_FIELD, RATED_DEPTH_FIELD, GROUP_DEPTHS_FIELD
    taken = (*derived, "precision", "graph", *depths, "log_likelihood")
    for name, quantity in zip(names, declared, strict=True):
        if (name in taken and not isinstance(quantity, Replacement)) or names.count(name) > 1:
            raise ModelError(f"Two quantities are called {name!r}. Rename one.")
    shown = [*depths, *(name for each in networks for name in (each.precision, each.graph))]
    declared = [quantity for quantity in declared if quantity.name not in shown]
    plain = [
        Quantity(name, itemgetter(name))
        for name in fields
        if name not in (*shown, *names) and not name.startswith("tree.")
    ]
    scalars = [*plain, *(q for q in declared if not q.axis)]
    return [
        *(q for q in declared if q.axis),
        *sorted(scalars, key=lambda q: not isinstance(q, Replacement)),
    ]


def columns_of(
    quantity: Quantity, records: Array, traits: Sequence[str]
) -> tuple[list[str], Array]:
    """The names of a quantity's numbers, as logs give them, and their draws (draw, number)."""
    values = in_blocks(lambda block: _checked(quantity, block, len(traits)), records)
    if quantity.axis is None:
        return element_names(quantity.name, values.shape[1:]), values.reshape(len(records), -1)
    labels = map(".".join, zip(*row_labels(quantity, traits).values(), strict=True))
    return [f"{quantity.name}.{label}" for label in labels], values.reshape(len(records), -1)


def row_labels(quantity: Quantity, traits: Sequence[str]) -> dict[str, list[str]]:
    """The columns that say what each row of a quantity's table is about."""
    if quantity.axis == "pair":
        return pair_names(traits)
    if quantity.by is None:
        return {"trait": list(traits)}
    name, labels = quantity.by
    return {"trait": [t for t in traits for _ in labels], name: list(labels) * len(traits)}


def pair_names(traits: Sequence[str]) -> dict[str, list[str]]:
    """The first two columns of a table of pairs."""
    pairs = list(combinations(traits, 2))
    return {"trait_a": [a for a, _ in pairs], "trait_b": [b for _, b in pairs]}


def _checked(quantity: Quantity, records: Array, p: int) -> Array:
    values = np.asarray(quantity.compute(records))
    by = () if quantity.by is None else (len(quantity.by[1]),)
    shape = {None: values.shape[1:], "trait": (p, *by), "pair": (p, p)}[quantity.axis]
    if values.shape != (len(records), *shape):
        raise ModelError(
            f"The quantity {quantity.name!r} must have shape {(len(records), *shape)}, with a row "
            f"for each draw, and not {values.shape}."
        )
    return pair_entries(values) if quantity.axis == "pair" else values
