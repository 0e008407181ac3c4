"""Reads a price list of valves."""

import numpy as np

from ..runtime.errors import Finding, QaudalError, listed
from ..runtime.i18n import tr
from ..tables.columns import find_column, numbers, require_column
from ..tables.sheets import reheaded
from ..tables.table import Table
from ..tables.units import Quantity
from .options import ValvePrices

DIAMETER = ("diameter_mm", "diam_mm", "diameter", "diametro", "dn", "size")
COST = ("cost", "unit_cost", "price", "costo", "coste", "precio")
PLAUSIBLE = (0.015, 5.0)  # m


def read_prices(table: Table) -> ValvePrices:
    """A diameter and the cost of one installed valve on each row, in any order."""
    if not find_column(table, COST, Quantity.PRICE):
        retitled = reheaded(table)
        table = retitled if find_column(retitled, COST, Quantity.PRICE) else table
    diameter = numbers(
        table, require_column(table, DIAMETER, Quantity.DIAMETER), Quantity.DIAMETER, "mm"
    )
    cost = numbers(table, require_column(table, COST, Quantity.PRICE))
    filled = ~np.isnan(diameter) | ~np.isnan(cost)
    sound = (diameter >= PLAUSIBLE[0]) & (diameter <= PLAUSIBLE[1]) & (cost > 0) & (cost < np.inf)
    remedy = tr("Give each valve a diameter of 15 to 5000 mm, once, and a cost above zero.")
    if not filled.any():
        raise QaudalError(Finding("valve_prices", tr("The valve prices are empty."), remedy))
    repeated = (diameter[:, None] == diameter).sum(axis=0) > 1
    wrong = np.flatnonzero(filled & (~sound | repeated)) + 1
    if len(wrong):
        message = tr(
            "{rows:Row|Rows} {rows} of the valve prices cannot be used.",
            rows=listed(wrong.tolist()),
        )
        raise QaudalError(Finding("valve_prices", message, remedy, layer=table.name))
    order = np.argsort(diameter[filled])
    return ValvePrices(diameter[filled][order], cost[filled][order])
