"""What the words in a user's fields mean, as a table that they can change and give back."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...runtime.errors import Severity
from ...runtime.i18n import tr
from ...tables.rows import Rows
from ...tables.table import Table
from ...tables.units import plain
from ..features import Role
from ..results import result_table
from ..results import values as fields
from ..vocabulary import parse_curve

LAYERS = {
    Role.PIPES: "pipes tuberias",
    Role.JUNCTIONS: "junctions nudos",
    Role.RESERVOIRS: "reservoirs embalses",
    Role.TANKS: "tanks tanques",
    Role.PUMPS: "pumps bombas",
    Role.VALVES: "valves valvulas",
}
Key = tuple[Role, str, str]


class Value(NamedTuple):
    role: Role
    field: str
    value: str
    features: int = 0  # how many hold it
    meaning: str = ""  # empty: not known
    curve: str = ""  # the points, in L/s and m, of a pump curve that the value names

    @property
    def key(self) -> Key:
        return key_of(self.role, self.field, self.value)


def key_of(role: Role, field: str, value: str) -> Key:
    """Case does not count, nor do leading zeros, which a spreadsheet drops."""
    value = " ".join(value.casefold().split())
    return role, plain(field), value.lstrip("0") or "0" if value.isdecimal() else value


def read_value_map(table: Table | None) -> dict[Key, Value]:
    """Rows with no meaning and no curve say nothing."""
    if table is None or not len(table):
        return {}
    rows = Rows(table)
    layers = rows.text("layer capa", required=True)
    cells = zip(
        [rows.meaning(row, text, LAYERS) if text else None for row, text in enumerate(layers)],
        rows.text("field campo", required=True),
        rows.text("value valor", required=True),
        rows.text("meaning significado"),
        rows.text("curve curva"),
        strict=True,
    )
    given: dict[Key, Value] = {}
    for row, (role, field, text, meaning, curve) in enumerate(cells):
        if role is None or not (meaning or curve):
            continue
        value = Value(role, field, text, 0, meaning, curve)
        earlier = given.setdefault(value.key, value)
        if (plain(earlier.meaning), earlier.curve) != (plain(meaning), curve):
            rows.refuse(row, tr("'{value}' has another meaning in an earlier row.", value=text))
        if curve and parse_curve(curve, 1, 1) is None:
            rows.refuse(row, tr("write the curve's points like this: 0 60; 20 50; 40 20"))
    rows.finish(Severity.NOTE)
    return given


def value_table(met: Iterable[Value], given: Mapping[Key, Value]) -> Table:
    """The values met, the unknown first; then those that were given and not met, for next time."""
    rows = sorted(met, key=lambda row: bool(row.meaning or row.curve))
    keys = {row.key for row in rows}
    rows += [row for key, row in given.items() if key not in keys]
    columns = {
        fields.LAYER: [row.role.value for row in rows],
        fields.FIELD: [row.field for row in rows],
        fields.VALUE: [row.value for row in rows],
        fields.COUNT: [row.features for row in rows],
        fields.MEANING: [row.meaning or None for row in rows],
        fields.CURVE: [row.curve or None for row in rows],
    }
    return result_table("value_map", columns)
