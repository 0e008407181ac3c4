import numpy as np

from ..analysis.limits import limits_for
from ..hydraulics.confirm import confirm
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from .declarations.limits import MinimumPressure
from .results import Result, link_layer, network_files, node_layer
from .results.state import flow_fields, pressure_fields
from .source import NetworkInput, load_network


def run(source: NetworkInput, asked: MinimumPressure, feedback: Feedback) -> Result:
    mapped = load_network(source, feedback)
    network, nodes = mapped.network, mapped.network.nodes
    limits = limits_for(network, asked.min_pressure or 0.0, all_junctions=asked.all_junctions)
    solved = confirm(network)
    if not solved.converged:
        message = tr("EPANET could not balance the network.")
        raise QaudalError(Finding("unconverged", message, tr("Check its pumps and valves.")))

    junctions = pressure_fields(network, solved.head, limits)
    pressure, bound = junctions["pressure_m"], np.isfinite(limits.min_pressure)
    low, cut_off = pressure < limits.min_pressure, bound & np.isnan(pressure)
    for code, message, rows in (
        ("cut_off", tr("No water reaches junctions {names}."), cut_off),
        ("low_pressure", tr("Junctions {names} are under their minimum pressure."), low),
        (
            "negative_pressure",
            tr("Junctions {names}, which have no limit, are at negative pressure."),
            nodes.is_junction & ~bound & (pressure < 0),
        ),
    ):
        if names := nodes.names(rows):
            text = message.format(names=listed(names))
            feedback.report([Finding(code, text, severity=Severity.WARNING, features=names)])

    values: dict[str, float] = {"nodes_low": int(low.sum()), "nodes_cut": int(cut_off.sum())}
    counted = (bound if bound.any() else nodes.is_junction) & ~np.isnan(pressure)
    if counted.any():
        lowest = np.where(counted, pressure, np.inf).argmin()
        values["lowest_pressure"] = float(pressure[lowest])
        feedback.info(
            tr(
                "Lowest pressure: {pressure:.2f} m, at junction {name}.",
                pressure=pressure[lowest],
                name=nodes.id[lowest],
            )
        )
    feedback.info(tr("Solved by EPANET (accuracy {accuracy:g}).", accuracy=solved.accuracy))
    return Result(
        values,
        layers={
            "junctions": node_layer(mapped, junctions),
            "pipes": link_layer(mapped, flow_fields(network, solved.flow), rank=abs(solved.flow)),
        },
        files=network_files(mapped),
        details=solved,
    )
