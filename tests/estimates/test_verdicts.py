"""Verdicts, rivals and modules."""

import itertools

import networkx
import numpy as np
import pytest

import gptem
from gptem.components.network import NetworkRecord
from gptem.estimates.modules import find_modules, layout_of
from gptem.estimates.pairs import verdicts, weigh_evidence
from gptem.estimates.rivals import Rivals, distinct, find_rivals, rivals_table
from tests.support import CASES, read_rows

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")


def record_of(prior, **options):
    traits = [f"x{k}" for k in range(len(prior))]
    return NetworkRecord(
        precision="K", graph="graph", edge_prior=prior, traits=traits, owners=traits, **options
    )


@pytest.mark.parametrize(
    ("probability", "prior", "verdict"),
    [
        (0.77, 0.5, "present"),
        (0.75, 0.5, "undecided"),
        (0.25, 0.5, "undecided"),
        (0.23, 0.5, "absent"),
        (0.27, 0.1, "present"),
        (0.04, 0.1, "undecided"),
        (1.0, 0.9, "present"),
        (0.0, 0.01, "absent"),
        (1.0, 1.0, "present"),
        (0.0, 0.0, "absent"),
    ],
)
def test_a_verdict_follows_the_estimate_however_short_the_run(probability, prior, verdict):
    probabilities = np.array([probability])
    _, included = weigh_evidence(probabilities, np.array([prior]), ess=np.array([3.0]))
    edges = gptem.Table(edge_probability=probabilities, included=included)
    assert verdicts(edges, record_of(prior * (1 - np.eye(2)))).tolist() == [verdict]


def test_a_learned_rarity_of_edges_does_not_make_a_pair_absent():
    probability = np.array([1.0, 0.2, 0.12, 0.02] + [0.0] * 6)  # the rate is (1 + 1.34) / 12
    edges = gptem.Table(edge_probability=probability, included=probability > 0.9)
    found = verdicts(edges, record_of(0.5 * (1 - np.eye(5)), beta_binomial=(1, 1)))
    assert found[:4].tolist() == ["present", "undecided", "undecided", "absent"]


def test_an_edge_in_every_draw_of_a_short_run_is_included():
    options = {"robust": True, "chains": 2, "draws": 100, "warmup": 150, "seed": 2, "jobs": 1}
    names = (CASES / "27.csv").read_text().splitlines()[0].split(",")[1:]
    result = gptem.fit(CASES / "27.csv", CASES / "27.nwk", binary=names, quiet=True, **options)
    assert result.edges["verdict"].tolist() == ["present"]
    assert result.summary().startswith("1 direct association among 2 traits")


def rivals_by_definition(graphs, prior, included, chance_of_none):
    for trait in range(len(prior)):
        others = [k for k in range(len(prior)) if prior[trait, k] and not included[trait, k]]
        found = []
        for members in (set(x) for size in (2, 3) for x in itertools.combinations(others, size)):
            none = np.mean(~graphs[:, trait, list(members)].any(axis=1))
            expected = chance_of_none(prior[trait, list(members)])
            if (1 - none) * expected >= 10 * none * (1 - expected):
                found += [members] * (not any(smaller < members for smaller in found))
        yield from ((f"x{trait}", frozenset(f"x{k}" for k in members)) for members in found)


@pytest.mark.parametrize("kind", ["uniform", "by pair", "beta-binomial"])
def test_rivals_are_the_smallest_sets_with_a_bayes_factor_of_ten(kind, rng):
    p, n, sizes = 8, 600, set()
    for _ in range(6):
        prior = np.triu(
            rng.choice([0, 0.3, 0.5, 0.6], (p, p)) if kind == "by pair" else np.full((p, p), 0.5), 1
        )
        prior, graphs = prior + prior.T, rng.random((n, p, p)) < rng.uniform(0, 0.3, (p, p))
        for trait in range(3):
            partners = rng.choice(range(3, p), rng.integers(2, 4), replace=False)
            graphs[range(n), trait, rng.choice(partners, n)] |= rng.random(n) < 0.98
        graphs = (graphs | graphs.mT) & (prior > 0)
        included = weigh_evidence(graphs.mean(axis=0), prior, np.array(n))[1]
        is_shared = kind == "beta-binomial"
        record = record_of(prior, beta_binomial=(1, 1) if is_shared else None)
        found = find_rivals(
            [{"graph": half} for half in np.split(graphs, 2)], record, included, np.full((p, p), n)
        )
        none = (lambda x: 1 / (len(x) + 1)) if is_shared else (lambda x: np.prod(1 - x))
        expected = set(rivals_by_definition(graphs, prior, included, none))
        assert {(each.trait, frozenset(each.partners)) for each in found} == expected
        sizes |= {len(each.partners) for each in found}
    assert sizes == {2, 3}


