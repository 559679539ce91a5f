"""Leaving one taxon out, against refits that use no code of gptem, and as a user meets it."""

import arviz
import attrs
import numpy as np
import pytest
from scipy import special, stats

import gptem
from gptem.cli import main
from gptem.components import Quantity
from tests import dense
from tests.support import Z, from_example, node_covariance, read_rows, standard_error

pytestmark = [
    pytest.mark.filterwarnings("ignore::gptem.GptemWarning"),
    pytest.mark.usefixtures("without_plots"),
]

PRECISION = np.array([[1.0, -0.6, 0.0], [-0.6, 1.5, 0.5], [0.0, 0.5, 1.0]])
RAW = {"standardize": False, "root_sample_size": 1.0, "chains": 2, "jobs": 1, "quiet": True}
SHORT = {"chains": 2, "draws": 100, "warmup": 50, "jobs": 1, "seed": 1, "quiet": True}


def simulated(n_taxa=12, **options):
    data = gptem.simulate(PRECISION, n_taxa=n_taxa, seed=2, **options)
    dataset = gptem.load_dataset(data.traits, data.tree)  # it has the results' order of taxa
    return attrs.evolve(data, tree=dataset.trees[0]), dataset.values, among_tips(dataset.trees[0])


def among_tips(tree):
    return node_covariance(tree, 1.0)[: tree.n_tips, : tree.n_tips]


def log_evidence(values, shared):
    """Of the plain model, summed over all graphs."""
    n = len(values)
    rate = np.eye(3) + values.T @ np.linalg.solve(shared, values)
    ratios = dense.log_constants(3.0 + n, rate) - dense.log_constants(3.0, np.eye(3))
    constant = 1.5 * (n * np.log(2 * np.pi) + np.linalg.slogdet(shared)[1])
    return special.logsumexp(ratios) - np.log(8) - constant


def without(tip, values, shared):
    return np.delete(values, tip, 0), np.delete(np.delete(shared, tip, 0), tip, 1)


def exact_log_densities(values, shared):
    rest = [log_evidence(*without(tip, values, shared)) for tip in range(len(values))]
    return log_evidence(values, shared) - np.array(rest)


def assert_matches(result, expected, errors=0.0, tips=slice(None)):
    """Within the Monte Carlo error of the importance ratios, and that of the reference."""
    (table,) = gptem.compare(result).by_taxon.values()
    ratios = np.exp(-result._on_tree.leave_one_out.pointwise)
    error = np.hypot((standard_error(ratios) / ratios.mean(axis=(0, 1)))[tips], errors)
    assert tuple(table["taxon"]) == result.taxa
    assert np.median(error) < 0.06
    np.testing.assert_array_less(np.abs(table["log_density"][tips] - expected), Z * error)


def test_the_plain_model_matches_its_closed_form():
    data, values, shared = simulated(20)
    result = gptem.fit(data.traits, data.tree, draws=500, seed=1, **RAW)
    assert_matches(result, exact_log_densities(values, shared))


@pytest.mark.parametrize("weights", ["fit", "equal"])
def test_a_sample_of_trees_matches_its_closed_form(weights):
    data, values, _ = simulated(20)
    rng, tree = np.random.default_rng(1), data.tree
    trees = [attrs.evolve(tree, length=tree.length * rng.lognormal(0, 0.4, 39)) for _ in range(5)]
    result = gptem.fit(data.traits, trees, tree_weights=weights, draws=500, seed=1, **RAW)
    each = np.array([exact_log_densities(values, among_tips(tree)) for tree in trees])
    evidence = np.array([[log_evidence(values, among_tips(tree))] for tree in trees])
    log_weights = (evidence - each) * (weights == "fit")
    log_weights -= special.logsumexp(log_weights, axis=0)
    assert_matches(result, special.logsumexp(each + log_weights, axis=0))


def mean_and_error(densities):
    """The log of the mean of a chain's densities, and its standard error."""
    return np.log(densities.mean()), standard_error(densities[None]) / densities.mean()


