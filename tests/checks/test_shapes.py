"""The checks that read only the table: for counts, ties, missing logarithms and curves."""

import attrs
import numpy as np
import pytest
from scipy import stats

import gptem
from benchmarks import mends, stress
from gptem.checks.findings import check_data

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")


def warnings_of(table, tree, **options):
    analysis = gptem.Analysis(table, tree, robust=True, **options)
    return check_data(analysis._traits, options.get("log", ()))


@pytest.mark.parametrize("name", list(mends.DESIGNS)[:5])
def test_each_fault_gets_its_mend_and_the_mend_silences_it(name, rng):
    design = mends.DESIGNS[name]
    table, tree, _ = design.data(rng)
    assert design.advice in warnings_of(table, tree)[0]
    assert warnings_of(table, tree, **design.mend) == ()


def with_first_trait(data, change):
    values = data.traits.values.copy()
    values[:, 0] = change(values[:, 0])
    return attrs.evolve(data.traits, values=values), data.tree


@pytest.mark.parametrize(
    "change",
    [
        lambda x: np.round(x, 1),
        lambda x: np.round(2 * x - 2 * x.min()),
        lambda x: np.round(30 + 3 * x),
    ],
    ids=["rounded", "like a number of toes", "like a number of vertebrae"],
)
def test_rounding_is_taken_for_neither_ties_nor_a_count(change, rng):
    assert warnings_of(*with_first_trait(stress.simulated(rng), change)) == ()


def test_a_tie_is_given_in_the_units_of_the_table(rng):
    inputs = with_first_trait(
        stress.simulated(rng), lambda x: 2 * np.exp(np.maximum(x - np.median(x), 0))
    )
    assert "x1 (50 at 2)" in warnings_of(*inputs, log=["x1"])[0]


def test_a_jump_is_no_curve(rng):
    data = (stress.jump(rng, 10.0) for _ in range(10))
    assert not any("curve" in x for each in data for x in warnings_of(each.traits, each.tree))


@pytest.mark.slow
@pytest.mark.parametrize("n_taxa", [30, 150])
def test_all_checks_together_fire_on_at_most_one_plain_data_set_in_twenty(n_taxa, rng):
    """The values are positive, so that the check for logarithms is made too."""
    n, n_fired = 1_000, 0
    for _ in range(n):
        data = stress.simulated(rng, n_taxa=n_taxa)
        table = attrs.evolve(
            data.traits, values=data.traits.values - data.traits.values.min() + 0.1
        )
        n_fired += bool(check_data(gptem.Analysis(table, data.tree)._traits))
    assert stats.binomtest(n_fired, n, 0.05, "greater").pvalue > 0.05, n_fired
