"""The steps of Available fire flow."""

from dataclasses import replace

import numpy as np

from ..analysis.fire_flow import FireFlows, fire_flows, flow_classes
from ..analysis.hydrants import Hydrants, read_hydrants
from ..hydraulics.choose import warm_up
from ..network.features import user_ids
from ..network.results import Columns, common, fire
from ..report import report_files
from ..report.fire import fire_flow_report
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si
from .declarations.fire import Fire, FireCeiling
from .results import Result, node_layer
from .results.layers import with_columns
from .source import NetworkInput, load_network


def run(source: NetworkInput, asked: Fire, ceiling: FireCeiling, feedback: Feedback) -> Result:
    mapped = load_network(source, feedback)
    network, nodes, layer = mapped.network, mapped.network.nodes, asked.hydrants
    hydrants = read_hydrants(mapped, layer, (), asked.fire_flow, asked.fire_flow_field, feedback)
    needed = hydrants.largest_flows(len(nodes))
    needed[np.isnan(needed) & nodes.is_junction] = asked.fire_flow or np.nan
    warm_up(feedback)
    # A fire larger than the ceiling must still pass or fail on its merits.
    found = fire_flows(
        network, asked.fire_pressure, np.fmax(ceiling.max_flow, 1.1 * needed), feedback
    )
    every = np.arange(len(nodes))
    ok = _passes(
        found, np.append(every, hydrants.junction), np.append(needed, hydrants.flow), feedback
    )
    capped = found.available >= ceiling.max_flow
    found = replace(
        found,
        available=np.minimum(found.available, ceiling.max_flow),
        limited_by=np.where(capped, -1, found.limited_by),
    )

    layers = {"junctions": node_layer(mapped, _columns(found, every, needed, ok[every]))}
    ids = np.array(user_ids(nodes), object)
    if layer is None:
        junctions = every[nodes.is_junction]
        at_junctions = junctions, needed[junctions], np.zeros(len(junctions))
        hydrants, ok = Hydrants(*at_junctions, tuple(ids[junctions])), ok[junctions]
    else:
        ok = ok[len(nodes) :]
        columns = {
            **_columns(found, hydrants.junction, hydrants.flow, ok),
            fire.SUPPLIED_BY: ids[hydrants.junction],
            fire.DISTANCE: hydrants.distance,
        }
        layers["hydrants"] = with_columns(layer, columns)

    undecided = np.array([each is None for each in ok]) & (hydrants.flow > 0)
    done = np.flatnonzero(~np.isnan(found.available[hydrants.junction]) & ~undecided)
    findings = _left_out(len(done), len(hydrants))
    if not len(done):
        feedback.report(findings)
        return Result({}, layers, details=found)
    hydrants, ok = _taken(hydrants, done), ok[done]
    available = found.available[hydrants.junction]
    failing = np.array([each is False for each in ok])
    findings += _findings(found, hydrants, np.flatnonzero(failing))
    feedback.report(findings)
    feedback.info(
        tr(
            "The lowest available flow is {flow:.1f} L/s, at {name}.",
            flow=from_si(available.min(), "L/s"),
            name=hydrants.name[available.argmin()],
        )
    )
    values = {"lowest_flow": float(available.min())}
    if np.isfinite(hydrants.flow).any():
        values["failing"] = int(failing.sum())
    files = report_files(
        lambda: fire_flow_report(found, hydrants, failing, ceiling.max_flow, findings)
    )
    return Result(values, layers, files, details=found)


def _taken(hydrants: Hydrants, rows: Ints) -> Hydrants:
    numbers = hydrants.junction[rows], hydrants.flow[rows], hydrants.distance[rows]
    return Hydrants(*numbers, tuple(hydrants.name[row] for row in rows))


def _left_out(done: int, count: int) -> list[Finding]:
    message = tr(
        "Cancelled after {done} of {count} places. The rest have empty results, and are left out "
        "of the totals.",
        done=done,
        count=count,
    )
    return [Finding("cancelled", message, "", Severity.WARNING)] if done < count else []


def _passes(found: FireFlows, junction: Ints, flow: Floats, feedback: Feedback) -> np.ndarray:
    """True or False; None where no flow is asked for, or a cancel came first."""
    asked, ok = flow > 0, np.full(len(flow), None)
    if asked.any():
        fires, which = np.unique([junction[asked], flow[asked]], axis=1, return_inverse=True)
        ok[asked] = found.served(fires[0].astype(int), fires[1], feedback)[which.ravel()].tolist()
    return ok


def _columns(found: FireFlows, node: Ints, needed: Floats, ok: np.ndarray) -> Columns:
    ids = np.array([*user_ids(found.network.nodes), None], object)
    return {
        fire.AVAILABLE: found.available[node],
        fire.LIMITED_BY: ids[found.limited_by[node]],
        fire.FIRE_OK: ok,
        fire.HYDRANT_CLASS: flow_classes(found.available[node]),
        fire.NEEDED: needed,
        common.PRESSURE: found.before[node],
    }


def _findings(found: FireFlows, hydrants: Hydrants, failing: Ints) -> list[Finding]:
    nodes, findings = found.network.nodes, []

    def warn(code: str, message: str, names: tuple[str, ...], remedy: str = "") -> None:
        findings.append(Finding(code, message, remedy, Severity.WARNING, features=names))

    if names := nodes.names(nodes.is_junction & (nodes.demand > 0) & ~found.protected):
        message = tr(
            "{names:Junction|Junctions} {names} {names:is|are} under the fire pressure even with "
            "no fire. {names:It gives|They give} no fire flow, and {names:does|do} not limit the "
            "others.",
            names=listed(names),
        )
        warn("low_before_fire", message, names)
    if names := nodes.names(found.unbalanced):
        message = tr(
            "At {names:junction|junctions} {names}, the flow shown is the largest at which the "
            "network can be balanced.",
            names=listed(names),
        )
        warn("fire_unbalanced", message, names, tr("Check its pumps and valves."))
    order = np.argsort(found.available[hydrants.junction[failing]], kind="stable")
    if names := tuple(hydrants.name[row] for row in failing[order]):
        message = tr(
            "The fire flow is not available at {count} of {total} places: {names}.",
            count=len(names),
            total=len(hydrants),
            names=listed(names),
        )
        warn("fire_failed", message, names, tr("Size pipes can find what to enlarge for it."))
    return findings
