"""Roughness by material and age: planning values, for where nothing has been measured."""

from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.i18n import translatable
from ..tables.si import to_si
from ..tables.units import plain, words
from .model import Headloss

OLD = 50.0  # years; roughness moves evenly from new to old, and stays there


@dataclass(frozen=True)
class Material:
    """Each pair is the value when new and when old."""

    names: str
    hazen_williams: tuple[float, float]
    darcy_weisbach: tuple[float, float]  # mm
    manning: tuple[float, float]

    def roughness(self, headloss: Headloss, age: Floats) -> Floats:
        """In the model's units."""
        if headloss is Headloss.DARCY_WEISBACH:
            return to_si(np.interp(age, (0, OLD), self.darcy_weisbach), "mm")
        by_c = headloss is Headloss.HAZEN_WILLIAMS
        return np.interp(age, (0, OLD), self.hazen_williams if by_c else self.manning)


MATERIALS = {
    "PVC": Material(
        "pvc upvc pvcu pvco cpvc policloruro", (150, 140), (0.0015, 0.03), (0.009, 0.010)
    ),
    translatable("HDPE"): Material(
        "hdpe pe pead pad pebd mdpe ldpe pe80 pe100 polyethylene polietileno",
        (150, 140),
        (0.007, 0.03),
        (0.009, 0.010),
    ),
    translatable("GRP"): Material(
        "grp frp prfv fibreglass fiberglass", (150, 140), (0.03, 0.06), (0.009, 0.010)
    ),
    translatable("ductile iron"): Material(
        "di dip dicl hd fd hfd ductile ductil nodular", (140, 120), (0.1, 0.5), (0.011, 0.013)
    ),
    translatable("galvanised iron"): Material(
        "gi hg fg ag galvanised galvanized galvanizado galvanizada",
        (120, 70),
        (0.15, 3.0),
        (0.015, 0.017),
    ),
    translatable("cast iron"): Material(
        "ci cip hf ff fofo cast fundido fundicion", (130, 75), (0.26, 3.0), (0.012, 0.017)
    ),
    translatable("steel"): Material("steel st acero", (140, 100), (0.045, 1.5), (0.011, 0.015)),
    translatable("asbestos cement"): Material(
        "ac fc asbestos asbesto fibrocemento", (140, 120), (0.03, 0.3), (0.011, 0.012)
    ),
    translatable("concrete"): Material(
        "concrete ccp pccp concreto hormigon", (130, 110), (0.3, 1.5), (0.012, 0.015)
    ),
    translatable("copper"): Material("copper cu cobre", (140, 130), (0.0015, 0.03), (0.010, 0.011)),
}


def material_named(text: str) -> str:
    """Its key, by any word of it. The order above makes `fundición dúctil` ductile, not cast."""
    said = {*words(text), plain(text)}
    return next((name for name, m in MATERIALS.items() if said.intersection(m.names.split())), "")
