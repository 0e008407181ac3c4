"""Tables to and from pandas, geopandas and their files."""

import os
from pathlib import Path
from typing import Any

from ...network.results import fields_of
from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr
from ...tables import writing
from ...tables.files import frame_table, read_table
from ...tables.table import Table


def table_of(value: Any, name: str) -> Table:
    """A table from a file's path, a DataFrame or a GeoDataFrame."""
    if isinstance(value, Table):
        return value
    if isinstance(value, (str, os.PathLike)):
        return read_table(value)
    if not hasattr(value, "columns"):
        message = tr("{name} must be a file, a DataFrame or a GeoDataFrame.", name=name.upper())
        raise QaudalError(Finding("bad_parameter", message))
    return frame_table(value, name)


def frame_of(table: Table) -> Any:
    """A GeoDataFrame, or a DataFrame if the table is not on the map."""
    import pandas as pd

    frame = pd.DataFrame(dict(table.columns), index=range(len(table)))
    for name, values in table.columns.items():
        if all(type(value) is int for value in values if value is not None):
            frame[name] = pd.array(list(values), "Int64")  # a NULL would make them floats
    if table.geometry is None:
        return frame
    import geopandas as gpd

    return gpd.GeoDataFrame(frame, geometry=list(table.geometry), crs=table.crs or None)


def write_table(table: Table, path: Path, layer: str) -> None:
    """A result field keeps its declared type, even in a run that leaves it empty."""
    kinds = {name: field.kind for name, field in fields_of(table).items()}
    writing.write_table(table, path, layer, kinds)
