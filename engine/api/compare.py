"""The steps of Compare networks."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.changes import (
    ADDED,
    CHANGED,
    REMOVED,
    SAME,
    Changes,
    Pairs,
    find_changes,
)
from ..analysis.comparison import Comparison, Side
from ..analysis.limits import LOW_PRESSURE
from ..analysis.locate import link_names
from ..failures.request import Isolation, Timing
from ..network.features import LINK_ROLES, NODE_ROLES, MappedNetwork, Role, role_rows
from ..network.ids import Ids
from ..network.model import LinkKind, Network, NodeKind
from ..network.results import common
from ..network.results import compare as field
from ..report import report_files
from ..report.compare import comparison_report, verdict
from ..runtime.arrays import Floats
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..sizing.problem.catalogue import Catalogue
from ..sizing.problem.new_pipes import SAME_BORE
from ..tables.table import Table
from . import simulate
from .declarations.compare import Other
from .declarations.design import Prices
from .declarations.failures import Study
from .design.terms import catalogue_of
from .reliability import Step, every_failure, volume_per_break
from .results import Result, link_layer, node_layer
from .results.period import period_columns
from .source import NetworkInput, load_network

SIMULATE_SHARE = 0.2  # of one network's stretch of the progress bar
FEW_SHARED = 0.5  # of the smaller network's links


def run(
    source: NetworkInput,
    asked: Other,
    prices: Prices,
    study: Study,
    isolation: Isolation,
    timing: Timing,
    feedback: Feedback,
) -> Result:
    names = (tr("First network"), tr("Other network"))
    steps = [Step(feedback, at / 2, (at + 1) / 2, name) for at, name in enumerate(names)]
    sources, loaded = (source, _other_source(source, asked.other)), []
    for given, step in zip(sources, steps, strict=True):
        with _named(step):
            loaded.append(load_network(given, step))
    changes = find_changes(loaded[0].network, loaded[1].network)
    catalogue = catalogue_of(prices, loaded[1].network.headloss)
    feedback.report(notes := [*catalogue.notes, *_doubts(changes)])

    sides = []
    for given, mapped, step in zip(sources, loaded, steps, strict=True):
        with _named(step):
            ready = replace(given, network=mapped)
            side = _simulated(_file_name(given), ready, study, catalogue, step)
            if asked.with_failures:
                rest = Step(step, SIMULATE_SHARE, 1.0)
                side = _with_failures(side, every_failure(ready, isolation, study, timing, rest))
        sides.append(side)
    found = Comparison(sides[0], sides[1], changes)
    feedback.info(verdict(found))

    values = {
        "changes": sum(
            pairs.count(CHANGED, ADDED, REMOVED) for pairs in (changes.nodes, changes.links)
        ),
        "cost_works": found.cost_of_works,
        "largest_rise": found.largest_rise,
        "largest_fall": found.largest_fall,
    }
    for name, side in zip(("first", "other"), sides, strict=True):
        values[f"cost_{name}"] = float(np.nansum(side.cost))
        if asked.with_failures:
            values[f"volume_{name}"] = side.figures["yearly_volume"]
    told = [note for note in notes if note.severity is not Severity.NOTE]
    told += [finding for step in steps for finding in step.findings]
    breaks = study.break_model() if asked.with_failures else None
    files = report_files(lambda: comparison_report(found, told, breaks))
    layers = {"pipes": _pipes(found, loaded[1]), "junctions": _junctions(found, loaded[1])}
    return Result(values, layers, files, details=found)


def _other_source(source: NetworkInput, other: Any) -> NetworkInput:
    """It shares the time and the limits, but not the first network's field names and units."""
    shared = ("hour", "duration", "pattern", "limits", "crs", "snap_tolerance", "max_left_out")
    return NetworkInput(network=other, **{name: getattr(source, name) for name in shared})


def _file_name(source: NetworkInput) -> str:
    if isinstance(source.network, str | PathLike):
        return Path(source.network).name
    return source.pipes.name if source.network is None and source.pipes is not None else "–"


@contextmanager
def _named(step: Step) -> Iterator[None]:
    """An error says which of the two networks it is about."""
    try:
        yield
    except QaudalError as error:
        raise QaudalError(*map(step.headed, error.findings)) from error


def _doubts(changes: Changes) -> Iterator[Finding]:
    links = changes.links
    shared = links.count(SAME, CHANGED)
    fewest = shared + min(links.count(ADDED), links.count(REMOVED))
    if (links.shared & ~links.differs["ends"]).sum() < FEW_SHARED * fewest:
        message = tr("Most pipes do not have the same id and the same ends in both networks.")
        remedy = tr("Parts are matched by id, so check that both use the same ids.")
        yield Finding("few_shared", message, remedy, Severity.WARNING)
    if not changes.same_operation:
        message = tr("The two networks also differ in their patterns, controls or rules.")
        yield Finding("other_operation", message, "", Severity.WARNING)


