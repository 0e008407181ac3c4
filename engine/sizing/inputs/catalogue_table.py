"""A price list, as people save it, read as a catalogue."""

import re
from dataclasses import replace

import numpy as np

from ...network.checks.solvable import LIKELY_DIAMETER, LIKELY_ROUGHNESS, looks_like_inches
from ...network.fields import MATERIAL, ROUGHNESS
from ...network.model import Headloss
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Finding, QaudalError, Severity, listed
from ...runtime.i18n import tr, translatable
from ...tables.columns import (
    aliases,
    column_numbers,
    find_column,
    header_unit,
    matching_columns,
    numbers,
    require_column,
    texts,
)
from ...tables.numbers import is_blank, looks_numeric
from ...tables.sheets import reheaded
from ...tables.si import from_si
from ...tables.table import Table
from ...tables.units import Quantity, words
from ..problem.catalogue import Catalogue

BORE = aliases(
    "internal_diameter inner_diameter inside_diameter bore diametro_interior diametro_interno "
    "diam_interior diam_interno diam_int d_interior d_int di"
)
DIAMETER = aliases("diameter_mm diameter diametro diam d size tamaño")
NOMINAL = aliases(
    "nominal nominal_diameter nominal_size dn diametro_nominal diam_nominal diam_nom d_nominal "
    "diametro_comercial"
)
OUTSIDE = aliases("outside_diameter outer_diameter external_diameter od diametro_exterior diam_ext")
WALL = aliases("wall wall_thickness thickness espesor espesor_pared e")
PRICE = aliases(
    "unit_cost unit_price cost price costo_unitario precio_unitario coste_unitario "
    "valor_unitario costo precio coste valor p_u"
)
RATING = aliases("rating_m rating pressure_rating presion_admisible")
LEAST_RATING = 25.0  # m; the classes of water pipe go up to about this many bar
MOST_SIZES = 120  # searches keep a design's sizes in small integers


def read_catalogue(table: Table, headloss: Headloss) -> Catalogue:
    """Sizes in order of bore. Darcy-Weisbach roughness is read in millimetres."""
    if not find_column(table, PRICE, Quantity.PRICE):
        retitled = reheaded(table)
        table = retitled if find_column(retitled, PRICE, Quantity.PRICE) else table
    size = require_column(table, [*DIAMETER, *BORE, *NOMINAL, *OUTSIDE], Quantity.DIAMETER)
    price = require_column(table, PRICE, Quantity.PRICE)
    table, used = _without_remarks(table, size, price)
    if not used.any():
        message = tr("The catalogue {table} lists no sizes.", table=table.name)
        raise QaudalError(Finding("empty_catalogue", message, tr("Add a row for each size.")))

    notes: list[Finding] = []
    bore, bore_column, nominal_column = _bores(table, size, notes)
    _require_positive(table, bore_column, bore, used)
    _question_bores(table, bore_column, from_si(bore[used], "mm"))
    costs = {"": _prices(table, price, used, notes)}
    for name, column in _class_columns(table, price).items():
        costs[name] = _prices(table, column, used, notes)
    roughness = _roughness(table, headloss, used)
    material_column = find_column(table, MATERIAL.aliases)
    material = texts(table, material_column) if material_column else [""] * len(table)
    nominal = texts(table, nominal_column) if nominal_column else [""] * len(table)
    if nominal_column and header_unit(nominal_column, Quantity.DIAMETER)[:1] in ("i", "p"):
        nominal = [f'{text}"' if text[-1:].isdigit() else text for text in nominal]
    label = [
        f"{kind} {text or format(from_si(size, 'mm'), 'g')}".strip()
        for kind, text, size in zip(material, nominal, bore, strict=True)
    ]

    rating = _ratings(table, used)
    rows = _one_for_each_bore(table, np.flatnonzero(used), bore, rating, costs[""], roughness)
    if len({*rating[rows]}) > 1:
        label = [
            f"{text}, {bears:.4g} m" if np.isfinite(bears) else text
            for text, bears in zip(label, rating, strict=True)
        ]
    if len({label[row] for row in rows}) < len(rows):  # one nominal size in several classes
        label = [
            f"{text} ({from_si(size, 'mm'):g} mm)" for text, size in zip(label, bore, strict=True)
        ]
    classes = [rows[rating[rows] == each] for each in np.unique(rating[rows])]
    cheaper = [label[row] for same in classes for row in same[1:][np.diff(costs[""][same]) < 0]]
    if cheaper:
        message = tr(
            "{names:Size|Sizes} {names} {names:costs|cost} less than a smaller one.",
            names=listed(cheaper),
        )
        notes.append(Finding("price_order", message, tr("Check their prices."), Severity.WARNING))
    summary = tr(
        "{table}: {count} {count:size|sizes} from {least:g} to {most:g} mm, with bores from "
        "'{bore}' and prices from '{price}'.",
        table=table.name,
        count=len(rows),
        least=from_si(bore[rows[0]], "mm"),
        most=from_si(bore[rows[-1]], "mm"),
        bore=bore_column,
        price=price,
    )
    return Catalogue(
        bore[rows],
        costs.pop("")[rows],
        roughness[rows],
        tuple(label[row] for row in rows),
        (Finding("catalogue_read", summary, severity=Severity.NOTE), *notes),
        tuple(nominal[row] for row in rows),
        tuple(material[row] for row in rows),
        {name: cost[rows] for name, cost in costs.items()},
        rating=tuple(rating[rows].tolist()) if np.isfinite(rating[rows]).any() else (),
    )


