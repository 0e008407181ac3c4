"""Compiles kernels with numba when it is there, and leaves them as Python when it is not."""

import hashlib
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from .feedback import Feedback

try:
    import numba
    from numba.core import caching, event
except Exception:  # a numba that does not match numpy fails with more than ImportError
    numba = None  # type: ignore[assignment]

HAVE_NUMBA = numba is not None

# Fast arithmetic, short of assuming that there is no NaN or infinity: both carry meaning here.
FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk."""
    return _compile(function, inline="never")


def inlined(function: Function) -> Function:
    """A kernel small enough to paste into its callers, so that their loops still vectorise."""
    return _compile(function, inline="always")


def compile_aside(first_call: Callable[[], object], feedback: Feedback, message: str) -> None:
    """Make a call that loads kernels, and show the message if it has to compile them.

    The compiler cannot be interrupted, so it runs beside this thread, which can.
    """
    if not HAVE_NUMBA:
        return
    compiling = event.RecordingListener()
    pool = ThreadPoolExecutor(1, thread_name_prefix="qaudal")
    with event.install_listener("numba:compile", compiling):
        loading, said = pool.submit(first_call), False
        pool.shutdown(wait=False)
        while wait([loading], timeout=0.1).not_done:
            if compiling.buffer and not said:
                feedback.info(message)
                said = True
            feedback.stop_if_cancelled()
    loading.result()


def cache_folder() -> Path:
    chosen = os.environ.get("QAUDAL_CACHE")
    if chosen:
        return Path(chosen)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "qaudal"
    base = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "qaudal"


class _SharedCache(getattr(caching, "UserProvidedCacheLocator", object) if HAVE_NUMBA else object):  # type: ignore[misc]
    """numba would also key on the source's path, and so compile again for each profile."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return "kernels"


def _compile(function: Function, inline: str) -> Function:
    if not HAVE_NUMBA:
        return function
    options: Any = {"nogil": True, "fastmath": FAST_MATH, "error_model": "numpy", "inline": inline}
    # numba reads its cache folder when it wraps a function, and other plugins share the setting.
    config: Any = numba.config
    theirs = config.CACHE_DIR, getattr(config, "CACHE_LOCATOR_CLASSES", "")
    config.CACHE_DIR = str(cache_folder() / _source_key(function.__module__))
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_SharedCache.__name__}"
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written: compile in every process
        return cast(Function, numba.njit(**options)(function))
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = theirs


@cache
def _source_key(module_name: str) -> str:
    """A hash of a module, of the numbers it imports, and of the modules whose kernels it imports.

    numba notices changes only in a kernel's own file, so a cached caller would keep a stale callee.
    """
    module = sys.modules[module_name]
    numbers = [value for value in vars(module).values() if isinstance(value, (int, float))]
    digest = hashlib.sha256(f"{module_name} {numba.__version__} {numbers}".encode())
    for path in (__file__, module.__file__):
        digest.update(Path(str(path)).read_bytes())
    callees = {
        value.py_func.__module__ for value in vars(module).values() if hasattr(value, "py_func")
    }
    for callee in sorted(callees - {module_name}):
        digest.update(_source_key(callee).encode())
    return digest.hexdigest()[:16]
