"""Writes docs/fields.md from the field table: python -m qaudal.scripts.field_tables"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from qaudal.engine.network.features import Role
from qaudal.engine.network.fields import FIELDS, READ_ONLY, Field
from qaudal.engine.network.materials import MATERIALS, OLD
from qaudal.engine.network.vocabulary import STATES, STATUSES, VALVE_KINDS
from qaudal.engine.sizing.inputs import catalogue_table as catalogue

PAGE = Path(__file__).resolve().parents[1] / "docs" / "fields.md"
INTRODUCTION = """\
# Fields

Each field of Qaudal's schema, and the other names that it is recognised by, best first.
[Layers as input](inputs.md#names-and-units) says how names are compared.
A field marked * is read from your layers, and Qaudal's GeoPackage has it only if they did.

`python -m qaudal.scripts.field_tables` writes this page, and a test keeps it up to date.
"""


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
    return "\n".join([f"## {title}", "", *lines, ""])


def names(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def field_row(field: Field, mark: str = "") -> list[str]:
    empty = "Required" if field.required else "" if field.default is None else f"{field.default:g}"
    return [f"`{field.name}`{mark}", field.label, field.unit, empty, names(field.aliases[1:])]


def page() -> str:
    parts = [INTRODUCTION]
    for role in Role:
        rows = [field_row(field) for field in FIELDS[role]]
        rows += [field_row(field, " *") for field in READ_ONLY.get(role, ())]
        header = ("Field", "Meaning", "Unit", "If empty", "Also known as")
        parts.append(table(role.value.title(), header, rows))
    words = [
        (f"`{field}`", names(spellings.split()[:1]), names(spellings.split()[1:]))
        for field, vocabulary in (("status", STATUSES), ("state", STATES), ("kind", VALVE_KINDS))
        for spellings in vocabulary.values()
    ]
    parts.append(table("Words", ("Field", "Value", "Also written"), words))
    materials = [
        (
            name,
            *(
                f"{new:g} to {old:g}"
                for new, old in (m.hazen_williams, m.darcy_weisbach, m.manning)
            ),
            names(m.names.split()),
        )
        for name, m in MATERIALS.items()
    ]
    ages = f"Material, from new to {OLD:g} years"
    parts.append(table("Materials", (ages, "C", "mm", "n", "Any of these words"), materials))
    columns = {
        "Bore": catalogue.BORE,
        "Diameter, taken as the bore": catalogue.DIAMETER,
        "Nominal size": catalogue.NOMINAL,
        "Outside diameter": catalogue.OUTSIDE,
        "Wall thickness": catalogue.WALL,
        "Price": catalogue.PRICE,
    }
    rows = [[meaning, names(aliases)] for meaning, aliases in columns.items()]
    return "\n".join([*parts, table("Catalogue columns", ("Column", "Names"), rows)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
