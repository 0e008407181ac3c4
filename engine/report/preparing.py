"""The report of Prepare network: what share of the layers is in the model, and each repair."""

from dataclasses import replace

import numpy as np

from ..network.edit.prepare.filling import Filled, Origin
from ..network.edit.prepare.joins import Join
from ..network.edit.prepare.model import Preparation
from ..network.features import Role, user_ids
from ..network.io.layers.drawing import Drawing
from ..network.model import Nodes
from ..network.results.preparing import KINDS
from ..network.vocabulary import LABELS
from ..runtime.errors import Severity
from ..runtime.i18n import tr, translatable
from ..tables.si import from_si
from .content import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Block,
    Column,
    Layer,
    Map,
    Report,
    Section,
    Sheet,
)
from .network_parts import facility_layers, network_assumptions
from .text import number

MOST_ROWS = 300
# What the builder mends or leaves out by itself.
ROUTINE = (
    "snapped",
    "split",
    "junction_made",
    "junctions_merged",
    "device_inserted",
    "out_of_service",
    "not_in_line",
)
# These have a table of their own.
TABULATED = ("joins_made", "filled_from_run", "demand_before_after", "coverage")
ORIGINS = {
    Origin.RUN: translatable("The same run of pipe"),
    Origin.NEIGHBOUR: translatable("The least favourable connected pipe"),
    Origin.DEM: translatable("The DEM"),
    Origin.INTERPOLATED: translatable("The junctions on either side"),
    Origin.MATERIAL: translatable("The material and age"),
    Origin.ASSUMED: translatable("Assumed"),
}
FIELDS = {
    "diam_mm": translatable("Diameter (mm)"),
    "material": translatable("Material"),
    "roughness": translatable("Roughness"),
    "elev_m": translatable("Elevation (m)"),
}


def preparation_report(done: Preparation) -> Report:
    errors = [note for note in done.notes if note.severity is Severity.ERROR]
    warnings = [note for note in done.notes if note.severity is Severity.WARNING]
    notes = [note for note in done.notes if note.severity is Severity.NOTE]
    coverage, made = done.coverage, [join for join in done.joins if join.accepted]
    pending = [join for join in done.joins if join.accepted is None]
    verdict = tr("No model was made. Mend what is listed below, and run again.")
    if not errors and not coverage.demand.total:
        verdict = coverage.message()
    elif not errors:
        verdict = tr(
            "The model has {length}% of the pipe length and {demand}% of the demand.",
            length=coverage.length.percent,
            demand=coverage.demand.percent,
        )
    figures = [
        (tr("Length used"), f"{coverage.length.percent}%"),
        (
            tr("Customers used"),
            f"{coverage.customers.percent}%" if coverage.customers.total else "–",
        ),
        (tr("Demand"), f"{number(from_si(coverage.demand.used, 'L/s'), 2)} L/s"),
        (tr("Joins made"), number(len(made))),
        (tr("Joins to decide"), number(len(pending))),
    ]
    joins = [
        _join_sheet(title, group)
        for title, group in (
            (tr("Joins to decide"), pending),
            (tr("Joins made"), made),
            (tr("Joins rejected"), [join for join in done.joins if join.accepted is False]),
        )
        if group
    ]
    # Every pipe and junction may have its roughness or elevation worked out: those go last.
    usual = [each for each in done.filled if each.origin in (Origin.MATERIAL, Origin.ASSUMED)]
    filled = _filled_sheet(done, [each for each in done.filled if each not in usual])
    others = [note for note in notes if note.code not in (*ROUTINE, *TABULATED)]
    return Report(
        tr("Prepare network"),
        verdict,
        not errors if errors or not warnings else None,
        figures,
        [*errors, *warnings],
        [
            Section(tr("Share used"), [_map(done), _share_sheet(done)]),
            Section(tr("Demand"), [_demand_sheet(done)]),
            Section(tr("Joins"), joins),
            Section(tr("Filled values"), [] if errors or not len(filled) else [filled]),
            Section(tr("Other repairs"), [str(note) for note in notes if note.code in ROUTINE]),
            Section(tr("Value mapping"), _value_sheets(done.drawing)),
        ],
        network_assumptions(replace(done.network, notes=tuple(others))),
        [_repair_sheet(done)],
    )


def _map(done: Preparation) -> Map:
    whole, joins, links = done.whole, done.joins, done.whole.links
    places = np.array([join.middle for join in joins]).reshape(-1, 2)
    marks = Nodes.of([join.id for join in joins], xy=places)
    network = replace(whole, nodes=whole.nodes.extended(marks))

    def marked(chosen: list[bool]) -> np.ndarray:
        return np.append(np.zeros(len(whole.nodes), bool), np.array(chosen, bool))

    used, pending = done.reached[links.start], marked([join.accepted is None for join in joins])
    risky = marked([bool(join.caution) for join in joins])
    # Open isolation valves are many, and change nothing.
    facilities = [layer for layer in facility_layers(network) if layer.label != tr("Valve")]
    layers = [
        Layer(tr("Connected to a source"), used & links.is_pipe, "line", BLUE, 1.3),
        Layer(tr("No path to a source"), ~used & links.is_pipe, "line", ORANGE, 2.0),
        *facilities,
        Layer(tr("Join rejected"), marked([j.accepted is False for j in joins]), "ring", GREY, 4),
        Layer(tr("Join made"), marked([bool(j.accepted) for j in joins]), "ring", GREEN, 4, True),
        Layer(tr("Join to decide"), pending & ~risky, "ring", RED, 5, True),
        Layer(tr("Risky join to decide"), pending & risky, "triangle", RED, 6, True),
    ]
    return Map(tr("Pieces and joins"), network, layers)


