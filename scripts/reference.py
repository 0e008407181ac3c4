"""Writes docs/reference from the declarations: python -m qaudal.scripts.reference"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from qaudal.engine.analysis import breach_fields
from qaudal.engine.api import jobs
from qaudal.engine.api.declarations.network import NETWORK
from qaudal.engine.api.job import MAIN, Job, Output, Parameter, PlanFile
from qaudal.engine.api.job.description import accepts, by_group, holds
from qaudal.engine.api.job.parameters import parameters_of
from qaudal.engine.network import results
from qaudal.engine.network.features import Role
from qaudal.engine.network.fields import FIELDS, READ_ONLY, Field
from qaudal.engine.network.materials import MATERIALS, OLD
from qaudal.engine.network.vocabulary import (
    LABELS,
    LIFE,
    OTHER_VALVES,
    STATES,
    STATUSES,
    VALVE_KINDS,
)
from qaudal.engine.sizing.inputs import catalogue_table as catalogue

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
INDEX = """\
# Reference

Each job has a page with its parameters and its outputs. They have the same names everywhere:

| In Processing | In Python | On the command line |
| --- | --- | --- |
| `MIN_PRESSURE` | `min_pressure=20` | `--min-pressure 20` |
| `OUTPUT_PIPES` | `output_pipes="pipes.gpkg"`, or `result.pipes` | `--output-pipes pipes.gpkg` |
| `COST` | `result.cost` | `"cost"` in the JSON that it prints |

In Processing, a choice is given by its place in the list, from 0.

- [The network](network.md): the parameters that give a network to any job.
- [Input fields](fields.md): the fields that Qaudal reads, and their other names.
- [Result fields](results.md): the fields that the jobs write.

`python -m qaudal.scripts.reference` writes these pages, and a test checks that they are current.
"""
INPUT_FIELDS = """\
# Input fields

Each field of Qaudal's schema, and the other names that it is recognised by, best first.
A field marked * is read from your layers, and Qaudal's GeoPackage has it only if they did.
"""
RESULT_FIELDS = """\
# Result fields

