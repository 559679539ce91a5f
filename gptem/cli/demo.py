"""Analyse a simulated example, and show the truth beside the estimate."""

from argparse import ArgumentParser

import gptem
from gptem.cli import options

_TRAITS = ("body_mass", "gestation", "lifespan", "litter_size", "home_range")
# A chain of direct associations, litter_size - gestation - body_mass - lifespan, and a loner.
_PRECISION = (
    (4.0, -2.0, -1.6, 0.0, 0.0),
    (-2.0, 3.4, 0.0, 1.4, 0.0),
    (-1.6, 0.0, 2.0, 0.0, 0.0),
    (0.0, 1.4, 0.0, 2.0, 0.0),
    (0.0, 0.0, 0.0, 0.0, 1.0),
)
_N_TAXA = 150
_MISSING = 0.1


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", help="keep the data, the results and the report here")
    add("--overwrite", action="store_true", help="replace a run that is in DIR")
    options.add_seed(parser)


def execute(out: str | None = None, overwrite: bool = False, seed: int = 1) -> None:
    from gptem.core.text import format_table
    from gptem.matrices import pair_entries
    from gptem.reporting.summary import probability_text
    from gptem.runs.runner import announcing_compilation

    print(f"Simulating {len(_TRAITS)} traits on {_N_TAXA} taxa, with {_MISSING:.0%} missing.\n")
    with announcing_compilation(quiet=False):
        precision = gptem.TraitTable(_TRAITS, _TRAITS, _PRECISION)
        truth = gptem.simulate(precision, n_taxa=_N_TAXA, missing=_MISSING, seed=seed)
    if out is not None:
        truth.save(out, overwrite=overwrite)
    result = gptem.fit(
        truth.traits, truth.tree, draws=1000, seed=seed, out=out, overwrite=overwrite
    )

    rows = [
        (
            f"{row['trait_a']} -- {row['trait_b']}",
            "edge" if edge else "",
            "edge" if row["included"] else "",
            probability_text(row["edge_probability"]),
            f"{correlation:.2f}",
            f"{row['correlation']:.2f}",
        )
        for row, edge, correlation in zip(
            result.edges.rows(),
            pair_entries(truth.graph),
            pair_entries(truth.correlation),
            strict=True,
        )
    ]
    header = ("pair", "truth", "found", "probability", "true correlation", "estimate")
    print(result.summary(), "Beside the truth", format_table(header, rows), sep="\n\n")
    print("\nPairs that are correlated but have no edge are linked only through other traits.")
    print(f"The report is {out}/report.html." if out else "Add --out DIR to keep a full report.")
