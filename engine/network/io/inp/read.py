"""Reads an EPANET input file of any version into a network."""

from collections import defaultdict
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ....runtime.errors import Finding, QaudalError, Severity, listed, raise_errors
from ....runtime.i18n import tr
from ....tables.size_limit import LARGEST_INP, refuse_large_file, refuse_oversize
from ...checks.problems import ProblemLog
from ...checks.solvable import question_values
from ...model import Curve, Links, Network, Nodes
from ...operations import at_time
from ...schedule import Demand, Operations
from .controls import read_controls, read_rules
from .kept import KEPT_SECTIONS
from .layout import laid_out
from .lines import Line, Source
from .options import read_options
from .parts import Parts, as_columns
from .units import US_FLOW_UNITS, Units
from .versions import version_warnings, written_flow_unit


def read_inp(path: str | PathLike[str], crs: str = "") -> Network:
    """The network as EPANET starts it, at hour 0. `crs` is that of its coordinates."""
    try:
        refuse_large_file(Path(path), LARGEST_INP)
        data = Path(path).read_bytes()
    except OSError as error:
        message = tr(
            "The EPANET file {path} cannot be read: {cause}.", path=path, cause=error.strerror
        )
        raise QaudalError(Finding("inp_unreadable", message)) from error
    return parse_inp(data, Path(path).name, crs)


def parse_inp(data: bytes, name: str, crs: str = "") -> Network:
    source = Source(name, data)
    if not any(source.sections[section] for section in ("PIPES", "PUMPS", "VALVES")):
        message = tr("{file} is not an EPANET input file, or has no pipes.", file=name)
        remedy = tr("In EPANET, save it with File > Export > Network.")
        raise QaudalError(Finding("inp_empty", message, remedy))
    for section in ("JUNCTIONS", "PIPES"):
        refuse_oversize(f"{name} [{section}]", len(source.sections[section]))
    options = read_options(source)
    parts = Parts(source, options)
    operations = _operations(source, parts)
    raise_errors(source.findings)

    _read_map(source, parts)
    rows = {node: row for row, node in enumerate(parts.nodes)}
    for link in parts.links.values():
        link["start"], link["end"] = rows[link["start"]], rows[link["end"]]
    for node, categories in operations.demands.items():
        parts.nodes[node]["demand"] = sum(category.base for category in categories)
    network = Network(
        as_columns(Nodes, parts.nodes),
        as_columns(Links, parts.links),
        options.headloss,
        options.kinematic_viscosity,
        options.specific_gravity,
        options.emitter_exponent,
        crs,
        operations,
    )
    doubts = _doubtful_values(network, options.flow_unit)
    raise_errors(doubts)
    notes = (
        *_remarks(source, parts, network),
        *version_warnings(network),
        *doubts,
        *source.findings,
    )
    return at_time(laid_out(replace(network, notes=notes)), 0)


def _operations(source: Source, parts: Parts) -> Operations:
    options = parts.options
    flow_unit = written_flow_unit(options.flow_unit)
    kept = {name: [tuple(line.words) for line in source.sections[name]] for name in KEPT_SECTIONS}
    kept |= {"OPTIONS": options.kept_options, "TIMES": options.kept_times}

    def comments(*sections: str) -> dict[str, str]:
        lines = (line for section in sections for line in source.sections[section])
        return {line.words[0]: line.comment for line in lines if line.comment}

    return Operations(
        times=options.times,
        patterns={name: tuple(factors) for name, factors in parts.patterns.items()},
        default_pattern=parts.default_pattern,
        demands={
            node: tuple(Demand(base * options.multiplier, *rest) for base, *rest in categories)
            for node, categories in (parts.demands | parts.categories).items()
        },
        head_patterns=parts.head_patterns,
        speed_patterns=parts.speed_patterns,
        controls=read_controls(source, parts),
        rules=read_rules(source, parts),
        demand_model=options.demand_model,
        flow_unit=flow_unit,
        pressure_unit=options.pressure_unit,
        demand_multiplier=options.multiplier,
        node_curves=parts.node_curves,
        link_curves=parts.link_curves,
        other_curves=_other_curves(source, parts, Units.of(flow_unit, "PSI", options.headloss, 1)),
        node_comments=comments("JUNCTIONS", "RESERVOIRS", "TANKS"),
        link_comments=comments("PIPES", "PUMPS", "VALVES"),
        kept={name: tuple(lines) for name, lines in kept.items() if lines},
    )


