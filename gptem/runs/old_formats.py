"""All that runs of earlier formats need. The rest of the package sees only the current one.

Format 1 is that of commit d1806a3, and format 2 that of 4773ed5. A run that a later release has
resumed carries the later number, so each step here goes by what a run lacks.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

import gptem.moves
from gptem.arrays import Array
from gptem.core import MoveStatistics
from gptem.runs.draws import Draws, StoredRun

_WRONG_IMPUTATION = (
    "This run's posterior is wrong: under --process ou, the release that began it imputed the "
    "gaps of a table with discrete traits as if nothing pulled. Run the analysis anew."
)
_SCALED_PRIORS = {
    "coefficients": "the coefficients' prior scale with the traits' covariance, which beside a "
    "residual can make false edges",
    "root": "the root's prior scale with the traits' covariance, which makes heritabilities too "
    "low",
}
_BORROWED_RATES = (
    "This run kept the branches' rates of only some draws. The others borrow the latest of those "
    "for heritability and for the units of liabilities, which is an approximation."
)


def upgraded_manifest(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The manifest, with the entries that its format lacked."""
    # Format 1 did not list its outputs, of which only these two varied.
    manifest = {"outputs": ["heritability.csv", "residual_correlations.csv"], **manifest}
    if "settings" in manifest and "scaled_priors" not in manifest["settings"]:
        manifest["warnings"] = [*_on_scaled_priors(manifest), *manifest["warnings"]]
        manifest["settings"] = {**manifest["settings"], "scaled_priors": "all"}
    if "settings" not in manifest or "networks" in manifest:
        return manifest
    settings, prior = manifest["settings"], manifest.pop("prior_edge_probability")
    network = {
        "precision": "precision",
        "graph": None if prior is None else "graph",
        "edge_prior": prior,
        "beta_binomial": settings["beta_binomial"],
    }
    moves = [name for name, _ in manifest["parts"]["moves"]]
    if settings.get("process") == "ou" and "LineImputation" in moves:
        manifest["warnings"] = [_WRONG_IMPUTATION, *manifest["warnings"]]
    if "left_out" not in manifest:
        manifest["left_out"] = _left_out_of_format_1(manifest)
    # Format 1 sampled the taxa without data, and counted them in its unit of time.
    return {"keeps_empty_tips": True, "networks": [network], **manifest}


def upgraded_move(move: MoveStatistics) -> MoveStatistics:
    """The move with a description. Format 1 kept none, but a name starts with its class's."""
    if move.description or move.parameters:
        return move
    kind = getattr(gptem.moves, re.split(r"\W", move.name.removeprefix("Collapsed "))[0], None)
    return attrs.evolve(move, description=getattr(kind, "description", None))


def with_field_from_snapshots(
    run: StoredRun, name: str, compute: Callable[[Array, Array], float]
) -> StoredRun:
    """The run with a number that format 2 did not record: the tree's depth with its rates.

    `compute` gets a chain's records and one of its snapshots, which have the rates.
    """
    chains, is_complete = [], True
    for records, snapshots in zip(run.draws.records, run.snapshots, strict=True):
        values = np.array([compute(records, snapshot) for snapshot in snapshots])
        latest = np.searchsorted(snapshots["draw"], np.arange(len(records)), "right") - 1
        longer = np.empty(len(records), [*records.dtype.descr, (name, "<f8")])
        longer[list(records.dtype.names or ())], longer[name] = records, values[latest]
        chains.append(longer)
        is_complete &= len(snapshots) >= len(records)
    warnings = [*run.manifest["warnings"], *[_BORROWED_RATES] * (not is_complete)]
    draws = Draws(chains, run.draws.moves)
    return attrs.evolve(run, draws=draws, manifest={**run.manifest, "warnings": warnings})


def _on_scaled_priors(manifest: Mapping[str, Any]) -> list[str]:
    """A warning if a new run with these options would have priors that are independent of K."""
    settings, fields = manifest["settings"], [name for name, *_ in manifest["fields"][".draws"]]
    is_scaled = {
        "coefficients": "coefficients" in fields,
        "root": settings["rate"] == "estimate" and settings["root_sample_size"] == 0.001,
    }
    faults = ", and ".join(_SCALED_PRIORS[what] for what, found in is_scaled.items() if found)
    if not (faults and settings["residual"] != "none"):
        return []
    return [
        f"A new run would be better. The release that began this one let {faults}. The run keeps "
        "what it was sampled with, also if it is resumed."
    ]


def _left_out_of_format_1(manifest: Mapping[str, Any]) -> list[str]:
    """The results that terms removed by hand have made unknown.

    Format 1 listed added and removed terms together, and logged the likelihood as it was built.
    """
    changed, final = manifest["changed_terms"], manifest["parts"]["terms"]
    brownian, residual, measurements = (
        changed.count(name) > final.count(name)
        for name in ("brownian motion", "residual", "measurements")
    )
    has_latent_values = len(manifest["fields"][".snapshots"]) > 1
    is_unknown = {
        "imputed": brownian and has_latent_values,
        "log_likelihood": (brownian or residual or measurements) and has_latent_values,
        "ancestral_states": brownian,
        "fit_check": brownian or residual or measurements,
        "units": brownian or residual,
    }
    return [result for result, unknown in is_unknown.items() if unknown]
