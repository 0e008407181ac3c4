"""The steps of Design sectors."""

from functools import partial

import numpy as np

from ..analysis.fires import Fires
from ..analysis.limits import LOW_PRESSURE, limits_asked
from ..analysis.period import period_for, period_model
from ..failures.columns import customers_at
from ..hydraulics import choose, period
from ..network.io.inp import write_inp
from ..network.model import Network
from ..network.results import layout as fields
from ..network.results.valves import PRESSURE_BEFORE
from ..report import report_files
from ..report.layout import designed_report
from ..runtime.arrays import Bools, Floats
from ..runtime.budget import Budget, Stopwatch
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import SILENT, Feedback
from ..runtime.i18n import tr
from ..sectors.division import by_polygons
from ..sectors.layout import partition, tables
from ..sectors.layout.design import design_sectors, notes
from ..sectors.layout.request import Request
from ..sectors.layout.service import Service
from ..sectors.layout.trace import OUTSIDE, base_demand, on_mains
from ..tables.si import to_si
from .declarations.fire import Fire
from .declarations.layout import Boundaries, SizeBy, Wanted
from .declarations.limits import MinimumPressure
from .design.fires import fire_flows_asked
from .results import Result, network_files
from .sectors.layout import load_with_devices, sector_layers
from .source import NetworkInput
from .time_limit import Call

SECONDS = 20.0, 240.0  # the default time limit, at a second for every 25 links


def run(
    source: NetworkInput,
    wanted: Wanted,
    given: Boundaries,
    pressure: MinimumPressure,
    fire: Fire,
    budget: Budget,
    call: Call,
    feedback: Feedback,
) -> Result:
    if (wanted.sector_count is None) == (wanted.sector_size is None):
        message = tr("Give the number of sectors (SECTOR_COUNT) or their size (SECTOR_SIZE).")
        raise QaudalError(Finding("sector_count", message, tr("Give one of the two, not both.")))
    mapped, existing = load_with_devices(source, given, feedback)
    network, customers = mapped.network, customers_at(mapped, given.customers_field, feedback)
    size, free = _sizes(network, wanted.size_by, customers), _free(network, wanted, given)
    request = Request(
        network,
        size,
        wanted.sector_count or _count(network, wanted, size[free].sum()),
        wanted.size_tolerance,
        free,
        existing,
        wanted.meter_cost,
        wanted.closure_cost,
        wanted.max_inlets,
        whole=bool(free.all()),
    )
    if wanted.sector_size and not request.whole:  # the pieces that are left out do not count
        request = request.with_count(_count(network, wanted, size[request.piece != OUTSIDE].sum()))
    hours = period_for(network, source.hour, source.duration, feedback)
    limits = limits_asked(network, pressure, hours)
    junction, flow = fire_flows_asked(mapped, fire, feedback)
    fires = Fires(network, junction, flow, fire.fire_pressure, limits.binds(LOW_PRESSURE))
    (period if hours else choose).warm_up(feedback)
    with Stopwatch.paused():
        partition.warm_up(feedback)
    tables.prepare_outlines(network)
    feedback.stop_if_cancelled()

    default = float(np.clip(len(network.links) / 25, *SECONDS))
    shown, budget = (
        budget.start(SILENT, default),
        call.left_of(budget, network).start(feedback, default),
    )
    service = Service(network, limits, hours, fires or None, budget)
    design = design_sectors(request, service, budget, wanted.compare_counts)
    sectors, check, chosen = design.sectors, design.confirmed.check, design.chosen
    findings = [*design.unmet, *design.confirmed.findings(), *notes(design)]
    feedback.report(findings)
    message = tr(
        "Sectors: {sectors}. Meters: {meters}. Pipes to close: {closures}. Cost: {cost:g}.",
        **vars(chosen),
    )
    feedback.info(message)

    action = np.select([design.closed, sectors.meter], ["close", "meter"], np.array(None))
    before = {PRESSURE_BEFORE: service.today.pressure}
    layers = sector_layers(mapped, sectors, check, limits, before, {fields.ACTION: action}) | {
        "devices": tables.devices_table(design),
        "sectors": tables.sectors_table(
            sectors, check, customers, {fields.STEP: design.step.tolist()}
        ),
        "crossings": tables.crossings_table(
            network,
            sectors.named(sectors.node),
            check.flow,
            request.boundary(sectors.node) & ~design.devices,
        ),
        "tradeoff": tables.trade_off_table(design),
    }
    files = network_files(tables.with_sector_fields(mapped, sectors, check.flow))
    if hours and check.period:
        model, accuracy = period_model(sectors.network, hours), float(check.period.accuracy[0])
        files["inp"] = partial(write_inp, model, accuracy=accuracy)
    spent = budget.evaluations, budget.seconds
    files |= report_files(lambda: designed_report(design, layers, findings, shown, *spent))
    values = {
        "cost": chosen.cost,
        "feasible": design.feasible,
        "sector_count": chosen.sectors,
        "meter_count": chosen.meters,
        "closed_pipes": chosen.closures,
        "evaluations": budget.evaluations,
    }
    return Result(values, layers, files, details=design)


def _sizes(network: Network, by: SizeBy, customers: Floats | None) -> Floats:
    links = network.links
    if by is SizeBy.LENGTH:
        half = np.tile(np.nan_to_num(links.length) * links.is_pipe / 2, 2)
        return np.bincount(np.append(links.start, links.end), half, len(network.nodes)).astype(
            float
        )
    if by is SizeBy.DEMAND:
        return base_demand(network)
    if customers is None:
        message = tr("The junctions have no field with the number of customers.")
        remedy = tr("Name it in CUSTOMERS_FIELD, or measure size by demand or length.")
        raise QaudalError(Finding("no_customers", message, remedy))
    return customers


def _free(network: Network, wanted: Wanted, given: Boundaries) -> Bools:
    free = ~on_mains(network, given.main_diameter)
    if wanted.area is not None:
        free &= by_polygons(network, wanted.area, "", SILENT)[0] != ""
    return free


def _count(network: Network, wanted: Wanted, total: float) -> int:
    each = to_si(wanted.sector_size, "L/s" if wanted.size_by is SizeBy.DEMAND else "")
    if total / each > network.nodes.is_junction.sum():
        message = tr("Sectors of that size would be more than the junctions.")
        remedy = tr("SECTOR_SIZE is in L/s, in customers or in metres, as SIZE_BY says.")
        raise QaudalError(Finding("sector_size", message, remedy))
    return max(round(total / each), 1)
