"""The page that a crew takes to a burst: the map, the valves and the customers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from ..analysis.locate import ID_ALIASES, link_names
from ..failures.fields import dry_links, valve_points
from ..failures.shutdown import Shutdown, customers_told, shutdown_notes
from ..failures.taps import CRITICAL_COLUMN, Harmed
from ..network.features import user_ids
from ..network.ids import Ids
from ..network.io.tabulate import link_lines, points_at
from ..network.model import Network
from ..network.plane import reproject
from ..runtime.arrays import Ints
from ..runtime.errors import listed
from ..runtime.i18n import tr
from ..tables.columns import aliases, find_column, matching_columns, texts
from ..tables.si import from_si
from .content import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED, Column, Layer, Sheet
from .network_parts import facility_layers
from .plan import Block, Drawing, Ground, Marks, Plan

MOST_LISTED = 1500  # customers: about ten pages
BESIDE_THE_MAP = 16  # customers that come first when the whole list does not fit there
FITS = 24
WIDEST = 30  # characters in a cell
ADDRESS = aliases("address street location direccion domicilio calle ubicacion")
CONTACT = aliases("name nombre titular phone telephone telefono celular")


def shutdown_plan(shutdown: Shutdown, cautions: Sequence[str] = ()) -> Plan:
    scenario, isolated = shutdown.scenario, shutdown.isolated
    network, customers = scenario.service.network, shutdown.customers
    verdict = tr(
        "Break in {pipes}. Valves to close: {count}. Unserved: {flow:.1f} L/s.",
        pipes=listed(link_names(Ids(network), isolated.broken)) or "—",
        count=len(isolated.to_close),
        flow=from_si(scenario.supply.unmet.sum(), "L/s"),
    )
    blocks: list[Block] = [*cautions]
    if not isolated.valves.id:
        blocks.append(tr("No isolation valves were given, so each pipe is shut at its own ends."))
    if len(valves := _valves(shutdown)):
        blocks.append(valves)
    blocks += shutdown_notes(shutdown)
    annexes = []
    if customers:
        blocks.append(customers_told(customers))
        if shutdown.openings:
            blocks.append(tr("The list is for the time before any valve is opened."))
        count = len(customers.rows)
        if count > FITS:
            blocks.append(replace(_customers(customers, BESIDE_THE_MAP), title=tr("First to warn")))
            annexes.append(_customers(customers, MOST_LISTED))
        elif count:
            blocks.append(_customers(customers, count))
        if count > MOST_LISTED:
            blocks.append(tr("Only the first {count} customers are printed.", count=MOST_LISTED))
    return Plan(tr("Shutdown plan"), verdict, None, _drawing(shutdown), blocks, annexes)


def _valves(shutdown: Shutdown) -> Sheet:
    isolated, links = shutdown.isolated, shutdown.scenario.service.network.links
    openings, ids = shutdown.openings, user_ids(links)
    link = np.array([*isolated.valves.link[isolated.to_close], *(o.link for o in openings)], int)
    columns = [
        Column(tr("Valve"), [*isolated.names(isolated.to_close), *(o.name for o in openings)]),
        Column(
            tr("Action"), [tr("Shut")] * len(isolated.to_close) + [tr("Then open")] * len(openings)
        ),
        Column(tr("Pipe"), [ids[row] if links.is_pipe[row] else None for row in link]),
        Column("Ø (mm)", np.where(links.is_pipe, from_si(links.diameter, "mm"), np.nan)[link], 0),
        Column(tr("Done at"), [""] * len(link)),
    ]
    return Sheet(tr("Valves"), columns)


def _customers(customers: Harmed, most: int) -> Sheet:
    """With the two of the user's fields that best help to reach them."""
    table, rows = customers.taps.table, customers.rows[:most]
    shown = {find_column(table, ID_ALIASES), find_column(table, CRITICAL_COLUMN), "fid"}
    own = [*matching_columns(table.columns, [*ADDRESS, *CONTACT]), *table.columns]
    own = [name for name in dict.fromkeys(own) if name not in shown][:2]
    cells = {_short(name): texts(table, name) for name in own}
    columns = [
        Column(tr("Customer"), [_short(name) for name in customers.names[:most]]),
        *(Column(name, [_short(values[row]) for row in rows]) for name, values in cells.items()),
        Column(tr("Critical"), [tr("Yes") if each else "" for each in customers.critical[:most]]),
        Column(tr("Water"), [tr("No") if cut else tr("Low") for cut in customers.cut[:most]]),
        Column(tr("After (h)"), from_si(customers.since[:most], "h"), 1),
    ]
    return Sheet(tr("Customers"), columns)


