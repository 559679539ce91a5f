"""All that runs of earlier formats need. The rest of the package sees only the current one.

Format 1 is that of commit d1806a3, and format 2 that of 4773ed5. A run that a later release has
resumed carries the later number, so each step here goes by what a run lacks.
"""

import re
from collections.abc import Mapping
from typing import Any

import attrs

import gptem.moves
from gptem.core import MoveStatistics

_WRONG_IMPUTATION = (
    "This run's posterior is wrong: under --process ou, the release that began it imputed the "
    "gaps of a table with discrete traits as if nothing pulled. Run the analysis anew."
)


def upgraded_manifest(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The manifest, with the entries that its format lacked."""
    # Format 1 did not list its outputs, of which only these two varied.
    manifest = {"outputs": ["heritability.csv", "residual_correlations.csv"], **manifest}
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
