"""Imports run downwards and never in a circle, and only the command prints."""

import ast
import graphlib
from pathlib import Path

import pytest

import tomlib

ROOT = Path(tomlib.__file__).parent
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in ROOT.rglob("*.py")
    if path.parent != ROOT
}
CORE = ("base", "model")
MAY_IMPORT = {
    "base": ("base",),
    "model": ("model",),
    "theory": (*CORE, "theory"),
    "simulation": (*CORE, "simulation"),
    "data": (*CORE, "data"),
    "experiments": (*CORE, "theory", "simulation", "data", "experiments"),
    "viz.kit": ("base", "model.checks", "viz.kit"),
    "viz": (*CORE, "theory", "simulation", "data", "experiments", "viz"),
    "cli": ("",),
}


def imports(module):
    """The modules of ours that a module imports, wherever in its text."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                if name != "tomlib.__version__":
                    found.add(name if name.removeprefix("tomlib.") in TREES else node.module)
    return {name.removeprefix("tomlib.") for name in found if name.split(".")[0] == "tomlib"}


@pytest.mark.parametrize("module", sorted(TREES))
def test_a_module_imports_only_from_below(module):
    allowed = next(below for layer, below in MAY_IMPORT.items() if module.startswith(layer))
    assert [name for name in imports(module) if not name.startswith(allowed)] == []


def test_no_imports_run_in_a_circle():
    order = graphlib.TopologicalSorter({module: imports(module) for module in TREES})
    assert set(order.static_order()) >= set(TREES)


def test_the_computing_layers_do_not_print():
    printing = [
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and node.id == "print"
    ]
    assert not [name for name in printing if name.startswith((*CORE, "theory", "experiments"))]
