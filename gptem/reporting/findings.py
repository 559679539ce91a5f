"""What the summary and the report say of one network."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np

from gptem.data.wording import counted, excerpt, listing
from gptem.estimates.modules import MOST_WITHOUT_MODULES, layout_of
from gptem.estimates.network import NetworkEstimates
from gptem.estimates.pairs import ABSENT, SURE_BAYES_FACTOR, UNDECIDED, bayes_factor_text
from gptem.estimates.rivals import Rivals, distinct
from gptem.reporting.tables import first_lines, first_rows, pair_text, probability_text

LEANING_SIGN_PROBABILITY = 0.9
MOST_RIVALS = MOST_MODULES = 8

_NEARLY_THE_SAME = 0.9


def headline(network: NetworkEstimates, is_title: bool = False) -> str:
    """The finding in one sentence. A title leaves out the remark in brackets."""
    count = sum(row["included"] for row in network.associations)
    among = f"among {network.n_traits} traits"
    among += f" in {network.n_taxa:,} taxa" if network.n_taxa else ""
    name = f"{excerpt(network.label)}: " if network.name else ""
    if network.record.is_residual and network.is_graphical:
        return f"Shared noise: {counted(count, 'link')} in the residual, apart from what evolved"
    if not network.is_graphical:
        return f"{name}{counted(count, 'correlation')} with a 95% interval that excludes 0, {among}"
    counts, remark = verdict_counts(network), "" if is_title else " (Bayes factor at least 3.16)"
    return (
        f"{name}{counted(count, 'direct association')} {among}{remark}; "
        f"{counted(counts[UNDECIDED], 'pair')} undecided, {counts[ABSENT]:,} absent"
    )


def verdict_counts(network: NetworkEstimates) -> Counter[str]:
    return Counter(network.edges["verdict"][network.is_finding].tolist())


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
    """The headline, any modules, the included pairs, the rivals, and the weaker evidence."""
    found, leaning = found_and_leaning(network)
    modules = [f"Module {k}: {listing(traits)}" for k, traits in modules_in_order(network).items()]
    sections = [headline(network), common_noise(network), first_lines(modules, MOST_MODULES)]
    if found:
        sections += [_pairs(network, found), false_edges_text(network) * network.is_graphical]
    sections.append(rivals_text([network]))
    if leaning:
        sections += ["Undecided, with weaker evidence in favour", _pairs(network, leaning)]
    return "\n\n".join(filter(None, sections))


def has_modules(network: NetworkEstimates) -> bool:
    """Whether the traits are so many that they are shown by module."""
    return len(network.traits) > MOST_WITHOUT_MODULES


def modules_in_order(network: NetworkEstimates) -> dict[int, list[str]]:
    """The traits of each module that is shown, those with the most included pairs first."""
    modules, links = layout_of(network.strengths)[1], network.included.sum(axis=0)
    order = np.argsort(-links, kind="stable")
    return {
        module: [network.traits[k] for k in order[modules[order] == module]]
        for module in range(1, modules.max() + 1)
    }


def rivals_text(networks: Sequence[NetworkEstimates]) -> str:
    lines = first_lines([line for each in networks for line in rivals_in_words(each)], MOST_RIVALS)
    return (
        lines and f"Surely linked, though the data cannot say to which of these rivals\n\n{lines}"
    )


def rivals_in_words(network: NetworkEstimates) -> Iterator[str]:
    """A sentence for a paper on each distinct set of rivals."""
    where = f"In {excerpt(network.group)}, " if network.group else ""
    return (where + _sentence(rivals) for rivals in distinct(network.rival_sets))


def _sentence(rivals: Rivals) -> str:
    bayes_factor = bayes_factor_text(rivals.bayes_factor, rivals.probability)
    evidence = f"probability {probability_text(rivals.probability)}, Bayes factor {bayes_factor}"
    if rivals.probability == 1 and rivals.bayes_factor < SURE_BAYES_FACTOR:
        evidence = "in every draw, though those are too few for a Bayes factor"
    return (
        f"{excerpt(rivals.trait)} is directly associated with at least one of "
        f"{listing(rivals.partners)} ({evidence}); singly, those edges have the probabilities "
        f"{listing(map(probability_text, rivals.each))}."
    )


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
