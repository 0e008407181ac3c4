"""Metres from any coordinate system."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from ..runtime.arrays import Floats

DEGREES = "EPSG:4326"
_ELLIPSOID = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True, eq=False)
class Plane:
    """A flat map in metres around a network, on which tolerances mean the same everywhere."""

    crs: str = ""  # empty if unknown
    scale: float = 1.0  # metres in a map unit, where the map is not tied to the Earth
    local: Any = None  # a projection centred on the network, where it is

    def metres(self, xy: Floats) -> Floats:
        if self.local is None or not len(xy):
            return xy * self.scale
        degrees = reproject(xy, self.crs, DEGREES)
        return _finite(np.column_stack(self.local(degrees[:, 0], degrees[:, 1])))

    def steps(self, xy: Floats) -> Floats:
        """The distance on the ellipsoid from each point to the next."""
        if self.local is None or len(xy) < 2:
            return np.hypot(*np.diff(xy, axis=0).T) * self.scale
        longitude, latitude = reproject(xy, self.crs, DEGREES).T
        return np.asarray(_ELLIPSOID.line_lengths(longitude, latitude))


def plane_for(crs: str, xy: Floats) -> Plane | None:
    """None if the system is unknown, or these points cannot be in it."""
    system = _system(crs)
    if system is None:
        return None
    if system.geodetic_crs is None:  # a site's own grid
        return Plane(crs, system.axis_info[0].unit_conversion_factor if system.axis_info else 1.0)
    degrees = reproject(xy, crs, DEGREES)
    if not (np.abs(degrees) <= (360, 90)).all():
        return None
    longitude, latitude = degrees[len(degrees) // 2] if len(degrees) else (0, 0)
    plane = Plane(
        crs, local=pyproj.Proj(proj="stere", lon_0=longitude, lat_0=latitude, ellps="WGS84")
    )
    return plane if np.isfinite(plane.metres(xy)).all() else None


def reproject(xy: Floats, source: str, target: str) -> Floats:
    """Points in another system, NaN where it has no place for them; unmoved if one is unknown."""
    if source == target or _system(source) is None or _system(target) is None or not len(xy):
        return xy
    try:
        transformer = pyproj.Transformer.from_crs(_system(source), _system(target), always_xy=True)
    except ProjError:
        return np.full_like(xy, np.nan)
    return _finite(np.column_stack(transformer.transform(xy[:, 0].copy(), xy[:, 1].copy())))


def is_known(crs: str) -> bool:
    return _system(crs) is not None


@lru_cache(maxsize=32)
def _system(crs: str) -> Any:
    try:
        system = pyproj.CRS.from_user_input(crs) if crs else None
    except ProjError:
        return None
    # A GeoPackage's way to say that it has none.
    return None if system is None or system.name.lower().startswith("undefined") else system


def _finite(xy: Floats) -> Floats:
    return np.where(np.isfinite(xy).all(axis=1, keepdims=True), xy, np.nan)
