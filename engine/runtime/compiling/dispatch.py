"""What `jit`'s decorators make: a kernel, which Python calls, and a part, which kernels call."""

import gc
import hashlib
import pickle  # nosec B403
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import caching, compiler, compiler_lock, event, registry, serialize, sigutils

from . import cache as files

WAITING = "qaudal:waiting"  # the event of a thread that waits for another to compile a kernel

NEWEST_TRIED = (0, 68)  # with a later numba, `lean` might write wrong code and raise nothing

lean: Any = None
if numba.version_info.short <= NEWEST_TRIED:
    with suppress(Exception):  # whatever an old version of numba raises
        from . import lean

_FOR_KERNELS: dict[str, Any] = {"nopython": True, "no_cfunc_wrapper": True}
_FOR_PARTS = _FOR_KERNELS | {"no_cpython_wrapper": True}


class Part:
    """Compiled into each kernel that calls it, and cached with that kernel."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self.py_func = function
        self._options: dict[str, Any] = options | _FOR_PARTS

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._lean if lean else self._usual)

    @cached_property
    def _lean(self) -> Any:
        return _LeanPart(self.py_func, {}, self._options, pipeline_class=lean.Compiler)

    @cached_property
    def _usual(self) -> Any:
        return numba.jit(**self._options)(self.py_func)


class _LeanPart(registry.CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        named = {name: lean.passed_as(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(lean.passed_as, args)), named)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled


class Kernel(registry.CPUDispatcher):
    """Compiled when Python first calls it. To other kernels it is a part."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        own = options | _FOR_KERNELS | {"forceinline": False}
        super().__init__(function, {}, own, pipeline_class=cast(Any, _compiler))
        self._part, self._cache = Part(function, options), _Cache(function)

    @property
    def _numba_type_(self) -> Any:
        return self._part._numba_type_

    def __reduce__(self) -> Any:
        return self.py_func.__qualname__

    def compile(self, sig: Any) -> Any:
        name = self._cache.name(sig, self.targetctx)
        with ExitStack() as stack:
            if not files.holds(name):  # whoever has the lock may have saved it by the time we do
                stack.enter_context(files.locked(name, lambda: event.start_event(WAITING)))
            with compiler_lock.global_compiler_lock, _collector_paused():
                return self._compile_either_way(sig)

    def _compile_either_way(self, sig: Any) -> Any:
        global lean
        try:
            return super().compile(sig)
        except Exception as error:
            if lean is None:
                raise
            refused, cause = lean, repr(error)
        lean = None
        cast(Any, self)._compiler._failed_cache.clear()
        try:
            entry = super().compile(sig)
        except BaseException:  # the fault is the kernel's
            lean = refused
            raise
        warnings.warn(f"Qaudal compiles more slowly with this numba: {cause}", stacklevel=1)
        return entry


def _compiler(*arguments: Any) -> Any:
    return (lean or compiler).Compiler(*arguments)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Python's collector would take a seventh of the time, and stall QGIS at each pass."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            if not gc.get_freeze_count():  # or we would thaw what another plugin froze
                gc.freeze()
                gc.unfreeze()  # all is now old, and waits for the next full pass
            gc.enable()


class _Cache(caching.NullCache):
    """numba's own misses changes in other files, and its settings are shared with other plugins."""

    def __init__(self, function: Any) -> None:
        self._function = function.__name__
        self._source = _source_key(function.__module__)  # now: an update may replace the files

    def name(self, sig: Any, context: Any) -> str:
        kinds = [_described(kind) for kind in sigutils.normalize_signature(sig)[0]]
        machine = sys.version_info[:2], numba.__version__, context.codegen().magic_tuple()
        key = hashlib.sha256(f"{self._function} {self._source} {kinds} {machine}".encode())
        return f"{self._function[:24]}-{key.hexdigest()[:16]}.kernel"

    def load_overload(self, sig: Any, context: Any) -> Any:
        content = files.read(self.name(sig, context))
        if content is not None:
            context.refresh()
            with suppress(Exception):
                # numba's own format, for machine code that this user compiled.
                saved = pickle.loads(content)  # nosec B301
                return compiler.CompileResult._rebuild(context, *saved)
        return None

    def save_overload(self, sig: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses, good for this process alone
            with suppress(Exception):
                content = serialize.dumps(compiled._reduce())
                files.write(self.name(sig, compiled.target_context), content)
        _tidy_once()


_tidy_once = cache(files.remove_unused)


def _described(kind: Any) -> object:
    """numba's name for a named tuple leaves out the fields, whose order the code depends on."""
    if hasattr(kind, "instance_class"):
        return kind.instance_class.__module__, kind.fields, [_described(part) for part in kind]
    return str(kind)


@cache
def _source_key(module_name: str) -> str:
    """A hash of a module, of its numbers, and of the modules whose kernels it imports."""
    module, here = sys.modules[module_name], Path(__file__)
    numbers = [value for value in vars(module).values() if isinstance(value, (int, float))]
    digest = hashlib.sha256(f"{module_name} {numbers}".encode())
    for path in (here, here.with_name("lean.py"), here.parents[1] / "jit.py", module.__file__):
        digest.update(Path(str(path)).read_bytes())
    callees = {
        value.py_func.__module__ for value in vars(module).values() if hasattr(value, "py_func")
    }
    for callee in sorted(callees - {module_name}):
        digest.update(_source_key(callee).encode())
    return digest.hexdigest()
