"""The steps of Pressure profile."""

from dataclasses import replace

import numpy as np

from ..analysis.limits import TOLERANCE, limits_asked
from ..analysis.locate import Locator
from ..analysis.measures import static_pressure
from ..analysis.paths import Path, path_along, path_through
from ..analysis.period import period_for
from ..analysis.scenario import Scenario
from ..analysis.verify import Check, verify
from ..hydraulics.interface import Batch
from ..network.features import MappedNetwork, Role, user_ids
from ..network.ids import Ids, user_names
from ..network.io.tabulate import points_at
from ..network.results import Columns, common, result_table
from ..network.results import profile as fields
from ..network.results.design import RATING
from ..network.topology.graph import feeding_path
from ..report import Column, Layer, Map, Report, Section, Sheet, report_files
from ..report import network_parts as parts
from ..report.charts import write_chart
from ..report.content import BLACK, BLUE, GREY
from ..report.period import period_assumptions
from ..report.profile import Profile
from ..report.text import number
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.columns import find_column, numbers
from ..tables.si import from_si
from .declarations.limits import MinimumPressure
from .declarations.profile import PathInput
from .results import Result
from .results.period import period_columns
from .results.state import pressure_columns
from .source import NetworkInput, load_network


def run(
    source: NetworkInput, chosen: PathInput, asked: MinimumPressure, feedback: Feedback
) -> Result:
    mapped = load_network(source, feedback)
    network, rating = mapped.network, _ratings(mapped, chosen.rating)
    hours = period_for(network, source.hour, source.duration, feedback)
    limits = limits_asked(network, asked, hours)
    (check,) = verify(network, [Scenario(period=hours)], limits, feedback).checks
    if not check.converged:
        raise QaudalError(*(replace(each, severity=Severity.ERROR) for each in check.findings()))
    nodes, path = _path(mapped, chosen, check, source.snap_tolerance)
    static = static_pressure(network, Batch())[0]
    static_head = None if np.isinf(static).any() else static + network.nodes.elevation
    profile = Profile(
        network, nodes, path, check.head, limits.min_pressure, rating, static_head, check.period
    )
    findings = _findings(profile, check)
    feedback.report(findings)
    holds = not findings
    verdict = _verdict(profile, holds)
    feedback.info(verdict)

    columns = _columns(profile, check)
    points = result_table("profile", columns, points_at(network.nodes.xy[nodes]), network.crs)
    files = report_files(lambda: _report(profile, check, columns, verdict, findings))
    notes = [verdict, *(finding.message for finding in findings)]
    files["chart"] = lambda target: write_chart(profile.chart(), target, notes)
    values = {"length": float(profile.distance[-1]), "path_ok": holds}
    return Result(values, {"profile": points}, files, profile)


def _ratings(mapped: MappedNetwork, otherwise: float | None) -> Floats:
    links, table = mapped.network.links, mapped.tables[Role.PIPES]
    rating, drawn = np.full(len(links), np.nan), links.is_pipe & (links.feature >= 0)
    if column := find_column(table, [RATING.name]):
        rating[drawn] = numbers(table, column)[links.feature[drawn]]
    return np.where(rating > 0, rating, np.where(links.is_pipe, otherwise or np.nan, np.nan))


def _path(mapped: MappedNetwork, chosen: PathInput, check: Check, tolerance: float) -> Path:
    network = mapped.network
    if chosen.path_layer is not None:
        if chosen.path_nodes:
            message = tr("Choose the path by its pipes or by its junctions, not by both.")
            raise QaudalError(Finding("bad_parameter", message))
        if not len(chosen.path_layer):
            raise QaudalError(Finding("no_path", tr("No pipe is selected for the path.")))
        pipes = Locator(mapped).pipes_drawn_in(chosen.path_layer, tolerance)
        nodes, path = path_along(network, pipes)
        with_the_flow = np.where(network.links.start[path] == nodes[:-1], 1, -1) @ check.flow[path]
        return (nodes[::-1], path[::-1]) if with_the_flow < 0 else (nodes, path)
    ids = Ids(network)
    if unknown := tuple(name for name in chosen.path_nodes if ids.node(name) is None):
        message = tr("The network has no junction {names}.", names=listed(unknown))
        raise QaudalError(Finding("unknown_junction", message, features=unknown))
    stops = [ids.node(name) or 0 for name in chosen.path_nodes] or [_critical(check)]
    many = len(stops) > 1
    nodes, path = (
        path_through(network, stops) if many else feeding_path(network, check.flow, *stops)
    )
    if not len(path):
        name = user_names(network.nodes, nodes)[0]
        message = tr("The path starts and ends at {name}.", name=name)
        remedy = tr("Give the junctions at both of its ends.")
        raise QaudalError(Finding("no_path", message, remedy, features=(name,)))
    return nodes, path