def _without_remarks(table: Table, size: str, price: str) -> tuple[Table, Bools]:
    """Blank out headings, footnotes, totals and a row of units; the others keep their numbers."""
    used = []
    for row in range(len(table)):
        cells = [column[row] for column in table.columns.values() if not is_blank(column[row])]
        total = any(words(str(cell))[:1] in (("total",), ("subtotal",)) for cell in cells)
        own = [table.columns[name][row] for name in (size, price)]
        has_digits = all(re.search(r"\d", str(cell)) for cell in own)
        used.append(not total and (has_digits or any(map(looks_numeric, own))))
    columns = {
        name: [cell if keep else None for cell, keep in zip(cells, used, strict=True)]
        for name, cells in table.columns.items()
    }
    return replace(table, columns=columns), np.array(used, bool)


def _bores(table: Table, size: str, notes: list[Finding]) -> tuple[Floats, str, str | None]:
    """The bores, their column, and the column of nominal sizes."""

    def find(names: list[str]) -> str | None:
        return find_column(table, names, Quantity.DIAMETER)

    def read(column: str) -> Floats:
        _doubt_points(table, column, Quantity.DIAMETER, notes)
        return numbers(table, column, Quantity.DIAMETER, "mm")

    inside, outside, wall = find(BORE), find(OUTSIDE), find(WALL)
    if inside:
        return read(inside), inside, find([*NOMINAL, *DIAMETER, *OUTSIDE])
    plain_sizes = matching_columns(table.columns, DIAMETER, Quantity.DIAMETER)
    if size == DIAMETER[0] or (plain_sizes and not wall):
        # Of `Diámetro (pulg)` and `Diámetro (mm)`, the first names and the second measures.
        size = min(plain_sizes, key=lambda name: header_unit(name, Quantity.DIAMETER) != "mm")
        others = [name for name in plain_sizes if name != size]
        return read(size), size, find([*NOMINAL, *OUTSIDE]) or next(iter(others), None)
    if wall:
        outside = outside or size
        return read(outside) - 2 * read(wall), f"{outside} − 2 × {wall}", find(NOMINAL) or outside
    message = tr(
        "{table} gives only nominal or outside sizes, in '{column}', and they were taken as bores.",
        table=table.name,
        column=size,
    )
    remedy = tr("Plastic pipes are narrower inside: add a column of internal diameters.")
    notes.append(Finding("nominal_as_bore", message, remedy, Severity.WARNING, table.name))
    return read(size), size, size


def _question_bores(table: Table, column: str, millimetres: Floats) -> None:
    low, high = LIKELY_DIAMETER
    sizes = np.round(millimetres, 6)
    impossible = not low <= np.median(sizes) <= high
    if impossible or looks_like_inches(sizes):
        message = tr(
            "The sizes in {table} were read as {least:g} to {most:g} mm, so they seem to be in "
            "another unit.",
            table=table.name,
            least=sizes.min(),
            most=sizes.max(),
        )
        remedy = tr("Put the unit in the column's name: diameter_mm, diameter_in or diameter_m.")
        raise QaudalError(
            Finding("catalogue_unit", message, remedy, layer=table.name, field=column)
        )


