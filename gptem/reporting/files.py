"""The files of results that a run leaves in its folder."""

import json
import math
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gptem._version import __version__
from gptem.components.network import NetworkRecord
from gptem.components.trait_model import TraitModel
from gptem.data.tree import Annotations
from gptem.data.writers import write_name_matches
from gptem.errors import InputError, ModelError, NumericalError
from gptem.estimates.clades import TreeSummary
from gptem.estimates.estimates import Estimates
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.on_tree import TreeEstimates
from gptem.reporting.ancestors import write_ancestors
from gptem.reporting.exports import write_graphml
from gptem.reporting.methods import all_settings
from gptem.reporting.sensitivity import Sensitivity
from gptem.reporting.warnings import all_warnings
from gptem.reporting.writing import replace_file, write_text, write_tree
from gptem.runs.table import Table, stack

SUMMARY_FORMAT_VERSION = 1

_PLOT_FORMATS = ("png", "svg", "pdf")
_OF_A_NETWORK = ("edges.csv", "covariance.csv", "rivals.csv", "modules.csv")
_OF_A_RUN = (
    "imputed.csv",
    "imputed_states.csv",
    "parameters.csv",
    "names.csv",
    "clades.csv",
    "mcc.tree",
    "ancestral_states.csv",
    "ancestral_states.tree",
    "ancestral_probabilities.csv",
    "summary.json",
    "sensitivity.csv",
    "leave_one_out.csv",
    "report.html",
)
# Earlier releases left these names to users' quantities, whose tables therefore keep them.
_GIVE_WAY = ("rivals.csv", "modules.csv", "leave_one_out.csv")


def output_names(networks: Sequence[NetworkRecord], model: TraitModel | None) -> list[str]:
    """The names of all the files that `write_results` may write for such a model."""
    plots = [
        each.prefix + plot
        for each in networks
        if not each.group
        for plot in ("graph", "correlogram")
    ]
    plots += ["graph", "differences"] * any(network.group for network in networks)
    names = [
        *dict.fromkeys(_table_prefix(each) + name for each in networks for name in _OF_A_NETWORK),
        *(f"{network.prefix}graph.graphml" for network in networks),
        *["differences.csv", "branch_groups.csv"] * any(network.group for network in networks),
        *_OF_A_RUN,
        *(
            f"plots/{name}.{kind}"
            for name in (*plots, "tree", "traces", "ranks")
            for kind in _PLOT_FORMATS
        ),
    ]
    if model:
        names += [f"{q.table}.csv" for q in model.quantities if q.axis and q.reported]
        names += [f"{q.name}.csv" for q in model.branch_quantities]
        names += {f"{kind.compound_name}_links.csv": None for kind in model.kinds.values()}
    for name in (name for name in names if names.count(name) > 1 + (name in _GIVE_WAY)):
        raise ModelError(f"Two tables would be called {name}. Rename the quantity.")
    return list(dict.fromkeys(names))


def write_results(
    result: Estimates, directory: str | os.PathLike[str], sensitivity: Sensitivity | None
) -> None:
    from gptem.reporting.report import report_html

    folder = Path(directory)
    tables = {
        **_tables_of_networks(result),
        **{f"{word}_links": table for word, table in result.links.items()},
        "parameters": result.parameters,
        **result.tables,
        "sensitivity": sensitivity.table if sensitivity else None,
        **(_tables_on_tree(result.on_tree) if result.on_tree else {}),
    }
    for name, table in tables.items():
        if table is not None:
            replace_file(folder / f"{name}.csv", table.write)
    if result.on_tree:
        _write_trees_and_names(result.on_tree, folder)
        if (folder / "leave_one_out.csv").exists() and not result.obstacle_to_scoring():
            write_leave_one_out(result, folder)
    summary = json.dumps(_finite(_summary(result)), indent=2, ensure_ascii=False)
    write_text(folder / "summary.json", summary + "\n")
    for network in result.networks:
        write_graphml(network, folder / f"{network.prefix}graph.graphml")
    # A plot from fewer draws must not outlive the rest, so those in other formats are renewed too.
    graph = f"plots/{_table_prefix(result.networks[0].record)}graph"
    formats = [k for k in _PLOT_FORMATS if k == "png" or (folder / f"{graph}.{k}").exists()]
    plots = write_plots(result, folder, formats)
    write_text(folder / "report.html", report_html(result, plots, sensitivity))


def write_leave_one_out(result: Estimates, folder: Path) -> None:
    """Write the taxa's forecasts. If they can no longer be made, remove those of fewer draws."""
    assert result.on_tree is not None
    path = folder / "leave_one_out.csv"
    if path.stem not in (*result.tables, *(each.name for each in result.on_tree.along_branches)):
        try:
            replace_file(path, result.on_tree.leave_one_out.table.write)
        except NumericalError:
            path.unlink(missing_ok=True)


def _table_prefix(network: NetworkRecord) -> str:
    """What leads the names of a network's tables. The groups share theirs."""
    return "" if network.group else network.prefix


