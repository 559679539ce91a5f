"""Columns that follow from others are found, and those that are only correlated are not."""

import numpy as np
import pytest

import gptem
from gptem.data.dependence import find_dependences
from tests.data.support import refused

N = 120


def digits(values, count):
    return np.array([float(f"{value:.{count}g}") for value in values])


@pytest.fixture
def table(rng):
    a, b, c = rng.lognormal(2, 0.7, (3, N))
    return {"a": a, "b": b, "c": c, "state": rng.integers(0, 4, N).astype(float)}


KINDS = {
    "a copy in other units": (lambda t: 2.54 * t["a"] + 32, "a"),
    "a logarithm": (lambda t: np.log10(t["a"]), "a"),
    "a power": (lambda t: t["b"] ** 0.75, "b"),
    "ranks": (lambda t: t["b"].argsort().argsort() + 1.0, "b"),
    "another monotone function": (lambda t: -np.arctan(t["c"] / 8), "c"),
    "a sum": (lambda t: t["a"] + t["b"] + t["c"], "a b c"),
    "a difference": (lambda t: t["a"] - t["c"], "a c"),
    "a ratio": (lambda t: 100 * t["a"] / t["b"], "a b"),
    "a log ratio": (lambda t: np.log(t["a"] / t["b"]), "a b"),
    "an index": (lambda t: t["a"] / t["c"] ** 2, "a c"),
    "a residual": (lambda t: np.log(t["a"]) - 0.6 * np.log(t["b"]) - 0.8, "a b"),
    "a recoding": (lambda t: np.array([5.0, 1, 9, 2])[t["state"].astype(int)], "state"),
    "a merging of states": (lambda t: (t["state"] % 2 == 1) * 1.0, "state"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("written", ["exactly", "to four digits", "with gaps"])
def test_each_kind_is_found_with_its_sources(kind, written, table, rng):
    make, sources = KINDS[kind]
    table["new"] = make(table)
    if written == "to four digits":
        table = {name: digits(column, 4) for name, column in table.items()}
    if written == "with gaps":
        for name in ("a", "b", "c", "state"):
            is_gap = rng.random(N) < 0.15
            table[name][is_gap] = np.nan
            table["new"][is_gap & (name in sources.split())] = np.nan
        table["rare"] = np.where(rng.random(N) < 0.1, rng.normal(size=N), np.nan)
    (found,) = find_dependences(table, ["state"])
    assert (found.column, " ".join(found.sources), found.is_rough) == ("new", sources, False)


def test_classes_that_were_cut_from_a_measurement(table):
    table["large"] = (table["a"] > np.median(table["a"])) * 1.0
    assert [each.columns for each in find_dependences(table, ["state", "large"])] == [
        ("a", "large")
    ]
    table["a"] += 50 * table["large"]  # two clades that differ in both
    assert find_dependences(table, ["state", "large"]) == []


def test_a_ratio_of_other_specimens_and_with_a_slip(table, rng):
    table["ratio"] = table["a"] / table["b"] * rng.lognormal(0, 0.05, N)
    table["a"][0] *= 1e4
    (found,) = find_dependences(table, ["state"])
    assert (found.columns, found.is_rough) == (("a", "b", "ratio"), True)


def test_shares_of_more_parts_than_rows(rng):
    shares = rng.dirichlet(np.full(40, 5.0), 25).round(4)
    (found,) = find_dependences({"mass": rng.normal(size=25)} | dict(enumerate(shares.T)))
    assert found.columns == tuple(range(40))


@pytest.mark.parametrize(("n_taxa", "n_traits"), [(13, 5), (30, 10), (50, 40), (300, 8)])
def test_few_false_alarms_among_allometric_traits_and_their_states(n_taxa, n_traits, rng):
    """All traits are correlated at 0.98, and rounded as tables are. One is cut into states."""
    precision, alarms = np.linalg.inv(0.98 + 0.02 * np.eye(n_traits)), 0
    for _ in range(60):
        values = gptem.simulate(precision, n_taxa=n_taxa, seed=rng).traits.values.T
        table = {f"x{k}": digits(np.exp(3 + x), 3) for k, x in enumerate(values[1:])}
        table["state"] = (values[0] > np.median(values[0])) * 1.0
        alarms += bool(find_dependences(table, ["state"]))
    assert alarms <= 3


def test_species_values_that_are_repeated_for_individuals_are_no_sum(rng):
    rows = np.repeat(rng.normal(size=(4, 6)), 10, axis=0)
    assert find_dependences(dict(enumerate(rows.T))) == []


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("count", [17, 8, 6, 5, 4, 3])
@pytest.mark.parametrize("kind", ["a copy in other units", "a sum"])
def test_a_run_is_refused_by_name_or_ends_with_a_warning(kind, count, table):
    tree = gptem.yule_tree(N, np.random.default_rng(1))
    values = np.column_stack([table[name] for name in "abc"] + [KINDS[kind][0](table)])
    values = np.apply_along_axis(digits, 0, values, count)
    options = {"taxa": tree.taxa, "draws": 150, "warmup": 150, "chains": 1, "jobs": 1, "seed": 1}
    for robust in (False, True):
        if robust and count >= (6 if kind == "a sum" else 4):
            with refused("x4", "exact", "x1"):
                gptem.fit(values, tree, robust=True, quiet=True, **options)
        else:
            result = gptem.fit(values, tree, robust=robust, quiet=True, **options)
            assert any("are collinear" in text for text in result.warnings)


def test_a_trait_that_follows_from_a_covariate_or_from_trials(table):
    tree = gptem.yule_tree(N, np.random.default_rng(1))
    trials = np.ceil(table["a"] + table["b"])
    cases = np.floor(table["a"])
    values = np.column_stack([table["c"], np.log(table["c"]), cases, trials, cases / trials])
    with pytest.warns(gptem.GptemWarning) as caught:
        gptem.load_dataset(values, tree, taxa=tree.taxa, covariates="x1", proportion="x3=x4")
    found = [str(warning.message).split(": ")[1] for warning in caught]
    assert found == ["x1 and x2 are collinear", "x4, x3 and x5 are collinear"]
