"""Moves work between threads. The engine is kept off Qt's pooled ones.

Python forgets such a thread between tasks. pyproj 3.7 then frees its context but keeps a pointer
to it, and the next job that lands on that thread crashes QGIS.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, ClassVar, TypeVar

from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal, pyqtSlot

Value = TypeVar("Value")


def on_python_thread(work: Callable[[], Value]) -> Value:
    """Do the work on a thread that Python owns, and wait for it."""
    if threading.get_ident() == threading.main_thread().ident:
        return work()
    with ThreadPoolExecutor(1, thread_name_prefix="qaudal") as pool:
        return pool.submit(work).result()


@contextmanager
def leaving_no_cached_crs() -> Iterator[None]:
    """For work on a thread that will end, as a pooled one does when it has been idle.

    QGIS then empties each cached coordinate system that the thread made, though others use it.
    It still says that it is valid, and every file that is written with it has no system.
    """
    try:
        yield
    finally:
        if threading.get_ident() != threading.main_thread().ident:
            QgsCoordinateReferenceSystem.invalidateCache()


def main_thread() -> Any:
    return QCoreApplication.instance().thread()


def on_main_thread(work: Callable[[], object]) -> None:
    """At once if this is the main thread; otherwise when that is next idle, without waiting."""
    call = _Call(work)
    call.moveToThread(main_thread())
    call.asked.connect(call.run)
    call.asked.emit()


def wait_on_main_thread(work: Callable[[], Value]) -> Value:
    done: Future[Value] = Future()

    def attempt() -> None:
        try:
            done.set_result(work())
        except Exception as error:
            done.set_exception(error)

    on_main_thread(attempt)
    return done.result()


class _Call(QObject):
    asked = pyqtSignal()
    waiting: ClassVar[set["_Call"]] = set()  # nothing else keeps one alive

    def __init__(self, work: Callable[[], object]) -> None:
        super().__init__()
        self.work = work
        self.waiting.add(self)

    @pyqtSlot()
    def run(self) -> None:
        self.waiting.discard(self)
        self.work()
