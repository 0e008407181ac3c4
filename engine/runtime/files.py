"""Writes a file whole or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from .errors import Finding, QaudalError
from .i18n import tr


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """A draft to write, which takes the file's place once it is complete."""
    target = Path(path).resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".qaudal-", dir=target.parent) as folder:
            draft = Path(folder, target.name)
            yield draft
            if target.exists() and not target.is_file():  # such as a pipe: never put a file there
                target.write_bytes(draft.read_bytes())
            else:
                draft.replace(target)
    except OSError as error:
        message = tr("{path} cannot be written: {cause}.", path=path, cause=error.strerror or error)
        remedy = tr("Close it if another program has it open, or choose another folder.")
        raise QaudalError(Finding("unwritable", message, remedy)) from error
