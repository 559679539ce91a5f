import ast
from pathlib import Path

import gptem

PACKAGE = Path(gptem.__file__).parent

# A module may import from its own layer and from those before it.
LAYERS = [
    {"_version", "arrays", "errors", "extras"},
    {"settings"},
    {"kernels"},
    {"core"},
    {"data"},
    {"parameters"},
    {"priors"},
    {"likelihoods"},
    {"moves"},
    {"results"},
    {"runs"},
    {"analysis", "simulation"},
    {"study", "validation"},
    {"cli", "__main__"},
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            modules = (
                [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
            )
            # The package's own namespace reaches everything, so it counts as the top layer.
            yield from ([*m.split("."), "cli"][1] for m in modules if m.split(".")[0] == "gptem")


def test_imports_point_one_way():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for imported in imported_layers(path):
            assert RANK[imported] <= RANK[layer], f"{path} imports {imported}"


def test_the_core_knows_nothing_of_trees_or_graphs():
    imported = {name for path in (PACKAGE / "core").glob("*.py") for name in imported_layers(path)}
    assert imported <= {"core", "arrays", "errors"}
