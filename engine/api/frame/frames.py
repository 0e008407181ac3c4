"""Tables to and from pandas, geopandas and their files."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...runtime.errors import Finding, QaudalError
from ...runtime.files import replacing
from ...runtime.i18n import tr
from ...tables.files import frame_table, read_table
from ...tables.table import Table

UNMAPPED = (".csv", ".xlsx", ".ods")  # formats that take the fields alone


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
    """In the format that the suffix names. A GeoPackage keeps its other layers."""
    suffix = path.suffix.lower()
    if suffix == ".gpkg":
        # Older GDALs, as in QGIS 3.22, warn about later versions of the format.
        _write(table, path, layer, dataset_options={"VERSION": "1.2"})
        return
    with replacing(path) as draft:
        _write(replace(table, geometry=None) if suffix in UNMAPPED else table, draft, layer)
        for sidecar in set(draft.parent.iterdir()) - {draft}:  # a shapefile's .dbf and the rest
            sidecar.replace(draft.parent.with_name(sidecar.name))


def _write(table: Table, path: Path, layer: str, **options: Any) -> None:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_dataframe(frame_of(table), path, layer=layer, encoding="UTF-8", **options)
    except (DataLayerError, DataSourceError, ValueError) as error:
        raise OSError(str(error).replace(str(path), path.name)) from error
