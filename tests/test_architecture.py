"""Each folder imports only from itself and the folders above it, as docs/architecture.md lists them."""

import ast
from pathlib import Path

import pytest

import mixdesign

PACKAGE = Path(mixdesign.__file__).parent
LAYERS = [
    "version",
    "blas",
    "caching",
    "folders",
    "problem",
    "region",
    "model",
    "design",
    "search",
    "planning",
    "analysis",
    "views",
    "files",
    "examples",
    "studies",
    "ui",
    "cli",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py")))
def test_imports_point_one_way(folder):
    allowed = {f"mixdesign.{layer}" for layer in LAYERS[: LAYERS.index(folder) + 1]}
    allowed |= {"ui": {"streamlit"}, "cli": {"mixdesign", "streamlit"}}.get(folder, set())
    used = {
        ".".join(name.split(".")[: 1 + name.startswith("mixdesign")])
        for path in (PACKAGE / folder).rglob("*.py")
        for name in imports(path)
        if name.startswith(("mixdesign", "streamlit"))
    }
    assert used <= allowed


def test_no_page_imports_another():
    pages = {path.parent.name for path in PACKAGE.glob("ui/*/__init__.py")} - {"frame", "shared", "live"}
    for path in PACKAGE.glob("ui/*/*.py"):
        used = {name.split(".")[2] for name in imports(path) if name.startswith("mixdesign.ui.")}
        assert used & pages <= {path.parent.name}, path
