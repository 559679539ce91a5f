"""The moves on the latent values of bounds, counts and proportions each pass the kit."""

import attrs
import numpy as np
import pytest
from scipy.special import expit

import gptem
from gptem.data.details import CellDetails, stand_ins
from tests.validation.test_liability_moves import TREES
from tests.validation.test_wider_moves import (
    ALL,
    FULL_NOISE,
    INDEPENDENT,
    INDIVIDUALS,
    NOISY,
    OU,
    RATES,
    TREE,
    Wider,
    assert_named_moves_pass,
    quick_and_slow,
)

SIZES = np.array([1.0, 8, 3, 2, 20])
# Each row's value is exact, or is known only to lie between two of its cuts.
CUTS = [[0.0], [-0.5, 0.0, 0.5], [-0.3], None, [0.2]]
LATENT = "cells of y (latent)"


class Cells(Wider):
    """The second of the three traits is of another `kind`."""

    def __init__(self, kind, trees=(TREE,), **options):
        super().__init__(**options)
        self.kind, self.trees = kind, trees

    def draw_tree(self, rng):
        return {"tree": self.trees[rng.integers(2)]} if len(self.trees) > 1 else {}

    def draw_parameters(self, rng):
        # Far larger means cannot be simulated. Counts of that size fix their latent values, so to
        # leave such draws out is to choose by the data, which does not bias the test.
        while True:
            values = super().draw_parameters(rng)
            truth = values.get("individual_values", values.get("tip_values"))
            truth = self.draw_tips(values, rng) if truth is None else truth
            latent = truth[:, 1][~self.gaps[:, 1]]
            if self.kind != "count" or latent.max() < 30:
                return values | {LATENT: latent}

    def draw_data(self, values, rng):
        data = super().draw_data(values, rng)
        if "tip_values" not in values:  # the other traits, given the latent values
            covariance = np.linalg.inv(values["precision"])
            data += np.outer(values[LATENT] - data[:, 1], covariance[1] / covariance[1, 1])
            data[:, 1] = values[LATENT]
        y, seen = np.nan_to_num(data[:, 1]), 0 * data[:, 1]
        if self.kind == "bounds":
            low, high = np.transpose([ends(*each) for each in zip(y, CUTS, strict=True)]) + seen
            data[:, 1] = np.where(low < high, stand_ins(low, high), low)
            return data, CellDetails("y", "bounds", {"low": low, "high": high})
        is_count = self.kind == "count"
        drawn = (
            rng.poisson(SIZES * np.exp(y))
            if is_count
            else rng.binomial(SIZES.astype(int), expit(y))
        )
        data[:, 1] = drawn + seen
        return data, CellDetails("y", self.kind, {"size": SIZES})

    def build_model(self, data):
        dataset = gptem.Dataset(TREE.taxa, "xyz", data[0], range(5), None, self.trees)
        return self.model_of(attrs.evolve(dataset, covariates=self.covariates, details=data[1:]))


class TwoKinds(Cells):
    """Beside the counts, the first trait is known only within bounds. It needs a residual."""

    def draw_parameters(self, rng):
        values = super().draw_parameters(rng)
        return values | {"cells of x (latent)": values["individual_values"][~self.gaps[:, 0], 0]}

    def draw_data(self, values, rng):
        data, counts = super().draw_data(values, rng)
        x = np.nan_to_num(data[:, 0])
        low, high = np.transpose([ends(*each) for each in zip(x, CUTS, strict=True)])
        low, high = low + 0 * data[:, 0], high + 0 * data[:, 0]
        data[:, 0] = np.where(low < high, stand_ins(low, high), low)
        return data, CellDetails("x", "bounds", {"low": low, "high": high}), counts


def ends(value, cuts):
    if cuts is None:
        return value, value
    above = np.searchsorted(cuts, value)
    return [-np.inf, *cuts, np.inf][above : above + 2]


WIDEST = ALL | INDEPENDENT | INDIVIDUALS
# The kind, the options, and the start of the move's name.
CASES = {
    "bounds": ("bounds", {}, "IntervalShift"),
    "bounds, all options": ("bounds", WIDEST, "IntervalShift"),
    "bounds, choice of tree": ("bounds", TREES, "TreeChoice"),
    "count": ("count", {}, "IntervalShift"),
    "count, noise and pull": ("count", FULL_NOISE | OU | RATES, "IntervalShift"),
    "count, choice of tree": ("count", TREES | {"gaps": True}, "Collapsed TreeChoice"),
    "count, stretch": ("count", {}, "CellStretch"),
    "count, tilt": ("count", {}, "CellTilt"),
    "proportion, tilt with a full residual": ("proportion", WIDEST | FULL_NOISE, "CellTilt"),
    "proportion": ("proportion", {"gaps": True}, "IntervalShift"),
    "proportion, all options": ("proportion", WIDEST, "IntervalShift"),
    "proportion, half-life": ("proportion", OU | NOISY, "Collapsed Scale("),
    "proportion, stretch with a learned D": ("proportion", WIDEST, "CellStretch"),
    "proportion, stretch of a full residual": ("proportion", FULL_NOISE | OU, "CellStretch"),
    "proportion, coefficients": ("proportion", WIDEST, "CellCoefficients"),
    "proportion, scaled coefficients": (
        "proportion",
        OU | {"covariates": True},
        "CellCoefficients",
    ),
}


@pytest.mark.parametrize(("case", "replicates"), quick_and_slow(CASES))
def test_move_preserves_the_posterior(case, replicates, rng):
    kind, options, name = CASES[case]
    assert_named_moves_pass(Cells(kind, **options), name, replicates, rng)


@pytest.mark.parametrize("replicates", [50, pytest.param(2_000, marks=pytest.mark.slow)])
def test_one_shift_serves_several_traits(replicates, rng):
    name = "IntervalShift(cells of 2 traits)"
    assert_named_moves_pass(TwoKinds("count", **FULL_NOISE), name, replicates, rng)