def _tables_of_networks(result: Estimates) -> dict[str, Table]:
    parts: dict[str, list[Table]] = {}
    for network in result.networks:
        tables = {"edges": network.edges, "covariance": _covariances(network)}
        for name, table in (
            tables | {"rivals": network.rivals, "modules": network.modules}
        ).items():
            if table is not None:
                parts.setdefault(_table_prefix(network.record) + name, []).append(table)
    differences = {"differences": result.groups.differences} if result.groups else {}
    return {name: stack(tables) for name, tables in parts.items()} | differences


def _tables_on_tree(result: TreeEstimates) -> dict[str, Table | None]:
    tables: dict[str, Table | None] = {q.name: table for q, table in result.along_branches.items()}
    if "imputed" not in result.left_out:
        tables |= {"imputed": result.imputed, "imputed_states": result.imputed_states}
    tables["branch_groups"] = result.branch_groups
    return tables | {"clades": _clades(trees) if (trees := result.tree_summary) else None}


def _write_trees_and_names(result: TreeEstimates, folder: Path) -> None:
    if trees := result.tree_summary:
        write_tree(folder / "mcc.tree", trees.tree, _support(trees))
    if names := result.dataset.name_matches:
        replace_file(folder / "names.csv", partial(write_name_matches, rows=names))
    # A table from fewer draws must not outlive the ones beside it.
    if (folder / "ancestral_states.csv").exists() and "ancestral_states" not in result.left_out:
        write_ancestors(result.ancestors, folder)


def write_plots(result: Estimates, folder: Path, formats: Sequence[str]) -> dict[str, bytes]:
    """Write each plot in each format, and return the files' contents by name."""
    from gptem.reporting.plots import render_plots

    for kind in formats:
        if kind not in _PLOT_FORMATS:
            raise InputError(f"The format must be one of {', '.join(_PLOT_FORMATS)}, not {kind!r}.")
    files = render_plots(result, formats)
    for name, content in files.items():
        replace_file(folder / "plots" / name, partial(Path.write_bytes, data=content))
    return files


def _summary(result: Estimates) -> dict[str, Any]:
    worst = result.convergence
    findings = {network.label: _findings(network) for network in result.networks}
    return {
        "format_version": SUMMARY_FORMAT_VERSION,
        "package_version": __version__,
        "settings": all_settings(result),
        "seed": result.schedule.seed,
        **(_inputs(result.on_tree) if result.on_tree else {}),
        "chains": result.draws.n_chains,
        "draws": result.draws.n_draws,
        "converged": worst.converged,
        "min_ess": worst.min_ess,
        "max_r_hat": worst.max_r_hat,
        "max_edge_mcse": worst.max_edge_mcse,
        **findings.pop("", {}),
        "networks": findings,
        "warnings": all_warnings(result),
        "moves": [
            {
                "name": move.name,
                "weight": move.weight,
                "calls": move.proposed,
                "acceptance_rate": move.acceptance_rate,
                "time_share": result.moves.time_share(move),
                "numerical_failures": move.failed,
                "approximated_share": move.approximated_share,
                "step_size": move.step_size,
                "events": move.events,
            }
            for move in result.moves
        ],
        "sampling_cpu_seconds": result.run.cpu_seconds,
    }


def _findings(network: NetworkEstimates) -> dict[str, Any]:
    found = (row for row in network.associations if row["included"])
    return {
        "traits": network.traits,
        "expected_false_edges": network.expected_false_edges,
        "included": [[row["trait_a"], row["trait_b"]] for row in found],
    }


def _inputs(result: TreeEstimates) -> dict[str, Any]:
    dataset = result.dataset
    return {
        "inputs": {role: attrs.asdict(source) for role, source in dataset.sources.items()},
        "discrete": [attrs.asdict(trait) for trait in dataset.discrete],
        "n_taxa": result.n_measured,
        "fit_check": [] if "fit_check" in result.left_out else list(result.fit_check.rows()),
        "notes": dataset.notes,
        "effective_trees": result.sample and result.sample.effective_number,
        "split_frequency_sd": result.agreement and result.agreement.split_sd,
    }


def _finite(value: Any) -> Any:
    """The value with None for each number that is not finite, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _covariances(result: NetworkEstimates) -> Table:
    i, j = np.triu_indices(len(result.traits))
    names = np.array(result.traits)
    table = Table(trait_a=names[i], trait_b=names[j], covariance=result.covariance[i, j])
    return result.with_group(table)


def _clades(trees: TreeSummary) -> Table:
    return Table(
        probability=[clade.probability for clade in trees.clades],
        n_taxa=[len(clade.taxa) for clade in trees.clades],
        taxa=np.array([" + ".join(clade.taxa) for clade in trees.clades], dtype=object),
    )


def _support(trees: TreeSummary) -> Annotations:
    return [
        {"posterior": support, "height": height, "height_95%_interval": (low, high)}
        for support, height, low, high in zip(
            trees.support, trees.height, trees.height_low, trees.height_high, strict=True
        )
    ]