def test_rivals_keep_names_apart_and_are_told_once():
    first = Rivals("a", ("b|c", "d\\"), (0.6, 0.5), 0.99, 33.0)
    again, other = (Rivals("a", x, (0.6, 0.5), 0.98, 16.0) for x in (("b|c", "e"), ("e", "f")))
    assert rivals_table([first])["partners"].tolist() == [r"b\|c|d\\"]
    assert distinct([first, again, other]) == [first, other]


def test_a_link_to_one_of_two_near_copies_is_reported_as_rivals(tmp_path, rng):
    data = gptem.simulate(np.eye(4), n_taxa=100, seed=1)
    size, twin, own, other = data.traits.values.T
    values = np.column_stack([size, size + 0.01 * twin, size + own, other])
    names = ["size", "<twin>", "follower", "other"]
    options = {"rate": "estimate", "chains": 2, "draws": 500, "jobs": 1, "seed": 1, "quiet": True}
    inputs = gptem.TraitTable(data.traits.taxa, names, values), data.tree
    result = gptem.fit(*inputs, out=tmp_path, **options)

    (row,) = read_rows(tmp_path / "rivals.csv")
    assert list(row) == ["trait", "partners", "probability", "bayes_factor"]
    assert (row["trait"], set(row["partners"].split("|"))) == ("follower", {"size", "<twin>"})
    assert float(row["probability"]) == result.draws["graph"][:, :, 2, :2].any(axis=2).mean()
    words = "follower is directly associated with at least one of"
    assert words in result.summary()
    report = (tmp_path / "report.html").read_text()
    assert words in report
    assert "<twin>" not in report

    counts = {word: np.sum(result.edges["verdict"] == word) for word in ("undecided", "absent")}
    assert "{undecided} pairs undecided, {absent} absent".format(**counts) in result.summary()
    lines = {each.get_gid(): len(each.get_paths()) for each in result.plot_graph().collections}
    assert lines["rivals"] == 2
    assert lines.get("weaker", 0) + lines.get("undecided", 0) == counts["undecided"]


def test_modules_are_those_of_greedy_modularity(rng):
    for _ in range(10):
        strengths = np.triu(rng.random((30, 30)) * (rng.random((30, 30)) < 0.08), 1)
        graph = networkx.from_numpy_array(strengths + strengths.T)
        theirs = networkx.community.greedy_modularity_communities(graph, weight="weight")
        modules = find_modules(strengths + strengths.T)
        ours = [frozenset(np.flatnonzero(modules == k + 1).tolist()) for k in range(modules.max())]
        assert set(ours) == {each for each in theirs if len(each) > 1}
        assert list(map(len, ours)) == sorted(map(len, ours), reverse=True)
    assert not find_modules(np.zeros((3, 3))).any()


def test_many_traits_are_shown_by_module(tmp_path):
    chains = np.eye(14)
    for first in range(3):  # three chains of four, whose traits alternate, and two single traits
        for k in range(first, 9, 3):
            chains[k, k + 3] = chains[k + 3, k] = -0.5
    data = gptem.simulate(chains, n_taxa=400, seed=1)
    options = {"edge_prior": 0.1, "chains": 2, "draws": 150, "jobs": 1, "seed": 1, "quiet": True}
    result = gptem.fit(data.traits, data.tree, out=tmp_path, **options)

    modules, links = result.modules, result.draws["graph"].sum(axis=3)
    assert [len(set(modules["module"][first:12:3])) for first in range(3)] == [1, 1, 1]
    assert len(set(modules["module"][:3])) == 3
    np.testing.assert_allclose(modules["links"], links.mean(axis=(0, 1)))
    inside = (modules["links_low"] <= links) & (links <= modules["links_high"])
    assert inside.mean(axis=(0, 1)).min() >= 0.95

    order, shown = layout_of(result._network.strengths)
    assert np.count_nonzero(np.diff(shown[order])) == len(set(shown)) - 1
    labels = [label.get_text() for label in result.plot_correlogram().get_yticklabels()]
    assert labels == [result.traits[k] for k in order]
    report = (tmp_path / "report.html").read_text()
    assert "The traits fall into" in report
    assert "<details><summary>Show the table, of 91 rows" in report
    assert len(read_rows(tmp_path / "modules.csv")) == 14
