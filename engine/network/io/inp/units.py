"""The size in SI of each unit in an EPANET file, by EPANET's own rounded constants.

Exact constants would move heads by millimetres between one flow unit and another. Pressures are
read as EPANET 2.3 reads them; `versions` has the differences from 2.2.
"""

from dataclasses import dataclass

from ...model import Headloss, LinkKind
from ...outflows import ORIFICE

FOOT = 0.3048
CUBIC_FOOT = 0.028317
PER_CUBIC_FOOT_A_SECOND = {
    "CFS": 1.0,
    "GPM": 448.831,
    "MGD": 0.64632,
    "IMGD": 0.5382,
    "AFD": 1.9837,
    "LPS": 28.317,
    "LPM": 1699.0,
    "MLD": 2.4466,
    "CMH": 101.94,
    "CMD": 2446.6,
    "CMS": 0.028317,
}
US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
PER_FOOT_OF_WATER = {
    "PSI": 0.4333,
    "KPA": 0.4333 * 6.895,
    "METERS": FOOT,
    "BAR": 0.4333 * 0.068948,
    "FEET": 1.0,
}
PLACEHOLDER_DIAMETER = 0.0001  # in the file's unit


@dataclass(frozen=True)
class Units:
    flow: float
    length: float
    diameter: float
    roughness: float
    pressure: float
    emitter_pressure: float  # psi or metres, by the flow unit alone
    power: float

    @classmethod
    def of(cls, flow: str, pressure: str, headloss: Headloss, specific_gravity: float) -> "Units":
        us = flow in US_FLOW_UNITS
        length = FOOT if us else 1.0
        return cls(
            flow=CUBIC_FOOT / PER_CUBIC_FOOT_A_SECOND[flow],
            length=length,
            diameter=0.0254 if us else 0.001,
            roughness=length / 1000 if headloss is Headloss.DARCY_WEISBACH else 1.0,
            pressure=_head_of(pressure, specific_gravity),
            emitter_pressure=_head_of(usual_pressure_unit(flow), specific_gravity),
            power=745.7 if us else 1000.0,
        )

    def setting(self, kind: int) -> float:
        if kind in (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV):
            return self.pressure
        return self.flow if kind == LinkKind.FCV else 1.0

    def emitter(self, exponent: float) -> float:
        return self.flow / self.emitter_pressure**exponent

    @property
    def leak(self) -> float:
        """Of a mm² for each 100 units of length. It widens by the metre of head in any units."""
        return ORIFICE / (100 * self.length)

    def in_rule(self, attribute: str, link_kind: int) -> float:
        if attribute == "SETTING":
            return self.setting(link_kind)
        if attribute in ("DEMAND", "FLOW"):
            return self.flow
        if attribute in ("HEAD", "GRADE", "LEVEL"):
            return self.length
        return self.pressure if attribute == "PRESSURE" else 1.0


def usual_pressure_unit(flow: str) -> str:
    return "PSI" if flow in US_FLOW_UNITS else "METERS"


def _head_of(pressure: str, specific_gravity: float) -> float:
    """Metres and feet are heads already, whatever the liquid weighs."""
    weight = 1.0 if pressure in ("METERS", "FEET") else specific_gravity
    return FOOT / PER_FOOT_OF_WATER[pressure] / weight
