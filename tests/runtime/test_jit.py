"""The compiler against plain Python, and the cache under the faults of a real computer."""

import gc
import importlib
import operator
import os
import pickle
import subprocess
import sys
import threading
import time
from uuid import uuid4

import numpy as np
import pytest
from numba import extending
from numba.core import errors, event
from numba.core.runtime import _nrt_python, rtsys

from qaudal.engine.runtime import jit
from qaudal.engine.runtime.compiling import cache, dispatch, lean
from qaudal.engine.runtime.feedback import Cancelled, Feedback

HEAD = """
from typing import NamedTuple
import numpy as np
from qaudal.engine.runtime.jit import inlined, kernel
"""
SMALL = """
@inlined
def times(value, factor):
    return value * factor

@kernel
def run(value):
    return times(value, 2) + times(value, 3)
"""
INDEXING = """
class Pair(NamedTuple):
    table: np.ndarray
    line: np.ndarray

@kernel
def either(pair, other, swap):
    if swap:
        other = pair.line
    return other

@kernel
def run(pair, places, unsigned):
    table, own = pair.table, pair.line.copy()
    strided = table[:, 1]
    for turn in range(len(places)):
        row, column = places[turn, 0], places[turn, 1]
        table[row, column] += either(pair, own, turn % 2 == 0)[unsigned[turn]] - strided[row]
        own[column] = (row < column) + row / 4
    return pair.line, own
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Imports source under one name, afresh each time, as a new process would."""
    monkeypatch.setenv("QAUDAL_CACHE", str(tmp_path / "caché"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    usual = f"kernels_{uuid4().hex}"

    def load(source, name=usual):
        (tmp_path / f"{name}.py").write_text(HEAD + source)
        monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        dispatch._source_key.cache_clear()
        return importlib.import_module(name)

    return load


def compiled_by(call):
    with event.install_recorder("numba:compile") as heard:
        value = call()
    functions = [e.data["dispatcher"].py_func for _, e in heard.buffer if e.is_start]
    return value, [f.__name__ for f in functions if not f.__module__.startswith("numba")]


@pytest.mark.filterwarnings("error")  # as when numba refuses the lean compiler
def test_indexing_and_references_are_those_of_python(module):
    kernels, rng = module(INDEXING), np.random.default_rng(0)
    _nrt_python.memsys_enable_stats()
    for _ in range(20):
        table, line = rng.integers(0, 9, (3, 5)).astype(float), rng.integers(0, 9, 5).astype(float)
        places = np.column_stack([rng.integers(-3, 3, 8), rng.integers(-5, 5, 8)])
        unsigned, plain = rng.integers(0, 5, 8).astype(np.uint32), table.copy()
        expected = kernels.run.py_func(kernels.Pair(plain, line), places, unsigned)[1]
        held, before = sys.getrefcount(line), rtsys.get_allocation_stats()
        same, own = kernels.run(kernels.Pair(table, line), places, unsigned)
        assert (table == plain).all() and (own == expected).all() and (same == line).all()
        del same, own
        after = rtsys.get_allocation_stats()
        assert after.mi_alloc - before.mi_alloc == after.mi_free - before.mi_free > 0
        assert sys.getrefcount(line) == held
    _nrt_python.memsys_disable_stats()


def test_a_callee_is_compiled_once_whatever_its_constants_and_then_nothing_is(module):
    assert compiled_by(lambda: module(SMALL).run(1.5)) == (7.5, ["run", "times"])
    assert compiled_by(lambda: module(SMALL).run(2.0)) == (10.0, [])
    assert gc.isenabled()
    kernels = module(SMALL)
    assert pickle.loads(pickle.dumps(kernels.run)) is kernels.run


def test_a_changed_callee_or_tuple_in_another_file_is_noticed(module):
    caller = "from callee import half\n@kernel\ndef run(pair):\n    return half(pair.one)\n"
    for divisor, fields, expected in ((2, "one two", 4), (4, "one two", 2), (4, "two one", 2)):
        module(f"@kernel\ndef half(value):\n    return value / {divisor}\n", "callee")
        source = f"import collections\nPair = collections.namedtuple('Pair', '{fields}')"
        pair, run = module(source, "tuples").Pair(one=8.0, two=80.0), module(caller).run
        assert run.compile((run.typeof_pyval(pair),))(pair) == expected


@pytest.mark.filterwarnings("error")
def test_an_operator_can_be_extended_between_two_kernels(module):
    """As importing the solver does, or another plugin."""
    source = "@kernel\ndef run(value):\n    return -value\n"
    assert module(source).run(1.0) == -1.0
    extending.type_callable(operator.neg)(lambda context: lambda value: None)
    assert module(source + "# changed").run(2.0) == -2.0


def test_a_damaged_file_is_compiled_again_and_mended(module):
    module(SMALL).run(1.0)
    (path,) = cache.cache_folder().rglob("*.kernel")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert compiled_by(lambda: module(SMALL).run(1.0)) == (5.0, ["run", "times"])
    assert compiled_by(lambda: module(SMALL).run(1.0)) == (5.0, [])


def test_kernels_run_where_no_cache_can_be_written(module):
    cache.cache_folder().write_text("a file in the folder's place")
    assert module(SMALL).run(1.0) == 5.0


def test_a_numba_that_refuses_the_lean_compiler_still_compiles(module, monkeypatch):
    monkeypatch.setattr(dispatch, "lean", lean)  # so that it is put back
    with pytest.raises(errors.TypingError):  # a kernel's own fault is no reason to give it up
        module("@kernel\ndef run(value):\n    return value.missing\n").run(1.0)
    assert dispatch.lean is lean
    monkeypatch.setattr(lean._Lower, "init", None)
    with pytest.warns(UserWarning, match="more slowly"):
        assert module(SMALL).run(1.0) == 5.0


def test_what_another_is_compiling_is_waited_for_and_loaded(module):
    first, second, waited, found = module(SMALL).run, module(SMALL).run, threading.Event(), []

    def meanwhile():
        with jit.while_compiling(waited.set):
            found.append(second(1.0))

    other = threading.Thread(target=meanwhile)

    def start_the_other():
        if other.ident is None:
            other.start()
            assert waited.wait(10)

    def both():
        with jit.while_compiling(start_the_other):
            found.append(first(1.0))
        other.join()
        return found

    assert compiled_by(both) == ([5.0, 5.0], ["run", "times"])


def test_a_killed_process_leaves_no_lock(module):
    code = """from qaudal.engine.runtime.compiling.cache import locked
with locked('a.kernel', print):
    print(flush=True), input()"""
    pipes, waits = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}, []
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as holder:
        holder.stdout.readline()
        with cache.locked("a.kernel", lambda: waits.append(holder.kill())):
            assert 0 < len(waits) < 200


def test_a_cancelled_job_stops_compiling(module):
    kernels, ended, feedback, said = module(SMALL), threading.Event(), Feedback(), []
    feedback.info, feedback.cancelled = said.append, lambda: bool(said)

    def first_call():
        try:
            kernels.run(1.0)
        finally:
            ended.set()

    with cache.locked(kernels.run._cache.name("(float64,)", kernels.run.targetctx), print):
        with pytest.raises(Cancelled):
            jit.compile_aside(first_call, feedback, "compiling")
        assert ended.wait(10) and said == ["compiling"] and not kernels.run.signatures
    assert kernels.run(1.0) == 5.0


def test_only_unused_files_of_our_own_are_removed(module):
    earlier, long_ago = "0123456789abcdef/kernels", time.time() - cache.UNUSED - 60
    gone = ["kernels/old.kernel", "kernels/old.lock", f"{earlier}/a.nbi", f"{earlier}/a.1.nbc"]
    kept = ["kernels/used.kernel", "kernels/notes.txt", "checkpoints/run/a.npz", "thesis.kernel"]
    cache.write("used.kernel", b"code")
    for path in (cache.cache_folder() / name for name in gone + kept):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        os.utime(path, (long_ago, long_ago))
    assert cache.read("used.kernel") == b"code"
    cache.remove_unused()
    left = {p.relative_to(cache.cache_folder()).as_posix() for p in cache.cache_folder().rglob("*")}
    assert left == {*kept, "kernels", "checkpoints", "checkpoints/run"}


def test_a_newer_numba_gets_its_own_compiler():
    script = (
        "import numba; numba.version_info = numba.version_info._replace(short=(9, 0))\n"
        "from qaudal.engine.runtime.compiling import dispatch; print(dispatch.lean)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "None" and dispatch.lean is lean
