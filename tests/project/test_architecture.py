"""Imports point one way, and every public name has an example."""

import ast
from collections import Counter
from pathlib import Path

import pytest

import lava_binops
from lava_binops import loihi, ops, plots, proc

PACKAGE = Path(lava_binops.__file__).parent
WITHOUT_LAVA = [
    *("errors", "extras", "progress", "arguments", "memory", "words", "result", "fixed_point"),
    *("netlist", "circuits", "compiler", "ops", "networks", "engine", "files"),
]
LAYERS = [
    *WITHOUT_LAVA,
    *("bridge", "proc", "proofs", "loihi", "backends", "plots", "cli", "__init__", "__main__"),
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


def test_no_class_name_is_defined_twice():
    trees = [ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")]
    names = Counter(n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_prover_shares_no_wiring():
    for path in (PACKAGE / "proofs").glob("*.py"):
        for names in imports(path):
            assert not {"circuits", "lowering", "wiring", "builder"} & set(names), path


def test_placement_needs_no_lava():
    for top, *rest in imports(PACKAGE / "loihi" / "placement.py"):
        assert top != "lava"
        assert top != "lava_binops" or rest[0] in [*WITHOUT_LAVA, "loihi"]


@pytest.mark.parametrize("module", [lava_binops, ops, proc, loihi, plots])
def test_public_names_have_examples(module):
    for name in set(module.__all__) - {"loihi", "ops"}:
        assert ">>>" in getattr(module, name).__doc__, name