def _critical(check: Check) -> int:
    minimum, nodes = check.case.limits.min_pressure, check.case.network.nodes
    spare = check.lowest - (minimum if np.isfinite(minimum).any() else 0.0)
    return int(np.argmin(np.where(nodes.is_junction & ~np.isnan(spare), spare, np.inf)))


def _findings(profile: Profile, check: Check) -> list[Finding]:
    """Of the path alone."""
    network = profile.network
    found = [] if check.balanced else [next(check.cautions())]
    for breach in check.breaches:
        if not breach.of_links and (on_path := np.isin(breach.rows, profile.nodes)).any():
            found.append(breach.only(on_path).finding(network))
    excess = profile.greatest_pressure - profile.node_rating
    if names := user_names(network.nodes, profile.nodes[excess > TOLERANCE]):
        message = tr(
            "The pressure is over the pipe's rating at {names}, by up to {worst:.2f} m.",
            names=listed(names),
            worst=np.nanmax(excess),
        )
        found.append(Finding("over_rating", message, "", Severity.WARNING, features=names))
    below = (check.lowest < -TOLERANCE) & network.nodes.is_junction
    if names := user_names(network.nodes, profile.nodes[below[profile.nodes]]):
        message = tr("The grade line is below the ground at {names}.", names=listed(names))
        found.append(Finding("negative_pressure", message, "", Severity.WARNING, features=names))
    return found


def _verdict(profile: Profile, holds: bool) -> str:
    if not holds:
        return tr("In EPANET, the pressure along this path is outside its limits.")
    pipes = profile.path[profile.network.links.is_pipe[profile.path]]
    verdict = tr("In EPANET, the pressure along this path is within its limits.")
    if unrated := len(user_names(profile.network.links, pipes[np.isnan(profile.rating[pipes])])):  # type: ignore[index]
        verdict += " " + tr("{count} {count:pipe has|pipes have} no rating.", count=unrated)
    return verdict


def _columns(profile: Profile, check: Check) -> Columns:
    network, nodes = profile.network, profile.nodes
    state = {
        **pressure_columns(network, check.head, check.case.limits),
        **period_columns(check.period),
    }
    if profile.static_head is not None:
        state[fields.STATIC_PRESSURE] = profile.static_head - network.nodes.elevation
    return {
        common.ID: list(profile.names),
        fields.DISTANCE: profile.distance,
        fields.GROUND: profile.ground,
        **{field: values[nodes] for field, values in state.items()},
        RATING: profile.node_rating,
    }


def _report(
    profile: Profile, check: Check, columns: Columns, verdict: str, findings: list[Finding]
) -> Report:
    network, path = profile.network, profile.path
    links, names = network.links, profile.names
    shown = [
        Column(field.alias, field.shown(values), 1 if field.kind is float else None)
        for field, values in columns.items()
        if field.unit != "h" and (field.kind is str or np.nan_to_num(values).any())
    ]
    along = np.where(links.start[path] == profile.nodes[:-1], 1, -1)
    pipes = [
        Column(tr("Pipe"), user_ids(links.take(path))),
        Column(tr("From"), names[:-1]),
        Column(tr("To"), names[1:]),
        Column(tr("Bore (mm)"), from_si(links.diameter[path], "mm"), 1),
        Column(tr("Length (m)"), links.length[path], 1, summed=True),
        Column(tr("Flow (L/s)"), from_si(along * check.flow[path], "L/s"), 2),
        Column(tr("Head loss (m)"), -np.diff(check.head[profile.nodes]), 2),
    ]
    sheets = [Sheet(tr("Junctions"), shown, len(names)), Sheet(tr("Pipes"), pipes, len(path))]
    on_path = np.isin(np.arange(len(links)), path)
    ends = np.isin(np.arange(len(network.nodes)), profile.nodes[[0, -1]])
    layers = [
        Layer(tr("Pipes"), ~on_path, "line", GREY, 1),
        Layer(tr("Path"), on_path, "line", BLUE, 3.5),
        *parts.facility_layers(network),
        Layer(tr("Ends of the path"), ends, "ring", BLACK, 7, named=True),
    ]
    figures = [(tr("Length of the path"), f"{number(profile.distance[-1])} m")]
    lowest = np.where(network.nodes.is_junction, check.lowest, np.nan)[profile.nodes]
    for label, pressure in (
        (tr("Lowest pressure"), np.fmin.reduce(lowest)),
        (tr("Highest pressure"), np.fmax.reduce(profile.greatest_pressure)),
    ):
        figures.append((label, f"{number(pressure, 1)} m"))
    note = tr("The ground is drawn straight from one junction to the next. Surges are not counted.")
    return Report(
        tr("Pressure profile"),
        verdict,
        not findings,
        figures,
        findings,
        [
            Section(tr("Pressure profile"), [profile.chart(), note]),
            Section(tr("Map"), [Map("", network, layers)]),
            Section(tr("Tables"), sheets),
        ],
        period_assumptions(network, check.case.scenario.period),
        sheets,
    )
