"""What surrounds the town's pipes on a map: contour lines and houses."""

import numpy as np
import shapely

from ..network.model import Network
from ..tables.table import Table
from .hillside import CRS, Hillside

CONTOUR_STEP = 10.0  # m
FRONTAGE = 13.0  # m of street for each plot


def contours(hillside: Hillside) -> Table:
    along = hillside.width * np.linspace(-0.75, 0.75, 150)
    down = hillside.depth * np.linspace(-0.45, 1.35, 100)
    ground = hillside.elevation(*np.meshgrid(along, down, indexing="ij"))
    lowest, highest = ground[:, -1].max(), ground[:, 0].min()
    levels = CONTOUR_STEP * np.arange(lowest // CONTOUR_STEP + 1, highest / CONTOUR_STEP)
    lines = [
        shapely.linestrings(
            hillside.xy(along, np.array([np.interp(-level, -slope, down) for slope in ground]))
        )
        for level in levels
    ]
    return Table("contours", {"elev_m": levels.tolist()}, np.array(lines, object), CRS)


def houses(network: Network, seed: int) -> Table:
    """On both sides of the streets, thicker where more water is drawn."""
    rng = np.random.default_rng([seed, 4])
    nodes, links = network.nodes, network.links
    streets = np.array([shapely.linestrings(network.path(link)) for link in range(len(links))])
    plots = np.where(nodes.is_junction[links.start], links.length // FRONTAGE, 0).astype(int)
    link = np.repeat(np.arange(len(links)), 2 * plots)
    plot = np.concatenate([np.arange(2 * count) for count in plots])
    distance = (plot // 2 + 0.5) * links.length[link] / plots[link]
    here, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(streets[link], distance + step))
        @ [1, 1j]
        for step in (0, 1)
    )
    half_width, depth = rng.uniform(3.5, 5.5, len(link)), rng.uniform(8, 14, len(link))
    side = np.where(plot % 2, 1j, -1j)
    outline = np.outer(half_width, [-1, 1, 1, -1]) + side[:, None] * (
        7 + np.outer(depth, [0, 0, 1, 1])
    )
    corners = here[:, None] + outline * ((ahead - here) / np.abs(ahead - here))[:, None]
    shapes = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1).round(2))

    kept = rng.random(len(link)) < 0.8 * nodes.demand[links.end[link]] / nodes.demand.mean()
    kept[shapely.STRtree(streets).query(shapes, "dwithin", 5)[0]] = False
    shapes = shapes[kept]
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    shapes = np.delete(shapes, one[one > other])
    return Table("houses", {"people": rng.integers(2, 9, len(shapes)).tolist()}, shapes, CRS)
