"""The table of load cases: other states of the network that the design must also hold."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...analysis.limits import IN_SERVICE, Limits, sized_pipes
from ...analysis.scenario import LoadCase, Scenario
from ...network.ids import Ids
from ...network.model import Network
from ...network.operations import LATEST_HOUR
from ...runtime.arrays import Floats
from ...runtime.errors import Finding, Severity, listed
from ...runtime.i18n import tr
from ...tables.rows import Rows
from ...tables.table import Table
from ...tables.units import Quantity
from ..problem.yearly_cost import HOURS_A_YEAR

# Of the whole case, in whichever of its rows they stand. Pressures are, in a row with no junction.
ON_PIPES = {kind.columns.split()[0]: kind for kind in IN_SERVICE if kind.of_links}
OF_THE_CASE = ("hour", "factor", "hours_year", *ON_PIPES)
OF_A_JUNCTION = ("demand_lps", "fire_lps")
PRESSURES = ("min_p_m", "max_p_m")


def read_load_cases(
    table: Table, normal: LoadCase, overall: tuple[float, float | None]
) -> tuple[list[LoadCase], list[Finding]]:
    """The cases besides normal service. `overall` is the job's least and greatest pressure."""
    rows = Rows(table)
    names = rows.label("case load_case caso escenario hipotesis", required=True)
    junctions = rows.text("junction node nudo nodo id")
    closed = rows.text("closed cerrada cerrado cerrar")
    values = {
        "hour": rows.number("hour hora", most=LATEST_HOUR),
        "factor": rows.number("factor demand_factor factor_demanda multiplicador", most=1000),
        "demand_lps": rows.number("demand_lps demand demanda", Quantity.FLOW, "lps", least=-1e6),
        "fire_lps": rows.number(
            "fire_lps fire fire_flow incendio caudal_incendio", Quantity.FLOW, "lps"
        ),
        **{kind.columns.split()[0]: kind.read(rows) for kind in IN_SERVICE},
        "hours_year": rows.number("hours_year hours horas_año horas", most=HOURS_A_YEAR),
    }
    ids = Ids(normal.network)
    _check_names(rows, ids, junctions, closed, values)
    cases, notes = [], []
    for name in filter(None, dict.fromkeys(names)):
        own = [row for row, each in enumerate(names) if each == name]
        given = _gathered(rows, own, junctions, values)
        shut = [closed[row] for row in own if closed[row]]
        if not given and not shut:
            rows.refuse(own[0], tr("case '{name}' changes nothing.", name=name))
        if ("", "hour") in given and not _has_patterns(normal.network):
            rows.refuse(own[0], tr("the network has no patterns: give a factor, not an hour."))
        case = _case(name, normal, overall, given, ids, shut)
        limits = case.limits
        if (limits.min_pressure >= limits.max_pressure).any():
            rows.refuse(
                own[0],
                tr("in case '{name}' a maximum pressure is not above the minimum.", name=name),
            )
        if (limits.min_velocity >= limits.max_velocity).any():
            rows.refuse(own[0], tr("The maximum velocity is not above the minimum."))
        cases.append(case)
        notes += _lone_fire_limits(name, given, overall[0])
        hours = [each.scenario.hours_a_year for each in cases]
        if hours[-1] and sum(hours) > HOURS_A_YEAR:
            rows.refuse(own[0], tr("the cases' hours add up to more than a year."))
    return cases, [*rows.finish(), *notes]


def _lone_fire_limits(
    case: str, given: dict[tuple[str, str], float], least: float
) -> list[Finding]:
    """A fire's pressure in the hydrant's row is often meant for the whole network."""
    hydrants = [
        junction
        for junction, column in given
        if column == "fire_lps" and given.get((junction, "min_p_m"), least) < least
    ]
    if not hydrants or ("", "min_p_m") in given:
        return []
    message = tr(
        "In case '{name}', only {names:junction|junctions} {names} {names:has|have} the lower "
        "minimum. The others must still hold {least:g} m.",
        name=case,
        names=listed(hydrants),
        least=least,
    )
    remedy = tr("To lower it everywhere, give min_p_m in a row of that case with no junction.")
    return [Finding("lone_fire_limit", message, remedy, Severity.WARNING, features=tuple(hydrants))]


