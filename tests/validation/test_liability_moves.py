"""The moves on liabilities, and the others beside them, each pass the kit."""

import attrs
import numpy as np
import pytest

import gptem
from gptem.data.details import CellDetails
from gptem.data.discrete import DiscreteTrait
from tests import dense
from tests.validation.test_wider_moves import (
    ALL,
    INDEPENDENT,
    INDIVIDUALS,
    LEARNED,
    NOISY,
    OU,
    RATES,
    TREE,
    Wider,
    assert_named_moves_pass,
    quick_and_slow,
)

ORDERED = DiscreteTrait("y", "ordinal", "abcd"), DiscreteTrait("z", "binary", "ab")
NOMINAL = (DiscreteTrait("y", "nominal", "abc"),)
OTHER_TREE = gptem.Tree(
    TREE.taxa, [5, 6, 5, 6, 7, 7, 8, 8, -1], TREE.length[[4, 3, 2, 1, 0, 7, 5, 6, 8]]
)


class Discrete(Wider):
    """The first of the three traits is measured, and the others are liabilities.

    `choices` has for some rows a set of states, which is all that is seen if it holds the true one.
    """

    def __init__(self, discrete=ORDERED, trees=(TREE,), choices=None, **options):
        super().__init__(**options)
        self.discrete, self.trees, self.choices = discrete, trees, choices
        if discrete is NOMINAL:
            self.gaps[:, 2] = self.gaps[:, 1]

    def draw_graph(self, rng):
        return dense.GRAPHS[rng.integers(8)] | [False, False, self.discrete is NOMINAL]

    def draw_matrix(self, prefix, edges, delta, rng):
        if self.settings.rate != "estimate":
            rate = np.dot(1.0 if prefix else self.settings.rate, np.eye(3))
            return {f"{prefix}precision": dense.draw_precision(edges, delta, rate, rng)}
        scales = np.array([10 ** rng.uniform(-6, 3), 1, 1])
        precision = dense.draw_precision(edges, delta, np.diag(scales), rng)
        return {f"{prefix}precision": precision, f"{prefix}prior_scale": scales}

    def draw_tree(self, rng):
        return {"tree": self.trees[rng.integers(2)]} if len(self.trees) > 1 else {}

    def draw_parameters(self, rng):
        values = super().draw_parameters(rng)
        truth = values.get("individual_values", values.get("tip_values"))
        truth = self.draw_tips(values, rng) if truth is None else truth
        values["liabilities"] = truth[:, 1:][~self.gaps[:, 1:]]
        if self.discrete is ORDERED:
            values["threshold_gaps"] = rng.exponential(size=2)
        return values

    def draw_data(self, values, rng):
        data = super().draw_data(values, rng)
        if "tip_values" not in values:  # move a free draw to the liabilities, by its regression
            precision, liabilities = values["precision"], values["liabilities"].reshape(5, 2)
            data[:, 0] -= (liabilities - data[:, 1:]) @ precision[0, 1:] / precision[0, 0]
            data[:, 1:] = liabilities
        x, y, z = data.T
        if self.discrete is NOMINAL:
            codes = np.argmax([0 * y, y, z], axis=0)
            return np.column_stack([x, codes + 0 * y])
        thresholds = np.cumsum([0, *values["threshold_gaps"]])
        return np.column_stack(
            [x, np.sum(y[:, None] > thresholds, axis=1) + 0 * y, (z > 0) + 0 * z]
        )

    def build_model(self, data):
        details, data = [], data.copy()
        if self.choices:
            possible = np.zeros(5)
            for row, states in self.choices.items():
                if data[row, 1] in states:
                    possible[row], data[row, 1] = sum(2**k for k in states), states[0]
            details = [CellDetails("y", "states", {"possible": possible})]
        dataset = gptem.Dataset(TREE.taxa, "xyz"[: data.shape[1]], data, range(5), None, self.trees)
        special = {"covariates": self.covariates, "discrete": self.discrete, "details": details}
        return self.model_of(attrs.evolve(dataset, **special))


