"""Statistics of a graph whose means under an enumerated distribution are known to be 0."""

from collections.abc import Iterator, Sequence

import numpy as np

from gptem.arrays import Array, Bools, Floats


class GraphShapes:
    """Scores each graph by how its edges, triangles, cycles and hubs rank among all `graphs`.

    Each statistic is also ranked among the graphs with as many edges. That judges a move that
    keeps their number, whose chains would otherwise differ mostly by where they began.
    """

    def __init__(self, graphs: Bools, probability: Floats) -> None:
        self._place = {graph.tobytes(): k for k, graph in enumerate(graphs)}
        sizes = graphs.sum(axis=(1, 2)) // 2
        columns = {"the number of edges": _centred_ranks(sizes, probability, 0 * sizes)}
        for label, values in _statistics(graphs):
            columns[label] = _centred_ranks(values, probability, 0 * sizes)
            columns[f"{label}, given the number of edges,"] = _centred_ranks(
                values, probability, sizes
            )
        self.labels = list(columns)
        self.scores = np.transpose(list(columns.values()))
        """A row for each graph, from −1 to 1."""

    def mean_score(self, visited: Sequence[Bools]) -> Floats:
        """NaN if the chain reached a graph that the distribution rules out."""
        places = [self._place.get(graph.astype(bool).tobytes(), -1) for graph in visited]
        return self.scores[places].mean(axis=0) * (np.nan if -1 in places else 1.0)


def chordless_squares(graphs: Bools) -> Array:
    """The number of 4-cycles without a chord, in one graph or in each of a stack."""
    edges = graphs.astype(int)
    gaps = 1 - edges - np.eye(edges.shape[-1], dtype=int)
    # The common neighbours of each pair, of which any two that are not joined make a square.
    shared = edges[..., :, None, :] * edges[..., None, :, :]
    return np.einsum("...ikj,...ikl,...jl,...ik->...", shared, shared, gaps, gaps) // 8


def _statistics(graphs: Bools) -> Iterator[tuple[str, Array]]:
    edges, degrees = graphs.astype(int), graphs.sum(axis=2)
    yield "the number of triangles", np.sum(edges @ edges * edges, axis=(1, 2))
    yield "the number of chordless 4-cycles", chordless_squares(graphs)
    yield "the spread of the degrees", np.sum(degrees**2, axis=1)
    yield "the number of traits without an edge", np.sum(degrees == 0, axis=1)
    for i, j in np.transpose(np.triu_indices(graphs.shape[1], 1)).tolist():
        yield f"the edge ({i}, {j})", edges[:, i, j]


def _centred_ranks(values: Array, probability: Floats, groups: Array) -> Floats:
    """Within each group, scores that rise with `values`, have mean 0, and reach −1 or 1.

    All in the top quarter score alike, as do all in the bottom one. Bets are limited by the
    largest score, so that lets them be larger on the common graphs.
    """
    scores = np.zeros(len(values))
    for group in np.unique(groups):
        members = groups == group
        _, level = np.unique(values[members], return_inverse=True)
        mass: Array = np.bincount(level, probability[members] + np.finfo(float).tiny)
        mass = mass / mass.sum()
        ranks = np.clip(mass.cumsum() - mass / 2, 0.25, 0.75)
        ranks -= mass @ ranks
        scores[members] = ranks[level] / max(np.abs(ranks).max(), 1e-3)
    return scores
