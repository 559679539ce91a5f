"""Groups of branches, and a graph for the residual, as users meet them."""

import html
from xml.etree import ElementTree

import attrs
import numpy as np
import pytest

import gptem
from gptem.cli import main
from gptem.components import Groups
from tests.reporting.support import quick_fit
from tests.support import INPUTS, assert_mean, read_rows

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")

NAMES = "<b>=sea</b>", "_la$nd$"
PAIR = np.array([[1, -0.8, 0], [-0.8, 1, 0], [0, 0, 1]])
OPPOSITE = dict(zip(NAMES, (PAIR, 4 * np.abs(PAIR)), strict=True))


@pytest.fixture(scope="module")
def data():
    return gptem.simulate(OPPOSITE, n_taxa=80, groups="home", missing=0.03, seed=2)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("groups")


@pytest.fixture(scope="module")
def result(data, folder):
    return quick_fit(data.traits, data.tree, groups="home", draws=150, out=folder)


def test_each_group_gets_its_graph_and_the_pair_differs(result, data, folder):
    assert list(result.networks) == list(NAMES)
    assert [each.partial_correlation[0, 1] > 0 for each in result.networks.values()] == [
        True,
        False,
    ]
    edges, (pair, *others) = read_rows(folder / "edges.csv"), read_rows(folder / "differences.csv")
    assert [row["group"] for row in edges] == [NAMES[0]] * 3 + [NAMES[1]] * 3
    assert list(edges[0])[-3:] == ["n_taxa", "group", "verdict"]
    assert ",".join(pair) == (
        "trait_a,trait_b,group_a,group_b,difference,low,high,sign_probability,differs"
    )
    assert float(pair["low"]) < 1.6 < float(pair["high"])
    assert [row["differs"] for row in (pair, *others)] == ["True", "False", "False"]
    assert result.summary().startswith("1 of 3 pairs of traits differs between the 2 groups")
    for row in result.tables["group_rates"].rows():
        j = result.traits.index(row["trait"])
        truth = np.linalg.inv(data.group_precisions[row["group"]])[j, j]
        assert abs(row["rate"] - truth) < row["rate_high"] - row["rate_low"]


def test_there_is_no_one_matrix(result):
    with pytest.raises(gptem.ModelError, match=r"result.networks\["):
        _ = result.edge_probability


def test_the_names_of_groups_stay_text(result, folder, tmp_path):
    for page in ((folder / "report.html").read_text("utf-8"), result._repr_html_()):
        assert "<b>" not in page
        assert all(name in html.unescape(page) for name in NAMES)
    result.save_plots(tmp_path, "svg")
    for plot in ("graph", "differences", "tree"):
        texts = ElementTree.parse(tmp_path / f"plots/{plot}.svg").iterfind(".//{*}text")
        assert set(NAMES) <= {node.text.partition(" (")[0] for node in texts}
    assert {path.name for path in folder.glob("*.graphml")} == {
        "bseab_graph.graphml",
        "land_graph.graphml",
    }


def test_a_stored_run_opens_and_goes_on(result, data, folder):
    assert gptem.load(folder).summary() == result.summary()
    longer = gptem.resume(folder, draws=160, jobs=1, quiet=True)
    whole = quick_fit(data.traits, data.tree, groups="home", draws=160)
    np.testing.assert_array_equal(longer.draws["land_precision"], whole.draws["land_precision"])


def test_sensitivity_has_a_row_for_each_group(result):
    found = gptem.prior_sensitivity(
        result, delta=[5], rate=(), edge_prior=(), draws=20, jobs=1, quiet=True
    )
    assert list(found.table["group"]) == 2 * list(result.edges["group"])


def test_ancestors_and_taxa_without_data_follow_their_group():
    """Two clades have rates that differ 100-fold, and each has a tip without data."""
    tree = gptem.yule_tree(60, seed=3)
    inner = min(
        np.flatnonzero(tree.parent == tree.parent.max()), key=lambda k: -tree.clade(k).sum()
    )
    members = np.array(tree.taxa)[tree.clade(inner)[:60]]
    truth = {"other": np.eye(2), "inner": 100 * np.eye(2)}
    data = gptem.simulate(truth, tree=tree, clade={"inner": members}, seed=3)
    values, blank = (
        data.traits.values.copy(),
        [tree.clade(inner)[:60].argmin(), tree.clade(inner)[:60].argmax()],
    )
    values[blank] = np.nan
    table = attrs.evolve(data.traits, values=values)
    result = quick_fit(table, tree, clade={"inner": members}, rate="estimate", draws=200)
    widths = {row["taxon"]: row["high"] - row["low"] for row in result.imputed.rows()}
    fast, slow = (widths[tree.taxa[k]] / np.sqrt(tree.length[k]) for k in blank)
    assert 4 < fast / slow < 25
    states = result.ancestral_states
    spread = (states.high - states.low)[60:, 0]
    is_inner = states.tree.clade(members)[60:]
    assert np.median(spread[~is_inner]) > 4 * np.median(spread[is_inner])


def test_pruning_joins_the_groups_of_the_branches_that_it_joins():
    table = {"a": [0.1, 1.0], "b": [0.5, -1.0], "d": [2.0, 0.3], "e": [-1.0, 0.7]}
    analysis = gptem.Analysis(
        table, "(((a:1,b:1):1,c:2):3,(d:4,e:4):1);", clade="x=a,b", columns=["u", "v"]
    )
    assert analysis.model["painted tree"].value.groups.tolist().count(1) == 3
    assert analysis.recorded[-1].value == pytest.approx([(3 + 3 + 5 + 5) / 4, (2 + 2) / 4])


