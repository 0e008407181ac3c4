"""A network as an SVG map, with a legend and, where its units are known, a scale bar."""

from collections.abc import Iterator

import numpy as np

from ..network.model import Network
from ..runtime.arrays import Floats
from ..runtime.i18n import tr
from ..tables.si import from_si
from .content import BLACK, GREY, Layer, Map
from .text import escaped, number

WIDTH, TALLEST, SHORTEST, BORDER = 760, 520, 160, 28  # pixels
MOST_WRITTEN = 25
MOST_NAMED = 3000  # past this many links, names that show on hover would only swell the file
METRES_PER_DEGREE = 111_200.0
LINES = ("line", "dashed")
# Outlines of radius one.
MARKERS = {
    "square": [(-1, -1), (1, -1), (1, 1), (-1, 1)],
    "triangle": [(-1.1, 0.9), (1.1, 0.9), (0, -1.1)],
    "valve": [(-1.2, -0.8), (1.2, 0.8), (1.2, -0.8), (-1.2, 0.8)],
}


class Frame:
    """Fits a network's coordinates to the page, north up."""

    def __init__(self, network: Network) -> None:
        bends = [line for line in network.links.vertices if line is not None]
        points = np.vstack([network.nodes.xy, *bends])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        self.middle = (low + high) / 2
        metres, stretch = _units(network.crs, self.middle[1])
        extent = np.maximum((high - low) * (stretch, 1), 1e-12)
        zoom = min((WIDTH - 2 * BORDER) / extent[0], (TALLEST - 2 * BORDER) / extent[1])
        self.height = max(round(extent[1] * zoom) + 2 * BORDER, SHORTEST)
        self.scale = zoom * np.array([stretch, -1.0])
        self.metres_per_pixel = metres / zoom

    def pixels(self, points: Floats) -> Floats:
        return (points - self.middle) * self.scale + (WIDTH / 2, self.height / 2)


def map_html(drawing: Map) -> str:
    network = drawing.network
    placed = network.nodes.xy[np.isfinite(network.nodes.xy).all(axis=1)]
    if len(placed) < 2 or not np.ptp(placed, axis=0).any():
        return f"<p>{escaped(tr('The network has no coordinates, so there is no map.'))}</p>"
    frame = Frame(network)
    layers = [layer for layer in drawing.layers if layer.shown.any()]
    # A pump or a valve that is drawn as a line must not leave a gap.
    devices = Layer(tr("Pump or valve"), ~network.links.is_pipe, "line", GREY, 1)
    drawn = [devices, *layers] if devices.shown.any() else layers
    shapes = "\n".join(_layer(network, layer, frame) for layer in drawn)
    shapes += "".join(_names(network, layer, frame) for layer in layers if layer.named)
    legend = "".join(f"<li>{_sample(layer)}{escaped(layer.label)}</li>" for layer in layers)
    return (
        f'<svg class="map" role="img" aria-label="{escaped(drawing.title)}" '
        f'viewBox="0 0 {WIDTH} {frame.height}">{shapes}{_scale_bar(frame)}</svg>'
        f'<ul class="legend">{legend}</ul>'
    )


def _features(network: Network, layer: Layer, frame: Frame) -> Iterator[tuple[str, Floats]]:
    """The id and the points on the page of each link or node that has a place."""
    on_links = layer.symbol in (*LINES, "valve")
    ids = network.links.id if on_links else network.nodes.id
    for row in np.flatnonzero(layer.shown):
        points = frame.pixels(network.path(row) if on_links else network.nodes.xy[[row]])
        if np.isfinite(points).all():
            yield ids[row], points


def _names(network: Network, layer: Layer, frame: Frame) -> str:
    if layer.shown.sum() > MOST_WRITTEN:
        return ""
    places = ((name, _middle(points)) for name, points in _features(network, layer, frame))
    return "".join(
        f'<text class="name" x="{x:.0f}" y="{y - layer.size - 4:.0f}">{escaped(name)}</text>'
        for name, (x, y) in places
    )


def _middle(points: Floats) -> Floats:
    return (points[(len(points) - 1) // 2] + points[len(points) // 2]) / 2


def _layer(network: Network, layer: Layer, frame: Frame) -> str:
    outlines = [(name, _outline(layer, xy)) for name, xy in _features(network, layer, frame)]
    if len(network.links) > MOST_NAMED:
        paths = f'<path d="{"".join(outline for _, outline in outlines)}"/>'
    else:
        paths = "".join(
            f'<path d="{outline}"><title>{escaped(f"{name} · {layer.label}")}</title></path>'
            for name, outline in outlines
        )
    return f"<g {_paint(layer)}>{paths}</g>"


def _outline(layer: Layer, points: Floats) -> str:
    if layer.symbol in LINES:
        return _polyline(points)
    centre, size = _middle(points), layer.size
    if layer.symbol in MARKERS:
        return _polyline(centre + size * np.array(MARKERS[layer.symbol])) + "z"
    arc = f"a{size:g} {size:g} 0 1 0"
    return f"M{centre[0] - size:.1f} {centre[1]:.1f}{arc} {2 * size:g} 0{arc} {-2 * size:g} 0z"


def _polyline(points: Floats) -> str:
    return "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in points.tolist())


def _paint(layer: Layer) -> str:
    colour = escaped(layer.colour)
    if layer.symbol in LINES:
        dashes = ' stroke-dasharray="4 5"' if layer.symbol == "dashed" else ""
        return f'stroke="{colour}" stroke-width="{layer.size:.1f}"{dashes}'
    if layer.symbol == "ring":
        return f'stroke="{colour}" stroke-width="2"'
    return f'fill="{colour}" stroke="{BLACK}" stroke-width="0.4"'


def _sample(layer: Layer) -> str:
    outline = _outline(layer, np.array([[1.0, 9.0], [23.0, 9.0]]))
    return f'<svg width="24" height="18"><path {_paint(layer)} d="{outline}"/></svg>'


def _scale_bar(frame: Frame) -> str:
    if not np.isfinite(frame.metres_per_pixel):
        return ""
    longest = 140 * frame.metres_per_pixel
    decade = 10 ** np.floor(np.log10(longest))
    metres = max(step * decade for step in (0.5, 1, 2, 5) if step * decade <= longest)
    label = f"{number(from_si(metres, 'km'))} km" if metres >= 1000 else f"{metres:g} m"
    length, y = metres / frame.metres_per_pixel, frame.height - 10
    return (
        f'<path stroke="{BLACK}" d="M12 {y - 4}v4h{length:.1f}v-4"/>'
        f'<text x="{length + 18:.0f}" y="{y + 1}">{label}</text>'
    )


def _units(crs: str, middle_y: float) -> tuple[float, float]:
    """Metres on the ground for a unit of y (NaN if unknown), and a unit of x in units of y."""
    try:
        from pyproj import CRS

        system = CRS.from_user_input(crs)
    except (ImportError, RuntimeError):
        return np.nan, 1.0
    if system.is_geographic:
        return METRES_PER_DEGREE, float(np.cos(np.radians(middle_y)))
    if not system.axis_info:
        return np.nan, 1.0
    metres = system.axis_info[0].unit_conversion_factor
    if "Pseudo-Mercator" in system.name:  # its metres shrink away from the equator
        metres /= np.cosh(middle_y / system.ellipsoid.semi_major_metre)  # type: ignore[union-attr]
    return metres, 1.0
