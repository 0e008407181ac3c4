"""Imports run one way, and no package has a cycle. Late and type-only imports count too."""

import ast
from graphlib import TopologicalSorter

import pytest

from qaudal.tests.support.public import CHECKOUT

# Each may use only those before it. Packages that share a place do not use each other.
ORDERS = {
    (): "engine plugin ui",
    ("engine",): "runtime tables network hydraulics analysis "
    "sizing,valves,failures,renewal,calibration sectors report,example api cli,precompile",
}
NOT_IN_THE_ENGINE = {"qgis", "PyQt5", "PyQt6", "processing"}


def statements(kind):
    for top in ORDERS[()].split():
        for path in (CHECKOUT / top).rglob("*.py"):
            module = path.relative_to(CHECKOUT).with_suffix("").parts
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, kind):
                    yield module, node


@pytest.fixture(scope="module")
def uses():
    """For each package, what each of its modules and subpackages imports of the others."""
    found = {}
    for module, node in statements(ast.ImportFrom):
        base = (*module[: -node.level], *(node.module or "").split("."))
        for alias in node.names if node.level else ():
            target = (*filter(None, base), alias.name)
            while not CHECKOUT.joinpath(*target).with_suffix(".py").is_file():
                is_package = CHECKOUT.joinpath(*target).is_dir()
                target = (*target, "__init__") if is_package else target[:-1]
            depth = next(n for n, name in enumerate(module) if name != target[n])
            if target != ("__init__",):  # the version
                package = found.setdefault(module[:depth], {})
                package.setdefault(module[depth], set()).add(target[depth])
    return found


@pytest.mark.parametrize("package", ORDERS)
def test_imports_run_one_way(package, uses):
    places = [names.split(",") for names in ORDERS[package].split()]
    place = {name: number for number, names in enumerate(places) for name in names}
    pairs = [(user, used) for user, all_used in uses[package].items() for used in all_used]
    assert pairs and [(user, used) for user, used in pairs if place[used] >= place[user]] == []


def test_no_package_has_a_cycle(uses):
    assert ("engine", "network", "io") in uses
    for graph in uses.values():
        TopologicalSorter(graph).prepare()  # raises CycleError, with the names


def test_the_engine_needs_no_qgis_and_nothing_needs_the_folder_s_name():
    wrong = []
    for module, node in statements((ast.Import, ast.ImportFrom)):
        is_from = isinstance(node, ast.ImportFrom)
        names = [node.module] * (not node.level) if is_from else [a.name for a in node.names]
        forbidden = {"qaudal"} | (NOT_IN_THE_ENGINE if module[0] == "engine" else set())
        wrong += [(module, name) for name in names if name.partition(".")[0] in forbidden]
    assert wrong == []
