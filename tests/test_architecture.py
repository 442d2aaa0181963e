"""Imports point one way, and every public name has an example."""

import ast
from pathlib import Path

import pytest

import lava_binops
from lava_binops import loihi, plots, proc

PACKAGE = Path(lava_binops.__file__).parent
WITHOUT_LAVA = [
    "errors",
    "arguments",
    "words",
    "result",
    "fixed_point",
    "netlist",
    "circuits",
    "engine",
]
LAYERS = [
    *WITHOUT_LAVA,
    "lava_import",
    "proc",
    "loihi",
    "backends",
    "plots",
    "cli",
    "__init__",
    "__main__",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for top, *rest in imports(path):
            assert top != "lava" or layer not in WITHOUT_LAVA, path
            assert top != "lava_binops" or LAYERS.index(rest[0]) <= LAYERS.index(layer), path


@pytest.mark.parametrize("module", [lava_binops, proc, loihi, plots])
def test_public_names_have_examples(module):
    for name in set(module.__all__) - {"loihi"}:
        assert ">>>" in getattr(module, name).__doc__, name
