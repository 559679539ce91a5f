"""The example of a clade's rate against dense answers, and hooks that go by node numbers."""

import numpy as np
import pytest
from scipy import special

import gptem
from gptem.likelihoods import RescaledTree
from gptem.parameters import Chronogram, RealArray
from gptem.priors import LogNormal, ScalarPrior
from tests.support import assert_mean, from_example, node_covariance
from tests.tree_support import simulate_alignment

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

CladeRate = from_example("clade_rate", "CladeRate")
RUN = {"model": "full", "seed": 1, "jobs": 1, "quiet": True, "chains": 2, "warmup": 100}
TREE, CLADE = gptem.yule_tree(12, seed=1), ["t1", "t3"]
TRUTH = gptem.simulate([[2, -1], [-1, 2]], tree=TREE, components=[CladeRate(CLADE, 5.0)], seed=1)
LOG_RATES = np.linspace(-5, 6, 111)


def log_weights(tree, dataset):
    """log p(rate, traits | tree) on the grid, with K integrated out and no node numbers."""
    n = tree.n_tips
    shared = node_covariance(tree, np.inf)[:n, :n]
    a, b = map(tree.taxa.index, CLADE)
    depth = shared[a, b]
    inside = shared[a] >= depth - 1e-12
    stem_top = shared[a, ~inside].max(initial=0.0)
    within = np.outer(inside, inside) * (shared - stem_top)
    x = (dataset.values - dataset.values.mean(axis=0)) / dataset.values.std(axis=0, ddof=1)
    found = []
    for log_rate in LOG_RATES:
        rows = shared + np.expm1(log_rate) * within
        rows = rows / rows.diagonal().mean() + 1000
        scatter = np.eye(2) + x.T @ np.linalg.solve(rows, x)
        log_dets = np.linalg.slogdet(rows)[1] + (4 + n) / 2 * np.linalg.slogdet(scatter)[1]
        found.append(-log_dets - log_rate**2 / 2)
    return np.array(found)


def swapped(a, b):
    return gptem.Tree([{a: b, b: a}.get(t, t) for t in TREE.taxa], TREE.parent, TREE.length)


@pytest.mark.parametrize("trees", [[TREE], [swapped("t3", "t8"), TREE, swapped("t1", "t8")]])
def test_on_a_fixed_tree_and_on_a_sample(trees):
    result = gptem.fit(TRUTH.traits, trees, components=[CladeRate(CLADE)], draws=2500, **RUN)
    weights = special.softmax([log_weights(tree, result.dataset) for tree in result.dataset.trees])
    logs = np.log(result.draws["clade_rate"])
    assert_mean(
        np.stack([logs, logs**2], axis=-1), weights.sum(axis=0) @ np.c_[LOG_RATES, LOG_RATES**2]
    )
    if len(trees) > 1:
        assert_mean(result.draws["tree.index"] == 1, weights[1].sum())


@pytest.mark.slow
def test_on_an_estimated_tree(rng):
    """Given each sampled tree, the rate must have its dense conditional mean."""
    dna = simulate_alignment(TREE, 0.2, 60, rng)
    options = {"components": [CladeRate(CLADE)], "substitution": "jc", "draws": 300}
    result = gptem.fit(TRUTH.traits, alignment=dna, **options, **RUN)
    parents, heights = (result.draws[f"tree.{x}"].reshape(600, -1) for x in ("parent", "height"))
    trees = [
        Chronogram.from_arrays(result.taxa, *x).to_tree()
        for x in zip(parents, heights, strict=True)
    ]
    assert len({tree.parent.tobytes() for tree in trees}) > 20
    means = [special.softmax(log_weights(tree, result.dataset)) @ LOG_RATES for tree in trees]
    assert_mean(np.log(result.draws["clade_rate"]) - np.reshape(means, (2, -1)), 0.0)


class FoundOnce(CladeRate):
    def branches(self, tree, data):
        self.inside = tree.value.clade(self.taxa)
        return super().branches(tree, data)

    def stretched(self, tree, rate):
        return RescaledTree(tree, tree.length * np.where(self.inside, rate, 1.0))


class ByIndex(CladeRate):
    def stretched(self, tree, rate):
        inside = np.arange(len(tree.parent)) == tree.common_ancestor(self.taxa)
        for node in reversed(range(len(inside) - 1)):
            inside[node] |= inside[tree.parent[node]]
        return RescaledTree(tree, tree.length * np.where(inside, rate, 1.0))


class OwnNumbers(FoundOnce):
    def branches(self, tree, data):
        self.inside = TREE.clade(self.taxa)
        return gptem.Computed(self.stretched, tree, self.rate)


class OwnRows(gptem.Component):
    def tips(self, tips, data):
        return tips.with_mean(np.outer(np.arange(12.0), [1.0, 0.0]))


class ByNode(gptem.Component):
    """Its parameter has an element for each node, which is no mistake."""

    def branches(self, tree, data):
        self.factors = RealArray("factors", np.linspace(1, 2, len(tree.value.parent)))
        return gptem.Computed(lambda t, x: RescaledTree(t, t.length * x), tree, self.factors)

    def parts(self, process):
        return gptem.components.Parts([ScalarPrior(self.factors, LogNormal())])


def analysis_on(source, component, rng):
    inputs = {
        "fixed": {"tree": TREE},
        "sample": {"tree": [swapped("t2", "t5"), TREE]},
        "estimated": {"alignment": simulate_alignment(TREE, 0.2, 200, rng)},
    }
    return gptem.Analysis(TRUTH.traits, components=[component], **inputs[source])


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        ("sample", FoundOnce),
        ("sample", OwnNumbers),
        ("estimated", FoundOnce),
        ("estimated", ByIndex),
    ],
)
def test_node_numbers_are_refused_where_the_tree_changes(source, kind, rng):
    with pytest.raises(gptem.ModelError, match=rf"{kind.__name__}.*tree\.clade\(names\)"):
        analysis_on(source, kind(CLADE), rng)


@pytest.mark.parametrize("component", [OwnNumbers(CLADE), OwnRows()])
def test_an_order_of_the_users_own_is_warned_of(component, rng):
    with pytest.warns(gptem.GptemWarning, match="in another order.*Go by names"):
        analysis_on("fixed", component, rng)


@pytest.mark.filterwarnings("error::gptem.GptemWarning")
@pytest.mark.parametrize(
    ("source", "component"),
    [
        *((source, CladeRate(CLADE)) for source in ("fixed", "sample", "estimated")),
        *((source, ByNode()) for source in ("fixed", "estimated")),
        ("fixed", FoundOnce(CLADE)),
        ("sample", ByIndex(CLADE)),
    ],
)
def test_right_hooks_pass_and_keep_their_starts(source, component, rng):
    model = analysis_on(source, component, rng).model
    assert isinstance(component, ByNode) or model["clade_rate"].value == 1.0
    model.check_caches()
