"""The files of ancestral states."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gptem.estimates.ancestors import NodeEstimates
from gptem.reporting.writing import replace_file, write_tree

# The tree file's own key, and those that TreeAnnotator and FigTree give to every node.
_TAKEN_KEYS = re.compile(r"node|label|posterior|(height|length)(_median|_range|_95%_HPD)?")


class AncestralStates(NodeEstimates):
    """The estimates at the nodes, which can be saved."""

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write ancestral_states.csv, and ancestral_states.tree with the same node numbers.

        For discrete traits there is also ancestral_probabilities.csv.
        """
        write_ancestors(self, Path(directory))


def write_ancestors(states: NodeEstimates, folder: Path) -> None:
    replace_file(folder / "ancestral_states.csv", states.table.write)
    if (table := states.state_table) is not None:
        replace_file(folder / "ancestral_probabilities.csv", table.write)
    write_tree(folder / "ancestral_states.tree", states.tree, list(_annotations(states)))


def _annotations(states: NodeEstimates) -> Iterator[dict[str, float | tuple[float, ...] | str]]:
    for node, rows in enumerate(
        zip(states.mean, states.median, states.low, states.high, strict=True)
    ):
        notes: dict[str, float | tuple[float, ...] | str] = {}
        for trait, mean, median, low, high in zip(states.traits, *rows, strict=True):
            latent = states.latent_names.get(trait, "").replace(" ", "_")
            key = f"{trait}_{latent}" if latent else _key(trait)
            notes |= {key: mean, f"{key}_median": median, f"{key}_95%_HPD": (low, high)}
        for discrete in states.discrete:
            key, probabilities = _key(discrete.name), states.probabilities[discrete.name][node]
            if np.isfinite(probabilities).all():
                likeliest = discrete.states[probabilities.argmax()]
                notes |= {key: likeliest, f"{key}.prob": probabilities.max()}
        yield {"node": str(node + 1)} | notes


def _key(trait: str) -> str:
    return f"trait_{trait}" if _TAKEN_KEYS.fullmatch(trait) else trait
