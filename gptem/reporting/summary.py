"""The summary that `gptem run` prints."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from gptem.core.text import format_table
from gptem.data.wording import counted, excerpt, listing
from gptem.estimates.estimates import Estimates
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.pairs import bayes_factor_text, interval_columns
from gptem.reporting.groups import groups_text
from gptem.reporting.quantities import fastest_branches, labelled_tables, number_format
from gptem.reporting.tables import MOST_ROWS, first_rows, pair_text, probability_text
from gptem.reporting.warnings import all_warnings, failed_checks, is_checked
from gptem.runs.table import Table

LEANING_SIGN_PROBABILITY = 0.9

_MOST_BRANCHES = 5
_NEARLY_THE_SAME = 0.9


def summary_text(result: Estimates) -> str:
    groups, on_tree = result.groups, result.on_tree
    sections = [
        *(groups_text(groups, on_tree.n_measured) if groups and on_tree else ()),
        *map(findings_text, result.ungrouped),
        _linked_somehow(result),
        *(_links(word, table) for word, table in result.links.items()),
        *(_kinds(note, lines) for note, lines in kinds_in_words(result)),
        *_by_trait(result),
        *_branches(result),
        _parameters(result),
        _status(result),
        *(f"Warning: {message}" for message in all_warnings(result)),
    ]
    return "\n\n".join(filter(None, sections))


def headline(network: NetworkEstimates) -> str:
    """The finding in one sentence."""
    count = sum(row["included"] for row in network.associations)
    among = f"among {network.n_traits} traits"
    among += f" in {network.n_taxa:,} taxa" if network.n_taxa else ""
    name = f"{excerpt(network.label)}: " if network.name else ""
    if network.record.is_residual and network.is_graphical:
        return f"Shared noise: {counted(count, 'link')} in the residual, apart from what evolved"
    if not network.is_graphical:
        return f"{name}{counted(count, 'correlation')} with a 95% interval that excludes 0, {among}"
    return f"{name}{counted(count, 'direct association')} {among} (Bayes factor at least 3.16)"


def strongest_first(network: NetworkEstimates) -> list[dict[str, Any]]:
    """The pairs: included ones first, by evidence and then by strength."""
    evidence, strength = evidence_columns(network)
    return sorted(
        network.associations,
        key=lambda row: (not row["included"], -np.round(row[evidence], 2), -abs(row[strength])),
    )


def evidence_columns(network: NetworkEstimates) -> tuple[str, str]:
    """The columns of `edges` that say how sure an association is, and how strong."""
    if not network.is_graphical:
        return "sign_probability", "correlation"
    return "edge_probability", "partial_correlation"


def found_and_leaning(
    network: NetworkEstimates,
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The included pairs, and the others that the data favour, both strongest first."""

    def is_favoured(row: dict[str, Any]) -> bool:
        if not network.is_graphical:
            return row["sign_probability"] > LEANING_SIGN_PROBABILITY
        return row["bayes_factor"] > 1 and row["edge_probability"] > 0

    rows = strongest_first(network)
    found = [row for row in rows if row["included"]]
    return found, [row for row in rows if not row["included"] and is_favoured(row)]


def false_edges_text(network: NetworkEstimates) -> str:
    return f"Expected number of false edges among these: {network.expected_false_edges:.2f}."


def common_noise(network: NetworkEstimates) -> str:
    """A remark on a residual in which three traits or more have nearly the same noise."""
    is_close = np.abs(network.correlation) > _NEARLY_THE_SAME
    if not network.record.is_residual or is_close.sum(axis=1).max() < 3:
        return ""
    traits = compress(network.traits, is_close[is_close.sum(axis=1).argmax()])
    return (
        f"{listing(traits)} share nearly all their noise, as when they reflect the size of one "
        "specimen. Any graph that joins them fits that, so the single links among them mean little."
    )


def findings_text(network: NetworkEstimates) -> str:
    """The headline, the included pairs, and those with weaker evidence."""
    found, leaning = found_and_leaning(network)
    text = headline(network)
    if common := common_noise(network):
        text += f"\n\n{common}"
    if found:
        text += "\n\n" + _pairs(network, found)
        text += f"\n\n{false_edges_text(network)}" * network.is_graphical
    if leaning:
        text += "\n\nWeaker evidence, not included\n\n" + _pairs(network, leaning)
    return text


def _pairs(network: NetworkEstimates, rows: list[dict[str, Any]]) -> str:
    graphical = network.is_graphical
    evidence = ("probability", "Bayes factor") if graphical else ("sign probability",)
    cells = [
        (
            pair_text(row),
            probability_text(row[evidence_columns(network)[0]]),
            *([bayes_factor_text(row["bayes_factor"], row["edge_probability"])] * graphical),
            f"{row['correlation']:z.2f}",
            f"{row['correlation_low']:z.2f} to {row['correlation_high']:z5.2f}",
            f"{row['partial_correlation']:z.2f}",
        )
        for row in rows
    ]
    return first_rows(("pair", *evidence, "correlation", "95% interval", "partial"), cells)