@pytest.fixture
def all_draws(monkeypatch):
    """Among a dozen taxa each weighs heavily, so a sharp test needs more draws than usual."""
    monkeypatch.setattr("gptem.estimates.leave_one_out._MOST_DRAWS", 10_000)


@pytest.mark.slow
def test_a_residual_matches_refits(rng, all_draws):
    data, values, shared = simulated(residual_sd=0.5)
    result = gptem.fit(data.traits, data.tree, residual="full", draws=5_000, seed=1, **RAW)
    tips, refits = [0, 4, 9], []
    for tip in tips:
        draws = dense.sample_with_residual(*without(tip, values, shared), 4_000, rng)
        others, densities = np.repeat(np.arange(12) != tip, 3), []
        for precisions in zip(draws["precision"][0], draws["residual_precision"][0], strict=True):
            evolved, noise = np.linalg.inv(precisions)
            joint = np.kron(shared, evolved) + np.kron(np.eye(12), noise)
            mean, spread = dense.condition(joint, np.flatnonzero(others), values.ravel()[others])
            law = stats.multivariate_normal(mean[~others], spread[~others][:, ~others])
            densities.append(law.pdf(values[tip]))
        refits.append(mean_and_error(np.array(densities)))
    assert_matches(result, *np.transpose(refits), tips)


@pytest.mark.slow
def test_variable_rates_match_refits(rng, all_draws):
    """Given the rates, the full model has a closed form. Many Metropolis chains refit the rates."""
    data, values, _ = simulated(branch_rates="variable")
    options = {"branch_rates": "variable", "model": "full", "draws": 5_000}
    result = gptem.fit(data.traits, data.tree, seed=1, **options, **RAW)
    paths = np.array([data.tree.clade(node)[:12] for node in range(23)], dtype=float)
    parts = data.tree.length[:, None, None] * paths[:, None] * paths[:, :, None]

    def evidence(rates, kept):
        among, y, n = (
            1 + np.tensordot(rates, parts[:, kept][:, :, kept], 1),
            values[kept],
            sum(kept),
        )
        scatter = np.linalg.slogdet(np.eye(3) + y.T @ np.linalg.solve(among, y))[1]
        gammas = special.multigammaln([(5 + n) / 2, 5 / 2], 3) @ (1, -1)
        return (
            gammas - 1.5 * (n * np.log(np.pi) + np.linalg.slogdet(among)[1]) - (5 + n) / 2 * scatter
        )

    def rates_of(quantiles):
        degrees = (
            special.gammaincinv(
                2, special.gammainc(2, 0.1) * (1 - quantiles[:, :1]) + quantiles[:, :1]
            )
            * 10
        )
        return degrees / 2 / special.gammaincinv(degrees / 2, quantiles[:, 1:])

    tips, refits = [0, 4, 9], []
    for tip in tips:
        kept, quantiles, densities = np.arange(12) != tip, rng.random((100, 24)), []
        current = evidence(rates_of(quantiles), kept)
        for _ in range(2_000):
            angles = rng.choice([0.2, 1.0], (100, 1)) * (rng.random((100, 24)) < 0.3)
            normals = special.ndtri(quantiles), rng.normal(size=(100, 24))
            other = special.ndtr(np.cos(angles) * normals[0] + np.sin(angles) * normals[1])
            proposed = evidence(rates_of(other), kept)
            accepted = proposed - current > np.log(rng.random(100))
            quantiles[accepted], current[accepted] = other[accepted], proposed[accepted]
            densities.append(np.exp(evidence(rates_of(quantiles), kept | True) - current))
        means = np.mean(densities[700:], axis=0)
        refits.append((np.log(means.mean()), stats.sem(means) / means.mean()))
    assert_matches(result, *np.transpose(refits), tips)


