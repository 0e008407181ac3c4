"""A calibration as columns, for the layers and the report alike."""

from typing import Any

import numpy as np

from ..network.features import user_ids
from ..network.ids import user_names
from ..network.model import Headloss, LinkKind, Network
from ..network.results import ResultField
from ..network.results import calibration as fields
from ..network.results.common import ID
from ..runtime.arrays import Floats
from ..runtime.i18n import tr
from ..tables.si import from_si
from .groups import ROUGHNESS
from .job import Calibration
from .model import CLOSED, DIAMETER, ELEVATION, OPEN, Mistake
from .readings import FLOW

Fields = dict[ResultField, Any]


def as_written(network: Network, roughness: Any) -> Any:
    return from_si(roughness, "mm" if network.headloss is Headloss.DARCY_WEISBACH else "")


def gauge_columns(found: Calibration) -> Fields:
    gauges, value = found.readings.gauges, found.readings.value
    nodes, links = user_ids(found.network.nodes), user_ids(found.network.links)
    unit = np.array([from_si(1.0, "L/s" if gauge.kind == FLOW else "m") for gauge in gauges])
    return {
        ID: [gauge.name for gauge in gauges],
        fields.READS: [gauge.kind for gauge in gauges],
        fields.PLACE: [(links if gauge.kind == FLOW else nodes)[gauge.row] for gauge in gauges],
        fields.READINGS: np.bincount(found.readings.gauge),
        fields.MEASURED: found.by_gauge(value) * unit,
        fields.MODELLED: found.by_gauge(found.after) * unit,
        fields.ERROR_BEFORE: found.by_gauge(found.before - value, True) * unit,
        fields.ERROR_AFTER: found.by_gauge(found.after - value, True) * unit,
        fields.ERROR_HELD_OUT: found.by_gauge(found.held_out - value, True) * unit,
    }


def group_columns(found: Calibration) -> Fields:
    """The likely values are two standard deviations either way, within the physical range."""
    groups, network = found.groups, found.network
    start = np.array(
        [as_written(network, g.start) if g.kind == ROUGHNESS else g.start for g in groups.each]
    )
    low, high = (
        np.clip(found.shift + side * found.uncertainty, *groups.bounds()) for side in (-2, 2)
    )
    return {
        fields.GROUP: [group.name for group in groups.each],
        fields.CHANGES: [group.kind for group in groups.each],
        fields.MEMBERS: [
            len(user_names(network.links if g.kind == ROUGHNESS else network.nodes, g.members))
            for g in groups.each
        ],
        fields.BEFORE: start,
        fields.AFTER: start * groups.factors(found.shift),
        fields.LOW: np.where(found.told, start * groups.factors(low), np.nan),
        fields.HIGH: np.where(found.told, start * groups.factors(high), np.nan),
        fields.FITTED: found.told.tolist(),
    }


def pipe_columns(found: Calibration) -> Fields:
    """For every link. The change comes last, which is how Apply to layer knows this layer."""
    network, was = found.network, found.groups.network.links.roughness
    names = np.full(len(was), None)
    for group in found.groups.each:
        if group.kind == ROUGHNESS:
            names[group.members] = group.name
    return {
        fields.ROUGHNESS: as_written(network, network.links.roughness),
        fields.GROUP: names,
        fields.ROUGHNESS_BEFORE: as_written(network, was),
        fields.ROUGHNESS_CHANGE: network.links.roughness / np.where(was > 0, was, np.nan) - 1,
    }


def suspect_columns(found: Calibration) -> Fields:
    links, suspects = found.network.links, found.suspects
    return {
        ID: [_name(found, each.mistake) for each in suspects],
        fields.CAUSE: [each.mistake.cause for each in suspects],
        fields.ORDER: np.arange(1, len(suspects) + 1),
        fields.TO_CHECK: [described(found, each.mistake) for each in suspects],
        fields.EXPLAINED: np.array([each.explained for each in suspects]),
        fields.IN_SERIES: [
            ", ".join(user_names(links, list(s.in_series))) or None for s in suspects
        ],
    }


def next_columns(found: Calibration) -> Fields:
    ids = user_ids(found.network.nodes)
    return {
        ID: [ids[junction] for junction in found.next_junctions],
        fields.ORDER: np.arange(1, len(found.next_junctions) + 1),
        fields.UNCERTAINTY: found.next_uncertainty,
    }


def described(found: Calibration, mistake: Mistake) -> str:
    name, links, link = _name(found, mistake), found.network.links, mistake.rows[0]
    if mistake.cause == CLOSED:
        return tr("A valve on {name} may be closed.", name=name)
    if mistake.cause == OPEN:
        return tr("{name} is closed in the model, but may be open.", name=name)
    if mistake.cause == ELEVATION:
        gauge = found.readings.gauges[link]
        given = found.network.nodes.elevation[gauge.row] + gauge.height
        return tr(
            "Gauge {name} may be at an elevation of {likely:.1f} m, not {given:.1f} m.",
            name=name,
            likely=given + mistake.value,
            given=given,
        )
    if mistake.cause == DIAMETER:
        given = from_si(links.diameter[link], "mm")
        return tr(
            "Pipe {name} may have a diameter of about {likely:.0f} mm, not {given:.0f} mm.",
            name=name,
            likely=given * np.exp(mistake.value),
            given=given,
        )
    unit = {LinkKind.FCV: "L/s", LinkKind.TCV: ""}.get(links.kind[link], "m")
    likely, now = (
        f"{from_si(v, unit):.1f} {unit}".strip() for v in (mistake.value, links.setting[link])
    )
    return tr(
        "Valve {name} may be set to {likely}, not {given}.", name=name, likely=likely, given=now
    )


def gauge_places(found: Calibration) -> Floats:
    network = found.network
    places = [
        _middle(network, g.row) if g.kind == FLOW else network.nodes.xy[g.row]
        for g in found.readings.gauges
    ]
    return np.reshape(places, (-1, 2))


def suspect_places(found: Calibration) -> Floats:
    gauges, mistakes = gauge_places(found), (each.mistake for each in found.suspects)
    places = [
        gauges[rows[0]] if cause == ELEVATION else _middle(found.network, rows[0])
        for cause, rows, _ in mistakes
    ]
    return np.reshape(places, (-1, 2))


def _name(found: Calibration, mistake: Mistake) -> str:
    if mistake.cause == ELEVATION:
        return found.readings.gauges[mistake.rows[0]].name
    return user_names(found.network.links, list(mistake.rows))[0]


def _middle(network: Network, link: int) -> Floats:
    path = network.path(link)
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    return np.array([np.interp(along[-1] / 2, along, axis) for axis in path.T])
