"""Keeps the engine off Qt's pooled threads.

Python forgets such a thread between tasks. pyproj 3.7 then frees its context but keeps a pointer
to it, and the next job that lands on that thread crashes QGIS.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Value = TypeVar("Value")


def on_python_thread(work: Callable[[], Value]) -> Value:
    """Do the work on a thread that Python owns, and wait for it."""
    if threading.get_ident() == threading.main_thread().ident:
        return work()
    with ThreadPoolExecutor(1, thread_name_prefix="qaudal") as pool:
        return pool.submit(work).result()