def _other_curves(source: Source, parts: Parts, written: Units) -> dict[str, Curve]:
    """Efficiency curves, and those that nothing uses."""
    used = {*parts.node_curves.values(), *parts.link_curves.values()}
    efficiency = {line.words[-1] for line in source.sections["ENERGY"] if line.begins(2, "EFFI")}
    scale = parts.units.flow / written.flow
    return {
        name: tuple((x * scale if name in efficiency else x, y) for x, y in points)
        for name, points in parts.curves.items()
        if name in efficiency or name not in used
    }


def _read_map(source: Source, parts: Parts) -> None:
    """The map does not touch the hydraulics, so its faults are only warnings."""
    unknown: dict[str, None] = {}
    vertices = defaultdict(list)

    def read_place(line: Line) -> None:
        if line.words[0] in parts.nodes:
            parts.nodes[line.words[0]]["xy"] = line.number(1), line.number(2)
        else:
            unknown[line.words[0]] = None

    def read_vertex(line: Line) -> None:
        if line.words[0] in parts.links:
            point = line.number(1), line.number(2)
            vertices[line.words[0]].append(point)
        else:
            unknown[line.words[0]] = None

    source.each("COORDINATES", read_place, Severity.WARNING)
    source.each("VERTICES", read_vertex, Severity.WARNING)
    for link, points in vertices.items():
        parts.links[link]["vertices"] = np.array(points)
    if unknown:
        names = tuple(unknown)
        message = tr(
            "The file has coordinates for {names}, which it does not define.", names=listed(names)
        )
        source.findings.append(
            Finding("inp_unknown_place", message, "", Severity.WARNING, features=names)
        )


def _doubtful_values(network: Network, flow_unit: str) -> list[Finding]:
    """The questions that layers get about a unit or the formula, with the remedies for a file."""
    remedies = {
        "roughness_formula": tr(
            "Correct HEADLOSS in [OPTIONS], or the roughness in [PIPES]. C is about 130 in H-W, "
            "D-W takes about 0.1 mm or 0.3 thousandths of a foot, and n is about 0.011 in C-M."
        )
    }
    remedies["diameter_unit"] = remedies["diameter_inches"] = tr(
        "With flows in {flow}, EPANET reads diameters in {unit}. Correct the diameters in "
        "[PIPES], or UNITS in [OPTIONS]. In a wntr model, diameters are in metres.",
        flow=flow_unit,
        unit=tr("inches") if flow_unit in US_FLOW_UNITS else "mm",
    )
    problem_log = ProblemLog()
    question_values(network, problem_log, units_certain=False)
    asked = (*remedies, "odd_diameter", "odd_roughness")
    found = [finding for finding in problem_log.summary() if finding.code in asked]
    return [replace(f, remedy=remedies.get(f.code, f.remedy)) for f in found]


def _remarks(source: Source, parts: Parts, network: Network) -> list[Finding]:
    options, links = parts.options, network.links
    message = tr(
        "Read {file}: {nodes} {nodes:node|nodes} and {links} {links:link|links}, flows in {unit}, "
        "head loss by {formula}.",
        file=source.name,
        nodes=len(network.nodes),
        links=len(links),
        unit=options.flow_unit,
        formula=options.headloss.value,
    )
    remarks = {"inp_read": message}
    if options.multiplier != 1:
        remarks["inp_multiplier"] = tr(
            "Demands include the file's multiplier, {factor:g}.", factor=options.multiplier
        )
    if options.pattern not in ("1", "") and not parts.default_pattern:
        remarks["inp_default_pattern"] = tr(
            "The default pattern “{name}” is not defined, so demands with none are constant.",
            name=options.pattern,
        )
    if blank := links.names(links.is_pipe & np.isnan(links.diameter)):
        remarks["inp_placeholders"] = tr(
            "{names:Pipe|Pipes} {names} {names:has|have} a diameter of almost zero, "
            "which is read as blank.",
            names=listed(blank),
        )
    if model := options.demand_model:
        remarks["inp_pressure_driven"] = tr(
            "The file's demands are pressure-driven: they are met in full from {pressure:g} m.",
            pressure=model.required,
        )
    return [Finding(code, text, severity=Severity.NOTE) for code, text in remarks.items()]
