"""The report, and the short form of it that notebooks show. The words are in `templates/`."""

import base64
import math
import struct
from collections.abc import Mapping
from functools import cache
from pathlib import PureWindowsPath
from typing import Any

import jinja2

from gptem._version import __version__
from gptem.data.wording import counted, listing
from gptem.estimates.estimates import Estimates
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.pairs import bayes_factor_text, interval_columns
from gptem.reporting import findings, sensitivity, summary
from gptem.reporting import groups as group_findings
from gptem.reporting.methods import all_settings, methods_paragraphs, references
from gptem.reporting.quantities import fastest_branches, labelled_tables, number_format
from gptem.reporting.tables import probability_text
from gptem.reporting.trees import tree_remarks
from gptem.reporting.warnings import all_warnings, failed_checks, is_checked
from gptem.runs import diagnostics

_NOTABLE_CORRELATION = 0.95  # the sign probability from which an indirect one is pointed out
_MOST_BRANCHES = 15


def report_html(
    result: Estimates, plots: Mapping[str, bytes], priors: sensitivity.Sensitivity | None
) -> str:
    """The report as one page, with the PNG files in `plots` inside it."""
    data = result.on_tree and result.on_tree.data
    kinds = result.on_tree.model.kinds.values() if result.on_tree else ()
    return _render(
        "report.html",
        result,
        on_tree=result.on_tree,
        plots=plots,
        tree_remarks=tree_remarks(result),
        methods=methods_paragraphs(result),
        tables=list(labelled_tables(result)),
        fastest=list(fastest_branches(result, _MOST_BRANCHES)),
        references=references(result),
        settings=all_settings(result),
        sensitivity=priors,
        kinds=list(summary.kinds_in_words(result)),
        unscaled=list(dict.fromkeys(kind.latent_name for kind in kinds if not kind.has_scale)),
        has_numbers=data and not all(map(data.states, data.columns_by_trait)),
        is_checked=is_checked(result),
        failed_checks=failed_checks(result),
    )


def notebook_html(result: Estimates) -> str:
    return _render("notebook.html", result)


def _render(name: str, result: Estimates, **context: Any) -> str:
    groups = result.groups and {
        "names": result.groups.names,
        "is_graphical": result.groups.is_graphical,
        "pairs": group_findings.notable_pairs(result.groups),
        "findings": list(map(_findings, result.groups.networks)),
    }
    template = _templates().get_template(name)
    shown = {
        "findings": list(map(_findings, result.ungrouped)),
        "groups": groups,
        "headline": _headline(result, is_title=False),
        "title": _headline(result, is_title=True),
    }
    return template.render(result=result, warnings=all_warnings(result), **shown, **context)


def _headline(result: Estimates, is_title: bool) -> str:
    if result.groups and result.on_tree:
        return group_findings.headline(result.groups, result.on_tree.n_measured, is_title)
    names = [network.name for network in result.networks]
    if names[0] and names[1:]:
        return f"The networks {listing(names)}"
    return findings.headline(result.networks[0], is_title)


def _findings(network: NetworkEstimates) -> dict[str, Any]:
    """What the templates show of one network."""
    pairs, (found, leaning) = findings.strongest_first(network), findings.found_and_leaning(network)
    correlated = (row for row in pairs if row["sign_probability"] >= _NOTABLE_CORRELATION)
    return {
        "network": network,
        "headline": findings.headline(network),
        "title": findings.headline(network, is_title=True),
        "common_noise": findings.common_noise(network),
        "verdicts": findings.verdict_counts(network),
        "rivals": list(findings.rivals_in_words(network)),
        "has_modules": findings.has_modules(network),
        "modules": findings.modules_in_order(network),
        "pairs": pairs,
        "found": found,
        "leaning": leaning,
        "indirect": [row for row in correlated if not row["included"]],
    }


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gptem.reporting"),
        autoescape=True,
        optimized=False,  # a template is rendered once, so folding its constants would not pay
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "probability": probability_text,
        "setting": _setting,
        "sentence": lambda words: words[:1].upper() + words[1:],
        "file_name": lambda path: PureWindowsPath(path).name,  # it knows both separators
        "base64": lambda content: base64.b64encode(content).decode(),
        "png_width": lambda content: struct.unpack(">I", content[16:20])[0],
    }
    environment.globals |= {
        "version": __version__,
        "counted": counted,
        "interval_columns": interval_columns,
        "false_edges_text": findings.false_edges_text,
        "most_rivals": findings.MOST_RIVALS,
        "most_modules": findings.MOST_MODULES,
        "rate_text": summary.rate_text,
        "target_edge_error": diagnostics.TARGET_EDGE_ERROR,
        "number_format": number_format,
        "bayes_factor_text": bayes_factor_text,
        "sensitivity_headline": sensitivity.headline,
        "sensitivity_cells": sensitivity.change_cells,
        "target_ess": diagnostics.TARGET_ESS,
        "target_r_hat": diagnostics.TARGET_R_HAT,
    }
    return environment


def _number(value: float | None, spec: str = "z.2f") -> str:
    if value is None or math.isnan(value):
        return ""
    if spec.endswith("g") and 1e3 <= abs(value) < 1e9:
        spec = ",.1f"
    return format(value, spec).replace("-", "−")


def _setting(value: Any) -> str:
    if isinstance(value, tuple | list):
        items = (f"({_setting(v)})" if isinstance(v, tuple | list) else _setting(v) for v in value)
        return ", ".join(items) or "none"
    return "not set" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