def _prices(table: Table, column: str, used: Bools, notes: list[Finding]) -> Floats:
    prices = numbers(table, column, Quantity.PRICE)
    _doubt_points(table, column, Quantity.PRICE, notes)
    _require_positive(table, column, prices, used)
    return prices


def _class_columns(table: Table, price: str) -> dict[str, str]:
    """Further prices, such as `unit_cost_major_road`, by what follows the price column's name."""
    found = {}
    for column in table.columns:
        match = re.fullmatch(r"(?:unit_cost|costo_unitario|costo)_(\w+)", column.casefold())
        if match and column != price and not matching_columns([column], PRICE, Quantity.PRICE):
            found[match[1]] = column
    return {name: column for name, column in found.items() if name != "total"}


def _roughness(table: Table, headloss: Headloss, used: Bools) -> Floats:
    column = find_column(table, [*ROUGHNESS.aliases, "c", "ks"], Quantity.DIAMETER)
    if column is None:
        return np.full(len(table), np.nan)
    absolute = headloss is Headloss.DARCY_WEISBACH
    given = numbers(table, column, Quantity.DIAMETER, "mm")  # C and n come out as thousandths too
    written = np.round(from_si(given, "mm"), 12)
    low, high = LIKELY_ROUGHNESS[headloss]
    _refuse_rows(
        table,
        column,
        used & ((written <= low) | (written > high)),
        translatable("In {table}, '{column}' does not suit the {formula} formula in rows {rows}."),
        tr("C is about 130 in H-W, D-W takes about 0.1 mm, and n is about 0.011 in C-M."),
        formula=headloss.value,
    )
    return given if absolute else written


def _ratings(table: Table, used: Bools) -> Floats:
    """Infinite where none is stated."""
    column = find_column(table, RATING, Quantity.PRESSURE)
    if column is None:
        return np.full(len(table), np.inf)
    rating = numbers(table, column, Quantity.PRESSURE, "m")
    _refuse_rows(
        table,
        column,
        used & (rating <= LEAST_RATING),
        translatable("In {table}, '{column}' is too low to be in metres in rows {rows}."),
        tr("Give metres of water, or put the unit in the column's name: rating_bar."),
    )
    return np.where(np.isnan(rating), np.inf, rating)


def _one_for_each_bore(
    table: Table, rows: Ints, bore: Floats, rating: Floats, *others: Floats
) -> Ints:
    """And for each rating."""
    values = np.nan_to_num(np.column_stack([np.round(bore, 9), rating, *others]))
    rows = rows[np.unique(values[rows], axis=0, return_index=True)[1]]
    clash = np.flatnonzero((np.diff(values[rows, :2], axis=0) == 0).all(axis=1))
    _refuse_rows(
        table,
        "",
        np.isin(np.arange(len(bore)), np.append(rows[clash], rows[clash + 1])),
        translatable(
            "{table} has the same bore with different prices or roughness in rows {rows}."
        ),
        tr("Keep one row for each bore."),
    )
    if len(rows) > MOST_SIZES:
        message = tr("{table} has more than {most} sizes.", table=table.name, most=MOST_SIZES)
        raise QaudalError(Finding("catalogue_size", message, tr("Keep those that you would lay.")))
    return rows


def _require_positive(table: Table, column: str, values: Floats, used: Bools) -> None:
    _refuse_rows(
        table,
        column,
        used & ~(values > 0),
        translatable("In {table}, '{column}' is empty or not above zero in rows {rows}."),
        tr("Fill it in, or delete the row."),
    )


def _refuse_rows(
    table: Table, column: str, rows: Bools, template: str, remedy: str, **values: object
) -> None:
    if rows.any():
        numbered = tuple(str(row + 1) for row in np.flatnonzero(rows))
        message = tr(template, table=table.name, column=column, rows=listed(numbered), **values)
        where = table.name, numbered, column
        raise QaudalError(Finding("catalogue_row", message, remedy, Severity.ERROR, *where))


def _doubt_points(table: Table, column: str, quantity: Quantity, notes: list[Finding]) -> None:
    if column_numbers(table, column, quantity).assumed.any():
        message = tr(
            "In column '{column}' of {table}, points were read as decimal points.",
            column=column,
            table=table.name,
        )
        remedy = tr("If it separates thousands, remove it.")
        notes.append(Finding("point_assumed", message, remedy, Severity.WARNING, table.name))
