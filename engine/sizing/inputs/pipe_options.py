"""The table of options by pipe: states, rehabilitation, optional pipes, groups and prices."""

import re
from typing import Any

import numpy as np

from ...network.ids import PIPE_ID, Ids
from ...network.model import Headloss, Network, PipeState
from ...network.vocabulary import STATES
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Finding, Severity, listed
from ...runtime.i18n import tr
from ...tables.rows import Rows
from ...tables.si import to_si
from ...tables.table import Table
from ...tables.units import Quantity, plain
from ..problem.catalogue import Catalogue
from ..problem.pipe_options import PipeOptions, plain_options
from ..problem.works import Action

EVERY_PIPE = "*"  # the id of a row that fills the blanks of all the others
ACTIONS = {
    Action.LEAVE: "leave keep dejar mantener",
    Action.CLEAN: "clean reline limpiar limpieza revestir",
    Action.DUPLICATE: "duplicate parallel duplicar paralela",
    Action.REPLACE: "replace reemplazar sustituir cambiar",
}
# What a roughness can be, in the table's units: C, mm and n.
PLAUSIBLE = {
    Headloss.HAZEN_WILLIAMS: (10.0, 200.0),
    Headloss.DARCY_WEISBACH: (1e-6, 50.0),
    Headloss.CHEZY_MANNING: (0.001, 0.1),
}


def read_pipe_options(
    table: Table, network: Network, catalogue: Catalogue
) -> tuple[Network, PipeOptions, list[Finding]]:
    """The network with the table's states and groups, its options, and notes for the log."""
    rows, links = Rows(table), network.links
    ids = rows.text(PIPE_ID, required=True)
    spread = _Spread(rows, ids, Ids(network).row_of_each_pipe(rows, ids, EVERY_PIPE))
    actions = [_actions(rows, *each) for each in enumerate(rows.text("actions acciones"))]
    stated = np.array(rows.word("state estado", STATES), float)
    optional = np.array(rows.yes("optional opcional"), float)
    state = spread(_implied_states(rows, ids, stated, actions, optional), links.state)
    state = np.where(links.is_pipe, state, links.state)
    groups = np.array(rows.label("pipe_group group grupo"), object)
    grouped = spread.source(groups != "")
    group = np.where(grouped >= 0, groups[grouped], links.group)

    least, most = PLAUSIBLE[network.headloss]
    unit = "mm" if network.headloss is Headloss.DARCY_WEISBACH else ""

    def roughness(names: str) -> Floats:
        return spread(to_si(rows.number(names, least=least, most=most), unit))

    def factor(names: str) -> Floats:
        return spread(rows.number(names), 1.0)

    clean_cost = spread(rows.number("clean_cost costo_limpieza", Quantity.PRICE))
    allowed = plain_options(network, catalogue).allowed
    allowed[:, Action.CLEAN] = ~np.isnan(clean_cost)
    for link, row in enumerate(spread.source(np.array([bool(each) for each in actions]))):
        if row >= 0:
            allowed[link] = np.isin(np.arange(len(Action)), actions[row])
    options = PipeOptions(
        _class_prices(rows, spread, catalogue) * factor("price_mult factor_precio")[:, None],
        spread(optional, 0.0) > 0,
        allowed,
        clean_cost,
        roughness("clean_rough clean_roughness rugosidad_limpia"),
        roughness("new_rough new_roughness rugosidad_nueva"),
        factor("dup_mult factor_duplicar"),
        factor("repl_mult factor_reemplazar"),
        spread(to_si(rows.number("growth_mm crecimiento_mm", most=10.0), "mm")),
    )
    unpriced = np.isnan(options.clean_cost + options.clean_roughness)
    incomplete = (state == PipeState.REHAB) & allowed[:, Action.CLEAN] & unpriced
    for row in np.unique(spread.source(np.ones(len(rows), bool))[incomplete]):
        rows.refuse(row, tr("cleaning needs both clean_cost and clean_rough."))
    notes = rows.finish(Severity.NOTE)
    return network.with_links(state=state, group=group), options, notes


class _Spread:
    """From a value for each row to one for each link: its own row's, or else that of `*`."""

    def __init__(self, rows: Rows, ids: list[str], own: Ints) -> None:
        self._own = own
        self._general = [row for row, name in enumerate(ids) if name == EVERY_PIPE]
        for row in self._general[1:]:
            first = self._general[0] + 1
            rows.refuse(row, tr("'{name}' is already in row {row}.", name=EVERY_PIPE, row=first))

    def source(self, filled: Bools) -> Ints:
        """The row that each link reads, or -1."""
        general = next((row for row in self._general if filled[row]), -1)
        return np.where((self._own >= 0) & filled[self._own], self._own, general)

    def __call__(self, values: Floats, otherwise: Any = np.nan) -> Floats:
        row = self.source(~np.isnan(values))
        return np.where(row >= 0, values[row], otherwise)


def _actions(rows: Rows, row: int, text: str) -> list[Action]:
    found = [rows.meaning(row, word, ACTIONS) for word in re.findall(r"[^\s,;/|+]+", text)]
    return [action for action in found if action is not None]


def _implied_states(
    rows: Rows, ids: list[str], stated: Floats, actions: list[list[Action]], optional: Floats
) -> Floats:
    """A pipe with actions is `rehab`, and an optional one `design`. `*` implies nothing."""
    own = np.array(ids) != EVERY_PIPE
    acts, may_go = own & np.array([bool(each) for each in actions]), own & (optional > 0)
    state = np.where(np.isnan(stated) & acts, PipeState.REHAB, stated)
    state = np.where(np.isnan(state) & may_go, PipeState.DESIGN, state)
    rows.refuse_all(
        acts & (state != PipeState.REHAB), tr("only a pipe in the state 'rehab' has actions.")
    )
    rows.refuse_all(
        may_go & (state != PipeState.DESIGN),
        tr("only a new pipe, in the state 'design', can be optional."),
    )
    return state


def _class_prices(rows: Rows, spread: _Spread, catalogue: Catalogue) -> Floats:
    """(links, sizes): the catalogue's prices for each pipe's class."""
    classes = rows.text("price_class clase_precio road_class clase_via")
    known = {plain(name): prices for name, prices in catalogue.class_cost.items()}
    for row, name in enumerate(classes):
        if name and plain(name) not in known:
            message = tr(
                "the catalogue has no column unit_cost_{name}. Its price classes are: {known}.",
                name=name,
                known=listed(list(catalogue.class_cost)) or "—",
            )
            rows.refuse(row, message)
    by_row = [known.get(plain(name), catalogue.unit_cost) for name in classes]
    return np.array([*by_row, catalogue.unit_cost])[spread.source(np.array(classes) != "")]
