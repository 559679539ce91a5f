"""The checks for a clade with other correlations, and for noise that traits share."""

import shlex

import pytest

import gptem
from benchmarks import structure
from benchmarks.stress import with_values
from gptem.checks.curves import curve_message
from gptem.checks.findings import check_data
from tests.reporting.support import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")


def advising(option, messages):
    return [message for message in messages if option in message]


def test_the_clade_that_is_printed_can_be_pasted(rng):
    data, option = structure.grouped(rng, by_clade=True, second=-0.8)
    (message,) = advising("--clade", check_data(gptem.Analysis(data.traits, data.tree)._traits))
    assert "correlation of x5 and x6 is" in message
    (clade,) = shlex.split(message.partition("--clade")[2])
    found, truth = (
        data.tree.clade(taxa) for taxa in (clade[6:].split(","), option["clade"]["half"])
    )
    assert max((found == truth).mean(), (found != truth).mean()) > 0.85
    assert not advising("--clade", quick_fit(data.traits, data.tree, clade=clade).warnings)


def test_slopes_that_differ_between_groups_are_no_curve_but_a_curve_still_is(rng):
    def is_curved(square):
        data, option = structure.grouped(rng, by_clade=True, second=-0.8)
        values = data.traits.values.copy()
        values[:, 5] += square * values[:, 4] ** 2
        analysis = gptem.Analysis(with_values(data, values).traits, data.tree, **option)
        return curve_message(analysis._traits, excluded=()) is not None

    assert sum(is_curved(0.0) for _ in range(30)) <= 2  # at 0.4% each, 3 come once in 4,000 times
    assert is_curved(2.0)


@pytest.mark.parametrize("rows_each", [1, 3])
def test_a_shared_size_is_told_from_noise_that_each_trait_has(rows_each, rng):
    for size, own in ((0.5, 0.05), (0.0, 0.5)):
        data = structure.shared_size(rng, rows_each, size, own)
        options = {"robust": True, "residual": "diagonal", "draws": 10, "chains": 1}
        result = quick_fit(data.traits, data.tree, **options)
        assert bool(advising("--residual graphical", result.warnings)) == (size > 0)


def test_a_residual_that_traits_can_share_is_not_advised_another(rng):
    data = structure.shared_size(rng, size=0.5)
    result = quick_fit(data.traits, data.tree, residual="full", draws=10, warmup=5, chains=1)
    assert not advising("--residual graphical", result.warnings)
