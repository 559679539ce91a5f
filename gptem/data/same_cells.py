"""Whether two data sets hold the same cells, however each of them is modelled."""

from collections.abc import Collection

import attrs
import numpy as np

from gptem.arrays import Array
from gptem.data.dataset import Dataset
from gptem.data.details import BOUNDS, STATES, bounds_text, codes_in
from gptem.data.wording import excerpt, listing


@attrs.frozen(eq=False)
class GivenCells:
    """The cells of one trait that are not missing, in the order of the taxa's names.

    Attributes:
        sort: What a model gives them: a density as "a measurement", or else a probability.
        contents: The two ends of each, in the table's units; or the names of its possible states.
    """

    sort: str
    taxa: Array
    contents: Array

    def text(self, k: int) -> str:
        if self.contents.ndim == 1:
            return excerpt(self.contents[k])
        low, high = self.contents[k].tolist()
        return f"{low:.8g}" if low == high else bounds_text(low, high)


def given_cells(dataset: Dataset, logged: Collection[str]) -> dict[str, GivenCells]:
    """The cells of each trait. Those of the `logged` ones are taken back to the table's units."""
    taxa = np.array(dataset.taxa)[dataset.row_taxon]
    states = {trait.name: trait.states for trait in dataset.discrete}
    details, found = {each.trait: each for each in dataset.details}, {}
    for trait, values in zip(dataset.traits, dataset.values.T, strict=True):
        kind = details[trait].kind if trait in details else None
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[np.argsort(taxa[rows], kind="stable")]
        if trait in states:
            sets = details[trait]["possible"] if kind == STATES else np.zeros(len(values))
            codes = (codes_in(sets[k]) or [int(values[k])] for k in rows)
            texts = ["&".join(sorted(states[trait][code] for code in each)) for each in codes]
            found[trait] = GivenCells("a state", taxa[rows], np.array(texts))
            continue
        ends = (
            (details[trait]["low"], details[trait]["high"]) if kind == BOUNDS else (values, values)
        )
        contents = np.column_stack(ends)[rows]
        contents = np.exp(contents) if trait in logged else contents
        # Logarithms turn "below x" into "from 0 to x".
        contents[(contents[:, 0] == 0) & (contents[:, 1] > 0), 0] = -np.inf
        sort = "a measurement" if kind in (None, BOUNDS) else "a count"
        found[trait] = GivenCells(sort, taxa[rows], contents)
    return found


def first_difference(first: dict[str, GivenCells], second: dict[str, GivenCells]) -> str:
    """Words for a way in which the cells differ, with its mend; empty if they are the same."""
    if traits := listing(sorted(first.keys() ^ second.keys())):
        return f"only one of them has {traits} among its traits. Give both the same --traits"
    for trait, one in first.items():
        other, name = second[trait], excerpt(trait)
        if one.sort != other.sort:
            return (
                f"{name} is {one.sort} in one and {other.sort} in the other, and their densities "
                "or probabilities are not on one scale. Declare it alike in both"
            )
        if not np.array_equal(one.taxa, other.taxa):
            taxa = listing(np.setxor1d(one.taxa, other.taxa).tolist())
            how = f"only one has {name} for {taxa}" if taxa else f"{name} has more rows in one"
            return f"{how}. Give both the same taxa and rows"
        if one.contents.ndim == 1:
            is_same = one.contents == other.contents
        else:
            is_same = np.isclose(one.contents, other.contents, rtol=1e-9, atol=0).all(axis=1)
        for k in np.flatnonzero(~is_same)[:1]:
            return (
                f"{name} of {excerpt(one.taxa[k])} is {one.text(k)} in one and {other.text(k)} in "
                "the other. Use the same table and limits, and leave any logarithms to --log"
            )
    return ""
