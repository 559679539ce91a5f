"""The moves of models with groups of branches, or with a graph for the residual, pass the kit."""

import attrs
import numpy as np
import pytest

from gptem.data.grouping import Grouping
from gptem.likelihoods.painted_tree import Segments
from tests.validation.test_cell_moves import Cells
from tests.validation.test_liability_moves import AS_NOMINAL, TREES, Discrete
from tests.validation.test_wider_moves import (
    DESIGN,
    INDEPENDENT,
    INDIVIDUALS,
    LEARNED,
    NOISY,
    RATES,
    ROOT_SAMPLE_SIZE,
    TREE,
    Wider,
    assert_named_moves_pass,
)

NAMES = "a", "b", "c"
# For each node, how much of its branch each group has.
TIMES = np.array(
    [
        [1, 0, 0],
        [1, 2, 0],
        [0, 1, 0],
        [1, 1, 2],
        [0, 0, 1],
        [1, 0, 0],
        [0, 3, 1],
        [0, 0, 1],
        [0, 1, 0],
    ]
)
SHARES = TIMES / TIMES.sum(axis=1, keepdims=True)


def as_matrix(edges):
    graph = np.zeros((3, 3), bool)
    graph[np.triu_indices(3, 1)] = edges
    return graph | graph.T


class WithResidualGraph(Wider):
    def draw_matrix(self, prefix, edges, delta, rng):
        if prefix != "residual_" or self.settings.residual != "graphical":
            return super().draw_matrix(prefix, edges, delta, rng)
        edges = rng.random(3) < 0.2
        return super().draw_matrix(prefix, edges, delta, rng) | {"residual_graph": as_matrix(edges)}


class InGroups:
    """Turns a problem into one with three groups, which are `mapped` on the tree or are sampled."""

    def __init__(self, *arguments, mapped=False, **options):
        super().__init__(*arguments, **{"gaps": True, **options})
        self.mapped, self.is_independent = mapped, True

    def draw_matrix(self, prefix, edges, delta, rng):
        if prefix:
            return super().draw_matrix(prefix, edges, delta, rng)
        is_free = ~np.array([False, False, getattr(self, "discrete", ()) is AS_NOMINAL["discrete"]])
        chances = np.where(is_free, rng.beta(0.5, 0.5, 3), 1.0)
        values = {"edge_log_odds": np.log(chances[is_free] / (1 - chances[is_free]))}
        for name in NAMES:
            edges = rng.random(3) < chances
            values |= super().draw_matrix(f"{name}_", edges, delta, rng)
            values[f"{name}_graph"] = as_matrix(edges)
        return values

    def draw_tree(self, rng):
        values = super().draw_tree(rng)
        if self.mapped:
            return values
        tree, rate, groups = values.get("tree", TREE), rng.exponential(), rng.integers(3, size=9)
        for node in range(7, -1, -1):
            other = (1 - np.exp(-1.5 * rate * tree.length[node] / tree.mean_depth)) / 3
            groups[node] = (
                groups[tree.parent[node]] + rng.choice(3, p=[1 - 2 * other, other, other])
            ) % 3
        return values | {"group_change_rate": rate, "node_groups": groups}

    def draw_tips(self, values, rng):
        tree = values.get("tree", TREE)
        segments = Segments.of(tree, values.get("node_groups", SHARES))
        variances = (tree.length * values.get("trait_rates", 1.0))[segments.branch] * segments.share
        variances[8] = 0.0 if "root" in values else 1 / ROOT_SAMPLE_SIZE
        nodes = np.zeros((len(variances) + 1, 3))
        for node in segments.order[::-1]:
            (change,) = self.rows(values, 1, rng, f"{NAMES[segments.groups[node]]}_precision")
            nodes[node] = nodes[segments.parent[node]] + np.sqrt(variances[node]) * change
        values["joint_values"] = nodes[segments.joints]
        return (
            nodes[:5]
            + values.get("root", 0.0)
            + DESIGN @ values.get("coefficients", np.zeros((1, 3)))
        )

    def draw_parameters(self, rng):
        return {name: x for name, x in super().draw_parameters(rng).items() if name != "graph"}

    def draw_data(self, values, rng):
        of_taxa = values.get("node_groups", SHARES.argmax(axis=1))[:5]
        return super().draw_data(values, rng), np.where(np.arange(5) == 2, -1, of_taxa)

    def build_model(self, data):
        self.grouping = Grouping(NAMES, data[1], shares=SHARES if self.mapped else None)
        return super().build_model(data[0])

    def model_of(self, dataset):
        return super().model_of(attrs.evolve(dataset, groups=self.grouping))

    def statistics(self, model):
        """The joints vary in number, so only their sum is watched."""
        statistics = super().statistics(model)
        return statistics | {"joint_values": statistics["joint_values"].sum(axis=0)}


