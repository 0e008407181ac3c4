"""Writes a file whole or not at all."""

import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from .errors import Finding, QaudalError
from .i18n import tr

PAUSES = (0.05, 0.2, 0.75)  # s. On Windows, an antivirus holds each new file for a moment.


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """A draft to write, which takes the file's place once it is complete.

    So do the files that are written beside the draft, such as a shapefile's .dbf.
    """
    target = Path(path).resolve()
    with _naming(path), _folder_beside(target) as folder:
        draft = folder / target.name
        yield draft
        if target.exists() and not target.is_file():  # such as a pipe: never put a file there
            target.write_bytes(draft.read_bytes())
            return
        sidecars = sorted(set(folder.iterdir()) - {draft})
        for part in (*sidecars, draft) if sidecars else ():
            _refuse_if_open(target.with_name(part.name))  # before any of them has changed
        for part in (*sidecars, draft):
            _move(part, target.with_name(part.name))


def check_replaceable(path: str | PathLike[str]) -> None:
    """Fails as `replacing` would. On Windows only trying tells: `os.access` ignores permissions."""
    target = Path(path).resolve()
    with _naming(path), _folder_beside(target):
        _refuse_if_open(target)


@contextmanager
def _naming(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = str(error.strerror or error).rstrip(".")
        message = tr("{path} cannot be written: {cause}.", path=path, cause=cause)
        remedy = tr("Close it if another program has it open, or choose another folder.")
        raise QaudalError(Finding("unwritable", message, remedy)) from error


@contextmanager
def _folder_beside(target: Path) -> Iterator[Path]:
    # Not `tempfile`. On Windows its folders are private, and a file stays so when it is moved
    # out; and where it may not write, it tries two thousand million names.
    folder = target.with_name(f".qaudal-{secrets.token_hex(4)}")
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _refuse_if_open(path: Path) -> None:
    """Windows does not rename a file that a program has open, even to its own name."""
    if path.is_file():
        _move(path, path)


def _move(source: Path, target: Path) -> None:
    for pause in PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