@pytest.mark.slow
def test_a_binary_trait_matches_refits(rng, all_draws):
    data, values, shared = simulated(binary=["x3"])
    result = gptem.fit(data.traits, data.tree, draws=5_000, seed=1, **RAW)
    start, tips, refits = values - (0, 0, 0.5), [1, 5, 10], []
    for tip in tips:
        rest, among = without(tip, start, shared)

        def fits(taxon, row, gaps, rest=rest):
            return 0.0 if row[2] * rest[taxon, 2] > 0 else -np.inf

        draws = dense.sample_with_cells(rest, among, [2], fits, 12_000, rng)
        gain = np.linalg.solve(among, np.delete(shared[tip], tip))
        spreads = np.linalg.inv(draws["precision"][0]) * (shared[tip, tip] - gain @ among @ gain)
        means, roots = gain @ draws["values"][0], np.linalg.cholesky(spreads)
        scores = np.linalg.solve(roots[:, :2, :2], (start[tip] - means)[:, :2, None])[:, :, 0]
        centre = means[:, 2] + np.sum(roots[:, 2, :2] * scores, axis=1)
        measured = np.prod(stats.norm.pdf(scores) / roots.diagonal(0, 1, 2)[:, :2], axis=1)
        side = stats.norm.cdf(np.sign(start[tip, 2]) * centre / roots[:, 2, 2])
        refits.append(mean_and_error(measured * side))
    assert_matches(result, *np.transpose(refits), tips)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Positive traits that evolved on the log scale, with and without their logarithms."""
    folder, data = tmp_path_factory.mktemp("runs"), gptem.simulate(PRECISION, n_taxa=60, seed=1)
    table = attrs.evolve(data.traits, values=np.exp(data.traits.values))
    inputs = {"raw": {}, "logged": {"log": table.traits}}
    inputs["full"] = inputs["logged"] | {"model": "full"}
    for name, options in inputs.items():
        gptem.fit(table, data.tree, out=folder / name, **options, **SHORT)
    return folder, table, data.tree


def test_densities_are_in_the_units_before_logarithms(runs):
    folder, table, tree = runs
    by_hand = gptem.fit(attrs.evolve(table, values=np.log(table.values)), tree, **SHORT)
    read_first = gptem.fit(gptem.load_dataset(table, tree, log=table.traits), **SHORT)
    logged, unlogged, preloaded = (
        gptem.compare({"run": run}).by_taxon["run"]["log_density"]
        for run in (folder / "logged", by_hand, read_first)
    )
    np.testing.assert_allclose(logged, unlogged - by_hand.dataset.values.sum(axis=1))
    np.testing.assert_allclose(preloaded, logged)
    read_first.save(folder / "read first")
    assert "logarithms of x1, x2, x3" in (folder / "read first/report.html").read_text()
    with pytest.raises(gptem.InputError, match=r"different cells: x1 of t1 is .* to --log"):
        gptem.compare(folder / "logged", by_hand)


def test_the_command_says_what_can_be_chosen(runs, capsys, monkeypatch):
    monkeypatch.chdir(runs[0])
    assert main(["compare", "raw", "logged"]) == 0
    assert capsys.readouterr().out.startswith("logged forecasts the taxa clearly best.")
    assert main(["compare", "raw", "logged", "full"]) == 0
    text = capsys.readouterr().out
    assert "are too small to choose" in text
    assert "They are better than raw." in text
    assert "Not converged: raw, logged and full." in text

    rows = {name: read_rows(f"{name}/leave_one_out.csv") for name in ("raw", "logged")}
    assert list(rows["raw"][0]) == ["taxon", "log_density", "pareto_k"]
    gaps = [
        float(a["log_density"]) - float(b["log_density"])
        for a, b in zip(*rows.values(), strict=True)
    ]
    worst = list(gptem.compare("raw", "logged").table.rows())[1]
    assert worst["difference"] == pytest.approx(sum(gaps), rel=1e-4)
    assert 60 * stats.sem(gaps) < worst["standard_error"] < np.hypot(60 * stats.sem(gaps), 2)


def test_two_runs_of_one_model_differ_by_their_standard_error(runs):
    _, table, tree = runs
    options = SHORT | {"log": table.traits, "draws": 60}
    results = [gptem.fit(table, tree, **options | {"seed": seed}) for seed in range(24)]
    tables = [gptem.compare(results[k : k + 2]).table for k in range(0, 24, 2)]
    scores = [each["difference"][1] / each["standard_error"][1] for each in tables]
    low, high = stats.chi2(12).ppf([1e-4, 1 - 1e-4])
    assert low / 2 < np.sum(np.square(scores)) < high  # the two parts of the error overlap


def test_an_outlier_is_named_as_unreliable(runs):
    _, table, tree = runs
    values = np.log(table.values)
    values[7, 0] += 30
    comparison = gptem.compare(gptem.fit(attrs.evolve(table, values=values), tree, **SHORT))
    (warning,) = (text for text in comparison.warnings if "unreliable" in text)
    assert f"): {table.taxa[7]}" in warning


def test_no_choice_is_made_where_most_estimates_are_unreliable():
    data = gptem.simulate(np.eye(14), n_taxa=16, seed=1)
    results = [gptem.fit(data.traits, data.tree, model="full", delta=x, **SHORT) for x in (3, 4)]
    assert str(gptem.compare(results)).startswith("No choice can be made")


def test_among_many_taxa_only_uneven_ratios_are_smoothed(runs, monkeypatch):
    usual = gptem.compare({"a": runs[0] / "logged"}).by_taxon["a"]
    monkeypatch.setattr("gptem.estimates.leave_one_out._MANY_TAXA", 10)
    monkeypatch.setattr("gptem.estimates.leave_one_out._EVEN_SD", 0.15)
    quick = gptem.compare({"a": runs[0] / "logged"}).by_taxon["a"]
    is_blank = np.isnan(quick["pareto_k"])
    assert 0 < is_blank.sum() < 60
    np.testing.assert_array_equal(quick["pareto_k"][~is_blank], usual["pareto_k"][~is_blank])
    np.testing.assert_allclose(quick["log_density"], usual["log_density"], atol=0.15 / np.sqrt(200))


def test_arviz_gets_the_pointwise_values(runs):
    results = {name: gptem.load(runs[0] / name) for name in ("raw", "logged")}
    ours = gptem.compare(results).table
    exported = {name: result.to_arviz() for name, result in results.items()}
    theirs = arviz.compare(exported)
    assert list(theirs.index) == list(ours["run"])
    alone = arviz.loo(exported["logged"], reff=1.0)
    total = alone.elpd_loo if arviz.__version__.startswith("0.") else alone.elpd
    assert total == pytest.approx(
        ours["log_density"][0], abs=0.05
    )  # they fit the tail a little otherwise
    assert not hasattr(results["raw"].to_arviz(pointwise=False), "log_likelihood")


def test_the_table_follows_a_longer_run_and_goes_with_its_run(runs, tmp_path):
    _, table, tree = runs
    gptem.compare(gptem.fit(table, tree, out=tmp_path, **SHORT))
    before = read_rows(tmp_path / "leave_one_out.csv")
    gptem.resume(tmp_path, draws=150, jobs=1, quiet=True)
    assert read_rows(tmp_path / "leave_one_out.csv") != before
    gptem.fit(table, tree, out=tmp_path, overwrite=True, **SHORT)
    assert not (tmp_path / "leave_one_out.csv").exists()


def test_a_result_whose_folder_was_reused_writes_nothing_there(runs, tmp_path):
    _, table, tree = runs
    first = gptem.fit(table, tree, out=tmp_path, **SHORT)
    second = gptem.fit(table, tree, log=table.traits, out=tmp_path, overwrite=True, **SHORT)
    gptem.compare(first)
    assert not (tmp_path / "leave_one_out.csv").exists()
    assert gptem.compare(first, second).table["run"][1] == "run 1"
    assert (tmp_path / "leave_one_out.csv").exists()


@pytest.mark.parametrize("name", ["rivals", "modules", "leave_one_out"])
def test_a_users_table_keeps_a_name_that_gptem_took_later(name, runs, tmp_path):
    class Diagonal(gptem.Component):
        def quantities(self, units):
            yield Quantity(name, lambda draws: draws["precision"].diagonal(0, 1, 2), "trait")

    gptem.compare(gptem.fit(*runs[1:], components=[Diagonal()], out=tmp_path, **SHORT))
    assert list(read_rows(tmp_path / f"{name}.csv")[0])[:2] == ["trait", name]


def test_a_numerical_failure_is_told_and_spares_the_rest(runs, monkeypatch, tmp_path):
    def singular(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("gptem.components.pointwise.PointwiseDensity.log_densities", singular)
    result = gptem.load(runs[0] / "raw")
    with pytest.raises(gptem.NumericalError, match="cannot be left out"):
        gptem.compare(result)
    with pytest.warns(gptem.GptemWarning, match="no log likelihood for each taxon"):
        assert "correlation" in result.to_arviz().posterior
    (tmp_path / "leave_one_out.csv").touch()
    result.save(tmp_path)
    assert not (tmp_path / "leave_one_out.csv").exists()


def test_runs_of_different_cells_are_refused(runs):
    folder, table, tree = runs
    gap, whole = table.values.copy(), np.ceil(table.values)
    gap[3, 1] = np.nan

    def fitted(values, **options):
        return gptem.fit(attrs.evolve(table, values=values), tree, **options, **SHORT)

    for first, second, message in [
        (folder / "raw", fitted(table.values, columns=["x1", "x2"]), "only one of them has x3"),
        (folder / "raw", fitted(gap), f"only one has x2 for {table.taxa[3]}"),
        (folder / "raw", fitted(table.values, floor=["x1"]), "in one and <"),
        (fitted(whole), fitted(whole, counts=["x1"]), "a measurement in one and a count"),
        (folder / "raw", folder / "raw", "given twice"),
    ]:
        with pytest.raises(gptem.InputError, match=message):
            gptem.compare(first, second)


def test_ordered_and_unordered_states_compare():
    data = gptem.simulate(PRECISION, n_taxa=40, ordinal={"x1": ["c", "a", "b"]}, seed=1)
    table = attrs.evolve(data.traits, discrete=())
    codings = {
        kind: gptem.fit(table, data.tree, **{kind: ["x1"]}, **SHORT)
        for kind in ("ordinal", "nominal")
    }
    assert np.isfinite(gptem.compare(codings).table["difference"]).all()


def test_copies_at_distance_zero_are_left_out_of_all_runs():
    values = {
        "a": [1.0, 2],
        "b": [1.0, 2],
        "c": [3.0, 1],
        "d": [2.0, 5],
        "e": [0.0, 1],
        "f": [4, 4],
    }
    tree = "(((a:0,b:0):1,c:1):1,((d:1,e:1):0.5,f:1.5):0.5);"
    results = [gptem.fit(values, tree, residual=kind, **SHORT) for kind in ("none", "diagonal")]
    comparison = gptem.compare(results)
    assert any("Left out of all sums: a and b." in text for text in comparison.warnings)
    sums = [np.sum(t["log_density"][t["taxon"] > "b"]) for t in comparison.by_taxon.values()]
    np.testing.assert_allclose(comparison.table["log_density"], sorted(sums, reverse=True))


def test_a_users_component_must_be_given_again(runs, tmp_path):
    folder, table, tree = runs
    components = [from_example("clade_rate", "CladeRate")(["t1", "t2"])]
    gptem.fit(table, tree, components=components, out=tmp_path, **SHORT)
    with pytest.raises(gptem.ModelError, match=r"cannot be compared.*components=\["):
        gptem.compare(folder / "raw", tmp_path)
    comparison = gptem.compare(folder / "raw", gptem.load(tmp_path, components=components))
    assert comparison.table.n_rows == 2


def test_an_estimated_tree_is_refused():
    values = {"a": [1.0, 2.1], "b": [1.4, 2.0], "c": [2.9, 3.5], "d": [3.3, 4.9]}
    dna = {"a": "ACGTACGT", "b": "ACGTATGT", "c": "GCGTATGA", "d": "GCGTACGA"}
    result = gptem.fit(values, alignment=dna, **SHORT | {"draws": 10, "warmup": 5})
    with pytest.raises(gptem.ModelError, match="Its tree was estimated"):
        gptem.compare(result)
    assert "traits" not in getattr(result.to_arviz(), "log_likelihood", ())