class Halves(gptem.Component):
    def groups(self, tree, data):
        return Groups(["old", "young"], gptem.Computed(lambda t: 1 * (t.depths > 0.8), tree))


def test_a_component_can_sort_the_branches(tmp_path):
    data = gptem.simulate(PAIR, n_taxa=30, seed=1)
    result = quick_fit(data.traits, data.tree, components=[Halves()], draws=20, out=tmp_path)
    assert set(result.branch_groups["group"]) == set(result.networks) == {"old", "young"}
    with pytest.raises(gptem.RunError, match="components="):
        gptem.load(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"process": "ou"}, "one optimum"),
        ({"pagel_lambda": 0.5}, "from one group to another"),
        ({"beta_binomial": (1, 1)}, "small --edge-prior"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(gptem.InputError, match=message):
        gptem.Analysis(data.traits, data.tree, groups="home", **options)


def test_an_estimated_tree_is_refused():
    taxa = gptem.read_tree(INPUTS / "clean.nwk").taxa
    with pytest.raises(gptem.InputError, match="Groups need given trees"):
        gptem.Analysis(
            INPUTS / "clean.csv", alignment=INPUTS / "clean.fasta", clade={"x": taxa[:1]}
        )


def test_small_groups_are_named(data):
    with pytest.warns(gptem.GptemWarning, match=r"Too small .* the group lone \(1 taxon\)"):
        gptem.Analysis(data.traits, data.tree, columns=["x1", "x2"], clade={"lone": ["t1"]})


@pytest.mark.slow
@pytest.mark.parametrize("model", ["graphical", "full"])
def test_groups_combine_with_all_else(model, tmp_path):
    kinds = {"binary": "x1", "counts": "x2", "floor": "x3"}
    data = gptem.simulate(
        "sim2",
        n_taxa=60,
        groups="home",
        missing=0.1,
        nominal={"diet": ["x9", "x10"]},
        seed=1,
        **kinds,
    )
    values = data.traits.values.copy()
    values[:3, :-1] = np.nan
    trees = [
        data.tree,
        attrs.evolve(data.tree, length=data.tree.length**1.05),
        gptem.yule_tree(60, 2),
    ]
    result = quick_fit(
        attrs.evolve(data.traits, values=values),
        trees,
        columns=["x1", "x2", "x3", "x4", "diet"],
        groups="home",
        covariates="home",
        robust=True,
        residual="graphical",
        model=model,
        out=tmp_path,
        **kinds,
    )
    result.ancestral_states.save(tmp_path)
    assert np.isfinite(result.ancestral_states.mean).all()
    assert np.isfinite(result.imputed["median"]).all()
    assert list(result.networks) == ["a", "b", "residual"]
    assert model == "full" or set(result.nominal_links["group"]) == {"a", "b"}
    assert all(
        "TreeChoice" in move.name for move in result.moves if move.failed > move.proposed / 20
    )


@pytest.mark.slow
def test_piscivorous_sunfish_have_the_stronger_correlation(public_data):
    inputs = (public_data / f"sunfish/sunfish.{kind}" for kind in ("csv", "simmap"))
    result = gptem.fit(*inputs, groups_from_tree=True, seed=1, quiet=True)
    assert_mean(result.draws["non_correlation"][..., 0, 1], 0.0, slack=0.1)
    assert result.networks["pisc"].correlation[0, 1] > 0.6


def test_the_command_line_simulates_both_and_keeps_them_apart(tmp_path, capsys):
    options = ["--groups", "home", "--residual", "graphical"]
    main(["simulate", *options, "--residual-sd", "0.2", "--seed", "1", "--out", str(tmp_path)])
    assert [row["group"] for row in read_rows(tmp_path / "precision.csv")] == list("aaaaabbbbb")
    truth = gptem.read_traits(tmp_path / "residual_precision.csv").values
    assert np.linalg.inv(truth).diagonal() == pytest.approx(np.full(5, 0.2**2))
    assert np.count_nonzero(truth) > 5

    inputs = [str(tmp_path / "traits.csv"), "--tree", str(tmp_path / "tree.nwk"), *options]
    main(["check", *inputs])
    assert "--groups home --residual graphical --out run" in capsys.readouterr().out
    length = ["--draws", "10", "--warmup", "5", "--chains", "1", "--jobs", "1"]
    main(["run", *inputs, "--traits", "x1,x2,x3", *length, "--out", str(tmp_path / "run")])
    assert "Shared noise: " in capsys.readouterr().out
    edges, noise = (read_rows(tmp_path / f"run/{name}.csv") for name in ("edges", "residual_edges"))
    assert [*noise[0], "group"] == sorted(edges[0], key="group".__eq__)
    for row in (*edges, *noise):
        assert float(row["either_probability"]) >= float(row["edge_probability"])


@pytest.mark.slow
def test_a_link_that_either_graph_could_carry_is_listed(rng):
    """On a star, what evolved cannot be told from noise."""
    values = rng.multivariate_normal(np.zeros(3), np.linalg.inv(PAIR * 0.6 + 0.4 * np.eye(3)), 80)
    star = gptem.Tree([f"t{k}" for k in range(80)], [80] * 80 + [-1], [1] * 80 + [0])
    table = gptem.TraitTable(star.taxa, "xyz", values)
    result = quick_fit(table, star, residual="graphical", draws=1500)
    assert result.edges["either_probability"][0] > 0.97
    assert result.included[0, 1]  # by the priors, which favour that graph
    section = result.summary().partition("whether that evolved or is shared noise")[2]
    assert "x -- y" in section.split("\n\n")[1]