Output layers keep your features and fields, and add these.
QGIS shows each field's meaning as its alias.
If your layer has a field of the same name with other values, it is kept as `<name>_in`.
"""
KINDS = {
    float: "number",
    int: "whole number",
    bool: "true or false",
    str: "text",
    datetime: "date and time",
}
VOCABULARIES = (
    ("life_cycle", LIFE),
    ("status", STATUSES),
    ("state", STATES),
    ("kind", VALVE_KINDS),
    ("kind", OTHER_VALVES),
)
PARAMETER_HEADER = ("Parameter", "Meaning", "Takes", "Default")
SHARED = {group.title: parameters_of(group) for group in NETWORK}
NOTES = "A parameter marked † is under Advanced in the dialog.\n"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = ([cell.replace("|", r"\|") for cell in row] for row in rows)
    lines = (f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *cells))
    return "\n".join([f"## {title}", "", *lines, ""])


def names(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def field_row(field: Field, mark: str = "") -> list[str]:
    empty = "Required" if field.required else "" if field.default is None else f"{field.default:g}"
    return [f"`{field.name}`{mark}", field.label, field.unit, empty, names(field.aliases[1:])]


def fields_page() -> str:
    parts = [INPUT_FIELDS]
    for role in Role:
        rows = [field_row(field) for field in FIELDS[role]]
        rows += [field_row(field, " *") for field in READ_ONLY.get(role, ())]
        header = ("Field", "Meaning", "Unit", "If empty", "Also known as")
        parts.append(table(role.value.title(), header, rows))
    words = [
        (f"`{field}`", names(spellings.split()[:1]), names(spellings.split()[1:]))
        for field, vocabulary in VOCABULARIES
        for spellings in vocabulary.values()
    ]
    parts.append(table("Words", ("Field", "Value", "Also written"), words))
    meanings = [(f"`{meaning}`", label) for meaning, label in LABELS.items()]
    parts.append(table("Meanings in a value mapping", ("Meaning", "Is"), meanings))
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


def results_page() -> str:
    parts, seen = [RESULT_FIELDS], set()
    topics = (import_module(f".{e.name}", results.__name__) for e in iter_modules(results.__path__))
    for module in (*topics, breach_fields):
        found = [f for f in vars(module).values() if isinstance(f, results.ResultField)]
        rows = [
            (f"`{f.name}`", f.label, f.unit, names(f.codes) or KINDS[f.kind])
            for f in found
            if f not in seen
        ]
        seen.update(found)
        if rows:
            title = module.__name__.rpartition(".")[2].replace("_", " ").capitalize()
            parts.append(table(title, ("Field", "Meaning", "Unit", "Holds"), rows))
    return "\n".join(parts)


def parameter_row(each: Parameter, has_dialog: bool = True) -> list[str]:
    mark = " †" if has_dialog and each.in_dialog and each.shown != MAIN else ""
    meaning = f"**{each.label}.** {each.help}{where(each.in_dialog, each.in_scripts)}"
    takes = accepts(each)
    if each.choices and each.annotation is not int:
        values = takes.split(", ") if "" not in each.choices else ["", *takes.split(", ")]
        takes = ", ".join(f"{n} `{v}`" if v else f"{n} automatic" for n, v in enumerate(values))
    default = "Required" if each.required else each.default_text
    return [f"`{each.name.upper()}`{mark}", meaning, takes, default]


def output_row(output: Output) -> list[str]:
    return [
        f"`{output.keyword.upper()}`",
        f"{output.label}.{where(output.in_dialog, not isinstance(output, PlanFile))}",
        holds(output),
    ]


def where(in_dialog: bool, in_scripts: bool = True) -> str:
    return " Not in Processing." if not in_dialog else "" if in_scripts else " Only in Processing."


def job_names(job: Job) -> list[str]:
    algorithm = f"`qaudal:{job.algorithm}`" if job.algorithm else ""
    return [algorithm, f"`qaudal.{job.name}`", f"`qaudal {job.name.replace('_', '-')}`"]


def job_page(job: Job) -> str:
    parts = [f"# {job.title}\n", " · ".join(filter(None, job_names(job))) + "\n"]
    parts += [f"{paragraph}\n" for paragraph in job.help]
    groups = by_group(job)
    if all(groups.get(title) == members for title, members in SHARED.items()):
        groups = {title: members for title, members in groups.items() if title not in SHARED}
        parts.append("It takes all of [the network's parameters](network.md).\n")
    if job.ignores:
        parts.append(f"Scripts may also pass {names(job.ignores)}, with no effect.\n")
    tables = [
        table(title, PARAMETER_HEADER, (parameter_row(p, bool(job.algorithm)) for p in members))
        for title, members in groups.items()
    ]
    parts += [NOTES] * any("†" in text for text in tables) + tables
    parts.append(table("Outputs", ("Output", "Meaning", "Holds"), map(output_row, job.gives)))
    return "\n".join(parts)


def pages() -> dict[str, str]:
    listed = [[f"[{job.title}]({name}.md)", *job_names(job)] for name, job in jobs().items()]
    index = table("Jobs", ("Job", "Processing", "Python", "Command line"), listed)
    shared = [
        table(title, PARAMETER_HEADER, map(parameter_row, rows)) for title, rows in SHARED.items()
    ]
    return {
        "README.md": f"{INDEX}\n{index}",
        "network.md": "\n".join(["# The network's parameters\n", NOTES, *shared]),
        "fields.md": fields_page(),
        "results.md": results_page(),
        **{f"{name}.md": job_page(job) for name, job in jobs().items()},
    }


if __name__ == "__main__":
    made = pages()
    for old in FOLDER.glob("*.md"):
        old.unlink()
    for name, text in made.items():
        (FOLDER / name).write_text(text, encoding="utf-8")
