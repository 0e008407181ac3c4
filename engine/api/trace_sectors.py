"""The steps of Trace sectors."""

import numpy as np

from ..analysis.limits import limits_for
from ..analysis.period import period_for
from ..analysis.scenario import Scenario
from ..analysis.verify import verify
from ..failures.columns import customers_at
from ..report import report_files
from ..report.layout import traced_report
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..sectors.division import by_polygons
from ..sectors.layout import tables
from ..sectors.layout.trace import between, live_links, on_mains, trace
from .declarations.layout import AtDevices, Believed, Boundaries
from .results import Result
from .sectors.layout import load_with_devices, sector_layers
from .source import NetworkInput


def run(source: NetworkInput, given: Boundaries, believed: Believed, feedback: Feedback) -> Result:
    mapped, existing = load_with_devices(source, given, feedback)
    network, links = mapped.network, mapped.network.links
    at_devices = believed.at_devices is AtDevices.ALWAYS
    at_devices |= believed.at_devices is AtDevices.AUTOMATIC and not existing.designed
    sectors = trace(network, existing.meter, at_devices, on_mains(network, given.main_diameter))
    hours, limits = period_for(network, source.hour, source.duration, feedback), limits_for(network)
    check = verify(network, [Scenario(period=hours)], limits, feedback).checks[0]
    findings = list(check.cautions())
    if not len(sectors):
        message = tr("There are no sectors: every pipe is open to a trunk main, with no meter.")
        raise QaudalError(Finding("no_sectors", message, tr("Leave MAIN_DIAMETER empty.")))
    feedback.info(tr("Sectors found: {count}.", count=len(sectors)))
    if names := links.names(existing.meter & ~sectors.boundary):
        message = tr(
            "The {names:meter|meters} on {names} {names:bounds|bound} no sector: water can go "
            "round {names:it|them}.",
            names=listed(names),
        )
        remedy = tr("Look for a boundary valve that is open, or missing from the layer.")
        findings.append(
            Finding("meter_bypassed", message, remedy, Severity.WARNING, features=names)
        )

    drawn = np.full(len(network.nodes), None)
    if believed.sectors is not None:
        drawn = by_polygons(network, believed.sectors, believed.sector_field, feedback)[0]
        if not drawn.astype(bool).any():
            remedy = tr("Check the sector field, or the coordinate system of the polygons.")
            raise QaudalError(Finding("no_sectors", tr("No pipe is in any sector."), remedy))
        drawn[drawn == ""] = None
    crossing = between(network, drawn) & links.is_pipe & live_links(network) & ~existing.meter
    if names := links.names(crossing):
        message = tr(
            "{names:Pipe|Pipes} {names} {names:crosses|cross} a boundary, open and with no meter.",
            names=listed(names),
        )
        remedy = tr("Close or meter each one, or correct the polygons.")
        findings.append(Finding("open_crossing", message, remedy, Severity.WARNING, features=names))
    feedback.report(findings)

    customers = customers_at(mapped, given.customers_field, feedback)
    layers = sector_layers(mapped, sectors, check, limits, {}, {}) | {
        "sectors": tables.sectors_table(sectors, check, customers),
        "crossings": tables.crossings_table(network, drawn, check.flow, crossing),
    }
    checked = None if believed.sectors is None else crossing
    files = report_files(lambda: traced_report(sectors, layers, checked, hours, findings))
    values = {"sector_count": len(sectors), "crossing_count": int(crossing.sum())}
    return Result(values, layers, files, details=sectors)
