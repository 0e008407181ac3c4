"""Imports run one way."""

import ast

import pytest

from qaudal.tests.support.public import CHECKOUT

JOBS = ("engine.sizing", "engine.valves", "engine.failures", "engine.report", "engine.api")
FORBIDDEN = {
    "engine": ("qgis", "PyQt5", "PyQt6", "processing", "plugin", "ui"),
    "engine/network": ("engine.hydraulics", "engine.analysis", *JOBS),
    "engine/hydraulics": JOBS,
    "engine/failures": ("engine.sizing", "engine.valves", "engine.report", "engine.api"),
    "engine/sizing": ("engine.valves", "engine.report", "engine.api"),
    "engine/valves": ("engine.sizing", "engine.report", "engine.api"),
}


def imports(path):
    package = path.relative_to(CHECKOUT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                yield ".".join(filter(None, [*base, node.module, alias.name]))


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_run_one_way(folder):
    # An absolute import of `qaudal` would tie the plugin to its folder's name.
    forbidden = tuple(f"{name}." for name in (*FORBIDDEN[folder], "qaudal"))
    wrong = [
        f"{path.relative_to(CHECKOUT)} imports {name}"
        for path in (CHECKOUT / folder).rglob("*.py")
        for name in imports(path)
        if f"{name}.".startswith(forbidden)
    ]
    assert wrong == []
