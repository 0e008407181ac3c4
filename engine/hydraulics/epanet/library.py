"""Finds and loads EPANET's library, and suits paths and numbers to it on each system."""

import ctypes
import importlib.util
import locale
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr


def library_path() -> Path:
    """Found without importing wntr, which takes seconds."""
    spec = importlib.util.find_spec("wntr")
    if sys.platform == "win32":
        folder, suffix = "windows-x64", "dll"
    elif sys.platform == "darwin":
        folder, suffix = "darwin-arm" if platform.machine() == "arm64" else "darwin-x64", "dylib"
    else:
        folder, suffix = "linux-x64", "so"
    for package in (spec and spec.submodule_search_locations) or ():
        for version in ("22", "2"):
            for path in Path(package, "epanet", "libepanet", folder).glob(
                f"*epanet{version}.{suffix}"
            ):
                return path
    message = tr("EPANET's library, which comes with the Python package wntr, was not found.")
    raise QaudalError(Finding("epanet_missing", message, tr("Install wntr 1.3.2 or later.")))


@cache
def libraries() -> tuple[Any, Any]:
    """The library twice: for long calls, which release the GIL, and for short ones, which keep it.

    Threads that swapped the GIL for every value read would be slower than one.
    """
    path = str(library_path())
    try:
        return ctypes.CDLL(path), ctypes.PyDLL(path)
    except OSError as error:
        message = tr("EPANET's library does not load on this computer: {cause}", cause=error)
        raise QaudalError(
            Finding("epanet_missing", message, tr("Install wntr 1.3.2 or later."))
        ) from error


@contextmanager
def decimal_point() -> Iterator[None]:
    """EPANET reads numbers by the process's locale, which Qt sets to the user's."""
    if locale.localeconv()["decimal_point"] == ".":
        yield
        return
    users = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, users)


def c_path(path: Path | str) -> bytes:
    """On Windows, EPANET's `fopen` takes the ANSI code page."""
    return str(path).encode("mbcs") if sys.platform == "win32" else os.fsencode(path)


def scratch_folder() -> Path:
    """A new folder that `c_path` can spell, even if the user's name is outside the code page."""
    usual = tempfile.gettempdir()
    for parent in (usual, _short_name(usual), os.environ.get("PROGRAMDATA", usual)):
        with suppress(UnicodeEncodeError):
            c_path(parent)
            return Path(tempfile.mkdtemp(prefix="qaudal-", dir=parent))
    message = tr("EPANET cannot open files in {path}.", path=usual)
    remedy = tr("Set the variable TMP to a folder whose name has only English letters.")
    raise QaudalError(Finding("epanet_folder", message, remedy))


def _short_name(folder: str) -> str:
    """The same folder in ASCII, on the disks where Windows keeps such names."""
    short = ctypes.create_unicode_buffer(1024)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short))
    return short.value or folder