def _has_patterns(network: Network) -> bool:
    return bool(network.operations and (network.operations.patterns or network.operations.controls))


def _check_names(
    rows: Rows, ids: Ids, junctions: list[str], closed: list[str], values: dict[str, Floats]
) -> None:
    for row, (junction, link) in enumerate(zip(junctions, closed, strict=True)):
        filled = {
            column for column, column_values in values.items() if ~np.isnan(column_values[row])
        }
        if junction and ids.junction(junction) is None:
            rows.refuse(row, tr("the network has no junction '{name}'.", name=junction))
        elif junction and not filled & {*OF_A_JUNCTION, *PRESSURES}:
            rows.refuse(row, tr("junction '{name}' is given no flow and no limit.", name=junction))
        elif not junction and filled & set(OF_A_JUNCTION):
            rows.refuse(row, tr("a demand or a fire flow needs a junction."))
        if link and not ids.link(link):
            rows.refuse(row, tr("the network has no pipe, pump or valve '{name}'.", name=link))


def _gathered(
    rows: Rows, own: list[int], junctions: list[str], values: dict[str, Floats]
) -> dict[tuple[str, str], float]:
    """One case's values, by junction (empty for the whole case) and column."""
    given: dict[tuple[str, str], float] = {}
    first_row: dict[tuple[str, str], int] = {}
    for row in own:
        for column, column_values in values.items():
            value, key = (
                column_values[row],
                ("" if column in OF_THE_CASE else junctions[row], column),
            )
            if np.isnan(value):
                continue
            if given.setdefault(key, value) != value:
                message = tr(
                    "'{column}' contradicts row {row}.", column=column, row=first_row[key] + 1
                )
                rows.refuse(row, message)
            first_row.setdefault(key, row)
    return given


def _case(
    name: str,
    normal: LoadCase,
    overall: tuple[float, float | None],
    given: dict[tuple[str, str], float],
    ids: Ids,
    shut: list[str],
) -> LoadCase:
    whole = {column: value for (junction, column), value in given.items() if not junction}

    def by_node(wanted: str, together: Callable[[list[float]], float]) -> dict[int, float]:
        """Junctions that are drawn at one place are one node."""
        found: dict[int, list[float]] = {}
        for (junction, column), value in given.items():
            if column == wanted and (node := ids.junction(junction)) is not None:
                found.setdefault(node, []).append(value)
        return {node: together(values) for node, values in found.items()}

    scenario = Scenario(
        name,
        whole.get("hour"),
        factor=whole.get("factor", 1.0),
        demands=by_node("demand_lps", sum),
        fires=by_node("fire_lps", sum),
        closed=[part for link in shut for part in ids.link(link)],
        hours_a_year=whole.get("hours_year", 0.0),
    )
    network = replace(scenario.applied(normal.network), notes=())
    nodes, pipes = network.nodes, sized_pipes(network)

    # The case's limit stands for the job's; a junction's own holds where it is the easier one.
    bound = np.isfinite(normal.limits.min_pressure) | (nodes.is_junction & (nodes.demand > 0))
    least = np.where(np.isnan(nodes.min_pressure), overall[0], nodes.min_pressure)
    most = np.where(np.isnan(nodes.max_pressure), overall[1] or np.inf, nodes.max_pressure)
    if "min_p_m" in whole:
        least = np.fmin(nodes.min_pressure, whole["min_p_m"])
    if "max_p_m" in whole:
        most = np.fmax(nodes.max_pressure, whole["max_p_m"])
    least, most = np.where(bound, least, -np.inf), np.where(bound, most, np.inf)
    for bounds, own in ((least, by_node("min_p_m", max)), (most, by_node("max_p_m", min))):
        bounds[list(own)] = list(own.values())
    carried = {kind.name: normal.limits[kind] for kind in IN_SERVICE if kind.in_every_case}
    limits = Limits.of(network, min_pressure=least, max_pressure=most, **carried)
    for column, kind in ON_PIPES.items():
        if column in whole:
            limits = replace(limits, **{kind.name: np.where(pipes, whole[column], kind.unbound)})
    return LoadCase(name, network, limits, replace(scenario, limits=limits))
