import numpy as np

from ..network.checks.coverage import all_used
from ..network.io.geopackage import network_tables
from ..network.model import Network
from ..runtime.errors import Finding, QaudalError, Severity
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from .results import Result, network_files
from .source import NetworkInput, read_network


def run(source: NetworkInput, feedback: Feedback) -> Result:
    mapped = read_network(source, feedback)
    model = mapped.network
    feedback.report([*all_used(model), *model.notes, *_placement(model)])
    tables = network_tables(mapped)
    return Result(
        {"nodes": len(model.nodes), "links": len(model.links)},
        layers={role.value: table for role, table in tables.items()},
        files=network_files(mapped),
        details=model,
    )


def _placement(network: Network) -> list[Finding]:
    if not network.crs:
        message = tr("No coordinate system was given, so the layers will not line up with a map.")
        remedy = tr("Lengths come from the file, so results do not depend on it.")
        return [Finding("no_crs", message, remedy, Severity.WARNING)]
    from pyproj import CRS

    if (
        CRS.from_user_input(network.crs).is_geographic
        and (np.abs(network.nodes.xy) > (360, 90)).any()
    ):
        message = tr("The coordinate system is in degrees, and the file's coordinates are not.")
        remedy = tr("Choose the system that the model was drawn in, or none.")
        raise QaudalError(Finding("crs_not_degrees", message, remedy))
    return []
