"""A network as tables in Qaudal's own schema: the inverse of `build`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ...runtime.arrays import Floats, Ints
from ...tables.si import from_si, to_si
from ...tables.table import Table
from ...tables.units import factor
from ..features import NODE_ROLES, MappedNetwork, Role, role_rows, user_ids
from ..fields import FIELDS, LEAK_EXPONENT, LEAK_TERMS, MERGED_IDS
from ..model import Headloss, LinkKind, Links, Network, Nodes, Pump, Tank
from ..operations import at_base
from ..outflows import FIELD_UNITS, POWER_LAW
from ..vocabulary import STATES, STATUSES, VALVE_KINDS, YES_NO, curve_text, spelling
from .stored import properties_of

__all__ = ["NODE_ROLES", "role_rows"]

HEADLOSS_PROPERTY = "qaudal_headloss"
# Table properties that hold a `Network` attribute.
CONSTANTS = {
    "qaudal_viscosity": "viscosity",
    "qaudal_specific_gravity": "specific_gravity",
    "qaudal_emitter_exponent": "emitter_exponent",
}


def tabulate(network: Network) -> MappedNetwork:
    """One row for each node and link, in a table for each of the six roles."""
    network = at_base(network)
    rows = role_rows(network)
    properties = {key: repr(float(getattr(network, name))) for key, name in CONSTANTS.items()}
    properties[HEADLOSS_PROPERTY] = network.headloss.value
    properties |= properties_of(network)
    node_feature, link_feature = (
        np.empty(len(network.nodes), int),
        np.empty(len(network.links), int),
    )
    tables = {}
    for role, chosen in rows.items():
        if role in NODE_ROLES:
            values, geometry = _node_values(network, chosen), points_at(network.nodes.xy[chosen])
            node_feature[chosen] = np.arange(len(chosen))
        else:
            values, geometry = _link_values(network, chosen), link_lines(network, chosen)
            link_feature[chosen] = np.arange(len(chosen))
        columns = {
            field.name: values[field.name]
            if field.kind is str
            else _cells(values[field.name], factor(field.quantity, field.unit) or 1.0)
            for field in FIELDS[role]
        }
        if role is Role.JUNCTIONS and any(network.nodes.merged):
            columns[MERGED_IDS.name] = [
                "; ".join(name for _, name in others or ()) or None
                for others in network.nodes.merged[chosen]
            ]
        if role is Role.PIPES:
            columns |= _leak_columns(network, chosen)
        tables[role] = Table(role.value, columns, geometry, network.crs, properties)
    merged = [others and tuple((-1, name) for _, name in others) for others in network.nodes.merged]
    numbered = network.with_nodes(feature=node_feature, merged=merged)
    return MappedNetwork(numbered.with_links(feature=link_feature), tables)


def _leak_columns(network: Network, rows: Ints) -> dict[str, Any]:
    """Those that are in use."""
    terms = network.links.leakage[rows].T
    columns = {
        field.name: _cells(term, unit)
        for field, term, unit in zip(LEAK_TERMS, terms, FIELD_UNITS, strict=True)
        if term.any()
    }
    if terms[POWER_LAW].any():
        columns[LEAK_EXPONENT.name] = [float(network.emitter_exponent)] * len(rows)
    return columns


def _ids(parts: Nodes | Links) -> list[str]:
    """The user's ids, except where one layer would have the same id twice."""
    return [
        own if name.partition(":")[2] == own else name
        for name, own in zip(parts.id, user_ids(parts), strict=True)
    ]


def link_lines(network: Network, rows: Ints) -> Any:
    """These links as shapely lines; None for one that has no place on the map."""
    links, xy = network.links, network.nodes.xy
    bends = links.vertices[rows]
    count = np.array([2 if between is None else 2 + len(between) for between in bends], int)
    owner, last = np.repeat(np.arange(len(rows)), count), np.cumsum(count) - 1
    points, inner = np.empty((len(owner), 2)), np.ones(len(owner), bool)
    for place, node in ((last - count + 1, links.start[rows]), (last, links.end[rows])):
        points[place], inner[place] = xy[node], False
    if inner.any():
        points[inner] = np.concatenate(bends[count > 2].tolist())
    placed = ~np.isin(owner, owner[~np.isfinite(points).all(axis=1)])
    lines = np.full(len(rows), None, object)
    if placed.any():
        shapely.linestrings(points[placed], indices=owner[placed], out=lines)
    return lines


def points_at(xy: Floats) -> Any:
    points = np.full(len(xy), None, object)
    placed = np.isfinite(xy).all(axis=1)
    points[placed] = shapely.points(xy[placed])
    return points


def _cells(values: Sequence[float], unit: float) -> list[float | None]:
    # Twelve digits hide the noise of unit conversion: 0.11 m is 110 mm, not 110.00000000000001.
    shown = (np.asarray(values, float) / unit).tolist()
    return [float(f"{value:.12g}") if value == value else None for value in shown]


def _node_values(network: Network, rows: Ints) -> dict[str, Any]:
    nodes = network.nodes.take(rows)
    tanks: list[Tank] = [tank for tank in nodes.tank if tank is not None]
    return {
        "id": _ids(nodes),
        "elev_m": nodes.elevation,
        "demand_lps": nodes.demand,
        "min_p_m": nodes.min_pressure,
        "max_p_m": nodes.max_pressure,
        "emitter": nodes.emitter,
        "head_m": nodes.head,
        "level_m": nodes.head - nodes.elevation,
        "min_lvl_m": [tank.min_level for tank in tanks],
        "max_lvl_m": [tank.max_level for tank in tanks],
        "diam_m": [tank.diameter for tank in tanks],
        "min_vol_m3": [tank.min_volume for tank in tanks],
        "vol_curve": [curve_text(tank.volume_curve) for tank in tanks],
        "overflow": [spelling(YES_NO, bool(tank.overflow)) for tank in tanks],
    }


def _link_values(network: Network, rows: Ints) -> dict[str, Any]:
    links, nodes = network.links.take(rows), network.nodes
    pumps: list[Pump] = [pump for pump in links.pump if pump is not None]
    curves = [pump.curve for pump in pumps] or [curve or () for curve in links.loss_curve]
    in_millimetres = network.headloss is Headloss.DARCY_WEISBACH
    setting = np.where(links.kind == LinkKind.FCV, from_si(links.setting, "L/s"), links.setting)
    return {
        "id": _ids(links),
        "from_node": [nodes.id[node] for node in links.start],
        "to_node": [nodes.id[node] for node in links.end],
        "length_m": links.length,
        "diam_mm": links.diameter,
        "roughness": from_si(links.roughness, "mm" if in_millimetres else ""),
        "minor_loss": links.minor_loss,
        "status": [spelling(STATUSES, status) for status in links.status.tolist()],
        "state": [spelling(STATES, state) for state in links.state.tolist()],
        "pipe_group": [group or None for group in links.group],
        "curve": [curve_text(curve, to_si(1.0, "L/s")) for curve in curves],
        "flow_lps": np.full(len(links), np.nan),
        "head_m": np.full(len(links), np.nan),
        "power_kw": [pump.power or np.nan for pump in pumps],
        "speed": links.setting,
        "kind": [
            spelling(VALVE_KINDS, kind) for kind in links.kind.tolist() if kind in VALVE_KINDS
        ],
        "setting": np.where(links.kind == LinkKind.GPV, np.nan, setting),
    }
