"""Putting a copy of the trait model back where a chain was."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gptem.arrays import Array, Floats
from gptem.components.trait_model import LIKELIHOOD_FIELD, TraitModel
from gptem.runs.draws import StoredRun


class Stored(dict[str, Array]):
    """All that was kept of one draw, by name. `records` has just its record, for `Units`."""

    def __init__(self, records: Array, draw: int, snapshot: Array | None = None) -> None:
        self.number, self.records = draw, records[draw : draw + 1]
        for record in (records[draw], *([] if snapshot is None else [snapshot])):
            self.update({name: record[name] for name in record.dtype.names or ()})


def restore(model: TraitModel, draw: Stored) -> None:
    """Give the model's parameters the values that they had at a draw."""
    for parameter in model.other_parameters:
        with suppress(KeyError):  # one that is not recorded, and that the likelihood does not need
            parameter.value = parameter.from_arrays(draw)
    for parameter in model.process.parameters:
        parameter.value = parameter.from_arrays(draw)


def completed_rows(model: TraitModel, draw: Stored) -> Floats:
    """The sampled rows at that draw, with their latent cells and without gaps."""
    process = model.process
    if "individual_values" in draw or "tip_values" not in draw:
        return draw.get("individual_values", process.rows.value)
    return draw["tip_values"][process.data.row_taxon]


def spaced_draws(run: StoredRun, most: int) -> Iterator[Stored]:
    """Up to `most` draws from all over each chain: those with snapshots, if there are any."""
    each = max(most // run.draws.n_chains, 1)
    for records, snapshots in zip(run.draws.records, run.snapshots, strict=True):
        if len(snapshots):
            for snapshot in snapshots[:: -(-len(snapshots) // each)]:
                yield Stored(records, int(snapshot["draw"]), snapshot)
        else:
            yield from (
                Stored(records, k) for k in range(0, len(records), -(-len(records) // each))
            )


def a_few_draws(run: StoredRun, count: int, with_snapshots: bool) -> Iterator[Stored]:
    """`count` draws from the end of the run to its start, from one chain after another."""
    for k, share in enumerate(np.linspace(1, 0, count)):
        records, snapshots = (x[k % len(x)] for x in (run.draws.records, run.snapshots))
        if with_snapshots and len(snapshots):
            snapshot = snapshots[int(share * (len(snapshots) - 1))]
            yield Stored(records, int(snapshot["draw"]), snapshot)
        else:
            yield Stored(records, int(share * (len(records) - 1)))


def gives_stored_likelihood(run: StoredRun, model: TraitModel) -> bool:
    """Whether this is the model that was sampled, to the precision of a snapshot."""
    (draw,) = a_few_draws(run, 1, with_snapshots=True)
    restore(model, draw)
    found = model.likelihood.value
    return math.isclose(found, draw[LIKELIHOOD_FIELD], rel_tol=1e-6, abs_tol=1e-3)
