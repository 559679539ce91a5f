"""The layout that docs/architecture.md describes."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import gptem

PACKAGE = Path(gptem.__file__).parent
TESTS = Path(__file__).parent

# A module may import from its own layer and from those before it.
LAYERS = [
    {"_version", "arrays", "errors", "extras", "r_session", "signals"},
    {"matrices", "setting_fields", "settings"},
    {"kernels"},
    {"core"},
    {"data"},
    {"parameters"},
    {"priors"},
    {"likelihoods"},
    {"moves"},
    {"runs"},
    {"components"},
    {"checks", "phylogeny"},
    {"estimates"},
    {"reporting"},
    {"options"},
    {"analysis", "simulation"},
    {"advice", "study", "validation"},
    {"cli", "__main__"},
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = {module_name(path): path for path in PACKAGE.rglob("*.py")}


def imports(source):
    """The modules of gptem that are imported anywhere: also lazily, or for types."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield from [found for found in (name, node.module) if found in MODULES][:1]


IMPORTS = {name: set(imports(path.read_text("utf-8"))) for name, path in MODULES.items()}


def layer(module):
    # The package's own namespace reaches everything, so it counts as the top layer.
    return [*module.split("."), "cli"][1]


def test_imports_point_one_way():
    for module, imported in IMPORTS.items():
        for other in imported:
            assert RANK[layer(other)] <= RANK[layer(module)], f"{module} imports {other}"


def test_no_files_import_each_other_in_a_circle():
    TopologicalSorter(IMPORTS).prepare()  # its error lists the circle


def test_a_circle_would_be_seen():
    source = "def f():\n    from gptem.core import model, Chain\n    import gptem.errors"
    assert set(imports(source)) == {"gptem.core.model", "gptem.core", "gptem.errors"}
    with pytest.raises(ValueError, match="cycle"):
        TopologicalSorter(IMPORTS | {"gptem.core.node": {"gptem.core.chain"}}).prepare()


def test_the_core_knows_nothing_of_trees_or_graphs():
    imported = (IMPORTS[module] for module in MODULES if layer(module) == "core")
    assert set(map(layer, set().union(*imported))) <= {"core", "arrays", "errors"}


PUBLIC = [gptem, gptem.components, gptem.likelihoods, gptem.moves, gptem.parameters, gptem.priors]
# What the hooks are given, which a built-in option names in its annotations.
GIVEN = {"Cells", "DiscreteTrait", "Observations", "Tips", "TraitProcess", "Units"}
# These know nothing of how a model is assembled, so a user could write the same functions.
HELPERS = ("arrays", "errors", "matrices", "settings", "data.", "kernels.", "components.starts")


def back_doors(source):
    """What a module uses of gptem's machinery that a user's component could not."""
    public = {id(getattr(module, name)) for module in PUBLIC for name in module.__all__}
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.ImportFrom(module=module) if module.startswith("gptem"):
                for name in (alias.name for alias in node.names):
                    is_free = module.removeprefix("gptem.").startswith((*HELPERS, "options"))
                    if not (
                        is_free
                        or name in GIVEN
                        or id(getattr(import_module(module), name)) in public
                    ):
                        yield name
            case ast.Attribute(value=owner, attr=name) if name[0] == "_" and name[-1] != "_":
                if ast.unparse(owner) != "self":
                    yield name


def test_the_built_in_options_use_only_public_hooks():
    for path in (PACKAGE / "options").glob("*.py"):
        assert list(back_doors(path.read_text("utf-8"))) == [], path.name
    assert list(back_doors("from gptem.components.trait_model import TraitModel\nx._y")) == [
        "TraitModel",
        "_y",
    ]


def test_only_the_assembly_knows_the_built_in_options():
    users = {module for module in MODULES if "options" in map(layer, IMPORTS[module])}
    assert {layer(module) for module in users} == {
        "options",
        "analysis",
        "simulation",
        "validation",
    }


OPTION_WORDS = re.compile(
    r"liabilit|binary(?! tree)|ordinal|nominal|threshold_|ornstein|optimum|half.life|pagel|λ|"
    r"covariate|heritab|variable.?rates|branch_rates|trait_rates|prior_scale|--robust|"
    r"\bsettings\.(?!standardize|root_sample_size|items)\w",
    re.IGNORECASE,
)


@pytest.mark.parametrize("folder", ["estimates", "reporting"])
def test_results_name_no_built_in_option(folder):
    for path in (PACKAGE / folder).rglob("*"):
        if path.suffix in (".py", ".html") and path.name != "references.py":  # titles of papers
            assert OPTION_WORDS.findall(path.read_text("utf-8")) == [], path.name
    assert OPTION_WORDS.search((PACKAGE / "options/residual.py").read_text("utf-8"))


def test_the_tests_mirror_the_package():
    packages, folders = (
        {p.parent.relative_to(r) for p in r.rglob("*.py")} for r in (PACKAGE, TESTS)
    )
    assert {folder for folder in packages if len(folder.parts) == 1} <= folders
    others = {folder.parts[0] for folder in folders - packages}
    assert others == {"reference", "released"}


def test_help_does_not_wait_for_the_library():
    code = "import sys, gptem.cli; gptem.cli.build_parser(); assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
