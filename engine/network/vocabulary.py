"""The words that text fields may hold. Qaudal writes the first spelling of each."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from ..runtime.i18n import translatable
from ..tables.columns import YES_NO, meanings
from ..tables.units import plain
from .model import Curve, Headloss, LinkKind, PipeState, Status

__all__ = ["YES_NO", "meanings"]

Meaning = TypeVar("Meaning")

STATUSES = {
    Status.OPEN: "open opened abierta abierto on encendida normally_open normalmente_abierta",
    Status.CLOSED: "closed close cerrada cerrado off apagada shut "
    "nc normally_closed normalmente_cerrada",
    Status.CHECK_VALVE: "cv check check_valve retencion antirretorno",
    Status.ACTIVE: "active activa activo",
}
OUT_OF_SERVICE, NOT_IN_LINE, IGNORE = "out_of_service", "not_in_line", "ignore"
# A life cycle is no position: a valve that is in service may regulate, or be closed.
LIFE = {
    "in_service": "in_service in_use operational operating live active existing as_built "
    "en_servicio en_uso en_operacion en_funcionamiento operativa operativo activa activo "
    "existente vigente",
    OUT_OF_SERVICE: "out_of_service disused destroyed abandoned removed retired decommissioned "
    "inactive obsolete not_in_use not_in_service fuera_de_servicio fuera_de_uso en_desuso desuso "
    "sin_uso abandonada abandonado anulada anulado destruida destruido retirada retirado "
    "eliminada eliminado inactiva inactivo inoperativa inoperativo obsoleta obsoleto baja "
    "de_baja dada_de_baja dado_de_baja",
}
STATES = {
    PipeState.DESIGN: "design new proposed diseño diseñar nueva nuevo proyectada proyectado",
    PipeState.EXISTING: "existing existente",
    PipeState.FIXED: "fixed fija fijo",
    PipeState.REHAB: "rehab rehabilitate rehabilitar rehabilitacion",
}
VALVE_KINDS = {
    LinkKind.PRV: "PRV vrp reductora reductora_de_presion pressure_reducing pr_reduc_valve "
    "pressure_reducing_valve valvula_reductora valvula_reductora_de_presion",
    LinkKind.PSV: "PSV vsp sostenedora sostenedora_de_presion pressure_sustaining pr_susta_valve",
    LinkKind.PBV: "PBV vrc rotura_de_carga pressure_breaker pr_break_valve",
    LinkKind.FCV: "FCV vlq vcq limitadora limitadora_de_caudal flow_control fl_contr_valve",
    LinkKind.TCV: "TCV vrg regulacion throttle throttle_valve isolation gate butterfly shutoff "
    "shutoff_valve compuerta mariposa corte seccionamiento aislamiento thv sluice ball line "
    "gate_valve butterfly_valve isolation_valve sluice_valve valvula_de_compuerta "
    "valvula_compuerta valvula_de_mariposa valvula_de_corte bola esfera",
    LinkKind.GPV: "GPV vpg general_purpose gen_purp_valve",
}
# Valves that are no kind of EPANET's.
OTHER_VALVES = {
    "cv": STATUSES[Status.CHECK_VALVE] + " non_return nrv valvula_de_retencion",
    # These are on a main's side, so the water in it does not pass through them.
    NOT_IN_LINE: "not_in_line air air_valve air_release air_release_valve air_vent blow_off "
    "blow_off_valve washout drain scour hydrant hydrant_valve service service_valve ventosa aire "
    "valvula_de_aire purga valvula_de_purga desague descarga hidrante acometida",
}
FORMULAS = {
    Headloss.HAZEN_WILLIAMS: "H-W hazen_williams",
    Headloss.DARCY_WEISBACH: "D-W darcy_weisbach",
    Headloss.CHEZY_MANNING: "C-M chezy_manning manning",
}
# Every meaning that a value can be given, except materials.
LABELS = {
    "in_service": translatable("Life cycle: in service"),
    OUT_OF_SERVICE: translatable("Life cycle: out of service (left out)"),
    "open": translatable("Status: open"),
    "closed": translatable("Status: closed"),
    "active": translatable("Status: regulating"),
    "cv": translatable("Check valve, or pipe with one"),
    "TCV": translatable("Valve: isolation or throttle (gate, butterfly)"),
    NOT_IN_LINE: translatable("Valve: air, blow-off, hydrant or service (left out)"),
    "PRV": translatable("Valve: pressure-reducing"),
    "PSV": translatable("Valve: pressure-sustaining"),
    "PBV": translatable("Valve: pressure-breaking"),
    "FCV": translatable("Valve: flow control"),
    "GPV": translatable("Valve: general, with a loss curve"),
    "design": translatable("Design state: to be sized"),
    "existing": translatable("Design state: existing"),
    "fixed": translatable("Design state: fixed"),
    "rehab": translatable("Design state: to be rehabilitated"),
    "yes": translatable("Yes"),
    "no": translatable("No"),
    IGNORE: translatable("No meaning: treat it as empty"),
}

IN_SPANISH = {"closed": "cerrada", "active": "activa"}

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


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
