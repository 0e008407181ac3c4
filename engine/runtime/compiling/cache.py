"""The folder of compiled kernels, which processes share. No fault in it stops a job."""

import errno
import os
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

UNUSED = 60 * 86400  # s after which a file is removed
LONGEST_WAIT = 120.0  # s; a process that holds a lock for longer has been suspended
SUFFIXES = (".kernel", ".lock", ".draft", ".done")


def cache_folder() -> Path:
    chosen = os.environ.get("QAUDAL_CACHE")
    if chosen:
        return Path(chosen)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "qaudal"
    base = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "qaudal"


def _path(name: str) -> Path:
    return cache_folder() / "kernels" / name


def holds(name: str) -> bool:
    return os.access(_path(name), os.R_OK)


def read(name: str) -> bytes | None:
    """None for a file that is missing or damaged: zlib has a checksum."""
    try:
        content = zlib.decompress(_path(name).read_bytes())
    except (OSError, zlib.error):
        return None
    with suppress(OSError):
        os.utime(_path(name))  # it is in use
    return content


def write(name: str, content: bytes) -> None:
    draft = _path(f"{uuid4().hex}.draft")
    with suppress(OSError):
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(zlib.compress(content, 1))
            draft.replace(_path(name))
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def locked(name: str, waiting: Callable[[], None]) -> Iterator[None]:
    """One thread of one process at a time. The system frees a killed process's lock."""
    path, deadline = _path(name).with_suffix(".lock"), time.monotonic() + LONGEST_WAIT
    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(path.open("ab"))
            while not _try_lock(file.fileno(), stack) and time.monotonic() < deadline:
                waiting()
                time.sleep(0.05)
        yield


def _try_lock(file: int, stack: ExitStack) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
            stack.callback(msvcrt.locking, file, msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            stack.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a forked child shares the file
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            return False
        raise  # this file system has no locks
    return True


def remove_unused() -> None:
    """Only what Qaudal wrote, since the user can choose the folder."""
    with suppress(OSError):
        files = [path for suffix in SUFFIXES for path in _path("").glob(f"*{suffix}")]
        earlier = list(cache_folder().glob("[0-9a-f]" * 16 + "/*"))  # a folder for each module
        files += [path for folder in earlier for path in folder.glob("*.nb[ic]")]
        for path in files:
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > UNUSED:
                    path.unlink()
        for folder in earlier:
            with suppress(OSError):  # unless it is empty
                folder.rmdir()
                folder.parent.rmdir()
