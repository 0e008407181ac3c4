"""A pump layer as links. A pump lifts by a curve, a duty point or a power."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from ....runtime.errors import listed
from ....tables.columns import find_column, texts
from ....tables.si import to_si
from ....tables.units import Quantity, factor, plain
from ...checks.faults import of_fields as faults
from ...fields import CURVE_NAME, PUMP_TEXT
from ...model import Curve, LinkKind, Links, Pump, Status
from ...vocabulary import parse_curve
from ..value_map import Value, key_of
from .curves import FLOW, HEAD, read_curves
from .link_values import links_of, statuses
from .reader import Reader
from .words import Words

# As in the [PUMPS] section of an EPANET file.
_KEYWORD = re.compile(r"\b(POWER|HEAD|SPEED|PATTERN)[\s=:]+([^\s;]+)", re.IGNORECASE)
_NUMBER = re.compile(r"\d+[.,]?\d*|[.,]\d+")


def read_pumps(layer: Reader, words: Words) -> Links:
    curves = read_curves(layer, "curve", FLOW, HEAD)
    flow, head, power = (layer.numbers(name) for name in ("flow_lps", "head_m", "power_kw"))
    speed, stated = layer.numbers("speed"), _keywords(layer)
    watts = factor(Quantity.POWER, layer.unit("", Quantity.POWER, "kW")) or 1.0
    # Gusnet and wntr may keep both a curve and a power, and say which counts.
    kind = find_column(layer.table, ["pump_type"])
    kinds = [plain(text) for text in texts(layer.table, kind)] if kind else [""] * len(layer)
    names, pumps = layer.texts(CURVE_NAME), []
    asked: dict[int, tuple[str, str]] = {}  # the column and the value that name a row's curve
    for row, (curve, said) in enumerate(zip(curves, stated, strict=True)):
        if not curve and flow[row] > 0 and head[row] > 0:
            curve = ((float(flow[row]), float(head[row])),)
        if "POWER" in said and not power[row] > 0:
            power[row] = float(said["POWER"]) * watts
        speed[row] = float(said.get("SPEED", speed[row]))
        name = (layer.column(CURVE_NAME), names[row])
        if "HEAD" in said:
            name = (layer.column(PUMP_TEXT), f"HEAD {said['HEAD']}")
        powered = power[row] > 0 and (kinds[row] == "power" or not (curve or name[1]))
        if not powered and not curve and name[1] and not layer.left_out[row]:
            asked[row] = name
        pumps.append(Pump(power=float(power[row])) if powered else Pump(curve))
    for row, curve in _named_curves(layer, asked).items():
        pumps[row] = Pump(curve)
    rising = np.array([not _falls(pump.curve) for pump in pumps], bool)
    layer.flag(faults.BAD_CURVE, rising, layer.column("curve") or "curve")
    blank = [pump == Pump() and row not in asked for row, pump in enumerate(pumps)]
    layer.flag(faults.PUMP_UNDEFINED, np.array(blank, bool))
    closed = statuses(words, Status.OPEN) == Status.CLOSED
    status = np.where(closed, Status.CLOSED, Status.OPEN)
    return links_of(layer, kind=LinkKind.PUMP, pump=pumps, setting=speed, status=status)


def _keywords(layer: Reader) -> list[dict[str, str]]:
    """Each row's `POWER 5 SPEED 1.2` or `HEAD 1`. What cannot be used is named."""
    cells, column = layer.texts(PUMP_TEXT), layer.column(PUMP_TEXT)
    stated = [{key.upper(): value for key, value in _KEYWORD.findall(text)} for text in cells]
    unreadable, unused = np.zeros(len(cells), bool), Counter[str]()
    for row, (text, said) in enumerate(zip(cells, stated, strict=True)):
        for key in said.keys() & {"POWER", "SPEED"}:
            if _NUMBER.fullmatch(said[key]):
                said[key] = said[key].replace(",", ".")
            else:
                unreadable[row] = bool(said.pop(key))
        if ("PATTERN" in said or plain(_KEYWORD.sub("", text))) and not layer.left_out[row]:
            unused[text] += 1
    layer.flag(faults.NOT_A_NUMBER, unreadable, column)
    if unused:
        values = listed([f"'{text[:40]}' ({count})" for text, count in unused.most_common()])
        where = {"layer": layer.table.name, "field": column}
        layer.problem_log.tell(faults.PUMP_TEXT_UNUSED, values=values, **where)
    return stated


def _named_curves(layer: Reader, asked: dict[int, tuple[str, str]]) -> dict[int, Curve]:
    """A layer holds only the name of such a curve: its points come from the value mapping."""
    curves: dict[int, Curve] = {}
    for (column, name), count in Counter(asked.values()).items():
        given = layer.options.values.get(key_of(layer.role, column, name))
        points = given.curve if given else ""
        layer.named_curves.append(Value(layer.role, column, name, count, "", points))
        rows = [row for row, own in asked.items() if own == (column, name)]
        if curve := parse_curve(points, to_si(1.0, "L/s"), 1.0):
            curves |= dict.fromkeys(rows, curve)
        else:
            layer.flag(faults.CURVE_MISSING, np.array(rows, int), column)
    return curves


def _falls(curve: Curve) -> bool:
    """EPANET takes a pump curve only if its head drops as its flow grows."""
    if len(curve) == 1:
        return min(curve[0]) > 0
    return all(first[1] > second[1] >= 0 <= first[0] for first, second in pairwise(curve))
