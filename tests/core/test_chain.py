import math
import pickle

import numpy as np
import pytest
from scipy import stats

from gptem import Chain, Model, ModelError, NumericalError, Scheduler
from gptem.parameters import Real, RealArray
from tests.core.toys import DrawFromPrior, Logarithm, Normal, Positive, Shift, Walk
from tests.support import assert_mean


@pytest.fixture
def x():
    return Real("x", 1.0)


def trace(chain, x, n):
    return np.array([[chain.advance(1) or x.value for _ in range(n)]])


def test_a_step_tells_what_happened(x):
    step = Chain(Model(Normal(x)), Scheduler(Shift(x, -1.0, 0.25)), seed=1).step()
    assert (step.before, step.proposed) == ({"x": 1.0}, {"x": 0.0})
    assert step.term_changes == {"Normal": 0.5}
    assert (step.log_hastings, step.log_ratio, step.accepted) == (0.25, 0.75, True)
    assert "x: 1 -> 0" in str(step)


def test_only_the_terms_that_a_move_touches_are_evaluated_and_a_rollback_is_free(x):
    y = Real("y", 0.0)
    on_x, on_y = Normal(x), Normal(y)
    scheduler = Scheduler(Shift(x, 100.0))
    scheduler.add(Walk(y), weight=1e-12)
    chain = Chain(Model(on_x, on_y), scheduler, seed=1)
    chain.advance(100)
    on_x.evaluations = on_y.evaluations = 0
    chain.advance(100)
    assert (x.value, on_x.value) == (1.0, -0.5)
    assert (on_x.evaluations, on_y.evaluations) == (100, 0)


def test_a_likelihood_never_sees_what_a_prior_rules_out(x):
    step = Chain(Model(Logarithm(x), Positive(x)), Scheduler(Shift(x, -5.0))).step()
    assert step.term_changes == {"Positive": -math.inf}
    assert not step.accepted


def test_moves_are_chosen_by_weight(x):
    scheduler = Scheduler(Shift(x, 0.0))
    scheduler.add(Shift(x, 0.0), weight=3)
    chain = Chain(Model(Normal(x)), scheduler, seed=1)
    chain.advance(4000)
    assert stats.binomtest(chain.moves[0].proposed, 4000, 0.25).pvalue > 1e-5
    assert scheduler.steps_per_draw == 4


def test_tuning_finds_its_target_and_stops_with_warm_up(x):
    walk = Walk(x, step_size=1e-3)
    chain = Chain(Model(Normal(x)), Scheduler(walk), seed=1)
    chain.warm_up(5000)
    tuned = walk.step_size
    chain.advance(100)
    assert walk.step_size == tuned
    # On a standard normal, steps of size s are accepted at the rate (2/π) arctan(2/s).
    assert 2 / math.pi * math.atan(2 / tuned) == pytest.approx(walk.target_acceptance, abs=0.15)
    assert chain.moves[0].proposed == 100


def test_a_gibbs_move_is_corrected_for_a_term_that_it_does_not_know(x):
    prior = Normal(x)
    chain = Chain(Model(prior, Normal(x, 2.0, "extra")), Scheduler(DrawFromPrior(prior)), seed=1)
    assert_mean(trace(chain, x, 20_000), 1.0)


def test_an_irreversible_gibbs_move_is_refused_instead(x):
    prior = Normal(x)
    move = DrawFromPrior(prior)
    move.reversible = False
    with pytest.raises(ModelError, match=r"DrawFromPrior.*'extra'"):
        Chain(Model(prior, Normal(x, 2.0, "extra")), Scheduler(move))


@pytest.mark.parametrize(
    ("assemble", "message"),
    [
        (lambda x, y: ([Normal(x), Normal(y)], [Walk(x)]), "No move changes 'y'"),
        (lambda x, y: ([Normal(x)], [Walk(x), Walk(y)]), "no term of the model reads"),
        (lambda x, y: ([Normal(x)], [DrawFromPrior(Normal(x))]), "not in the model"),
        (lambda x, y: ([Positive(y)], [Walk(y)]), "-inf"),
        (lambda x, y: ([Normal(x)], []), "no moves"),
    ],
)
def test_bad_wiring_is_refused_before_the_first_step(x, assemble, message):
    terms, moves = assemble(x, Real("y", -1.0))
    with pytest.raises(ModelError, match=message):
        Chain(Model(*terms), Scheduler(*moves))


def test_a_term_added_behind_a_chains_back_is_not_ignored(x):
    model = Model(Normal(x))
    chain = Chain(model, Scheduler(Walk(x)))
    model.add(Positive(x))
    with pytest.raises(ModelError, match="changed"):
        chain.advance(1)


def test_a_stale_cache_names_the_move_and_the_term(x):
    class Forgetful(Normal):
        def log_density(self):
            return -((self.x.value - y.value) ** 2)

    y = Real("y", 0.0)
    prior = Normal(y)
    chain = Chain(Model(Forgetful(x), prior), Scheduler(Walk(x), DrawFromPrior(prior)), seed=1)
    with pytest.raises(ModelError, match=r"After 'DrawFromPrior.*'Forgetful'"):
        chain.advance(100)


def test_an_undeclared_change_is_caught(x):
    y = Real("y", 0.0)
    sneaky = Shift(x, 0.1)
    sneaky.x = y
    with pytest.raises(ModelError, match="changed 'y' without declaring"):
        Chain(Model(Normal(x), Normal(y)), Scheduler(sneaky, Walk(y)), seed=1).advance(100)


def test_values_cannot_be_written_in_place():
    array = RealArray("a", [1.0, 2.0])
    for parameter in (array, pickle.loads(pickle.dumps(array))):
        with pytest.raises(ValueError, match="read-only"):
            parameter.value[0] = 3


@pytest.mark.parametrize("failure", [NumericalError, np.linalg.LinAlgError])
def test_numerical_failures_are_rolled_back_and_counted_apart(x, failure):
    class Fragile(Shift):
        def propose(self, rng):
            super().propose(rng)
            raise failure("singular")

    chain = Chain(Model(Normal(x)), Scheduler(Fragile(x, 1.0), Shift(x, 1.0, math.nan)), seed=1)
    chain.advance(20)
    assert x.value == 1.0
    assert sum(move.failed for move in chain.moves) == 20
    assert len(chain.moves.caveats()) == 2


def test_stepping_by_hand_callbacks_and_a_saved_state_all_give_the_same_chain():
    def make(seed):
        x = Real("x", 1.0)
        return x, Chain(Model(Normal(x)), Scheduler(Walk(x), Walk(x, 5.0)), seed=seed)

    x, chain = make(1)
    chain.warm_up(50)
    state = chain.get_state()
    chain.advance(200)

    y, restored = make(2)
    restored.set_state(state)
    seen = []
    restored.callbacks.append(seen.append)
    assert [restored.step() for _ in range(200)] == seen
    assert y.value == x.value


def test_a_model_prints_and_finds_its_parts(x):
    model = Model(Normal(x), Logarithm(x))
    assert model["x"] is x
    assert all(word in str(model) for word in ("Normal", "Logarithm", "likelihood", "Real"))
    model.remove("Logarithm")
    with pytest.raises(KeyError, match="Normal, x"):
        model["Logarithm"]
