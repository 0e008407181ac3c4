"""The example town as a small utility would keep it: drawn for maps, in Spanish, in shapefiles."""

import geopandas as gpd
import numpy as np
import shapely
from osgeo import gdal, osr
from scipy.interpolate import LinearNDInterpolator

from qaudal.engine.example import town
from qaudal.engine.network.io.tabulate import link_lines

PRICES = """\
LISTA DE PRECIOS 2026;;;
;;;
Diámetro nominal;Diámetro interior (mm);Material;Precio (S/ por m)
DN 160;144,6;PVC;S/ 47,10
DN 63;57,0;PVC;S/ 12,20
DN 90;81,4;PVC;S/ 20,45
DN 110;99,4;PVC;S/ 27,35
DN 200;180,8;PVC;S/ 65,10
DN 315;285,0;PVC;S/ 1.125,80
"""


def save(path, shapes, crs, as_crs=None, **columns):
    frame = gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)
    frame.to_crs(as_crs or crs).to_file(path, encoding="cp1252")
    return path


def write_dem(path, ground, corner, cell, crs, no_data=-9999.0):
    """`ground` has north at the top; `corner` is its north-west one."""
    file = gdal.GetDriverByName("GTiff").Create(str(path), *ground.shape[::-1], 1, gdal.GDT_Float32)
    file.SetGeoTransform((corner[0], cell, 0, corner[1], 0, -cell))
    system = osr.SpatialReference()
    system.SetFromUserInput(crs)
    file.SetProjection(system.ExportToWkt())
    file.GetRasterBand(1).SetNoDataValue(no_data)
    file.GetRasterBand(1).WriteArray(ground)
    file.FlushCache()
    return path


def streets(network, rng):
    """Pipes that run on in a line are drawn as one, so most junctions are tees. Ends are off."""
    links, lines = network.links, link_lines(network, np.arange(len(network.links)))
    step = network.nodes.xy[links.end] - network.nodes.xy[links.start]
    along = np.abs(step[:, 0]) > np.abs(step[:, 1])
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines[along])))
    drawn = []
    for line in (*merged, *lines[~along]):
        xy = shapely.get_coordinates(line)
        xy[[0, -1]] += rng.uniform(-0.12, 0.12, (2, 2))
        drawn.append(shapely.linestrings(xy[:: rng.choice([1, -1])]))
    return drawn


def utility(folder, pipes=60, fall=70.0, seed=0):
    """The true network, and its files by the name of the parameter that takes each."""
    network, rng = town(pipes, fall, seed), np.random.default_rng(seed)
    nodes, crs, drawn = network.nodes, network.crs, streets(network, rng)
    junction, count = nodes.is_junction, len(drawn)
    xy, ground = nodes.xy[junction], nodes.elevation[junction]
    files = {
        "PIPES": save(
            folder / "tuberías.shp",
            drawn,
            crs,
            CÓDIGO=[f"T {number + 1}" for number in range(count)],
            DN=[200] * count,
            MATERIAL=rng.choice(["PVC", "Fierro fundido", "A.C.", "PEAD"], count),
            AÑO_INST=rng.choice(["1976", "15/03/2001", "2026"], count),
            ESTADO=["Abierta"] * count,
        ),
        "JUNCTIONS": save(
            folder / "nudos.shp",
            shapely.points(xy),
            crs,
            "EPSG:4326",
            Nudo=nodes.names(junction),
            Cota=[f"{value:,.2f}".translate(str.maketrans(",.", ".,")) for value in ground],
            Demanda=1000 * nodes.demand[junction],
        ),
        "RESERVOIRS": save(
            folder / "reservorio.shp",
            shapely.points(nodes.xy[~junction]),
            crs,
            Nombre=["Peñón Alto"],
            Carga=nodes.head[~junction],
        ),
        "CUSTOMERS": save(
            folder / "clientes.shp",
            shapely.points(np.repeat(xy, 4, axis=0) + rng.uniform(-25, 25, (4 * len(xy), 2))),
            crs,
            "EPSG:3857",
            Consumo=rng.integers(5, 40, 4 * len(xy)),  # m³ a month
        ),
        "CATALOGUE": folder / "precios.csv",
    }
    files["CATALOGUE"].write_text(PRICES, "cp1252")
    low, high = xy.min(axis=0) - 250, xy.max(axis=0) + 250
    east, north = np.arange(low[0], high[0], 5) + 2.5, np.arange(high[1], low[1], -5) - 2.5
    frame = np.array([low, high, (low[0], high[1]), (high[0], low[1])])
    beyond = ground[np.linalg.norm(xy - frame[:, None], axis=2).argmin(axis=1)]
    surface = LinearNDInterpolator(np.vstack([xy, frame]), np.append(ground, beyond), -9999.0)
    cells = surface(*np.meshgrid(east, north))
    files["DEM"] = write_dem(folder / "terreno.tif", cells, (low[0], high[1]), 5, crs)
    return network, files
