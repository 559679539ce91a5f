import pytest
from scipy import stats

import gptem
from gptem.components.trait_model import TraitModel
from gptem.estimates.fit_check import FALSE_ALARM_RATE, compare_relatives, verdicts

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")


def alarms(n_data_sets, **options):
    count = 0
    for seed in range(n_data_sets):
        data = gptem.simulate("sim1", missing=0.15, seed=seed, **options)
        dataset = gptem.load_dataset(data.traits, data.tree)
        model = TraitModel(dataset, gptem.Settings(), gptem.Constant(dataset.trees[0]), ())
        count += int(verdicts(dataset.traits, compare_relatives(model.process))["misfit"].any())
    return count


def test_the_check_of_fit_seldom_fires_without_noise_and_mostly_does_with_it():
    assert stats.binomtest(alarms(400), 400, FALSE_ALARM_RATE, alternative="greater").pvalue > 1e-4
    assert alarms(20, n_taxa=100, residual_sd=0.5) > 15
