"""A `Table` as a layer of a GeoPackage, or as any other file that GDAL writes."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..runtime.files import replacing
from .table import Table

UNMAPPED = (".csv", ".xlsx", ".ods")  # formats that take the fields alone


def write_table(
    table: Table,
    path: Path,
    layer: str,
    kinds: Mapping[str, type] | None = None,
    shape: str = "Unknown",
) -> None:
    """In the format that the suffix names. A GeoPackage keeps its other layers.

    `kinds` and `shape` are the types of fields and of the geometry where no value shows them.
    """
    suffix = path.suffix.lower()
    if suffix == ".gpkg":
        # Older GDALs, as in QGIS 3.22, warn about later versions of the format.
        _write(_without_reserved(table), path, layer, kinds or {}, shape, VERSION="1.2")
        return
    with replacing(path) as draft:
        table = replace(table, geometry=None) if suffix in UNMAPPED else table
        _write(table, draft, layer, kinds or {}, shape)


def usable_as_key(values: Sequence[Any]) -> bool:
    """Whether a GeoPackage would accept these as its `fid`."""
    given = [value for value in values if value is not None]
    return set(map(type, given)) == {int} and len(set(given)) == len(given)


def _without_reserved(table: Table) -> Table:
    columns = {}
    for name, values in table.columns.items():
        clash = name.lower() == "geom" or (name.lower() == "fid" and not usable_as_key(values))
        while clash and (name in table.columns or name in columns):
            name += "_in"
        columns[name] = values
    return replace(table, columns=columns)


def _write(
    table: Table, path: Path, layer: str, kinds: Mapping[str, type], shape: str, **options: str
) -> None:
    from pyogrio import errors, raw

    columns = [_typed(values, kinds.get(name, str)) for name, values in table.columns.items()]
    zones = {
        name: _time_zones(table.columns[name])
        for name, (values, _) in zip(table.columns, columns, strict=True)
        if values.dtype == "datetime64[ms]"
    }
    mapped = table.geometry is not None
    shape = _geometry_type(table.geometry, shape) if mapped else ""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            raw.write(
                str(path),
                shapely.to_wkb(table.geometry) if mapped else None,
                [values for values, _ in columns],
                list(table.columns),
                field_mask=[blank for _, blank in columns],
                layer=layer,
                geometry_type=shape or None,
                promote_to_multi=shape.startswith("Multi"),
                crs=table.crs if mapped and table.crs else None,
                encoding="UTF-8",
                dataset_options=options,
                gdal_tz_offsets=zones,
            )
    except (errors.DataLayerError, errors.DataSourceError, ValueError) as error:
        raise OSError(str(error).replace(str(path), path.name)) from error


def _geometry_type(shapes: Any, when_empty: str) -> str:
    found = {shape.geom_type for shape in shapes if shape is not None}
    if not found:
        return when_empty
    if len({name.removeprefix("Multi") for name in found}) > 1:
        return "Unknown"
    return max(found, key=len) + (" Z" if shapely.has_z(shapes).any() else "")


def _typed(values: Sequence[Any], kind: type) -> tuple[np.ndarray, np.ndarray | None]:
    """A column as the narrowest of GDAL's types that holds it, and which of its cells are NULL."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "fib":
        return _widened(np.ascontiguousarray(values)), None
    cells = [None if isinstance(v, (float, np.floating, date)) and v != v else v for v in values]
    given = [value for value in cells if value is not None]
    if all(isinstance(value, (int, float, np.number, np.bool_)) for value in given):
        dtype = float if kind is float else None if given else kind
        filled = np.array([False if value is None else value for value in cells], dtype)
        if filled.dtype.kind in "fib":
            return _widened(filled), np.array([value is None for value in cells], bool)
    if given and all(isinstance(value, date) for value in given):
        unit = "ms" if any(isinstance(value, datetime) for value in given) else "D"
        local = [v.replace(tzinfo=None) if isinstance(v, datetime) else v for v in cells]
        return np.array(local, f"datetime64[{unit}]"), None
    return np.array([None if value is None else str(value) for value in cells], object), None


def _widened(values: np.ndarray) -> np.ndarray:
    """So that a field has one type on every system: numpy 1 on Windows prefers 32 bits."""
    return values.astype(np.int64) if values.dtype == np.int32 else values


def _time_zones(times: Sequence[Any]) -> np.ndarray:
    """As GDAL counts them: 100 is UTC, each unit a quarter of an hour, and 0 unknown."""
    offsets = (time.utcoffset() if getattr(time, "tzinfo", None) else None for time in times)
    return np.array([0 if at is None else 100 + at // timedelta(minutes=15) for at in offsets])
