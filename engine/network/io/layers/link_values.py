"""Pipe and valve layers as links: one for each feature, not yet joined to any node."""

from dataclasses import replace

import numpy as np

from ....runtime.arrays import Floats, Ints
from ....tables.columns import column_numbers, find_column
from ....tables.si import to_si
from ....tables.units import FOOT, Quantity
from ....tables.units import words as words_of
from ...checks.faults import of_fields as faults
from ...features import Role
from ...fields import CHECK_VALVE, CLOSED, IS_OPEN, VALVE_FLOW, VALVE_PRESSURE, field_of
from ...model import Headloss, LinkKind, Links, PipeState, Status
from .curves import FLOW, HEAD, read_curves
from .leaks import read_leakage
from .reader import Reader
from .schemas import WNTR
from .words import Words

PLACEHOLDER = 1e-5  # m; models give 0.0001 mm or in to pipes that are still to be sized
NOMINAL_WORDS = {"dn", "nom", "nominal"}


def read_pipes(layer: Reader, words: Words, headloss: Headloss) -> Links:
    status = statuses(words, Status.OPEN)
    status[status == Status.ACTIVE] = Status.OPEN  # in an asset register it means in service
    checked = words.choices(CHECK_VALVE, False).astype(bool)
    status[checked & (status == Status.OPEN)] = Status.CHECK_VALVE
    diameter = _diameters(layer)
    if is_nominal(layer.column("diam_mm")) and not np.isnan(diameter).all():
        where = {"layer": layer.table.name, "field": layer.column("diam_mm")}
        layer.problem_log.tell(faults.NOMINAL_AS_BORE, **where)
    length = layer.numbers("length_m")
    return links_of(
        layer,
        length=np.where(length > 0, length, np.nan),
        diameter=diameter,
        roughness=_roughness(layer, headloss),
        minor_loss=layer.numbers("minor_loss"),
        status=status,
        state=words.choices("state", PipeState.DESIGN),
        group=layer.texts("pipe_group"),
        leakage=read_leakage(layer),
    )


def read_valves(layer: Reader, words: Words) -> Links:
    kind = words.choices("kind", -1)
    setting = _settings(layer, kind)
    # EPANET has no check valve but a pipe's. A valve that sustains no pressure does the same.
    checking = words.means(layer.wanted("kind"), "cv")
    layer.flag(faults.CHECK_VALVE_MADE, checking)
    kind[checking], setting[checking] = LinkKind.PSV, 0
    blank = (kind < 0) & ~words.unknown("kind")
    if (blank & ~(setting > 0)).any() and layer.column(VALVE_PRESSURE):
        stated = column_numbers(layer.table, layer.column(VALVE_PRESSURE)).values > 0
        layer.flag(faults.PRESSURE_UNUSED, blank & stated, layer.column(VALVE_PRESSURE))
        layer.used.add(layer.column(VALVE_PRESSURE))
    layer.flag(faults.ISOLATION_VALVE, blank & ~(setting > 0))
    layer.flag(faults.EMPTY_VALUE, blank & (setting > 0), layer.column("kind") or "kind")
    kind[kind < 0] = LinkKind.TCV
    status = statuses(words, Status.ACTIVE)
    status[checking & (status == Status.OPEN)] = Status.ACTIVE
    controls = ~np.isin(kind, (LinkKind.TCV, LinkKind.GPV))
    unset = controls & np.isnan(setting) & (status == Status.ACTIVE)
    layer.flag(faults.EMPTY_VALUE, unset, layer.column("setting") or "setting")
    layer.flag(faults.VALVE_HELD_OPEN, controls & (setting > 0) & (status == Status.OPEN))
    curves = read_curves(layer, "curve", FLOW, HEAD)
    no_curve = np.array([len(curve) < 2 for curve in curves], bool)
    layer.flag(
        faults.BAD_CURVE, (kind == LinkKind.GPV) & no_curve, layer.column("curve") or "curve"
    )
    return links_of(
        layer,
        kind=kind,
        setting=np.nan_to_num(setting),
        diameter=_diameters(layer),
        minor_loss=layer.numbers("minor_loss"),
        status=status,
        loss_curve=[c if k == LinkKind.GPV else None for c, k in zip(curves, kind, strict=True)],
    )


def statuses(words: Words, default: Status) -> Ints:
    """A link is closed if any of its fields says so."""
    closed = words.means(CLOSED, "yes") | words.means(IS_OPEN, "no")
    return np.where(closed, Status.CLOSED, words.choices("status", default))


def is_nominal(column: str) -> bool:
    return not NOMINAL_WORDS.isdisjoint(words_of(column))


def roughness_unit(layer: Reader, headloss: Headloss) -> float:
    """Darcy-Weisbach's is a length: millimetres or millifeet in EPANET, and metres in wntr."""
    if headloss is not Headloss.DARCY_WEISBACH:
        return 1.0
    replaced = find_column(layer.table, ["roughness_in"])
    if layer.column("roughness") == "roughness" and (
        replaced or layer.schema.recipe(Role.PIPES, "roughness")
    ):
        return to_si(1.0, "mm")  # a result's, laid on the tool's layer
    if layer.schema is WNTR:
        return 1.0
    return to_si(FOOT if layer.units.get(Quantity.LENGTH) == "ft" else 1.0, "mm")


def links_of(layer: Reader, **columns: object) -> Links:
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
    return np.where(blank, to_si(default, "mm") if absolute else default, roughness)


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
            wanted = replace(field_of(Role.VALVES, "setting"), quantity=quantity, unit=unit)
            setting[rows] = layer.numbers(wanted, only=rows)[rows]
    for rows, other in ((pressures, VALVE_PRESSURE), (flows, VALVE_FLOW)):
        if (blank := rows & np.isnan(setting)).any():
            setting[blank] = layer.numbers(other, only=blank)[blank]
    return setting
