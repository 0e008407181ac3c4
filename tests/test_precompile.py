"""The background compiler leaves no kernel for a job to compile, and none is compiled twice."""

import ast
import json
import re
import subprocess
import sys
from functools import reduce
from importlib import import_module

import pytest

from qaudal.engine.runtime.compiling.dispatch import Kernel
from qaudal.tests.support.public import CHECKOUT

# In a process of its own, since other tests call kernels with types of their own.
RUN_EVERY_STEP = """
import gc, json
from qaudal.engine import precompile
from qaudal.engine.runtime.compiling.dispatch import Kernel
shown = [[] for _ in precompile.SHARES]
for steps, percentages in zip(precompile.SHARES, shown):
    precompile.run(steps, percentages.append)
kernels = [found for found in gc.get_objects() if type(found) is Kernel]
signatures = {f"{k.__module__}.{k.__name__}": list(map(str, k.signatures)) for k in kernels}
print(json.dumps({"shown": shown, "signatures": signatures}))
"""


@pytest.fixture(scope="module")
def compiled():
    return json.loads(subprocess.check_output([sys.executable, "-c", RUN_EVERY_STEP]))


def called_from_python():
    """The kernels that the engine names anywhere but in another kernel."""
    texts = {path: path.read_text("utf-8") for path in (CHECKOUT / "engine").rglob("*.py")}
    defined = re.findall(r"@(?:kernel|inlined)\ndef (\w+)", "".join(texts.values()))
    for path, text in texts.items():
        if not set(re.findall(r"\w+", text)).intersection(defined):
            continue
        parts = path.relative_to(CHECKOUT).with_suffix("").parts
        names = vars(import_module(".".join(("qaudal", *parts)).removesuffix(".__init__")))
        for statement in ast.parse(text).body:
            if hasattr(names.get(getattr(statement, "name", "")), "py_func"):
                continue
            for node in ast.walk(statement):
                if getattr(node, "id", getattr(node, "attr", None)) in defined:
                    first, *rest = ast.unparse(node).split(".")
                    found = reduce(lambda a, b: getattr(a, b, None), rest, names.get(first))
                    if isinstance(found, Kernel):
                        yield f"{found.__module__}.{found.__name__}"


def test_every_kernel_that_python_calls_is_compiled_ahead(compiled):
    wanted = set(called_from_python())
    assert "qaudal.engine.hydraulics.solver.newton.solve_batch" in wanted
    assert {name for name in wanted if not compiled["signatures"].get(name)} == set()


def test_no_kernel_has_a_second_signature(compiled):
    assert {name: kinds for name, kinds in compiled["signatures"].items() if len(kinds) > 1} == {}


def test_progress_only_rises_and_ends_at_100(compiled):
    for shown in compiled["shown"]:
        assert shown == sorted(shown) and shown[0] < 100 == shown[-1]
