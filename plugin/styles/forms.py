"""The attribute forms of a network's own layers: names, choices, and values for a new feature."""

from collections import Counter
from typing import Any

from qgis.core import QgsDefaultValue, QgsEditorWidgetSetup, QgsValueMapFieldFormatter

from ...engine.network.features import Role
from ...engine.network.fields import FIELDS, ROUGHNESS, Field
from ...engine.network.model import LinkKind, PipeState, Status
from ...engine.network.vocabulary import spelling
from ...engine.runtime.i18n import tr, translatable
from ..compat import is_null

# Each enumeration has its own list, because members of different ones may be equal as numbers.
CHOICES = {
    "status": (
        (Status.OPEN, translatable("Open to flow")),
        (Status.CLOSED, translatable("Closed to flow")),
        (Status.CHECK_VALVE, translatable("With a check valve")),
        (Status.ACTIVE, translatable("Regulating")),
    ),
    "state": (
        (PipeState.DESIGN, translatable("To be sized")),
        (PipeState.EXISTING, translatable("Already laid")),
        (PipeState.FIXED, translatable("New, of a fixed size")),
        (PipeState.REHAB, translatable("To be rehabilitated")),
    ),
    "kind": (
        (LinkKind.PRV, translatable("Reduces pressure (PRV)")),
        (LinkKind.PSV, translatable("Sustains pressure (PSV)")),
        (LinkKind.PBV, translatable("Breaks pressure (PBV)")),
        (LinkKind.FCV, translatable("Limits flow (FCV)")),
        (LinkKind.TCV, translatable("Throttles or isolates (TCV)")),
        (LinkKind.GPV, translatable("Follows a loss curve (GPV)")),
    ),
}
STATUSES = {
    Role.PIPES: (Status.OPEN, Status.CLOSED, Status.CHECK_VALVE),
    Role.PUMPS: (Status.OPEN, Status.CLOSED),
    Role.VALVES: (Status.ACTIVE, Status.OPEN, Status.CLOSED),
}


def set_form(layer: Any, role: Role) -> None:
    names = layer.fields().names()
    for field in FIELDS[role]:
        if field.name not in names:
            continue
        place = names.index(field.name)
        layer.setFieldAlias(place, tr(field.label) + (f" ({field.unit})" if field.unit else ""))
        if field.name in CHOICES:
            choices = _choices(field, role)
            items = [{"": QgsValueMapFieldFormatter.NULL_VALUE}, *({a: b} for a, b in choices)]
            layer.setEditorWidgetSetup(place, QgsEditorWidgetSetup("ValueMap", {"map": items}))
            default = f"'{choices[0][1]}'"
        elif field is ROUGHNESS:  # its meaning depends on the formula, so there is no fixed value
            values = (feature[place] for feature in layer.getFeatures())
            usual = Counter(value for value in values if not is_null(value)).most_common(1)
            default = repr(usual[0][0]) if usual else ""
        else:
            default = "" if field.default is None else repr(field.default)
        layer.setDefaultValueDefinition(place, QgsDefaultValue(default))


def _choices(field: Field, role: Role) -> list[tuple[str, str]]:
    """Labels, and the words that are stored. The first is the default."""
    labels: dict[Any, str] = dict(CHOICES[field.name])
    meanings = STATUSES[role] if field.name == "status" else labels
    return [(tr(labels[meaning]), spelling(field.words, meaning)) for meaning in meanings]
