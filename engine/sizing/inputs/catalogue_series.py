"""Catalogues with no price list: a price law, or a built-in series at illustrative prices."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...network.checks.solvable import LIKELY_DIAMETER
from ...network.materials import MATERIALS
from ...network.model import Headloss
from ...runtime.errors import Finding, QaudalError, Severity, listed
from ...runtime.i18n import tr
from ...tables.columns import numbers
from ...tables.si import from_si, to_si
from ...tables.table import Table
from ...tables.units import Quantity
from ..problem.catalogue import Catalogue
from .catalogue_table import read_catalogue

SERIES = ("PVC", "HDPE")  # Processing stores a choice by its place: add at the end only
OUTSIDE_MM = (63, 75, 90, 110, 140, 160, 200, 250, 315, 355, 400, 450, 500, 630)
# The outside diameter over the wall's thickness, for pipe rated at about 10 bar.
DIMENSION_RATIO = {"PVC": 21, "HDPE": 17}
# Made up, to grow with size as real prices do: a × (outside diameter in mm)^b.
ILLUSTRATIVE_LAW = {"PVC": (0.030, 1.45), "HDPE": (0.027, 1.50)}


def choose_catalogue(
    table: Table | None,
    headloss: Headloss,
    series: str = SERIES[0],
    sizes: str | Sequence[float] | None = None,
    price_a: float | None = None,
    price_b: float | None = None,
) -> Catalogue:
    """The price list; else a price law, on the sizes or a series; else the series itself."""
    has_sizes = sizes is not None and len(sizes) > 0
    has_law = price_a is not None or price_b is not None
    if table is not None:
        if has_sizes or has_law:
            message = tr("Both a catalogue and a price law were given.")
            raise QaudalError(Finding("two_catalogues", message, tr("Leave one of them empty.")))
        return read_catalogue(table, headloss)
    if not has_sizes and not has_law:
        return built_in(series, headloss)
    if price_a is None or price_b is None:
        message = tr("The price law a × D^b needs both a and b.")
        raise QaudalError(Finding("price_law", message))
    if sizes is not None and has_sizes:
        return price_law(sizes, price_a, price_b)
    pipes = built_in(series, headloss)
    priced = price_law(from_si(pipes.diameter, "mm").tolist(), price_a, price_b)
    return replace(pipes, unit_cost=priced.unit_cost, notes=priced.notes, illustrative=False)


def price_law(sizes_mm: str | Sequence[float], a: float, b: float) -> Catalogue:
    """A metre of pipe costs a × D^b, with D its bore in millimetres."""
    name = tr("the list of sizes")
    column = {"mm": _split_sizes(sizes_mm) if isinstance(sizes_mm, str) else list(sizes_mm)}
    bore = np.unique(numbers(Table(name, column), "mm", Quantity.DIAMETER, "mm"))
    millimetres, (low, high) = from_si(bore, "mm"), LIKELY_DIAMETER
    if not len(bore) or not ((millimetres >= low) & (millimetres <= high)).all():
        message = tr("Sizes must be between {low:g} and {high:g} mm.", low=low, high=high)
        remedy = tr("Write them like this: 100; 150; 200")
        raise QaudalError(Finding("price_law", message, remedy))
    cost = a * millimetres**b
    labels = tuple(f"{size:g}" for size in millimetres)
    prices = [f"{label} mm: {price:.2f}" for label, price in zip(labels, cost, strict=True)]
    message = tr(
        "Prices per metre are {a:g} × D^{b:g}, with D in mm ({prices}).",
        a=a,
        b=b,
        prices=listed(prices),
    )
    note = Finding("price_law", message, severity=Severity.NOTE)
    return Catalogue(bore, cost, np.full(len(bore), np.nan), labels, (note,))


def built_in(series: str, headloss: Headloss) -> Catalogue:
    name = series.upper()
    if name not in SERIES:
        message = tr("'{value}' is not one of: {names}.", value=series, names=listed(SERIES))
        raise QaudalError(Finding("unknown_series", message))
    outside = np.array(OUTSIDE_MM, float)
    wall = np.ceil(np.round(10 * outside / DIMENSION_RATIO[name], 6)) / 10
    a, b = ILLUSTRATIVE_LAW[name]
    message = tr(
        "No catalogue was given, so the built-in {series} series was used. Its prices are "
        "ILLUSTRATIVE: they compare designs, and are no budget.",
        series=name,
    )
    remedy = tr("Choose your own price list for real costs.")
    return Catalogue(
        to_si(np.round(outside - 2 * wall, 1), "mm"),
        np.round(a * outside**b, 2),
        MATERIALS[name].roughness(headloss, np.zeros(len(outside))),
        tuple(f"{name} {size}" for size in OUTSIDE_MM),
        (Finding("illustrative_prices", message, remedy, Severity.WARNING),),
        tuple(map(str, OUTSIDE_MM)),
        (name,) * len(outside),
        illustrative=True,
    )


def _split_sizes(text: str) -> list[str]:
    """A comma separates sizes, unless something else does and leaves it as a decimal mark."""
    text = text.strip(" []()")
    separator = ";" if ";" in text else r",\s+|,?\s+(?=\d+(?!\d*/))" if " " in text else ","
    return [size for size in re.split(separator, text) if size.strip()]
