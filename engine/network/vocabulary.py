"""The words that text fields may hold. Qaudal writes the first spelling of each."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from ..tables.units import plain
from .model import Curve, Headloss, LinkKind, PipeState, Status

Meaning = TypeVar("Meaning")

STATUSES = {
    Status.OPEN: "open opened abierta abierto on encendida in_service en_servicio operativa "
    "normally_open normalmente_abierta",
    Status.CLOSED: "closed close cerrada cerrado off apagada "
    "nc normally_closed normalmente_cerrada",
    Status.CHECK_VALVE: "cv check check_valve retencion antirretorno",
    Status.ACTIVE: "active activa activo",
}
STATES = {
    PipeState.DESIGN: "design new proposed diseño diseñar nueva nuevo proyectada proyectado",
    PipeState.EXISTING: "existing existente",
    PipeState.FIXED: "fixed fija fijo",
    PipeState.REHAB: "rehab rehabilitate rehabilitar rehabilitacion",
}
VALVE_KINDS = {
    LinkKind.PRV: "PRV vrp reductora reductora_de_presion pressure_reducing pr_reduc_valve",
    LinkKind.PSV: "PSV vsp sostenedora sostenedora_de_presion pressure_sustaining pr_susta_valve",
    LinkKind.PBV: "PBV vrc rotura_de_carga pressure_breaker pr_break_valve",
    LinkKind.FCV: "FCV vlq vcq limitadora limitadora_de_caudal flow_control fl_contr_valve",
    LinkKind.TCV: "TCV vrg regulacion throttle throttle_valve isolation gate butterfly shutoff "
    "shutoff_valve compuerta mariposa corte seccionamiento aislamiento",
    LinkKind.GPV: "GPV vpg general_purpose gen_purp_valve",
}
FORMULAS = {
    Headloss.HAZEN_WILLIAMS: "H-W hazen_williams",
    Headloss.DARCY_WEISBACH: "D-W darcy_weisbach",
    Headloss.CHEZY_MANNING: "C-M chezy_manning manning",
}
YES_NO = {True: "yes true t y si 1", False: "no false f n 0"}

IN_SPANISH = {"closed": "cerrada", "active": "activa"}

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def meanings(vocabulary: Mapping[Meaning, str]) -> dict[str, Meaning]:
    """Each spelling, as `plain` leaves it, and what it means."""
    return {plain(word): key for key, words in vocabulary.items() for word in words.split()}


def spelling(vocabulary: Mapping[Meaning, str], meaning: Meaning) -> str:
    return vocabulary[meaning].split()[0]


def spelled_like(
    others: Iterable[object], vocabulary: Mapping[Meaning, str], meaning: Meaning
) -> str:
    """A word in the language and the case of the others in its field."""
    word, model = spelling(vocabulary, meaning), str(next(iter(others), ""))
    if word.isupper():
        return word
    if plain(model).startswith(("abiert", "cerrad", "activa", "activo", "operativ", "enservicio")):
        word = IN_SPANISH.get(word, word)
    return word.upper() if model.isupper() else word.title() if model[:1].isupper() else word


def curve_text(curve: Curve, x_factor: float = 1.0) -> str | None:
    """Points as `0 60; 20 50; 40 20`."""
    return "; ".join(f"{x / x_factor:.12g} {y:.12g}" for x, y in curve) or None


def parse_curve(text: str, x_factor: float, y_factor: float) -> Curve | None:
    """Points from `0 60; 20,5 50` or `[(0, 60), (20.5, 50)]`; None if it is no curve."""
    if not re.search(r"[(\[]", text):
        points = [point.split() for point in text.split(";") if point.strip()]
        if all(len(point) == 2 and not point[0].endswith(",") for point in points):
            text = text.replace(",", ".")
    cells = [cell for cell in re.split(r"[\s,;:()\[\]]+", text) if cell]
    if not cells or len(cells) % 2 or not all(re.fullmatch(_NUMBER, cell) for cell in cells):
        return None
    values = np.array([float(cell) for cell in cells]).reshape(-1, 2)
    if (np.abs(values) > 1e15).any() or (np.diff(values[:, 0]) <= 0).any():
        return None
    return tuple((x * x_factor, y * y_factor) for x, y in values.tolist())
