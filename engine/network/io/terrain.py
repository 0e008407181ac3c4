"""Ground elevations from a DEM raster."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr
from ...tables.units import Quantity, factor
from ..plane import reproject
from .options import BuildOptions, Terrain

TILE = 512  # cells a side read at once: a country's DEM does not fit in memory
LOWEST_GROUND, HIGHEST_GROUND = -1000.0, 9000.0  # beyond these, a value is a code for no data


@dataclass(frozen=True)
class _Raster:
    size: tuple[int, int]  # columns, rows
    transform: tuple[float, ...]  # GDAL's six numbers
    crs: str
    no_data: float | None
    scale: float
    offset: float
    unit: str
    window: Callable[[int, int, int, int], Floats]  # from a column and row, so wide and high


def read_terrain(path: str | PathLike[str], unit: str = "") -> Terrain:
    """The first band, interpolated between cell centres. `unit` serves if the file names none."""
    BuildOptions(length_unit=unit)  # refuses a unit that it does not know
    raster = _open(Path(path))
    to_metres = factor(Quantity.LENGTH, raster.unit) or factor(Quantity.LENGTH, unit) or 1.0
    if "foot" in raster.unit.lower():  # as in `US survey foot`
        to_metres = 0.3048

    def elevations(xy: Floats, crs: str) -> Floats:
        x, across_x, down_x, y, across_y, down_y = raster.transform
        to_cells = np.linalg.inv([[across_x, down_x], [across_y, down_y]])
        cells = (reproject(xy, crs, raster.crs) - (x, y)) @ to_cells.T
        inside = np.flatnonzero(((cells >= 0) & (cells <= raster.size)).all(axis=1))
        ground = np.full(len(xy), np.nan)
        tile = (cells[inside] // TILE) @ (1, 2**24)
        for key in np.unique(tile):
            rows = inside[tile == key]
            try:
                ground[rows] = _sample(raster, cells[rows], to_metres)
            except (RuntimeError, OSError) as error:
                raise _unreadable(Path(path)) from error
        return ground

    return elevations


def _sample(raster: _Raster, cells: Floats, to_metres: float) -> Floats:
    """Bilinear, among those of the four nearest cells that have a value."""
    last = np.array(raster.size) - 1
    centred = np.clip(cells - 0.5, 0, last)
    low = centred.astype(int)
    high, share = np.minimum(low + 1, last), centred - low
    corner = low.min(axis=0)
    raw = raster.window(*corner.tolist(), *(high.max(axis=0) - corner + 1).tolist())
    if raw is None:
        raise OSError
    values = (raw.astype(float) * raster.scale + raster.offset) * to_metres
    known = (raw != raster.no_data) & (values >= LOWEST_GROUND) & (values <= HIGHEST_GROUND)
    total, weight = np.zeros(len(cells)), np.zeros(len(cells))
    for columns, across in ((low[:, 0], 1 - share[:, 0]), (high[:, 0], share[:, 0])):
        for rows, down in ((low[:, 1], 1 - share[:, 1]), (high[:, 1], share[:, 1])):
            cell = (rows - corner[1], columns - corner[0])
            weight += np.where(known[cell], across * down, 0)
            total += across * down * np.where(known[cell], values[cell], 0)
    return np.divide(total, weight, out=np.full(len(cells), np.nan), where=weight > 1e-9)


def _open(path: Path) -> _Raster:
    if not path.exists():  # GDAL would also open an address; only files are meant
        raise _unreadable(path)
    for opener in (_with_gdal, _with_rasterio):
        try:
            return opener(path)
        except ImportError:
            continue
        except (RuntimeError, OSError) as error:
            raise _unreadable(path) from error
    message = tr("Reading a DEM outside QGIS needs rasterio.")
    raise QaudalError(Finding("no_raster_reader", message, tr("Install it: pip install rasterio")))


def _with_gdal(path: Path) -> _Raster:
    from osgeo import gdal

    file = gdal.Open(str(path))
    if file is None or not file.RasterCount:
        raise OSError
    band = file.GetRasterBand(1)
    return _Raster(
        (file.RasterXSize, file.RasterYSize),
        file.GetGeoTransform(),
        file.GetProjection(),
        band.GetNoDataValue(),
        band.GetScale() or 1.0,
        band.GetOffset() or 0.0,
        band.GetUnitType(),
        lambda *window: file.GetRasterBand(1).ReadAsArray(*window),  # a band dies with its file
    )


def _with_rasterio(path: Path) -> _Raster:
    import rasterio
    from rasterio.windows import Window

    def window(*box: int) -> Floats:
        with rasterio.open(path) as file:
            return file.read(1, window=Window(*box))

    with rasterio.open(path) as file:
        crs, unit = file.crs.to_wkt() if file.crs else "", file.units[0] or ""
        size, transform = (file.width, file.height), file.transform.to_gdal()
        return _Raster(
            size, transform, crs, file.nodata, file.scales[0], file.offsets[0], unit, window
        )


def _unreadable(path: Path) -> QaudalError:
    message = tr("{path} cannot be read as a DEM.", path=path)
    return QaudalError(
        Finding("unreadable_dem", message, tr("Use a raster file, such as a GeoTIFF."))
    )
