"""Puts a finished report on disk."""

from os import PathLike
from pathlib import Path

from ..errors import Finding, QaudalError
from ..i18n import tr

FilePath = str | PathLike[str]


def save(content: bytes, path: FilePath) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        message = tr(
            "The report cannot be written to {path}: {reason}.", path=path, reason=error.strerror
        )
        remedy = tr("Close it if another program has it open, or choose another folder.")
        raise QaudalError(Finding("report_unwritable", message, remedy)) from error