AS_NOMINAL, TREES = {"discrete": NOMINAL}, {"trees": (TREE, OTHER_TREE)}
FULL_NOISE = NOISY | {"residual": "full"}
TILTED = {"rate": [[1.0, 0.5, -0.3], [0.5, 2.0, 0.7], [-0.3, 0.7, 0.8]]}
NEIGHBOURS = {"choices": {0: (0, 1), 1: (1, 2), 3: (1, 2, 3), 4: (0, 1, 2)}}
SKIPPING = {"choices": {0: (0, 2), 1: (0, 3), 2: (0, 1, 3), 3: (0, 2, 3), 4: (1, 3)}}
RIVALS = AS_NOMINAL | {"choices": {0: (0, 1), 1: (1, 2), 3: (0, 2), 4: (1, 2)}}
# The options, and the start of the move's name.
CASES = {
    "shift": ({}, "SubtreeShift"),
    "shift, nominal with gaps": (AS_NOMINAL | {"gaps": True}, "SubtreeShift"),
    "shift, all options": (ALL | FULL_NOISE, "SubtreeShift"),
    "stretch": ({}, "ThresholdStretch"),
    "stretch, all options": (ALL | FULL_NOISE, "ThresholdStretch"),
    "scale": (TILTED, "LiabilityScale"),
    "scale, nominal": (AS_NOMINAL | TILTED, "LiabilityScale"),
    "scale, all options": (ALL | FULL_NOISE, "LiabilityScale"),
    "scale, independent priors": (ALL | INDEPENDENT | INDIVIDUALS, "LiabilityScale"),
    "shift, independent priors": (INDEPENDENT | INDIVIDUALS, "SubtreeShift"),
    "shift, uncertain": (NEIGHBOURS | NOISY, "SubtreeShift"),
    "shift, uncertain with states between": (SKIPPING | OU, "SubtreeShift"),
    "shift, uncertain nominal": (RIVALS, "SubtreeShift"),
    "stretch, uncertain": (SKIPPING, ("ThresholdStretch", "SubtreeShift")),
    "choice of tree, uncertain": (TREES | RIVALS, ("TreeChoice", "SubtreeShift")),
    "choice of tree": (TREES, "TreeChoice"),
    "choice of tree, nominal with noise": (TREES | AS_NOMINAL | NOISY, "Collapsed TreeChoice"),
    "half-life": (OU | RATES | {"covariates": True}, "Scale("),
    "columns of K": (AS_NOMINAL, "ColumnGibbs"),
    "flips": (AS_NOMINAL | LEARNED, "EdgeFlip"),
    "learned D": (LEARNED, "RateGibbs"),
    "noise": (LEARNED | NOISY, "TraitSweep"),
    "funnel": (LEARNED | FULL_NOISE | OU, "VarianceScale(residual"),
    "noise, full residual": (INDEPENDENT | FULL_NOISE, "TraitSweep"),
    "gaps": (FULL_NOISE, "JointImputation"),
    "gaps under a pull": (OU | {"gaps": True}, ("JointImputation", "LineImputation")),
}


@pytest.mark.parametrize(("case", "replicates"), quick_and_slow(CASES))
def test_move_preserves_the_posterior(case, replicates, rng):
    options, name = CASES[case]
    assert_named_moves_pass(Discrete(**options), name, replicates, rng)


@pytest.mark.parametrize("options", [{}, AS_NOMINAL | NOISY, OU | {"covariates": True}])
def test_carrying_is_undone_by_its_reverse_and_has_its_jacobian(options, rng):
    """The kit has little power against a wrong Jacobian here, so it is found by differences."""
    problem = Discrete(**TREES, **options)
    values = problem.draw_parameters(rng)
    model = problem.build_model(problem.draw_data(values, rng))
    move, tree, cells = list(problem.moves(model))[-1], model["tree"], model["liabilities"]
    move = move.move if problem.is_noisy else move
    for parameter in model.parameters:
        parameter.value = values[parameter.name]

    def carried(start, trees):
        tree.value, cells.value = trees[0], start
        move.move.propose = lambda rng: setattr(tree, "value", trees[1]) or 0.0
        return move.propose(rng), cells.value

    start, forwards = values["liabilities"], TREES["trees"]
    log_jacobian, end = carried(start, forwards)
    assert model["states"].value == 0
    assert np.abs(end - start).max() > 0.01
    log_reverse, back = carried(end, forwards[::-1])
    np.testing.assert_allclose([log_reverse, *back], [-log_jacobian, *start], atol=1e-6)
    slopes = [
        carried(start + step, forwards)[1] - carried(start - step, forwards)[1]
        for step in 1e-4 * np.eye(len(start))
    ]
    assert np.linalg.slogdet(np.array(slopes) / 2e-4)[1] == pytest.approx(log_jacobian, abs=1e-2)
