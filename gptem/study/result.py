"""What a study found."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

import attrs

from gptem.reporting.writing import replace_file, write_text
from gptem.runs.table import Table
from gptem.study import scoring
from gptem.study.replicate import Estimates
from gptem.study.scenario import Scenario

_TABLES = ("scores", "accuracy", "edges", "errors")
FILES = ("summary.txt", *(f"{name}.csv" for name in _TABLES), "edges.png", "errors.png")


@attrs.frozen(eq=False, repr=False)
class Study:
    """The tables of a simulation study. The first column of each names the scenario.

    Attributes:
        scores: Sensitivity, specificity, precision, F1 and accuracy of each method.
        accuracy: For each pair, how often each method is right about it.
        edges: For each pair, its true correlation and its edge probability.
        errors: The log mean squared errors of the estimated precisions and correlations, by class
            of pair and by model.
        replicates: The number of data sets in each scenario.
        seed: The seed that repeats the study.
    """

    scores: Table
    accuracy: Table
    edges: Table
    errors: Table
    replicates: int
    seed: int

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write the summary, the four tables and two plots into the folder `directory`."""
        from gptem.study.plots import plot_edges, plot_errors

        write_text(Path(directory, "summary.txt"), f"{self}\n")
        for name in _TABLES:
            replace_file(Path(directory, f"{name}.csv"), getattr(self, name).write)
        replace_file(Path(directory, "edges.png"), plot_edges(self.edges).savefig)
        replace_file(Path(directory, "errors.png"), plot_errors(self.errors).savefig)

    def __repr__(self) -> str:
        return (
            f"Means over {self.replicates:,} data sets a scenario, with seed {self.seed}\n\n"
            f"{self.scores}\n\nLog mean squared errors\n\n{self.errors}"
        )


def summarize(estimates: Mapping[Scenario, Estimates], replicates: int, seed: int) -> Study:
    """Score each scenario, and stack the rows."""

    def table(score: Callable[[Scenario, Estimates], scoring.Rows]) -> Table:
        rows = [
            {"scenario": scenario.name, **row}
            for scenario, found in estimates.items()
            for row in score(scenario, found)
        ]
        return Table(**{name: [row[name] for row in rows] for name in rows[0]})

    return Study(
        scores=table(scoring.score_methods),
        accuracy=table(scoring.score_accuracy),
        edges=table(scoring.score_edges),
        errors=table(scoring.score_errors),
        replicates=replicates,
        seed=seed,
    )