def _simulated(
    name: str, source: NetworkInput, study: Study, catalogue: Catalogue, step: Step
) -> Side:
    network = source.network.network
    result = simulate.run(source, study, Step(step, 0.0, SIMULATE_SHARE))
    step.stop_if_cancelled()
    check = result.details
    pressure, period = check.head - network.nodes.elevation, period_columns(check.period)
    lowest = period.get(common.PERIOD_LOWEST, np.nan_to_num(pressure))
    highest = period.get(common.PERIOD_HIGHEST, pressure)
    required = check.case.limits.min_pressure
    low = check.breaking(
        *(("period_low", "period_cut_off") if period else (LOW_PRESSURE.code, "cut_off"))
    )
    cost, hours = _priced(network, catalogue, step), check.case.scenario.period
    return Side(name, network, cost, pressure, lowest, highest, required, low, hours, result.values)


def _with_failures(side: Side, result: Result) -> Side:
    return replace(
        side,
        figures={**side.figures, **result.values},
        volume=volume_per_break(result.details),
        availability=result.details.sweep.availability,
    )


def _priced(network: Network, catalogue: Catalogue, feedback: Feedback) -> Floats:
    """Each pipe as new, at the price of the smallest size that is as wide."""
    links = network.links
    size = np.searchsorted(catalogue.diameter, links.diameter * (1 - SAME_BORE))
    cost = np.where(
        links.is_pipe, np.append(catalogue.unit_cost, np.nan)[size] * links.length, np.nan
    )
    if names := link_names(Ids(network), links.is_pipe & np.isnan(cost)):
        message = tr(
            "{names:Pipe|Pipes} {names} {names:is|are} larger than any in the catalogue.",
            names=listed(names),
        )
        remedy = tr("The costs leave out such pipes. Add a larger size to the catalogue.")
        feedback.report([Finding("no_price", message, remedy, Severity.WARNING, features=names)])
    return cost


def _pipes(found: Comparison, mapped: MappedNetwork) -> Table:
    """The other's pipes, then the pumps and valves that differ and the links that it has lost."""
    pairs, together = found.changes.links, found.changes.together
    columns = _described(pairs, together, LINK_ROLES)
    columns |= _three(field.DIAMETERS, found.in_links(lambda side: side.network.links.diameter))
    columns |= _three(field.COSTS, found.costs)
    if found.first.volume is not None:
        columns |= _three(field.LOSSES, found.in_links(_worst_volume))
    links = together.links
    shown = ~links.is_pipe & (pairs.change != SAME)
    network = together.with_links(
        kind=np.where(shown, LinkKind.PIPE, links.kind), feature=np.where(shown, -1, links.feature)
    )
    rank = 2.0 * (pairs.shared & pairs.differs["diameter"]) + (pairs.change != SAME)
    return link_layer(replace(mapped, network=network), columns, rank=rank, summed=field.COSTS)


def _worst_volume(side: Side) -> Floats:
    """As in Pipe failures, a split pipe shows its part that loses most."""
    ids = Ids(side.network)
    lead = np.array([ids.parts(link)[0] for link in range(len(side.network.links))])
    worst = np.zeros(len(lead))
    with np.errstate(invalid="ignore"):
        np.maximum.at(worst, lead, np.asarray(side.volume))
    return worst[lead]


def _junctions(found: Comparison, mapped: MappedNetwork) -> Table:
    """The other's junctions, then the sources that differ and the nodes that it has lost."""
    pairs, together = found.changes.nodes, found.changes.together
    columns = _described(pairs, together, tuple(NODE_ROLES))
    columns |= _three(field.PRESSURES, found.at_nodes(lambda side: side.pressure))
    columns |= _three(field.LOWEST, found.at_nodes(lambda side: side.lowest))
    columns |= _three(field.HIGHEST, found.at_nodes(lambda side: side.highest))
    if found.first.availability is not None:
        columns |= _three(field.AVAILABILITIES, found.at_nodes(lambda side: side.availability))
    first, other = found.at_nodes(lambda side: side.low)
    met = np.array(field.LIMIT.codes, object)[2 * (first == 1) + (other == 1)]
    columns[field.LIMIT] = np.where(pairs.shared, met, np.array(None))
    nodes = together.nodes
    shown = ~nodes.is_junction & (pairs.change != SAME)
    network = together.with_nodes(
        kind=np.where(shown, NodeKind.JUNCTION, nodes.kind),
        feature=np.where(shown, -1, nodes.feature),
    )
    return node_layer(replace(mapped, network=network), columns)


def _described(pairs: Pairs, network: Network, roles: tuple[Role, ...]) -> dict[Any, Any]:
    part, rows = np.empty(len(pairs.first), object), role_rows(network)
    for role in roles:
        part[rows[role]] = role.value.removesuffix("s")
    what = np.array([", ".join(codes) or None for codes in pairs.what], object)
    return {field.PART: part, field.CHANGE: pairs.change, field.WHAT: what}


def _three(fields: tuple[Any, ...], values: tuple[Floats, Floats]) -> dict[Any, Floats]:
    return dict(zip(fields, (*values, values[1] - values[0]), strict=True))
