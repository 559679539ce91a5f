"""Which model the data favour, in words."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from gptem.core.text import format_table
from gptem.data.wording import counted, excerpt, listing
from gptem.estimates.comparison import (
    LEAST_DIFFERENCE,
    STANDARD_ERRORS,
    log_densities,
    rank_runs,
    shared_taxa,
)
from gptem.estimates.leave_one_out import LeaveOneOut
from gptem.runs.table import Table

_FEWEST_DRAWS_A_TREE = 4
_MOST_UNRELIABLE = 1 / 3


@attrs.frozen(eq=False, repr=False)
class Comparison:
    """What `compare` found. Print it for a verdict in words.

    Attributes:
        table: A row for each `run`, the best first. `log_density` is the sum of its log forecasts
            of the taxa. `difference` is how far that falls behind the best, with a
            `standard_error`, and `clearly_worse` is the verdict. `unreliable` counts the taxa whose
            estimates are in doubt.
        by_taxon: For each run, the table that its leave_one_out.csv holds.
        warnings: What limits the comparison.
    """

    table: Table
    by_taxon: Mapping[str, Table]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        rows = list(self.table.rows())
        cells = [
            (
                excerpt(row["run"]),
                f"{row['log_density']:,.1f}",
                f"{row['difference']:z,.1f}" * bool(k),
                f"{row['standard_error']:,.1f}" * bool(k),
                f"{row['unreliable']:,}",
            )
            for k, row in enumerate(rows)
        ]
        header = "run", "log density", "difference", "standard error", "unreliable taxa"
        method = (
            "Each taxon was forecast from all the others, and a higher log density is better. The "
            "figures are an approximation to refitting without it (Vehtari et al. 2017)."
        )
        n_taxa = next(iter(self.by_taxon.values())).n_rows
        parts = _verdict(self.table, n_taxa), format_table(header, cells), method
        return "\n\n".join(filter(None, [*parts, *(f"Warning: {w}" for w in self.warnings)]))


def comparison_of(runs: Mapping[str, LeaveOneOut], unconverged: list[str]) -> Comparison:
    table = rank_runs(runs)
    cautions = [*_on_unreliable(runs, table["run"][0]), *_on_coverage(runs)]
    if unconverged:
        cautions.insert(0, f"Not converged: {listing(unconverged)}. `gptem resume` extends a run.")
    return Comparison(table, {name: run.table for name, run in runs.items()}, tuple(cautions))


def _verdict(table: Table, n_taxa: int) -> str:
    names, is_worse = table["run"], table["clearly_worse"]
    if len(names) == 1:
        return ""
    if doubtful := listing(names[~is_worse & (table["unreliable"] > _MOST_UNRELIABLE * n_taxa)]):
        return (
            f"No choice can be made: the estimates of {doubtful} are unreliable for over a third "
            "of the taxa. That happens in short runs, and with many traits for each taxon."
        )
    if is_worse[1:].all():
        return f"{excerpt(names[0])} forecasts the taxa clearly best."
    worse = f" They are better than {listing(names[is_worse])}." * bool(is_worse.any())
    return (
        f"The differences among {listing(names[~is_worse])} are too small to choose: below "
        f"{LEAST_DIFFERENCE:g}, or within {STANDARD_ERRORS:g} standard errors.{worse} Report the "
        "findings that they share."
    )


def _on_unreliable(runs: Mapping[str, LeaveOneOut], best: str) -> Iterator[str]:
    shared = set(shared_taxa(runs))
    for name, run in runs.items():
        order = np.argsort(-run.table["pareto_k"], kind="stable")
        if not (taxa := run.table["taxon"][order[run.is_unreliable[order]]].tolist()):
            continue
        summed = [taxon for taxon in taxa if taxon in shared]
        gap = np.sum(log_densities(run, summed) - log_densities(runs[best], summed))
        yield (
            f"In {excerpt(name)}, the estimate is unreliable, and probably too high, for "
            f"{counted(len(taxa), 'taxon', 'taxa')} (Pareto k above {run.highest_reliable_k:.2f}): "
            f"{listing(taxa)}. The fit leans on them."
        ) + f" They make {gap:z,.1f} of its difference." * (name != best)


def _on_coverage(runs: Mapping[str, LeaveOneOut]) -> Iterator[str]:
    if unscored := dict.fromkeys(taxon for run in runs.values() for taxon in run.unscored):
        yield (
            f"Left out of all sums: {listing(unscored)}. They are at distance 0 from others with "
            "the same values, which a model without noise forecasts exactly."
        )
    if few := [name for name, run in runs.items() if run.draws_a_tree < _FEWEST_DRAWS_A_TREE]:
        yield (
            f"Too few draws were stored for each tree of {listing(few)}, which flatters a complex "
            "model. Compare runs on fewer trees."
        )
