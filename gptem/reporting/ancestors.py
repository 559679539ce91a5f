"""The files of ancestral states."""

import os
from collections.abc import Iterator
from pathlib import Path

from gptem.estimates.ancestors import NodeEstimates
from gptem.reporting.writing import replace_file, write_tree


class AncestralStates(NodeEstimates):
    """The estimates at the nodes, which can be saved."""

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write ancestral_states.csv, and ancestral_states.tree with the same node numbers."""
        write_ancestors(self, Path(directory))


def write_ancestors(states: NodeEstimates, folder: Path) -> None:
    replace_file(folder / "ancestral_states.csv", states.table.write)
    write_tree(folder / "ancestral_states.tree", states.tree, list(_annotations(states)))


def _annotations(states: NodeEstimates) -> Iterator[dict[str, float | tuple[float, ...] | str]]:
    for node, rows in enumerate(zip(states.mean, states.low, states.high, strict=True)):
        notes: dict[str, float | tuple[float, ...] | str] = {}
        for trait, mean, low, high in zip(states.traits, *rows, strict=True):
            notes |= {trait: mean, f"{trait}_95%_HPD": (low, high)}
        yield {"node": str(node + 1)} | notes
