"""Runs a written model as its user would: in EPANET's toolkit, with no code of the product."""

import ctypes
import tempfile
from pathlib import Path
from typing import NamedTuple

from wntr.epanet.toolkit import ENepanet

JUNCTION, TANK = 0, 2
ELEVATION, DEMAND, HEAD, MIN_LEVEL, POWER = 0, 9, 10, 20, 13
US_UNITS, FOOT = range(5), 0.3048


class Run(NamedTuple):
    hours: float
    lowest: dict  # m, at each junction that ever draws water
    dry: set  # the tanks that are at their minimum level in the last 24 h
    kwh: float

    def holds(self, pressure, hours=168):
        return self.hours == hours and min(self.lowest.values()) > pressure - 1e-3 and not self.dry


def run_file(path, hours=None):
    """For the file's own duration, or for these hours."""
    with tempfile.TemporaryDirectory() as folder:
        epanet = ENepanet()
        epanet.ENopen(str(path), str(Path(folder) / "report"), "")
        try:
            if hours is not None:
                epanet.ENsettimeparam(0, round(hours * 3600))
            return _run(epanet)
        finally:
            epanet.ENclose()


def _run(epanet):
    value, unit = epanet.ENgetnodevalue, FOOT if epanet.ENgetflowunits() in US_UNITS else 1.0
    nodes, links = (range(1, epanet.ENgetcount(kind) + 1) for kind in (0, 2))
    kind = {node: epanet.ENgetnodetype(node) for node in nodes}
    ground = {node: value(node, ELEVATION) for node in nodes}
    pumps = [link for link in links if epanet.ENgetlinktype(link) == 2]
    lowest, customers, last_dry, kwh, step = {}, set(), {}, 0.0, 1
    epanet.ENopenH()
    epanet.ENinitH(0)
    while step:
        hour = epanet.ENrunH() / 3600
        for node in nodes:
            level = (value(node, HEAD) - ground[node]) * unit
            if kind[node] == JUNCTION:
                lowest[node] = min(lowest.get(node, level), level)
                if node not in customers and value(node, DEMAND) > 0:
                    customers.add(node)
            elif kind[node] == TANK and level < value(node, MIN_LEVEL) * unit + 1e-3:
                last_dry[node] = hour
        power = sum(epanet.ENgetlinkvalue(pump, POWER) for pump in pumps)
        step = epanet.ENnextH()
        kwh += power * step / 3600
    epanet.ENcloseH()

    def name(node):
        text = ctypes.create_string_buffer(64)
        epanet.ENlib.EN_getnodeid(epanet._project, node, text)
        return text.value.decode()

    dry = {name(node) for node, when in last_dry.items() if when >= hour - 24}
    return Run(hour, {name(node): lowest[node] for node in customers}, dry, kwh)
