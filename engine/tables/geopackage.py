"""What a GeoPackage holds besides its layers' rows."""

import re
import sqlite3
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from ..runtime.errors import Finding, QaudalError
from ..runtime.i18n import tr

MODEL_TABLE = "qaudal_model"  # `key` and `value`: the properties of every layer
FORMAT_KEY = "qaudal_format"
FORMAT = 2
FORMAT_WITHOUT_LEAKAGE = 1  # all that 2 adds, and a release that would ignore it must refuse it


def stored_properties(path: str | PathLike[str]) -> dict[str, str]:
    """What a GeoPackage keeps for all of its layers; nothing if Qaudal did not write it."""
    rows = _query(Path(path), "SELECT key, value FROM qaudal_model")
    properties = {str(key): str(value) for key, value in rows}
    version = properties.get(FORMAT_KEY, str(FORMAT))
    if not version.isdecimal() or int(version) > FORMAT:
        raise newer_format(Path(path).name)
    return properties


def layer_names(path: Path) -> set[str]:
    return {name.lower() for (name,) in _query(path, "SELECT table_name FROM gpkg_contents")}


def _query(path: Path, query: str) -> list[Any]:
    """No rows if the file is not a database or lacks the table; any other failure is reported."""
    if not path.is_file():
        return []
    # SQLite refuses file://server/share, and takes a Windows share as file:////server/share.
    uri = re.sub("^file://(?!/)", "file:////", path.resolve().as_uri())
    try:
        with closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as database:
            return database.execute(query).fetchall()
    except sqlite3.Error as error:
        if str(error).startswith(("no such", "file is not a database")):
            return []
        message = tr("{path} cannot be read: {cause}.", path=path, cause=error)
        raise QaudalError(Finding("unreadable_geopackage", message)) from error


def newer_format(name: str) -> QaudalError:
    message = tr("{name} was written by a newer version of Qaudal.", name=name)
    return QaudalError(Finding("newer_format", message, tr("Update Qaudal.")))
