"""Where the branches of a tree go on the page."""

import attrs
import numpy as np

from gptem.arrays import Floats, Ints
from gptem.data import Tree


@attrs.frozen(eq=False)
class TreeLayout:
    """For each node: its depth `x` from 0 to 1, and its row `y`, with smaller clades first.

    `size` counts the tips below a node, and `reach` is the `x` of the deepest of them.
    """

    tree: Tree
    x: Floats
    y: Floats
    size: Ints
    reach: Floats

    @classmethod
    def of(cls, tree: Tree) -> "TreeLayout":
        parent, n_inner = tree.parent[:-1].tolist(), len(tree.parent) - tree.n_tips
        x = tree.depths / tree.depths.max()
        size, reach = [1] * tree.n_tips + [0] * n_inner, x.tolist()
        for node, above in enumerate(parent):
            size[above] += size[node]
            reach[above] = max(reach[above], reach[node])

        # Larger clades come earlier in this order, and take the last rows that their parent has.
        end, free = [0] * len(size), [0] * len(size)
        free[-1] = tree.n_tips
        for node in np.argsort(size[:-1], kind="stable")[::-1].tolist():
            end[node] = free[node] = free[parent[node]]
            free[parent[node]] -= size[node]

        first = [row - 1.0 for row in end[: tree.n_tips]] + [np.inf] * n_inner
        last = first[: tree.n_tips] + [-np.inf] * n_inner
        for node, above in enumerate(parent):
            middle = (first[node] + last[node]) / 2
            first[above], last[above] = min(first[above], middle), max(last[above], middle)
        return cls(tree, x, np.add(first, last) / 2, np.array(size), np.array(reach))

    def elbows(self, resolution: int, values: Floats) -> Floats:
        """Each branch as (x, y) of its parent and of its node, leaving out what cannot be seen.

        A clade thinner than one of `resolution` rows becomes one line, to its deepest tip.
        A fifth column has the largest of the `values` of the branches in each line, rising.
        """
        thinnest = self.tree.n_tips / resolution
        above = self.tree.parent[:-1]
        ends = np.where(self.size <= thinnest, self.reach, self.x)[:-1]
        largest = values.copy()
        for node in np.flatnonzero(self.size[above] <= thinnest).tolist():
            largest[above[node]] = max(largest[above[node]], largest[node])
        elbows = np.column_stack([self.x[above], self.y[above], ends, self.y[:-1], largest])
        elbows = elbows[self.size[above] > thinnest]
        if thinnest <= 1:
            return elbows[np.argsort(elbows[:, 4], kind="stable")]
        # Rounding outwards keeps the short branches of a ladder from vanishing.
        pixel = np.array([1 / resolution, thinnest] * 2 + [0.1])
        x0, y0, x1, y1, value = (elbows / pixel).T
        rounded = np.column_stack(
            [np.floor(x0), np.round(y0), np.ceil(x1), np.round(y1), np.round(value)]
        )
        lines = np.unique(rounded, axis=0) * pixel
        return lines[np.argsort(lines[:, 4], kind="stable")]
