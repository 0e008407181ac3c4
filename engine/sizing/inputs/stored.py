"""A design from outside the search: one kept in a table's cell, or the diameters on the map."""

import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode

import numpy as np

from ...network.model import Network, PipeState
from ...runtime.arrays import Ints
from ...runtime.errors import Finding, QaudalError, Severity, listed
from ...runtime.feedback import SILENT, Feedback
from ...runtime.i18n import tr, translatable
from ...tables.columns import numbers, require_column, texts
from ...tables.table import Table
from ..problem.new_pipes import catalogue_rows
from ..problem.problem import Problem

FORMAT = "v1"


def design_text(problem: Problem, design: Ints) -> str:
    packed = urlsafe_b64encode(zlib.compress(design.astype("<u2").tobytes(), 9)).decode()
    return f"{FORMAT}:{_fingerprint(problem)}:{packed}"


def stored_design(problem: Problem, table: Table, number: int) -> Ints:
    """The design in the row with that `number`, of a table of alternatives or of a front."""
    where = {"table": table.name, "number": number}
    cells = texts(table, require_column(table, ["design"]))
    rows = np.flatnonzero(numbers(table, require_column(table, ["number"])) == number)
    if len(rows) != 1:
        message = tr("{table} does not have exactly one design numbered {number}.", **where)
        raise QaudalError(Finding("no_such_design", message, layer=table.name))
    version, _, rest = cells[rows[0]].partition(":")
    fingerprint, _, packed = rest.partition(":")
    try:
        unpacked = zlib.decompressobj()
        options = unpacked.decompress(urlsafe_b64decode(packed), 2 * len(problem.choices) + 2)
        design = np.frombuffer(options, "<u2").astype(np.int64)
    except (ValueError, zlib.error):
        version = ""
    if version == FORMAT and fingerprint != _fingerprint(problem):
        message = tr("Design {number} of {table} is for other pipes or other sizes.", **where)
        remedy = tr("Use the network, catalogue and options of the run that made the table.")
        raise QaudalError(Finding("other_problem", message, remedy, layer=table.name))
    whole = version == FORMAT and unpacked.eof and len(design) == len(problem.choices)
    if not whole or (design > problem.choices.largest).any():
        message = tr("Design {number} of {table} is damaged, or from a newer Qaudal.", **where)
        remedy = tr(
            "Keep the table in a GeoPackage or a CSV file: a shapefile cuts long text short."
        )
        raise QaudalError(Finding("damaged_design", message, remedy, layer=table.name))
    return design


def map_design(problem: Problem, network: Network, feedback: Feedback = SILENT) -> Ints:
    """The design nearest to the diameters that the user's network has now."""
    links, choices = network.links, problem.choices
    designed = links.is_pipe & (links.state == PipeState.DESIGN)
    blank = designed & np.isnan(links.diameter)
    if blank.any() and not (designed & ~blank).any():
        message = tr("The pipes to be designed have no diameters to start from.")
        raise QaudalError(Finding("no_start", message, tr("Do not start from the map.")))
    odd = designed & ~blank & (catalogue_rows(problem.catalogue, links.diameter) < 0)
    largest = translatable("{names:Pipe|Pipes} {names} {names:starts|start} at the largest size.")
    closest = translatable("{names:Pipe|Pipes} {names} {names:starts|start} at the nearest size.")
    for code, rows, message in (("start_blank", blank, largest), ("start_odd", odd, closest)):
        if names := links.names(rows):
            text = tr(message, names=listed(names))
            feedback.report([Finding(code, text, severity=Severity.NOTE, features=names)])

    # Each option's distance from the map. Whatever is not a new pipe starts at its cheapest.
    miss = np.zeros(choices.cost.shape)
    if effect := choices.effects.get("diameter"):
        own = np.isin(effect.target, np.flatnonzero(designed))
        wanted = np.nan_to_num(links.diameter, nan=problem.catalogue.diameter[-1])
        bore = effect.value[own]
        if shut := choices.effects.get("closed"):
            unbuilt = np.zeros((len(problem.network.links), bore.shape[1]), bool)
            unbuilt[shut.target] = shut.value > 0
            bore = np.where(unbuilt[effect.target[own]], 0.0, bore)
        np.add.at(miss, effect.decision[own], np.abs(bore - wanted[effect.target[own], None]))
    miss[np.isinf(choices.cost)] = np.inf
    nearest = miss <= miss.min(axis=1, keepdims=True)
    return np.where(nearest, choices.cost, np.inf).argmin(axis=1)


def _fingerprint(problem: Problem) -> str:
    """Changes with the decisions and the sizes; not with prices or limits, which may be revised."""
    microns = np.rint(problem.catalogue.diameter * 1e6).astype(int).tolist()
    facts = repr((list(problem.choices.name), problem.choices.count.tolist(), microns))
    return f"{zlib.crc32(facts.encode('utf-8', 'replace')):08x}"
