"""The examples run, and need nothing that a user could not import."""

import ast
import runpy
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


@pytest.mark.filterwarnings("ignore::gptem.GptemWarning")
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")


def is_public(module, name):
    """Whether gptem, or one of its subpackages, exports the object."""
    return module.count(".") < 2 and name in getattr(import_module(module), "__all__", ())


def private_names(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.ImportFrom(module=module) if module.partition(".")[0] == "gptem":
                yield from (alias.name for alias in node.names if not is_public(module, alias.name))
            case ast.Import():
                yield from (alias.name for alias in node.names if alias.name.startswith("gptem."))
            case ast.Attribute(value=ast.Name("gptem"), attr=name) if not is_public("gptem", name):
                yield name
            case ast.Attribute(value=owner, attr=name) if name[0] == "_" and name[-1] != "_":
                if ast.unparse(owner) != "self":
                    yield name


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_only_public_names_are_used(path):
    assert list(private_names(path.read_text("utf-8"))) == []


@pytest.mark.parametrize(
    "source",
    [
        "from gptem.kernels.numerics.random import new_stream",
        "from gptem.core.transition import Transition",
        "import gptem.kernels",
        "gptem.runs.workers",
        "chain._transitions",
    ],
)
def test_private_names_are_noticed(source):
    assert list(private_names(source))


def test_the_guide_leads_to_every_example():
    guide = (ROOT / "docs/extending.md").read_text("utf-8")
    assert EXAMPLES
    assert [path.name for path in EXAMPLES if f"examples/{path.name}" not in guide] == []


@pytest.mark.parametrize(
    ("script", "most"), [("new_likelihood", 25), ("clade_rate", 20), ("count_trait", 30)]
)
def test_a_component_takes_few_lines(script, most):
    source = (ROOT / "examples" / f"{script}.py").read_text("utf-8").partition("if __name__")[0]
    assert len([line for line in source.splitlines() if line]) <= most
