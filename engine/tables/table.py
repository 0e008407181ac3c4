"""Rows as plain data: what QGIS layers, GeoDataFrames and files have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Table:
    """Rows as the user keeps them: their field names, their units, None for NULL."""

    name: str
    columns: Mapping[str, Sequence[Any]]
    geometry: Any = None  # an array of shapely geometries (None where empty), or None for no map
    crs: str = ""  # WKT or an authority code; empty if unknown
    properties: Mapping[str, str] = field(default_factory=dict)  # of its layer, file or project

    def __len__(self) -> int:
        if self.geometry is not None:
            return len(self.geometry)
        return len(next(iter(self.columns.values()), ()))
