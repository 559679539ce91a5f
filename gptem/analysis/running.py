"""Running a model with networks to convergence, and writing its results."""

from collections.abc import Collection, Iterable, Sequence
from functools import partial
from typing import Any, Unpack

import attrs
import numpy as np

from gptem.analysis.logs import TraitColumns
from gptem.analysis.result import Result
from gptem.components.network import Network, NetworkRecord, other_evidence, records_of
from gptem.core import Model, Node, Scheduler
from gptem.errors import ModelError, collect_warnings, warn
from gptem.estimates.model_notes import Notes
from gptem.estimates.pairs import edge_errors
from gptem.estimates.quantities import pair_correlations
from gptem.moves.defaults.choose import default_moves, default_schedule
from gptem.reporting.files import output_names
from gptem.runs import diagnostics
from gptem.runs.draws import Draws
from gptem.runs.job import Job
from gptem.runs.keywords import RunOptions, spelled_out
from gptem.runs.logs import TracerLog
from gptem.runs.runner import Attachments, Execution, run
from gptem.runs.sample import model_recorder
from gptem.settings import Schedule


@spelled_out(Schedule, Execution)
def fit_model(
    model: Model,
    networks: Iterable[Network],
    scheduler: Scheduler | None = None,
    *,
    record: Iterable[Node[Any]] = (),
    **options: Unpack[RunOptions],
) -> Result:
    """Sample a model that was built by hand, and give each of its networks the usual results.

    The results are the table of edges, the plots and a part of the report. With `out`,
    `gptem.load` opens them again.

    Args:
        model: The model to sample. Each chain runs on a copy, and starts from the current values.
        networks: A `Network` for each graph to report. If there are several, each needs a name.
        scheduler: The moves; by default, those of `default_moves`.
        record: Derived values or terms to keep, beside the parameters and the log likelihood.
        **options: Only those of `fit` for the run's length, folder and workers are taken.
    """
    networks = [networks] if isinstance(networks, Network) else list(networks)
    if not networks or not all(isinstance(network, Network) for network in networks):
        raise ModelError("Give at least one gptem.Network. For draws alone, use gptem.sample.")
    records = records_of(networks, model)
    with collect_warnings() as issued:
        moves = default_moves(model) if scheduler is None else scheduler
        recorder = model_recorder(model, [*record, *nodes_of(networks, records, model)])
    evidence = [message for each in records for message in other_evidence(each, model)]
    notes = Notes(networks=records, warnings=list(dict.fromkeys([*issued, *evidence])))
    job = Job(model, moves, recorder, logs=(TracerLog(TraitColumns(records)),))
    job = attrs.evolve(job, has_default_moves=scheduler is None)
    attachments = Attachments(notes=attrs.asdict(notes), outputs=output_names(records, None))
    stored = run(job, options, partial(shortfall, records), attachments, default_schedule(model))
    return finished(Result(stored, None), options.get("out"), issued)


def nodes_of(
    networks: Sequence[Network], records: Sequence[NetworkRecord], model: Model
) -> list[Node[Any]]:
    """The graphs and matrices that must be recorded for the networks' results."""
    nodes: dict[str | None, Node[Any]] = {each.precision.name: each.precision for each in networks}
    nodes |= {parameter.name: parameter for parameter in model.parameters}
    return [nodes[name] for each in records for name in (each.graph, each.precision) if name]


def shortfall(networks: Sequence[NetworkRecord], draws: Draws) -> float:
    """As `diagnostics.shortfall`, for correlations and edges in all networks but a residual's."""
    networks = [network for network in networks if not network.is_residual]
    for network in networks:
        correlations = [pair_correlations(chain, network.precision) for chain in draws.records]
        if factor := diagnostics.shortfall(np.array(correlations)):
            return factor
    for graph in (network.graph for network in networks if network.graph):
        excess = edge_errors(draws.records, graph).max() / diagnostics.TARGET_EDGE_ERROR
        if not excess <= 1:
            return float(np.fmax(excess**2, 1.0))
    return 0.0


def finished(result: Result, out: Any, issued: Collection[str]) -> Result:
    """Write the results to any `out`, and issue their warnings but for those `issued` before."""
    if out is not None:
        result.save(out)
    for message in result.warnings:
        if message not in issued:
            warn(message)
    return result
