"""The plan that a design is built from. Its verdict, findings and map are those of the report."""

from dataclasses import replace

import numpy as np

from ..analysis.fires import Fires
from ..network.features import user_ids
from ..network.model import LinkKind, Links, NodeKind, Nodes
from ..runtime.errors import listed
from ..runtime.i18n import tr
from ..sizing.problem.works import ACTION_LABELS, Action, works
from ..sizing.result import Sizing
from ..tables.si import from_si
from .content import GREY, Column, Layer, Map, Report, Sheet
from .fire import fires_held
from .network_parts import FORMULAS, limit_assumptions
from .plan import LINES, Block, Drawing, Ground, Plan
from .quantities import bill_of_quantities
from .text import number

MOST_FINDINGS = 5
MOST_LISTED = 2000  # pipes in the schedule: twelve pages


def design_plan(sizing: Sizing, report: Report) -> Plan:
    network, done = sizing.network, works(sizing.problem, sizing.design)
    nodes, links = network.nodes, network.links
    worked = links.is_pipe & ((done.size >= 0) | (done.action == Action.CLEAN))
    sizes = [
        sizing.problem.catalogue.label[size] if size >= 0 else f"{from_si(bore, 'mm'):.4g}"
        for size, bore in zip(done.size, links.diameter, strict=True)
    ]
    action = done.action.copy()
    action[list(sizing.problem.added)] = Action.DUPLICATE
    work, ends = [tr(ACTION_LABELS[each]) for each in action], _node_names(nodes)
    labels = [""] * len(links)
    for pipe in np.flatnonzero(worked):
        prefix = "" if action[pipe] in (Action.BUILD, Action.KEEP) else f"{work[pipe]} "
        labels[pipe] = f"{prefix}{_size(sizes[pipe])} · {number(links.length[pipe])} m"

    touched = np.isin(np.arange(len(nodes)), [links.start[worked], links.end[worked]])
    junctions = Layer(tr("Junction"), touched & nodes.is_junction, "dot", "#ffffff", 1.8)
    shown = next(b for each in report.sections for b in each.blocks if isinstance(b, Map)).layers
    ground = Ground(network)
    # Most pumps and valves are points. One that is drawn as a line must not leave a gap.
    apart = (nodes.xy[links.start] != nodes.xy[links.end]).any(axis=1)
    lines = [Layer(tr("Pump or valve"), ~links.is_pipe & apart, "dashed", GREY, 1)] + [
        replace(look, label=_size(look.label), shown=look.shown & links.is_pipe)
        for look in shown
        if look.symbol in LINES
    ]
    marks = []
    for look in lines:  # a pipe that breaks a limit is in two, and needs one label
        marks.append(ground.marks(look, labels))
        labels = ["" if taken else text for text, taken in zip(labels, look.shown, strict=True)]
    marks.append(ground.marks(junctions, list(ends)))
    devices = _device_labels(links)
    sources = list(np.where(nodes.is_junction, "", ends))
    for row in np.flatnonzero(nodes.kind == NodeKind.RESERVOIR):  # every pressure rests on it
        sources[row] += f" · {number(sizing.checks[0].head[row], 1)} m"
    marks += [
        ground.marks(look, devices if look.symbol == "valve" else sources)
        for look in shown
        if look.symbol not in LINES
    ]
    drawing = ground.drawing(marks)

    rows = np.flatnonzero(worked)
    schedule = [
        Column(tr("Pipe"), [user for user, w in zip(user_ids(links), worked, strict=True) if w]),
        Column(tr("From"), ends[links.start[rows]]),
        Column(tr("To"), ends[links.end[rows]]),
        Column(tr("Work"), [work[row] for row in rows]),
        Column(tr("Size"), [sizes[row] for row in rows]),
        Column(tr("Length (m)"), links.length[rows], 1, summed=True),
    ]
    has_schedule = len(rows) <= MOST_LISTED
    blocks: list[Block] = [
        "\n".join(f"{label}: {value}" for label, value in report.figures),
        *map(str, report.findings[:MOST_FINDINGS]),
    ]
    if (more := len(report.findings) - MOST_FINDINGS) > 0:
        blocks.append(tr("… and {count} more.", count=more))
    blocks += [
        replace(bill_of_quantities(sizing), title=tr("Bill of quantities")),
        _checked(sizing),
        _reading_notes(drawing, has_schedule),
    ]
    annexes = [Sheet(tr("Schedule of pipes"), schedule)] if has_schedule and len(rows) else []
    return Plan(tr("Pipe plan"), report.verdict, report.passed, drawing, blocks, annexes)


def _node_names(nodes: Nodes) -> np.ndarray:
    """Each layer has its own ids, so a source or a tank may have a junction's."""
    names = np.array(user_ids(nodes), object)
    junctions = set(names[nodes.is_junction])
    for row in np.flatnonzero(~nodes.is_junction):
        if names[row] in junctions:
            kind = tr("Tank") if nodes.kind[row] == NodeKind.TANK else tr("Reservoir")
            names[row] = f"{kind} {names[row]}"
    return names


def _device_labels(links: Links) -> list[str]:
    labels, words = [""] * len(links), {LinkKind.PUMP: tr("Pump"), LinkKind.TCV: tr("Valve")}
    for row, name in enumerate(user_ids(links)):
        if (kind := LinkKind(links.kind[row])) is not LinkKind.PIPE:
            labels[row] = f"{words.get(kind, kind.name)} {name}"
        if kind in (LinkKind.PRV, LinkKind.PSV) and np.isfinite(links.setting[row]):
            labels[row] += f" · {number(links.setting[row], 1)} m"
    return labels


def _checked(sizing: Sizing) -> str:
    """What the verdict is about."""
    problem = sizing.problem
    lines = [
        f"{label}: {limit}"
        for label, limit in limit_assumptions(problem.limits)
        if limit != tr("None")
    ]
    network = sizing.network
    demand = number(from_si(network.nodes.demand.clip(0).sum(), "L/s"), 2)
    lines.append(f"{tr('Total demand')}: {demand} L/s")
    lines.append(f"{tr('Head loss formula')}: {FORMULAS[network.headloss]}")
    lines.append(f"{tr('Load cases')}: {listed([case.name for case in problem.cases])}")
    if hours := problem.cases[0].scenario.period:
        lines.append(f"{tr('Hours in the period')}: {hours:g}")
    fires = (each for each in sizing.confirmed if isinstance(each.cases, Fires))
    return "\n".join([*lines, *(fires_held(each.cases, each) for each in fires)])  # type: ignore[arg-type]


def _size(label: str) -> str:
    return f"Ø{label}" if label.replace(".", "").isdecimal() else label


def _reading_notes(drawing: Drawing | None, has_schedule: bool) -> str:
    notes = [tr("Each pipe to lay is labelled with its size and its length.")] if drawing else []
    if drawing and drawing.crowded:
        notes.append(tr("This network is too dense for the scale, so some labels are left out."))
    elif drawing:
        notes.append(tr("A label that finds no room is left out."))
    notes.append(
        tr("The schedule at the end lists every pipe to lay, with the junctions at its ends.")
        if has_schedule
        else tr("There are too many pipes to list here. The workbook lists them all.")
    )
    return " ".join(notes)
