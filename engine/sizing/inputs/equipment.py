"""The table of pumps, tanks and valves to decide on. Rows with one id are its alternatives."""

from dataclasses import dataclass

import numpy as np

from ...network.ids import Ids
from ...network.model import LinkKind, Network, NodeKind, Pump
from ...network.vocabulary import parse_curve
from ...runtime.arrays import Floats
from ...runtime.errors import Finding
from ...runtime.i18n import tr
from ...tables.rows import LARGEST, Rows
from ...tables.si import from_si, to_si
from ...tables.table import Table
from ...tables.units import Quantity
from ..problem.equipment import NOT_INSTALLED, Asset, Equipment, Offer, in_order
from ..problem.yearly_cost import WATER_WEIGHT

ASSETS = {
    Asset.PUMP: "pump bomba",
    Asset.TANK: "tank tanque deposito",
    Asset.VALVE: "valve valvula",
}
MOST_OFFERS = 128  # for one item


class Refused(Exception):
    """A row cannot be used; the argument says why."""


@dataclass(frozen=True)
class _Row:
    """NaN where blank."""

    model: str
    curve: str
    value: float
    value_to: float
    step: float
    flow: float
    efficiency: float
    cost: float
    cost_rate: float
    cost_exponent: float


def read_equipment(
    table: Table, network: Network, efficiency: float
) -> tuple[list[Equipment], list[Finding]]:
    """`efficiency` is that of pumps with none of their own."""
    rows = Rows(table)
    ids, kinds = rows.text("id name nombre codigo", required=True), rows.word("kind tipo", ASSETS)
    columns = (
        rows.text("model modelo"),
        rows.text("curve curva"),
        rows.number("value valor from desde", least=-LARGEST),
        rows.number("value_to valor_hasta to hasta", least=-LARGEST),
        rows.number("step paso", positive=True),
        rows.number("flow_lps flow caudal", Quantity.FLOW, "lps", positive=True),
        rows.number("efficiency eficiencia rendimiento", least=5, most=100) / 100,
        rows.number("cost costo coste price precio"),
        rows.number("cost_rate costo_unitario"),
        rows.number("cost_exp exponente", most=5),
    )
    shared = {
        "optional": np.array(rows.yes("optional opcional"), float),
        "life": rows.number("life vida vida_util", least=1, most=1000),
        "maintenance": rows.number("maintenance mantenimiento", most=100) / 100,
    }
    found: dict[tuple[Asset, int], dict[int, list[Offer]]] = {}
    for row, cells in enumerate(zip(*columns, strict=True)):
        try:
            if ids[row]:
                part = _part(network, ids[row], kinds[row])
                offers = _offers(network, *part, _Row(*cells), efficiency)
                found.setdefault(part, {})[row] = offers
        except Refused as refusal:
            rows.refuse(row, str(refusal))

    equipment = []
    for (asset, place), by_row in found.items():
        own = list(by_row)
        optional, life, upkeep = (_agreed(rows, own, *column) for column in shared.items())
        offers = [offer for row in own for offer in by_row[row]] + [NOT_INSTALLED] * bool(optional)
        if len(offers) > MOST_OFFERS:
            rows.refuse(own[-1], _too_many())
        ordered = in_order(offers, asset, network.links.kind[place] if asset is Asset.VALVE else 0)
        ranged = len(own) == 1 and len(by_row[own[0]]) > 2
        equipment.append(Equipment(asset, place, ids[own[0]], ordered, life, upkeep, ranged))
    return equipment, rows.finish()


def _agreed(rows: Rows, own: list[int], column: str, values: Floats) -> float | None:
    filled = [row for row in own if not np.isnan(values[row])]
    for row in filled:
        if values[row] != values[filled[0]]:
            rows.refuse(
                row, tr("'{column}' contradicts row {row}.", column=column, row=filled[0] + 1)
            )
    return float(values[filled[0]]) if filled else None


def _part(network: Network, name: str, kind: Asset | None) -> tuple[Asset, int]:
    ids, kinds = Ids(network), network.links.kind
    node = ids.node(name)
    parts = [
        (Asset.PUMP if kinds[link] == LinkKind.PUMP else Asset.VALVE, link)
        for link in ids.link(name)
        if LinkKind.PIPE < kinds[link] < LinkKind.GPV
    ]
    if node is not None and network.nodes.kind[node] == NodeKind.TANK:
        parts.append((Asset.TANK, node))
    parts = [part for part in parts if kind in (None, part[0])]
    if not parts:
        raise Refused(
            tr("the network has no pump, tank or valve with a setting called '{name}'.", name=name)
        )
    if len(parts) > 1:
        raise Refused(
            tr("both a tank and a link are called '{name}': say which in 'kind'.", name=name)
        )
    return parts[0]


