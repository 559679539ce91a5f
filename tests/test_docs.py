"""The manual's examples run, its links lead somewhere, and it covers the public names."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gptem
from gptem.cli import build_parser
from tests.support import read_rows

ROOT = Path(__file__).parents[1]
# The lessons in docs/course are notebooks, which run when the site is built.
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FINDING = re.compile(
    r"^(?:[\w.]+ -- [\w.]+|gptem run.*|.* at least one of|.* clearly best|.* clearly differs"
    r"|Weaker evidence|Check of fit: good)|too small to choose",
    re.M,
)
MORE_FROM_R = """
traits <- transform(sunfish.data, deep = c(NA, buccal.length[-1] > 0))
traits$gape <- cut(traits$gape.width, 3, c("narrow", "usual", "wide"), ordered_result = TRUE)
tree <- as.phylo(sunfish.tree)
cat(gptem$load_dataset(traits, .compressTipLabel(c(tree, tree, tree)))$describe())
traits$site <- factor(rep(c(1, 2, 7), length.out = nrow(traits)))
cat(gptem$load_dataset(traits, tree, covariates = "site")$describe())
cat(do.call(gptem$Analysis, c(list(sunfish.data, sunfish.tree), advice$options))$settings$residual)
cat(gptem$load_dataset(transform(sunfish.data, X = NA), tree)$notes[[1]])
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def run_script(interpreter, script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [*interpreter, "-c", script],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "agg", "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_r(scripts, folder):
    libraries = ["Rscript", "-e", "library(reticulate); library(phytools)"]
    if not shutil.which("Rscript") or subprocess.run(libraries, capture_output=True).returncode:
        pytest.skip("needs R, with reticulate and phytools")
    (folder / "page.R").write_text("\n".join(scripts))
    done = subprocess.run(
        ["Rscript", "page.R"],
        cwd=folder,
        env=os.environ | {"RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def follow_tutorial(page, folder):
    """Run each command, and look for the findings that the page shows, without their figures."""
    for command, shown in zip(blocks(page, "console"), blocks(page, "output"), strict=True):
        printed = run_script(["sh", "-e"], command, folder)
        for line in FINDING.findall(shown):
            assert line in printed


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in ("python", "sh") if blocks(page, language)],
    ids=lambda value: getattr(value, "name", value),
)
def test_examples_run(page, language, tmp_path):
    """Blocks marked `text` or `console` are not run: they install, or need hours or public data."""
    interpreter = [sys.executable] if language == "python" else ["sh", "-e"]
    printed = run_script(interpreter, "\n".join(blocks(page, language)), tmp_path)
    for shown in blocks(page, "output") if language == "python" else ():
        assert shown in printed


@pytest.mark.slow
def test_the_tutorial_runs_and_finds_the_edges_that_it_shows(public_data, tmp_path):
    page, source = ROOT / "docs/tutorial.md", public_data / "redlist"
    rows = (source / "traits.csv").read_text("utf-8").partition("\n")[2]
    (tmp_path / "mammals.csv").write_text(
        f",brain,body,gestation,litter,weaning,density,threat\n{rows}"
    )
    shutil.copy(source / "tree.nwk", tmp_path / "mammals.nwk")
    follow_tutorial(page, tmp_path)


@pytest.mark.slow
def test_the_tutorial_on_groups_runs_and_finds_what_it_shows(tmp_path):
    page = ROOT / "docs/sunfish.md"
    run_r(blocks(page, "r"), tmp_path)
    follow_tutorial(page, tmp_path)


def test_the_r_page_runs(tmp_path):
    printed = run_r([*blocks(ROOT / "docs/r.md", "r"), MORE_FROM_R], tmp_path)
    assert len(read_rows(tmp_path / "sunfish/edges.csv")) == 3
    expected = "pisc is high", "Trees: 3", "deep +27 observed", "narrow < usual < wide", "site:7"
    for shown in (*expected, "--robust: Real data", "diagonal.*left out as empty: X"):
        assert re.search(shown, printed), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_lists_every_public_name():
    words = set(re.findall(r"\w+", (ROOT / "docs/api.md").read_text("utf-8")))
    modules = (
        gptem,
        gptem.components,
        gptem.parameters,
        gptem.priors,
        gptem.likelihoods,
        gptem.moves,
        gptem.validation,
    )
    assert {name for module in modules for name in module.__all__} <= words


def test_the_manual_names_only_options_that_exist():
    """The site lists every option, from the parser. The guides must not outlive one."""
    manual = "".join(page.read_text("utf-8") for page in PAGES if page.name != "performance.md")
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    options = {option for command in commands for option in command._option_string_actions}
    of_other_programs = {"--check", "--version"}
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", manual)) <= options | of_other_programs


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    missing = [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme]
    assert missing == ["index.md"]


def test_the_citation_has_the_current_version():
    assert f"\nversion: {gptem.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
