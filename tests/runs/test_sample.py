import pytest

import gptem
from gptem.parameters import Real
from gptem.priors import Normal, ScalarPrior


def test_a_move_that_changes_the_original_and_not_its_copy_is_pointed_out():
    x = Real("x", 0.0)
    prior, stray = ScalarPrior(x, Normal()), Real("x", 0.0)

    class Draw(gptem.GibbsMove):
        def update(self, rng):
            stray.value = rng.normal()

    scheduler = gptem.Scheduler(Draw(x, accounts_for=[prior]))
    with pytest.warns(gptem.GptemWarning, match="'x' has the same value in every draw"):
        gptem.sample(gptem.Model(prior), scheduler, draws=100, chains=1, jobs=1, quiet=True)