def _offers(
    network: Network, asset: Asset, place: int, row: _Row, efficiency: float
) -> list[Offer]:
    """With neither a value nor a curve, a row offers the item as it is drawn."""
    values = _values(row)
    if np.isnan(row.cost) and np.isnan(row.cost_rate):
        raise Refused(tr("there is no cost or cost_rate. If it is free, write 0."))
    exponent = 1.0 if np.isnan(row.cost_exponent) else row.cost_exponent

    def price(size: float) -> float:
        return float(np.nan_to_num(row.cost) + np.nan_to_num(row.cost_rate) * size**exponent)

    if asset is Asset.PUMP:
        own = efficiency if np.isnan(row.efficiency) else row.efficiency
        pumps = _pumps(network.links.pump[place], row, values)
        rated = [_rated(pump, network.specific_gravity) for pump in pumps]
        return [
            Offer(head, price(power / own), row.model, pump, own)
            for pump, (head, power) in zip(pumps, rated, strict=True)
        ]
    if row.curve or not np.isnan(row.flow) or not np.isnan(row.efficiency):
        raise Refused(tr("only a pump has a curve, a flow or an efficiency."))
    if asset is Asset.TANK:
        drawn = float(network.nodes.elevation[place])
        return [Offer(each, price(max(each - drawn, 0.0)), row.model) for each in values or [drawn]]
    if min(values, default=0.0) < 0:
        raise Refused(tr("a valve's setting must be zero or more."))
    links = network.links
    unit = "L/s" if links.kind[place] == LinkKind.FCV else ""
    settings = [to_si(each, unit) for each in values] or [float(links.setting[place])]
    return [
        Offer(setting, price(from_si(links.diameter[place], "mm")), row.model)
        for setting in settings
    ]


def _values(row: _Row) -> list[float]:
    if np.isnan(row.value_to) and np.isnan(row.step):
        return [] if np.isnan(row.value) else [float(row.value)]
    if not (row.value_to >= row.value and row.step > 0):
        raise Refused(tr("a range needs a value, a value_to that is not below it, and a step."))
    steps = (row.value_to - row.value) / row.step + 1e-9
    if steps >= MOST_OFFERS:
        raise Refused(_too_many())
    return (row.value + row.step * np.arange(int(steps) + 1)).tolist()


def _too_many() -> str:
    return tr("there are more than {most} alternatives: take a longer step.", most=MOST_OFFERS)


def _pumps(drawn: Pump, row: _Row, heads: list[float]) -> list[Pump]:
    if row.curve:
        if heads or not np.isnan(row.flow):
            raise Refused(tr("a pump has a curve, or a head and a flow, but not both."))
        curve = parse_curve(row.curve, to_si(1.0, "L/s"), 1.0)
        points = np.array(curve or [[-1.0, -1.0]])
        if points.min() < 0 or (np.diff(points[:, 1]) >= 0).any() or not points.max(axis=0).all():
            raise Refused(
                tr("the curve must be points of L/s and m, with falling heads: 0 60; 20 50; 40 20.")
            )
        return [Pump(curve or ())]
    if not heads:
        if not np.isnan(row.flow):
            raise Refused(tr("a pump's flow needs its head, in 'value'."))
        return [drawn]
    if min(heads) <= 0:
        raise Refused(tr("a pump's head must be above zero."))
    if np.isnan(row.flow) and not drawn.curve:
        raise Refused(tr("a pump's head needs its flow, in 'flow_lps'."))
    flow = _duty(drawn)[0] if np.isnan(row.flow) else float(row.flow)
    return [Pump(((flow, head),)) for head in heads]


def _duty(pump: Pump) -> tuple[float, float]:
    """The point of its curve that gives the water most power."""
    return max(pump.curve, key=lambda point: point[0] * point[1])


def _rated(pump: Pump, specific_gravity: float) -> tuple[float, float]:
    """Its head, and the kW given to the water. A pump of constant power has no one head."""
    if not pump.curve:
        return 0.0, from_si(pump.power, "kW")
    flow, head = _duty(pump)
    return head, WATER_WEIGHT * specific_gravity * flow * head