def _linked_somehow(result: Estimates) -> str:
    columns = "edge_probability", "residual_probability", "either_probability"
    cells = [
        (pair_text(row), *(probability_text(row[column]) for column in columns))
        for row in result.linked_somehow
    ]
    title = "Surely linked, but the data cannot say whether that evolved or is shared noise"
    table = first_rows(("pair", "evolved", "in the residual", "either"), cells)
    caution = "Do not report these as evolved, even where they are included above."
    return f"{title}\n\n{table}\n\n{caution}" if cells else ""


def kinds_in_words(result: Estimates) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """For each kind of trait, its note, and what it says of its traits. Alike ones share a line."""
    alike: dict[str, dict[str, list[str]]] = {}
    for trait, kind in result.on_tree.model.kinds.items() if result.on_tree else ():
        alike.setdefault(kind.note, {}).setdefault(kind.describe(trait), []).append(excerpt(trait))
    for note, traits in alike.items():
        yield note, [(", ".join(names), text) for text, names in traits.items()]


def _kinds(note: str, lines: list[tuple[str, str]]) -> str:
    return "\n".join(filter(None, [note, *(f"{names}: {text}." for names, text in lines)]))


def _links(word: str, table: Table) -> str:
    rows = sorted(table.rows(), key=lambda row: -row["probability"])
    cells = [
        (
            pair_text(row | {"trait_a": row["trait"], "trait_b": row["other"]}),
            probability_text(row["probability"]),
            probability_text(row["prior_probability"]),
            bayes_factor_text(row["bayes_factor"], row["probability"]),
        )
        for row in rows
    ]
    return first_rows(
        (f"any edge of a {word} trait", "probability", "prior", "Bayes factor"), cells
    )


def _by_trait(result: Estimates) -> Iterator[str]:
    for quantity, rows in labelled_tables(result):
        if quantity.axis == "trait":
            name, spec = quantity.column, number_format(quantity)
            low, high = interval_columns(name)
            cells = [
                (label, f"{row[name]:{spec}}", f"{row[low]:{spec}} to {row[high]:{spec}}")
                for label, row in rows
            ]
            yield first_rows(("trait", quantity.name.replace("_", " "), "95% interval"), cells)


def _branches(result: Estimates) -> Iterator[str]:
    header = "fastest branches, leading to", "times the usual rate", "95% interval"
    for quantity, rows in fastest_branches(result, _MOST_BRANCHES):
        cells = [
            (
                row["name"],
                rate_text(row[quantity.column]),
                f"{rate_text(row['low'])} to {rate_text(row['high'])}",
            )
            for row in rows
        ]
        yield (
            format_table(header, cells)
            if cells
            else "No branch evolved clearly faster than the rest."
        )


def rate_text(rate: float) -> str:
    return f"{float(f'{rate:.2g}'):,.0f}" if rate >= 10 else f"{rate:.1f}"


def _parameters(result: Estimates) -> str:
    cells = [
        (
            row["name"],
            f"{row['mean']:.4g}",
            f"{row['low']:.4g} to {row['high']:.4g}",
            "" if np.isnan(row["ess"]) else f"{row['ess']:,.0f}",
        )
        for row in result.parameters.rows()
        if not row["name"].endswith("log_likelihood")
    ]
    return (
        format_table(("parameter", "mean", "95% interval", "ESS"), cells[:MOST_ROWS])
        if cells
        else ""
    )


def _status(result: Estimates) -> str:
    worst, draws = result.convergence, result.draws
    lines = [
        f"{'Converged' if worst.converged else 'Sampled'}: {counted(draws.n_chains, 'chain')} of "
        f"{counted(draws.n_draws, 'draw')}, seed {result.schedule.seed}."
    ]
    if not np.isnan(worst.min_ess):
        lines[0] += f" Smallest ESS {worst.min_ess:,.0f}, largest R-hat {worst.max_r_hat:.3f}."
        lines[0] += f" Edge probabilities ± {worst.max_edge_mcse:.3f}." * result.has_graph
    if not (result.on_tree and is_checked(result)):
        lines.append("Check of fit: left out.")
    elif np.isnan(result.on_tree.fit_check["p_value"]).all():
        lines.append("Check of fit: too few taxa to tell.")
    elif not failed_checks(result):
        lines.append("Check of fit: good. No check found the data at odds with the model.")
    return "\n".join(lines)
