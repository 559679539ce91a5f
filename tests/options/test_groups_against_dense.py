"""Groups of branches and the residual's graph, against a sampler with dense matrices."""

import numpy as np
import pytest

import gptem
from gptem.matrices import correlations, pair_entries, partial_correlations
from tests import dense_groups
from tests.options.test_against_dense import CHAIN, RUN, standardized, table
from tests.support import Z, assert_same_mean, standard_error

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::gptem.GptemWarning")]

# Ancestors and imputed values come from 4,000 draws or so, which are nearly independent.
FEWEST_INDEPENDENT_DRAWS = 1_000


@pytest.fixture(scope="module")
def truth():
    return gptem.simulate(CHAIN, n_taxa=16, groups="home", seed=5)


def assert_same_groups(result, reference):
    for k, name in enumerate(result.dataset.groups.names):
        assert_same_mean(pair_entries(result.draws[f"{name}_graph"]), reference["edges"][:, :, k])
        expected = pair_entries(correlations(reference["precisions"][:, :, k]))
        assert_same_mean(pair_entries(result.draws[f"{name}_correlation"]), expected)


def assert_estimates(found, draws):
    error = np.hypot(
        standard_error(draws), draws.std(axis=(0, 1)) / np.sqrt(FEWEST_INDEPENDENT_DRAWS)
    )
    np.testing.assert_array_less(np.abs(found - draws.mean(axis=(0, 1))), Z * error + 1e-9)


def simmap(tree, shares, names):
    texts = list(tree.taxa) + [""] * (len(tree.parent) - tree.n_tips)
    for node in range(len(tree.parent) - 1):
        parts = (
            f"{names[k]},{shares[node, k] * tree.length[node]:.17g}"
            for k in np.flatnonzero(shares[node])
        )
        own = texts[node] if node < tree.n_tips else f"({texts[node][1:]})"
        texts[tree.parent[node]] += f",{own}:{{{':'.join(parts)}}}"
    return f"({texts[-1][1:]});"


def test_a_painted_tree(truth, rng):
    tree, values = truth.tree, truth.traits.values[:, :3]
    shares = rng.dirichlet(np.ones(3), len(tree.parent)) * (rng.random((len(tree.parent), 3)) < 0.4)
    shares[~shares.any(axis=1), 1] = 1
    shares[(tree.parent == tree.parent.max()) | (tree.parent < 0)] = [0, 0, 1]
    shares /= shares.sum(axis=1, keepdims=True)
    reference = dense_groups.sample(
        standardized(values), tree.parent, tree.length, shares, None, 30_000, rng
    )
    data = table(truth, **dict(zip("xyz", values.T, strict=True)))
    result = gptem.fit(data, simmap(tree, shares, "abc"), groups_from_tree=True, **RUN)
    assert_same_groups(result, reference)

    partials = pair_entries(partial_correlations(reference["precisions"]))
    assert_estimates(result.differences["difference"][:3], partials[:, :, 0] - partials[:, :, 1])
    states, own = result.ancestral_states, range(tree.n_tips, len(tree.parent))
    places = [
        states.tree.common_ancestor(np.array(tree.taxa)[tree.clade(k)[: tree.n_tips]]) for k in own
    ]
    nodes = reference["nodes"][:, :, own] * values.std(axis=0, ddof=1) + values.mean(axis=0)
    assert_estimates(states.mean[places], nodes)


def test_sampled_groups_with_gaps_and_a_residual(truth, rng):
    tree, (*columns, home) = truth.tree, truth.traits.values.T
    values = rng.normal(np.transpose(columns), 0.3)
    values[[1, 4, 9, 9], [0, 2, 1, 2]] = np.nan
    centre, scale = np.nanmean(values, axis=0), np.nanstd(values, axis=0, ddof=1)
    shares = np.eye(2)[np.append(home.astype(int), np.zeros(15, int))]
    reference = dense_groups.sample(
        (values - centre) / scale,
        tree.parent,
        tree.length,
        shares,
        "diagonal",
        40_000,
        rng,
        [3, *range(16, 31)],
    )
    names = [None if k == 3 else "ab"[int(code)] for k, code in enumerate(home)]
    data = table(truth, **dict(zip("xyz", values.T, strict=True)), home=names)
    result = gptem.fit(data, tree, groups="home", residual="diagonal", **RUN)
    assert_same_groups(result, reference)
    assert_same_mean(result.draws["group_change_rate"], reference["rate"])

    imputed = {(row["taxon"], row["trait"]): row["mean"] for row in result.imputed.rows()}
    found = [imputed[tree.taxa[i], "xyz"[j]] for i, j in np.argwhere(np.isnan(values))]
    assert_estimates(found, (centre + scale * reference["rows"])[:, :, np.isnan(values)])
    (row,) = (
        r for r in result.branch_groups.rows() if r["taxon_a"] == tree.taxa[3] and r["n_taxa"] == 1
    )
    chance = np.mean(reference["groups"][:, :, 3] == "ab".index(row["group"]))
    assert row["probability"] == pytest.approx(chance, abs=Z * np.sqrt(0.25 / 400))  # of 500 draws


def test_a_graph_for_the_residual(rng):
    truth = gptem.simulate(CHAIN, n_taxa=25, seed=6)
    tree, values = truth.tree, truth.traits.values + np.outer(rng.normal(0, 0.7, 25), [1, 0, 1])
    shares = np.ones((len(tree.parent), 1))
    reference = dense_groups.sample(
        standardized(values), tree.parent, tree.length, shares, "graphical", 40_000, rng
    )
    data = table(truth, **dict(zip("xyz", values.T, strict=True)))
    result = gptem.fit(data, tree, residual="graphical", **RUN)
    edges, noise_edges = reference["edges"][:, :, 0], reference["noise_edges"]
    for prefix, graph, precision in (
        ("", edges, reference["precisions"][:, :, 0]),
        ("residual_", noise_edges, reference["noise"]),
    ):
        assert_same_mean(pair_entries(result.draws[f"{prefix}graph"]), graph)
        found = pair_entries(result.draws[f"{prefix}correlation"])
        assert_same_mean(found, pair_entries(correlations(precision)))
    assert_estimates(result.edges["either_probability"], (edges | noise_edges).astype(float))
