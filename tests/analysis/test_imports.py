"""Each subfolder of the analysis imports only from itself and those before it, and no modules import in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import mixdesign.analysis

FOLDER = Path(mixdesign.analysis.__file__).parent
PREFIX = "mixdesign.analysis."
LAYERS = ["data", "models", "fitting", "optimising", "next_runs", "purchasing", "production"]


def imports_within_the_analysis(path):
    """Dotted names from the subfolder on, also of imports that are only for type checking."""
    names = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return {name.removeprefix(PREFIX) for name in names if name.startswith(PREFIX)}


@pytest.mark.parametrize("subfolder", sorted(path.parent.name for path in FOLDER.glob("*/__init__.py")))
def test_subfolders_import_one_way(subfolder):
    allowed = LAYERS[: LAYERS.index(subfolder) + 1]
    for path in (FOLDER / subfolder).rglob("*.py"):
        used = {name.split(".")[0] for name in imports_within_the_analysis(path)}
        assert used <= set(allowed), path


def test_no_modules_import_in_a_circle():
    graph = {}
    for path in FOLDER.rglob("*.py"):
        module = ".".join(path.relative_to(FOLDER).with_suffix("").parts)
        graph[module] = imports_within_the_analysis(path)
    TopologicalSorter(graph).prepare()  # raises CycleError
