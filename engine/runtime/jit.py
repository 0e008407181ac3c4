"""Compiles kernels with numba when it is there, and leaves them as Python when it is not.

docs/methods/compiling.md has the rules that keep compiling short.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from .compiling.cache import cache_folder as cache_folder
from .feedback import Feedback

try:
    from numba.core import event

    from .compiling import dispatch
except Exception:  # a numba that does not match numpy fails with more than ImportError
    HAVE_NUMBA = False
else:
    HAVE_NUMBA = True

# Fast arithmetic, short of assuming that there is no NaN or infinity: both carry meaning here.
FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS = {"nogil": True, "fastmath": FAST_MATH, "error_model": "numpy"}

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk."""
    return _compile(function, forceinline=False)


def inlined(function: Function) -> Function:
    """A kernel small enough to paste into its callers, so that their loops still vectorise."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    return cast(Function, dispatch.Kernel(function, _OPTIONS | options)) if HAVE_NUMBA else function


@contextmanager
def while_compiling(notice: Callable[[], None]) -> Iterator[None]:
    """Calls `notice` each time that this thread compiles a function, or waits for another to."""
    thread = threading.current_thread()

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            if threading.current_thread() is thread:
                notice()

        def on_end(self, _: object) -> None:
            pass

    with (
        event.install_listener("numba:compile", Listener()),
        event.install_listener(dispatch.WAITING, Listener()),
    ):
        yield


class _Abandoned(BaseException):
    """Not an `Exception`, which would be taken for the compiler's failure and remembered."""


def compile_aside(first_call: Callable[[], object], feedback: Feedback, message: str) -> None:
    """Make a call that loads kernels, and show the message if it has to compile them.

    The compiler can stop only between functions, so it runs beside this thread.
    """
    if not HAVE_NUMBA:
        return
    compiling, abandoned = threading.Event(), threading.Event()

    def notice() -> None:
        compiling.set()
        if abandoned.is_set():  # or QGIS could not close until all was compiled
            raise _Abandoned

    def load() -> None:
        with while_compiling(notice):
            first_call()

    pool = ThreadPoolExecutor(1, thread_name_prefix="qaudal")
    loading, said = pool.submit(load), False
    pool.shutdown(wait=False)
    try:
        while wait([loading], timeout=0.1).not_done:
            if compiling.is_set() and not said:
                feedback.info(message)
                said = True
            feedback.stop_if_cancelled()
    finally:
        abandoned.set()
    loading.result()