def _short(text: str) -> str:
    return text if len(text) <= WIDEST else f"{text[: WIDEST - 1]}…"


def _drawing(shutdown: Shutdown) -> Drawing | None:
    scenario, isolated = shutdown.scenario, shutdown.isolated
    network, valves = scenario.service.network, isolated.valves
    links, ground, every = network.links, Ground(network), np.arange(len(network.links))

    def marks(label: str, shapes: Any, *look: Any, names: Sequence[str] = ()) -> Marks:
        layer = Layer(label, np.empty(0, bool), *look)
        return ground.marks_at(layer, shapes, names or [""] * len(shapes))

    def valve_marks(label: str, rows: Ints, *look: Any) -> Marks:
        points = valve_points(network, valves.link[rows], valves.position[rows])
        return marks(label, points, *look, names=isolated.names(rows))

    ids, broken = user_ids(links), np.isin(every, isolated.broken)
    lines = [
        ground.marks(Layer(tr("In service"), every >= 0, "line", GREY, 1.2)),
        ground.marks(
            Layer(tr("Without water"), dry_links(network, scenario.supply.cut), "line", BLACK, 2)
        ),
        marks(tr("Shut off"), _stretches(network, shutdown, ~broken), "line", ORANGE, 4),
        marks(
            tr("Broken pipe"),
            _stretches(network, shutdown, broken),
            *("line", RED, 6),
            names=[ids[row] for row in np.flatnonzero(broken)],
        ),
    ]
    opened = np.array([each.link for each in shutdown.openings], int)
    along = [valves.position[each.valves[0]] if each.valves else 0.5 for each in shutdown.openings]
    operated = [
        valve_marks(tr("Does not close"), isolated.stuck, "square", ORANGE, 4.5),
        marks(
            tr("Then open"),
            valve_points(network, opened, np.array(along)),
            *("valve", GREEN, 6),
            names=[each.name for each in shutdown.openings],
        ),
        valve_marks(tr("Valve to close"), isolated.to_close, "valve", PINK, 6),
    ]
    points = []
    if (customers := shutdown.customers) and (xy := _places(customers, network)) is not None:
        critical = [n for n, c in zip(customers.names, customers.critical, strict=True) if c]
        points += [
            marks(tr("Customer with low pressure"), xy[~customers.cut], "dot", ORANGE, 2),
            marks(tr("Customer without water"), xy[customers.cut], "dot", BLACK, 2),
            marks(tr("Critical customer"), xy[customers.critical], "ring", RED, 6, names=critical),
        ]
    if (hydrants := shutdown.hydrants) and (xy := _places(hydrants, network)) is not None:
        dry = [name for name, cut in zip(hydrants.names, hydrants.cut, strict=True) if cut]
        look = "triangle", BLUE, 5
        points.append(marks(tr("Hydrant out of service"), xy[hydrants.cut], *look, names=dry))
    plant = [
        ground.marks(replace(look, shown=look.shown & ~np.isin(every, valves.link)), ids)
        if look.symbol == "valve"
        else ground.marks(look, user_ids(network.nodes))
        for look in facility_layers(network)
    ]
    # The streets next to the work are shown too, so that a crew can find it.
    ends = np.append(links.start[isolated.stopped], links.end[isolated.stopped])
    streets = Layer("", np.isin(links.start, ends) | np.isin(links.end, ends))
    around = [ground.marks(streets), *operated]
    return ground.drawing([*lines, *points, *plant, *operated], around, most_sheets=1)


def _stretches(network: Network, shutdown: Shutdown, chosen: Any) -> Any:
    """The chosen links that stop, each as far as its valves."""
    isolated = shutdown.isolated
    rows = isolated.stopped[chosen[isolated.stopped]]
    lines = link_lines(network, rows)
    for at, row in enumerate(rows):
        first, last = isolated.first_stop[row], isolated.last_stop[row]
        if lines[at] is not None and first <= last:
            part = substring(lines[at], first, last, normalized=True)
            lines[at] = part if part.length else None
    return lines


def _places(harmed: Harmed, network: Network) -> Any:
    table = harmed.taps.table
    if table.geometry is None:
        return None
    xy = shapely.bounds(shapely.centroid(table.geometry[harmed.rows]))[:, :2]
    return points_at(reproject(xy, table.crs, network.crs))
