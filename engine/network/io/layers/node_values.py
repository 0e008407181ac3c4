"""Junction, reservoir and tank layers as nodes: one for each feature."""

from dataclasses import replace

import numpy as np

from ....runtime.arrays import Floats
from ....tables.units import Quantity, factor
from ...checks.faults import of_fields as faults
from ...fields import DEMAND, MERGED_IDS
from ...model import NodeKind, Nodes, Tank
from ..terrain import HIGHEST_GROUND, LOWEST_GROUND
from .curves import read_curves
from .reader import Reader
from .words import Words

ASSUMED_TANK_DIAMETER = 10.0


def read_junctions(layer: Reader, draft: bool) -> Nodes:
    """A draft may lack demands and elevations, which are still to be worked out."""
    demand = layer.numbers(replace(DEMAND, default=None), signed=True)
    if not draft and layer.require(DEMAND):
        layer.flag(faults.EMPTY_DEMAND, np.isnan(demand))
    lenient = layer.options.terrain is not None or draft
    pressure_unit = factor(Quantity.PRESSURE, layer.units.get(Quantity.PRESSURE, "m")) or 1.0
    return _nodes(
        layer,
        kind=NodeKind.JUNCTION,
        elevation=_elevations(layer, "elev_m", lenient),
        demand=np.nan_to_num(demand),
        min_pressure=layer.numbers("min_p_m", signed=True),
        max_pressure=layer.numbers("max_p_m"),
        emitter=layer.numbers("emitter") / np.sqrt(pressure_unit),
        merged=[
            tuple((-1, name) for name in text.split("; ")) if text else None
            for text in layer.texts(MERGED_IDS)
        ],
    )


def read_reservoirs(layer: Reader, lenient: bool) -> Nodes:
    head = _elevations(layer, "head_m", lenient)
    return _nodes(layer, kind=NodeKind.RESERVOIR, elevation=head, head=head)


def read_tanks(layer: Reader, words: Words) -> Nodes:
    floor, level = _elevations(layer, "elev_m"), layer.numbers("level_m")
    lowest, highest = layer.numbers("min_lvl_m"), layer.numbers("max_lvl_m")
    diameter = layer.numbers("diam_m")
    layer.flag(faults.TANK_LEVELS, (level < lowest - 1e-9) | (level > highest + 1e-9))
    layer.flag(faults.TANK_SIZE_ASSUMED, np.isnan(highest) | np.isnan(diameter))
    # A full tank takes no water in, so an assumed top leaves room.
    highest = np.where(np.isnan(highest), level + 1, highest)
    tanks = map(
        Tank,
        lowest.tolist(),
        highest.tolist(),
        np.nan_to_num(diameter, nan=ASSUMED_TANK_DIAMETER).tolist(),
        layer.numbers("min_vol_m3").tolist(),
        read_curves(layer, "vol_curve", (Quantity.LENGTH, "m"), (Quantity.VOLUME, "m³")),
        words.choices("overflow", False).astype(bool).tolist(),
    )
    return _nodes(layer, kind=NodeKind.TANK, elevation=floor, head=floor + level, tank=list(tanks))


def _nodes(layer: Reader, **columns: object) -> Nodes:
    rows = np.arange(len(layer))
    return Nodes.of(layer.ids, xy=layer.places, feature=rows, own_id=layer.own_ids, **columns)


def _elevations(layer: Reader, name: str, lenient: bool = False) -> Floats:
    values = layer.numbers(name, signed=True, lenient=lenient)
    impossible = (values < LOWEST_GROUND) | (values > HIGHEST_GROUND)
    if not lenient:
        layer.flag(faults.NO_DATA_ELEVATION, impossible, layer.column(name))
    return np.where(impossible, np.nan, values)
