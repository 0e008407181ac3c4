"""Any file or data frame as a `Table`."""

import json
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr
from .geopackage import stored_properties
from .sheets import delimited_table, grid_table
from .size_limit import LARGEST_SPREADSHEET, refuse_large_file, refuse_oversize
from .table import Table

DELIMITED = (".csv", ".tsv", ".txt", ".tab")
WORKBOOKS = (".xlsx", ".xlsm")
SPREADSHEETS = (*DELIMITED, *WORKBOOKS, ".ods")


def read_table(path: str | PathLike[str], layer: str | None = None) -> Table:
    """A CSV, XLSX, ODS or GIS file. `file|layername=name` picks a layer or sheet, as in QGIS."""
    name, _, named = str(path).partition("|layername=")
    file, layer = Path(name), layer or named.partition("|")[0] or None
    suffix = file.suffix.lower()
    try:
        # GDAL would also open an address; only files are meant.
        if not file.exists():
            message = tr("There is no file {path}.", path=file)
            raise QaudalError(Finding("no_file", message, tr("Check its name and folder.")))
        if suffix in SPREADSHEETS:
            refuse_large_file(file, LARGEST_SPREADSHEET)
        if suffix in DELIMITED:
            return delimited_table(file.name, file.read_bytes())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # on styles and M values, which are not read
            if suffix in WORKBOOKS:
                return _workbook(file, layer)
            return _open_document(file, layer) if suffix == ".ods" else _gis_layer(file, layer)
    except (QaudalError, ImportError):
        raise
    except Exception as error:  # each reader has its own many ways to fail on a damaged file
        message = tr("{path} cannot be read as a table ({reason}).", path=file, reason=error)
        remedy = tr("Save it again as CSV, XLSX, ODS or GeoPackage.")
        raise QaudalError(Finding("unreadable_table", message, remedy)) from error


def frame_table(frame: Any, name: str) -> Table:
    """A pandas or geopandas frame. A named index, or one of text as wntr's is, is a column too."""
    refuse_oversize(name, len(frame))
    shape = getattr(frame, "active_geometry_name", None)
    series = {str(title): column for title, column in frame.items() if title != shape}
    if frame.index.name is not None or frame.index.dtype == object:
        series.setdefault(str(frame.index.name or "name"), frame.index.to_series())
    columns = {
        title: column.astype(object).where(column.notna(), None).tolist()
        for title, column in series.items()
    }
    properties = {str(key): value for key, value in frame.attrs.items() if isinstance(value, str)}
    if shape is None:
        return Table(name, columns, properties=properties)
    crs = frame.crs.to_wkt() if frame.crs else ""
    return Table(name, columns, np.array(frame.geometry.array, object), crs, properties)


def _workbook(file: Path, sheet: str | None) -> Table:
    import openpyxl

    with file.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        shown = [page.title for page in book.worksheets if page.sheet_state == "visible"]
        names = [_chosen(file, sheet, book.sheetnames)] if sheet else shown
        tables = []
        for name in names:
            book[name].reset_dimensions()  # some programs write a wrong extent
            tables.append(grid_table(f"{file.name} ({name})", list(book[name].values)))
    return _first_with_data(file, tables)


def _open_document(file: Path, sheet: str | None) -> Table:
    import pyogrio

    sheets = [name for name, _ in pyogrio.list_layers(file)]
    tables = []
    for name in [_chosen(file, sheet, sheets)] if sheet else sheets:
        cells = frame_table(pyogrio.read_dataframe(file, layer=name, HEADERS="DISABLE"), name)
        rows = list(zip(*cells.columns.values(), strict=True))
        tables.append(grid_table(f"{file.name} ({name})", rows))
    return _first_with_data(file, tables)


def _first_with_data(file: Path, sheets: list[Table]) -> Table:
    """Workbooks often open with a cover sheet."""
    filled = [sheet for sheet in sheets if len(sheet)]
    wide = [sheet for sheet in filled if len(sheet.columns) > 1]
    return next(iter(wide or filled), Table(file.name, {}))


def _gis_layer(file: Path, layer: str | None) -> Table:
    import pyogrio

    layers = [name for name, _ in pyogrio.list_layers(file) if name != "layer_styles"]
    layer = layers[0] if layer is None and len(layers) == 1 else _chosen(file, layer, layers)
    about = pyogrio.read_info(file, layer=layer)
    refuse_oversize(layer, about["features"])
    frame = pyogrio.read_dataframe(file, layer=layer, force_2d=True, on_invalid="ignore")
    if file.suffix.lower() in (".geojson", ".json"):
        _refuse_skipped_features(file, len(frame))
    frame.attrs = {"path": str(file), "layer": layer}
    if file.suffix.lower() == ".gpkg":
        frame.attrs |= stored_properties(file)
    key = about["fid_column"]
    if key and key != "fid" and key not in frame:  # a GeoPackage's key may be the user's `id`
        keys = pyogrio.read_dataframe(
            file, layer=layer, columns=[], read_geometry=False, fid_as_index=True
        )
        frame.insert(0, key, keys.index.to_numpy())
    return frame_table(frame, layer)


def _refuse_skipped_features(file: Path, read: int) -> None:
    """GDAL passes over a GeoJSON feature whose type is misspelt, and says nothing."""

    def kept(item: dict[str, Any]) -> dict[str, Any]:
        return {key: item[key] for key in ("type", "features") if key in item}

    try:
        features = json.loads(file.read_bytes(), object_hook=kept)["features"]
    except (ValueError, KeyError, TypeError):  # another of the forms that GDAL reads
        return
    if len(features) > read:
        kinds = (each.get("type") if isinstance(each, dict) else None for each in features)
        names = [f"#{row}" for row, kind in enumerate(kinds, 1) if kind != "Feature"]
        message = tr(
            'In {path}, {names:feature|features} {names} {names:does|do} not have "type": '
            '"Feature", and so cannot be read.',
            path=file,
            names=listed(names),
        )
        raise QaudalError(Finding("unreadable_table", message, tr("Correct it in a text editor.")))


def _chosen(file: Path, layer: str | None, layers: list[str]) -> str:
    if layer is None or layer not in layers:
        message = tr("Say which layer of {path} to use: {names}.", path=file, names=listed(layers))
        remedy = tr("Add |layername=NAME to the file's name.")
        raise QaudalError(Finding("which_layer", message, remedy))
    return layer
