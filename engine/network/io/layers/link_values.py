"""Pipe, pump and valve layers as links: one for each feature, not yet joined to any node."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....runtime.arrays import Floats, Ints
from ....tables.columns import find_column, texts
from ....tables.units import FOOT, Quantity, plain, words
from ...checks.faults import of_fields as faults
from ...features import Role
from ...fields import CHECK_VALVE, field_of
from ...model import Curve, Headloss, LinkKind, Links, PipeState, Pump, Status
from ...vocabulary import STATES, STATUSES, VALVE_KINDS, YES_NO
from .curves import FLOW, HEAD, read_curves
from .reader import Reader
from .schemas import WNTR

PLACEHOLDER = 1e-5  # m; models give 0.0001 mm or in to pipes that are still to be sized
NOMINAL_WORDS = {"dn", "nom", "nominal"}


def read_pipes(layer: Reader, headloss: Headloss) -> Links:
    status = layer.choices("status", STATUSES, Status.OPEN)
    status[status == Status.ACTIVE] = Status.OPEN  # in an asset register it means in service
    checked = layer.choices(CHECK_VALVE, YES_NO, False).astype(bool)
    status[checked & (status == Status.OPEN)] = Status.CHECK_VALVE
    diameter = _diameters(layer)
    if is_nominal(layer.column("diam_mm")) and not np.isnan(diameter).all():
        where = {"layer": layer.table.name, "field": layer.column("diam_mm")}
        layer.problem_log.tell(faults.NOMINAL_AS_BORE, **where)
    length = layer.numbers("length_m")
    return _links(
        layer,
        length=np.where(length > 0, length, np.nan),
        diameter=diameter,
        roughness=_roughness(layer, headloss),
        minor_loss=layer.numbers("minor_loss"),
        status=status,
        state=layer.choices("state", STATES, PipeState.DESIGN),
        group=layer.texts("pipe_group"),
    )


def read_pumps(layer: Reader) -> Links:
    curves = read_curves(layer, "curve", FLOW, HEAD)
    layer.flag(
        faults.BAD_CURVE,
        np.array([not _falls(curve) for curve in curves], bool),
        layer.column("curve"),
    )
    flow, head, power = (layer.numbers(name) for name in ("flow_lps", "head_m", "power_kw"))
    # Gusnet and wntr may keep both a curve and a power, and say which counts.
    kind = find_column(layer.table, ["pump_type"])
    by_power = [plain(text) == "power" for text in texts(layer.table, kind)] if kind else []
    pumps = []
    for row, curve in enumerate(curves):
        if not curve and flow[row] > 0 and head[row] > 0:
            curve = ((float(flow[row]), float(head[row])),)
        powered = power[row] > 0 and (not curve or (by_power and by_power[row]))
        pumps.append(Pump(power=float(power[row])) if powered else Pump(curve))
    layer.flag(faults.PUMP_UNDEFINED, np.array([pump == Pump() for pump in pumps], bool))
    closed = layer.choices("status", STATUSES, Status.OPEN) == Status.CLOSED
    return _links(
        layer,
        kind=LinkKind.PUMP,
        pump=pumps,
        setting=layer.numbers("speed"),
        status=np.where(closed, Status.CLOSED, Status.OPEN),
    )


def read_valves(layer: Reader) -> Links:
    kind = layer.choices("kind", VALVE_KINDS, -1)
    setting = _settings(layer, kind)
    isolating = (kind < 0) & ~(setting > 0)
    layer.flag(faults.ISOLATION_VALVE, isolating)
    layer.flag(faults.EMPTY_VALUE, (kind < 0) & ~isolating, layer.column("kind") or "kind")
    kind[kind < 0] = LinkKind.TCV
    usable = {status: text for status, text in STATUSES.items() if status != Status.CHECK_VALVE}
    status = layer.choices("status", usable, Status.ACTIVE)
    controls = ~np.isin(kind, (LinkKind.TCV, LinkKind.GPV))
    unset = controls & np.isnan(setting) & (status == Status.ACTIVE)
    layer.flag(faults.EMPTY_VALUE, unset, layer.column("setting") or "setting")
    layer.flag(faults.VALVE_HELD_OPEN, controls & (setting > 0) & (status == Status.OPEN))
    curves = read_curves(layer, "curve", FLOW, HEAD)
    no_curve = np.array([len(curve) < 2 for curve in curves], bool)
    layer.flag(
        faults.BAD_CURVE, (kind == LinkKind.GPV) & no_curve, layer.column("curve") or "curve"
    )
    return _links(
        layer,
        kind=kind,
        setting=np.nan_to_num(setting),
        diameter=_diameters(layer),
        minor_loss=layer.numbers("minor_loss"),
        status=status,
        loss_curve=[c if k == LinkKind.GPV else None for c, k in zip(curves, kind, strict=True)],
    )


def is_nominal(column: str) -> bool:
    return not NOMINAL_WORDS.isdisjoint(words(column))


def roughness_unit(layer: Reader, headloss: Headloss) -> float:
    """Darcy-Weisbach's is a length: millimetres or millifeet in EPANET, and metres in wntr."""
    if headloss is not Headloss.DARCY_WEISBACH:
        return 1.0
    replaced = find_column(layer.table, ["roughness_in"])
    if layer.column("roughness") == "roughness" and (
        replaced or layer.schema.recipe(Role.PIPES, "roughness")
    ):
        return 1e-3  # a result's, laid on the tool's layer
    if layer.schema is WNTR:
        return 1.0
    return FOOT / 1000 if layer.units.get(Quantity.LENGTH) == "ft" else 1e-3