class Grouped(InGroups, WithResidualGraph):
    pass


class GroupedStates(InGroups, Discrete):
    pass


class GroupedCells(InGroups, Cells):
    pass


MAPPED, ROBUST = {"mapped": True}, INDEPENDENT | RATES
ON_A_GRAPH = NOISY | {"residual": "graphical"}
COUNTS = {"kind": "count"}
# The problem, its options, and the start of the move's name.
CASES = {
    "groups": (Grouped, {}, "GroupGibbs"),
    "groups, robust with covariates": (Grouped, ROBUST | INDIVIDUALS, "GroupGibbs"),
    "shared edges": (Grouped, MAPPED, "SharedEdgeGibbs"),
    "shared edges, one forced": (GroupedStates, AS_NOMINAL | MAPPED, "SharedEdgeGibbs"),
    "flips": (Grouped, LEARNED | MAPPED, ("EdgeFlip", "SharedEdgeGibbs")),
    "imputation": (Grouped, NOISY | MAPPED, "JointImputation"),
    "rates on mapped branches": (Grouped, RATES | MAPPED, "TraitRatesGibbs"),
    "scale of rates": (Grouped, RATES, "ScaleAll"),
    "variances": (Grouped, ROBUST | INDIVIDUALS | {"errors": 0.5}, "TraitSweep"),
    "variances, mapped": (Grouped, LEARNED | NOISY | MAPPED, "TraitSweep"),
    "variances of liabilities": (GroupedStates, INDEPENDENT, "TraitSweep"),
    "coefficients": (Grouped, {"covariates": True} | MAPPED, "Interwoven"),
    "coefficients and root": (Grouped, ROBUST | INDIVIDUALS, "Interwoven"),
    "Hamiltonian": (Grouped, NOISY, "Collapsed Hamiltonian"),
    "integrated flips": (Grouped, ON_A_GRAPH | MAPPED, "IntegratedEdgeFlip"),
    "choice of tree": (GroupedStates, TREES, "Collapsed TreeChoice"),
    "shift": (GroupedStates, MAPPED, "SubtreeShift"),
    "shift, robust": (GroupedStates, ROBUST, "SubtreeShift"),
    "stretch": (GroupedStates, NOISY, "ThresholdStretch"),
    "scale of liabilities": (GroupedStates, ROBUST | INDIVIDUALS, "LiabilityScale"),
    "counts": (GroupedCells, COUNTS | NOISY | MAPPED, ("IntervalShift", "CellStretch")),
    "variances, a residual's graph": (Grouped, ON_A_GRAPH | LEARNED | MAPPED, "TraitSweep"),
    "slopes, a residual's graph": (WithResidualGraph, ON_A_GRAPH | LEARNED, "TraitSweep"),
    "residual's flips": (WithResidualGraph, ON_A_GRAPH | LEARNED, "EdgeFlip(residual"),
    "residual's integrated flips": (WithResidualGraph, ON_A_GRAPH, "IntegratedEdgeFlip(residual"),
}
IN_THE_QUICK_SUITE = "groups", "shared edges", "rates on mapped branches", "variances", "shift"


@pytest.mark.parametrize(
    ("case", "replicates"),
    [
        *((case, 100) for case in IN_THE_QUICK_SUITE),
        *(pytest.param(case, 2_000, marks=pytest.mark.slow) for case in CASES),
    ],
)
def test_move_preserves_the_posterior(case, replicates, rng):
    problem, options, name = CASES[case]
    assert_named_moves_pass(problem(**options), name, replicates, rng)
