"""A model that is built by hand gets the results of each of its networks."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import special

import gptem
from gptem.cli import main
from gptem.likelihoods import BrownianLikelihood, IntegratedBrownianLikelihood, LatentTraits
from gptem.parameters import Graph, RealArray
from gptem.priors import GWishartPrior, UniformGraphPrior, WishartPrior
from tests import dense
from tests.support import assert_mean, from_example, node_covariance, read_rows

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

two_graphs = from_example("two_graphs", "two_graphs")
QUICK = {"seed": 1, "jobs": 1, "quiet": True, "chains": 2}
DATA = {
    "waders": gptem.simulate([[2, -1, 0], [-1, 2, 0], [0, 0, 2]], n_taxa=15, seed=1),
    "swifts": gptem.simulate([[2, 0, 1], [0, 2, 0], [1, 0, 2]], n_taxa=12, seed=2),
}
GROUPS = {name: (data.traits, data.tree) for name, data in DATA.items()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("two")


@pytest.fixture(scope="module")
def result(folder):
    return gptem.fit_model(*two_graphs(GROUPS), out=folder, **QUICK)


def log_evidence(data):
    """For each of the eight graphs."""
    x, n = data.traits.values, data.tree.n_tips
    scatter = x.T @ np.linalg.solve(node_covariance(data.tree, 0.001)[:n, :n], x)
    return dense.log_constants(3 + n, np.eye(3) + scatter) - dense.log_constants(3, np.eye(3))


def edges_of(graphs):
    return np.stack([graphs[..., i, j] for i, j in dense.PAIRS], axis=-1)


@pytest.mark.parametrize("name", DATA)
def test_each_network_has_its_dense_posterior(name, result, folder):
    edges = edges_of(result.draws[f"{name} graph"])
    assert_mean(edges, special.softmax(log_evidence(DATA[name])) @ dense.GRAPHS)
    written = [float(row["edge_probability"]) for row in read_rows(folder / f"{name}_edges.csv")]
    np.testing.assert_allclose(written, edges.mean(axis=(0, 1)))
    correlation = result.draws[f"{name}_correlation"].mean(axis=(0, 1))
    np.testing.assert_allclose(result.networks[name].correlation, correlation)


def test_the_report_the_logs_and_the_exports_cover_both(result, folder):
    page, header = ((folder / x).read_text("utf-8") for x in ("report.html", "chain-1.log"))
    summary, posterior = (
        json.loads((folder / "summary.json").read_text()),
        result.to_arviz().posterior,
    )
    for name in DATA:
        assert f"The graph of direct associations: {name}" in page
        assert f"{name}_edge.x1.x3" in header.partition("\n")[0].split("\t")
        assert (folder / f"plots/{name}_correlogram.png").exists()
        assert summary["networks"][name]["traits"] == ["x1", "x2", "x3"]
        assert posterior[f"{name}_edge"].dims == ("chain", "draw", f"{name}_pair")
        assert f"{name}: " in result.summary()
        assert f"{name}: " in result._repr_html_()
    assert "[Describe its terms here: waders graph prior" in page
    assert result.convergence.converged
    assert [move.name for move in result.moves] == [f"EdgeFlip({name} graph)" for name in DATA]
    assert result.parameters["name"].tolist() == ["log_likelihood"]
    assert (
        result.plot_traces(names=[("swifts", "x1", "x2")])[0].get_title("left")
        == "swifts: r(x1, x2)"
    )
    plt.close("all")


def test_what_it_cannot_have_is_refused_with_the_reason(result):
    with pytest.raises(gptem.ModelError, match=r"networks\['waders'\]"):
        _ = result.edges
    for name in ("imputed", "tree", "ancestral_states", "dataset"):
        with pytest.raises(gptem.ModelError, match="built by hand"):
            getattr(result, name)
    with pytest.raises(gptem.ModelError, match="as code"):
        gptem.prior_sensitivity(result)


def test_it_opens_without_code_and_resumes_with_it(result, folder, tmp_path, capsys):
    assert gptem.load(folder).summary() == result.summary()
    assert not main(["summarize", str(folder)])
    assert "swifts: " in capsys.readouterr().out

    gptem.fit_model(*two_graphs(GROUPS), out=tmp_path, draws=20, **QUICK)
    longer = gptem.fit_model(*two_graphs(GROUPS), out=tmp_path, resume=True, draws=40, **QUICK)
    np.testing.assert_array_equal(
        longer.draws["swifts graph"], result.draws["swifts graph"][:, :40]
    )


def test_two_matrices_on_one_graph():
    graph = Graph("graph", np.zeros((3, 3)))
    model, networks = gptem.Model(UniformGraphPrior(graph)), []
    for name, (table, tree) in GROUPS.items():
        precision = RealArray(name, np.eye(3))
        model.add(GWishartPrior(precision, graph), BrownianLikelihood(table, precision, tree))
        networks.append(gptem.Network(graph, precision, table.traits, name))
    result = gptem.fit_model(model, networks, draws=1500, **QUICK)
    expected = special.softmax(sum(map(log_evidence, DATA.values()))) @ dense.GRAPHS
    assert_mean(edges_of(result.draws["graph"]), expected)
    assert not any("as evidence" in message for message in result.warnings)


def test_two_tables_with_gaps():
    model, networks = gptem.Model(), []
    for seed, name in enumerate("ab"):
        data = gptem.simulate(np.eye(2), n_taxa=10, missing=0.2, seed=seed)
        precision = RealArray(name, np.eye(2))
        integrated = IntegratedBrownianLikelihood(data.traits, precision, data.tree)
        model.add(WishartPrior(precision), *LatentTraits(integrated, prefix=f"{name} ").terms)
        networks.append(gptem.Network(None, precision, "xy", name))
    result = gptem.fit_model(model, networks, draws=20, warmup=10, **QUICK)
    assert "JointImputation(b tip_values)" in [move.name for move in result.moves]
    assert not any("log_likelihood includes" in message for message in result.warnings)


def test_one_network_is_the_results_own_even_if_it_is_not_recorded(tmp_path):
    (table, tree), precision = GROUPS["waders"], RealArray("K", np.eye(3), recorded=False)
    model = gptem.Model(WishartPrior(precision), BrownianLikelihood(table, precision, tree))
    network = gptem.Network(None, precision, ["<b>", "=1", "z"])
    result = gptem.fit_model(model, [network], draws=50, out=tmp_path, **QUICK)
    assert np.isnan(result.edge_probability[0, 1])
    assert read_rows(tmp_path / "edges.csv")[0]["trait_b"] == "'=1"
    assert "<b>" not in (tmp_path / "report.html").read_text("utf-8")


def test_networks_that_do_not_fit_the_model_are_refused():
    model, (a, b) = two_graphs(GROUPS)
    stranger = RealArray("stranger", np.eye(3))
    for networks, message in [
        (lambda: [], "at least one"),
        (lambda: [a, a], "name of its own"),
        (lambda: [gptem.Network(b.graph, a.precision, "xyz")], "not 'swifts graph'"),
        (lambda: [gptem.Network(a.precision, a.graph, "xyz")], "graph first"),
        (lambda: [gptem.Network(a.graph, a.precision, "xy")], "each of the 3 rows"),
        (lambda: [gptem.Network(a.graph, a.precision, "xyz", "../x")], "names files"),
        (lambda: [gptem.Network(None, stranger, "xyz")], "does not sample"),
    ]:
        with pytest.raises(gptem.ModelError, match=message):
            gptem.fit_model(model, networks(), **QUICK)
    model.remove("waders graph prior")
    with pytest.raises(gptem.ModelError, match="Add a GraphPrior"):
        gptem.fit_model(model, [a], **QUICK)