def _links(layer: Reader, **columns: object) -> Links:
    own = [given or made for given, made in zip(layer.own_ids, layer.ids, strict=True)]
    return Links.of(layer.ids, feature=np.arange(len(layer)), own_id=own, **columns)


def _diameters(layer: Reader) -> Floats:
    diameter = layer.numbers("diam_mm")
    return np.where(diameter > PLACEHOLDER, diameter, np.nan)


def _roughness(layer: Reader, headloss: Headloss) -> Floats:
    roughness = layer.numbers("roughness") * roughness_unit(layer, headloss)
    absolute = headloss is Headloss.DARCY_WEISBACH
    blank, default = ~(roughness > 0), layer.options.roughness
    if default is None:
        return np.where(blank, np.nan, roughness)
    layer.flag(faults.ROUGHNESS_FILLED, blank, roughness=default)
    return np.where(blank, default / 1000 if absolute else default, roughness)


def _settings(layer: Reader, kind: Ints) -> Floats:
    """One column holds pressures, flows and plain numbers, so each kind reads its own rows."""
    setting = np.full(len(layer), np.nan)
    flows, pressures = (
        kind == LinkKind.FCV,
        np.isin(kind, (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV)),
    )
    for rows, quantity, unit in (
        (pressures, Quantity.PRESSURE, "m"),
        (flows, Quantity.FLOW, "L/s"),
        (~pressures & ~flows & (kind != LinkKind.GPV), Quantity.NONE, ""),
    ):
        if rows.any():
            own = {
                name: [cell if used else None for cell, used in zip(cells, rows, strict=True)]
                for name, cells in layer.table.columns.items()
            }
            part = replace(layer, table=replace(layer.table, columns=own))
            wanted = replace(field_of(Role.VALVES, "setting"), quantity=quantity, unit=unit)
            setting[rows] = part.numbers(wanted)[rows]
    return setting


def _falls(curve: Curve) -> bool:
    """EPANET takes a pump curve only if its head drops as its flow grows."""
    if len(curve) == 1:
        return min(curve[0]) > 0
    return all(first[1] > second[1] >= 0 <= first[0] for first, second in pairwise(curve))