def _share_sheet(done: Preparation) -> Sheet:
    counted = tr("Customers") if done.coverage.customers_counted else tr("Junctions with demand")
    rows = [
        (tr("Pipe length (km)"), "length", "km", 2),
        (counted, "customers", "", 0),
        (tr("Demand (L/s)"), "demand", "L/s", 2),
    ]
    total, before, after = list[str](), list[str](), list[str]()
    for _, name, unit, decimals in rows:
        for cells, coverage in ((before, done.as_drawn), (after, done.coverage)):
            share = getattr(coverage, name)
            used = number(from_si(share.used, unit), decimals)
            cells.append(f"{used} ({share.percent}%)" if share.total else used)
        total.append(number(from_si(share.total, unit), decimals))
    columns = [
        Column("", [row[0] for row in rows]),
        Column(tr("In service"), total),
        Column(tr("Connected as drawn"), before),
        Column(tr("Connected after the joins"), after),
    ]
    return Sheet(tr("Share used"), columns)


def _demand_sheet(done: Preparation) -> Sheet:
    demands = done.demands
    before, kept, after = demands.before.clip(0), demands.kept.clip(0), demands.after.clip(0)
    change = tr("Replaced") if demands.new.any() else tr("Added by the peak factor")
    rows = [
        (tr("Before: the junctions' own demand"), before.sum()),
        (change, kept.sum() - before.sum()),
        (tr("New, with the peak factor"), demands.new.sum()),
        (tr("Left out with the pipes that have no source"), -after[~done.reached].sum()),
        (tr("After: in the model"), after[done.reached].sum()),
    ]
    labels, flows = zip(rows[0], *(row for row in rows[1:-1] if row[1]), rows[-1], strict=True)
    columns = [Column("", labels), Column("L/s", from_si(np.array(flows), "L/s"), 2)]
    return Sheet(tr("Demand before and after"), columns)


def _join_sheet(title: str, joins: list[Join]) -> Sheet:
    columns = [
        Column(tr("Join"), [join.id for join in joins]),
        Column(tr("Kind"), [tr(KINDS[join.kind]) for join in joins]),
        Column(tr("Pipes"), [", ".join(join.names) for join in joins]),
        Column(tr("Distance (m)"), [join.gap for join in joins], 2),
        Column(tr("Connects (m)"), [join.length_back for join in joins], 0),
        Column(tr("Connects (L/s)"), [from_si(join.demand_back, "L/s") for join in joins], 2),
        Column(tr("Note"), [_note(join) for join in joins]),
    ]
    return Sheet(title, columns, MOST_ROWS)


def _note(join: Join) -> str:
    connects = join.length_back or join.demand_back or join.accepted is False
    return join.caution or ("" if connects else tr("Closes a loop"))


def _filled_sheet(done: Preparation, filled: list[Filled]) -> Sheet:
    names = {Role.PIPES: user_ids(done.network.links), Role.JUNCTIONS: done.network.nodes.id}
    rows: dict[tuple[str, ...], None] = {}  # the parts of a split pipe are one row
    for each in filled:
        for row in np.flatnonzero(each.rows):
            if each.role is Role.PIPES or done.network.nodes.feature[row] >= 0:
                name, value = names[each.role][row], each.values[row]
                what = tr("Pipe") if each.role is Role.PIPES else tr("Junction")
                shown = value if isinstance(value, str) else number(value, 1)
                rows[f"{what} {name}", tr(FIELDS[each.field]), shown, tr(ORIGINS[each.origin])] = (
                    None
                )
    headings = (tr("Feature"), tr("Field"), tr("Value"), tr("Taken from"))
    columns = [Column(text, [row[n] for row in rows]) for n, text in enumerate(headings)]
    return Sheet(tr("Values that the layers lacked"), columns, MOST_ROWS)


def _value_sheets(drawing: Drawing) -> list[Block]:
    rows = drawing.values()
    meanings = [
        tr(LABELS.get(row.meaning, row.meaning)) or row.curve or tr("Unknown") for row in rows
    ]
    columns = [
        Column(tr("Layer"), [drawing.layers[row.role].table.name for row in rows]),
        Column(tr("Field"), [row.field for row in rows]),
        Column(tr("Value"), [row.value for row in rows]),
        Column(tr("Read as"), meanings),
        Column(tr("Features"), [row.features for row in rows], 0),
    ]
    return [Sheet(tr("How the words in the layers were read"), columns, MOST_ROWS)] if rows else []


def _repair_sheet(done: Preparation) -> Sheet:
    """The page names the first few features of each repair; the workbook has them all."""
    rows = [(n.code, n.layer, name) for n in done.notes if n.code in ROUTINE for name in n.features]
    headings = (tr("Problem code"), tr("Layer"), tr("Feature"))
    columns = [Column(text, [row[n] for row in rows]) for n, text in enumerate(headings)]
    return Sheet(tr("Other repairs"), columns)
