"""Tables to plan analyses of."""

import pandas as pd

import gptem
from tests.support import CASES

BRIEF = {"draws": 10, "warmup": 5, "chains": 1, "jobs": 1, "seed": 1, "quiet": True}


def case(number):
    """A case's table, with its cells as text, and its tree."""
    table = pd.read_csv(CASES / f"{number}.csv", dtype=str, keep_default_na=False)
    return table, next(path for path in CASES.glob(f"{number}.*") if path.suffix != ".csv")


def planned(table, tree, **given):
    """The advice, once it has proved to run."""
    advice = gptem.check(table, tree, **given)
    result = gptem.fit(table, tree, **advice.options, **BRIEF)
    used = [row["column"] for row in advice.columns.rows() if row["use"].startswith("trait")]
    assert set(result.dataset.traits) == set(used)
    return advice


def said(advice):
    return "\n".join([*advice.reasons, *advice.questions])
