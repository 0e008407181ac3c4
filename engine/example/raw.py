"""The town as a utility would have it before any model: streets, a source and a DEM."""

from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS as CoordinateSystem
from scipy.interpolate import griddata

from ..network.model import Network
from ..tables.table import Table
from .hillside import CRS, Hillside

MOST_CELLS = 250  # across the DEM
NO_DATA = -9999


def streets(network: Network) -> Table:
    lines = [shapely.linestrings(network.path(link)) for link in range(len(network.links))]
    return Table("streets", {"block": list(range(1, len(lines) + 1))}, np.array(lines, object), CRS)


def source(network: Network) -> Table:
    fed = ~network.nodes.is_junction
    heads = network.nodes.head[fed].round(2).tolist()
    return Table("source", {"head_m": heads}, shapely.points(network.nodes.xy[fed]), CRS)


def write_terrain(hillside: Hillside, network: Network, path: Path) -> None:
    """As an Esri ASCII grid with its .prj, which every GIS reads and which needs no GDAL."""
    low, high = network.nodes.xy.min(axis=0) - 100, network.nodes.xy.max(axis=0) + 100
    cell = float(np.ceil((high - low).max() / MOST_CELLS))
    x, y = (np.arange(start, end, cell) for start, end in zip(low.round(), high, strict=True))
    along, down = np.meshgrid(
        (hillside.width * 0.75 + 300) * np.linspace(-1, 1, 120),
        np.linspace(-0.25 * hillside.depth - 300, 1.25 * hillside.depth + 100, 80),
    )
    known = hillside.xy(along, down).reshape(-1, 2), hillside.elevation(along, down).ravel()
    ground = griddata(*known, tuple(np.meshgrid(x, y[::-1])), fill_value=NO_DATA)
    header = (
        f"ncols {len(x)}\nnrows {len(y)}\nxllcenter {x[0]}\nyllcenter {y[0]}\n"
        f"cellsize {cell}\nNODATA_value {NO_DATA}"
    )
    np.savetxt(path, ground, "%.2f", header=header, comments="")
    path.with_suffix(".prj").write_text(CoordinateSystem(CRS).to_wkt("WKT1_ESRI"), encoding="ascii")
