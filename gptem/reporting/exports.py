"""A result in the forms that other programs read."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from gptem.errors import NumericalError, warn
from gptem.estimates.estimates import Estimates
from gptem.estimates.leave_one_out import LeaveOneOut
from gptem.estimates.network import NetworkEstimates
from gptem.extras import require_extra
from gptem.matrices import diagonals, pair_entries
from gptem.reporting.writing import write_text

_GRAPHML_COLUMNS = (
    "edge_probability",
    "bayes_factor",
    "correlation",
    "correlation_low",
    "correlation_high",
    "sign_probability",
    "partial_correlation",
    "precision",
)
_NOT_IN_TOKEN = re.compile(r"[^A-Za-z0-9._:-]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def to_arviz(result: Estimates, pointwise: bool) -> Any:
    """The draws for ArviZ. Matrices become vectors over pairs, as it trips on their diagonals."""
    arviz = require_extra("arviz")
    import xarray

    coords: dict[str, Any] = {"trait": list(result.traits)} if result.traits else {}
    variables: dict[str, Any] = {}
    constants: dict[str, Any] = {}
    for network in result.networks:
        prefix, a, b = network.prefix, network.edges["trait_a"], network.edges["trait_b"]
        coords[f"{prefix}trait"] = list(network.traits)
        coords[f"{prefix}pair"] = [f"{x} -- {y}" for x, y in zip(a, b, strict=True)]
        variables |= _network_variables(result, network)
        constants |= {
            f"{prefix}trait_a": (f"{prefix}pair", a),
            f"{prefix}trait_b": (f"{prefix}pair", b),
        }
    posterior = xarray.Dataset(
        variables | _other_variables(result),
        coords={
            "chain": np.arange(result.draws.n_chains),
            "draw": np.arange(result.draws.n_draws),
            **coords,
            **{q.by[0]: list(q.by[1]) for q in result.quantities if q.by},
        },
        attrs={"inference_library": "gptem"},
    )
    # As further coordinates of the posterior, these would break the summary of ArviZ 1.x.
    traits = xarray.Dataset(constants, {pair: coords[pair] for pair, _ in constants.values()})
    groups: dict[str, Any] = {"posterior": posterior, "constant_data": traits}
    if pointwise and result.on_tree and not result.obstacle_to_scoring():
        try:
            groups["log_likelihood"] = xarray.Dataset(*_pointwise(result.on_tree.leave_one_out))
        except NumericalError as error:
            warn(f"The export has no log likelihood for each taxon. {error}")
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xarray.DataTree.from_dict(groups)


def _pointwise(scored: LeaveOneOut) -> tuple[dict[str, Any], dict[str, Any]]:
    """The variable and its coordinates. The taxa are sorted, so that any two runs line up."""
    chains, order = np.arange(len(scored.pointwise)), np.argsort(scored.taxa)
    places = {"chain": chains, "draw": scored.numbers, "taxon": np.sort(scored.taxa)}
    return {"traits": (tuple(places), scored.pointwise[:, :, order])}, places


def _network_variables(result: Estimates, network: NetworkEstimates) -> dict[str, Any]:
    draws, prefix, record = result.draws, network.prefix, network.record
    pair, precision = ("chain", "draw", f"{prefix}pair"), draws[record.precision]
    variables: dict[str, Any] = {
        "correlation": (pair, pair_entries(draws[f"{prefix}correlation"])),
        "partial_correlation": (pair, pair_entries(draws[f"{prefix}partial_correlation"])),
        "precision": (pair, pair_entries(precision)),
        "precision_diagonal": (("chain", "draw", f"{prefix}trait"), diagonals(precision).copy()),
    }
    if record.graph:
        variables["edge"] = (pair, pair_entries(draws[record.graph]).astype(int))
    return {prefix + name: variable for name, variable in variables.items()}


def _other_variables(result: Estimates) -> dict[str, Any]:
    draws, outer, variables = result.draws, ("chain", "draw"), {}
    for quantity in result.quantities:
        name = quantity.name
        values = pair_entries(draws[name]) if quantity.axis == "pair" else draws[name]
        axes = [quantity.axis, *(quantity.by or ())[:1]]
        unnamed = (f"{name}_dim_{k}" for k in range(values.ndim - 2))
        variables[name] = ((*outer, *(axes if quantity.axis else unnamed)), values)
    return variables


def write_graphml(network: NetworkEstimates, path: Path) -> None:
    """A node for each trait, and an edge with its estimates for each included pair."""
    add = ElementTree.SubElement
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    keys = [("name", "node", "string"), *((name, "edge", "double") for name in _GRAPHML_COLUMNS)]
    for name, owner, kind in keys:
        add(root, "key", {"id": name, "for": owner, "attr.name": name, "attr.type": kind})
    graph = add(root, "graph", id="traits", edgedefault="undirected")
    ids = _node_ids(network.traits)
    for name, node in ids.items():
        text = _NOT_IN_XML.sub(lambda c: ascii(c[0])[1:-1], name)
        add(add(graph, "node", id=node), "data", key="name").text = text
    for row in network.associations:
        if row["included"]:
            edge = add(graph, "edge", source=ids[row["trait_a"]], target=ids[row["trait_b"]])
            for name in _GRAPHML_COLUMNS:
                if not math.isnan(row[name]):
                    add(edge, "data", key=name).text = repr(row[name])
    ElementTree.indent(root)
    declaration = '<?xml version="1.0" encoding="UTF-8"?>\n'
    write_text(path, declaration + ElementTree.tostring(root, "unicode") + "\n")


def _node_ids(traits: Sequence[str]) -> dict[str, str]:
    """An id for each trait, in the characters that GraphML allows: its name, if that will do."""
    ids = {name: name for name in traits if not _NOT_IN_TOKEN.search(name)}
    for name in (name for name in traits if name not in ids):
        node = _NOT_IN_TOKEN.sub("_", name)
        while node in ids.values():
            node += "_"
        ids[name] = node
    return {name: ids[name] for name in traits}
