"""Fields that were not read, and look as if they change the hydraulics."""

from collections import Counter
from collections.abc import Sequence

from ....runtime.errors import listed
from ....tables.columns import texts
from ....tables.numbers import is_blank
from ....tables.units import plain, words
from ...checks.faults import of_fields as faults
from ...features import Role
from ...model import LinkKind, Status
from ...vocabulary import LIFE, OUT_OF_SERVICE, STATUSES, VALVE_KINDS, meanings
from .reader import Reader

_SWITCHED = "closed cerrada cerrado shut enabled abandoned abandonada abandonado"
_PATTERN = "pattern patron modulacion"
_CURVE = "curve curva"
# Words in a field's name. Under a field of Qaudal's they count only if no column gave that field.
HINTS: dict[Role, dict[str, str]] = {
    Role.PIPES: {
        "": f"{_SWITCHED} check retencion leak fuga",
        "diam_mm": "diameter diametro diam size calibre bore",
        "roughness": "roughness rough rugosidad hazen hw darcy colebrook manning k ks",
        "minor_loss": "loss perdida perdidas",
    },
    Role.JUNCTIONS: {
        "": f"demand demands demanda consumo inflow leak leakage fuga fugas {_PATTERN}",
        "emitter": "emitter emisor",
    },
    Role.RESERVOIRS: {"": f"{_SWITCHED} {_PATTERN}"},
    Role.TANKS: {"": _SWITCHED, "vol_curve": _CURVE},
    Role.PUMPS: {
        "": f"{_SWITCHED} {_PATTERN} control parallel paralelo standby properties parameters",
        "speed": "speed frequency frecuencia",
    },
    Role.VALVES: {
        "": f"{_SWITCHED} {_PATTERN} control opening apertura throttled",
        "setting": "setting setpoint consigna pressure presion flow caudal",
        "kind": "mode modo function funcion",
        "minor_loss": "loss perdida perdidas",
        "curve": _CURVE,
    },
}
# With one of these words, a field is about the asset's record.
CLERICAL = {"date", "fecha", "category", "categoria", "source", "fuente", "flag", "in", "turns"}
# Values that say that nothing is the matter.
USUAL = {"0", "no", "n", "false", "f", "none", "ninguno"}
USUAL_BY_NAME = {"enabled": "1 true yes t y si", "opening": "100", "apertura": "100", "speed": "1"}


def name_unread_fields(layer: Reader) -> None:
    if layer.from_model:
        return  # its other fields are those that its own were made from
    hints = {
        word
        for name, some in HINTS[layer.role].items()
        if name not in layer.read
        for word in some.split()
    }
    telling = _telling_values(layer.role)
    refused = any(
        not column and key.startswith(f"{layer.role.value}.")
        for key, column in layer.options.fields.items()
    )
    for column, cells in layer.table.columns.items():
        said = set(words(column))
        # `pattern` has its own message, which says where the patterns are.
        if column in layer.used or column == "pattern" or said & CLERICAL:
            continue
        hinted = bool(said & hints)
        if not hinted and (refused or not _has_any(cells, telling)):
            continue
        usual = next((set(USUAL_BY_NAME[w].split()) for w in said if w in USUAL_BY_NAME), USUAL)
        kept = zip(texts(layer.table, column), layer.left_out, strict=True)
        counts = Counter(text for text, out in kept if not out and not is_blank(text))
        odd = [
            f"'{text[:40]}' ({count})"
            for text, count in counts.most_common()
            if (
                text.casefold().removesuffix(".") not in usual if hinted else plain(text) in telling
            )
        ]
        if odd:
            where = {"layer": layer.table.name, "field": column, "role": layer.role.value}
            layer.problem_log.tell(faults.FIELD_NOT_READ, values=listed(odd), **where)


def _telling_values(role: Role) -> set[str]:
    """Words that matter in any field. Short ones, such as `NC`, may stand for other things."""
    found = set(meanings({0: LIFE[OUT_OF_SERVICE]}))
    if role in (Role.PIPES, Role.PUMPS, Role.VALVES):
        found |= set(meanings({0: STATUSES[Status.CLOSED]}))
    found = {word for word in found if len(word) > 4}
    if role is Role.VALVES:
        found |= {word for word, kind in meanings(VALVE_KINDS).items() if kind != LinkKind.TCV}
    return found


def _has_any(cells: Sequence[object], telling: set[str]) -> bool:
    distinct = {cell for cell in cells if isinstance(cell, str) and len(cell) < 30}
    return len(distinct) <= 100 and any(plain(cell) in telling for cell in distinct)
