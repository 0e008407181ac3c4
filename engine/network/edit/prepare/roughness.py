"""Roughness for pipes that have none, from their material and age."""

import re

import numpy as np

from ....runtime.arrays import Floats
from ....runtime.i18n import tr
from ....tables.si import from_si, to_si
from ...checks.faults import of_fields
from ...checks.faults import of_preparing as faults
from ...checks.solvable import flag_links
from ...features import Role
from ...fields import AGE, MATERIAL, ROUGHNESS, YEAR
from ...io.layers.drawing import Drawing
from ...io.layers.reader import Reader
from ...materials import MATERIALS
from ...model import Headloss, Network
from .filling import Filled, Origin, Runs


def with_roughness(
    network: Network, drawing: Drawing, year: int, default: float | None, runs: Runs | None
) -> tuple[Network, list[Filled]]:
    """With `runs`, a pipe with no material is taken to be like those that it continues."""
    pipes = drawing.layers[Role.PIPES]
    links, problem_log, formula = network.links, pipes.problem_log, network.headloss
    blank = links.is_pipe & np.isnan(links.roughness)
    if not blank.any():
        return network, []
    feature = np.where(links.is_pipe, links.feature, 0)
    written = np.array(pipes.texts(MATERIAL), object)[feature]
    material = np.array(drawing.words[Role.PIPES].materials(), object)[feature]
    age, unit = _ages(pipes, year)[feature], "mm" if formula is Headloss.DARCY_WEISBACH else ""

    def estimate() -> Floats:
        roughness = np.where(links.is_pipe, links.roughness, np.nan)
        for name in set(material[blank]) - {""}:
            rows = blank & (material == name)
            roughness[rows] = MATERIALS[name].roughness(formula, np.nan_to_num(age[rows]))
        return roughness

    roughness, filled = estimate(), []
    if runs is not None:
        smoothness = roughness if formula is Headloss.HAZEN_WILLIAMS else -roughness
        donors = runs.donors(smoothness, blank & (written == "") & (material == ""))
        taken, theirs = donors.link >= 0, roughness[donors.link]
        written, material = (np.where(taken, v[donors.link], v) for v in (written, material))
        age = np.where(taken & np.isnan(age), age[donors.link], age)
        copied = taken & (material == "")
        roughness = np.where(copied, theirs, estimate())
        filled += donors.only(~copied).record(network, MATERIAL.name, written, problem_log)
        shown = from_si(roughness, unit)
        filled += donors.only(copied).record(network, ROUGHNESS.name, shown, problem_log)
    by_material, unknown = blank & (material != ""), blank & np.isnan(roughness)
    for text, name in sorted(set(zip(written[by_material], material[by_material], strict=True))):
        rows = by_material & (written == text)
        shown = from_si(roughness[rows], unit)
        span = "–".join(dict.fromkeys(f"{value:.3g}" for value in (shown.min(), shown.max())))
        said = {"written": text, "material": tr(name), "range": span, "year": year}
        flag_links(problem_log, faults.BY_MATERIAL, network, rows, None, **said)
    flag_links(problem_log, faults.AS_NEW, network, by_material & np.isnan(age))
    if default is None:
        roughness[unknown] = MATERIALS["PVC"].roughness(formula, np.zeros(1))
        flag_links(problem_log, faults.AS_PLASTIC, network, unknown)
    else:
        roughness[unknown] = to_si(default, unit)
        flag_links(problem_log, of_fields.ROUGHNESS_FILLED, network, unknown, roughness=default)
    for origin, rows in ((Origin.MATERIAL, by_material), (Origin.ASSUMED, unknown)):
        filled.append(Filled(Role.PIPES, ROUGHNESS.name, origin, rows, from_si(roughness, unit)))
    return network.with_links(roughness=np.where(blank, roughness, links.roughness)), filled


def _ages(pipes: Reader, year: int) -> Floats:
    """From the year laid, which may be part of a date, or else the age field."""
    cells = pipes.texts(YEAR)
    found = [re.search(r"(?<!\d)(18|19|20)\d\d(?=$|\D|\d{4}$)", cell) for cell in cells]
    laid = np.array([float(match[0]) if match else np.nan for match in found])
    odd = np.isnan(laid) & np.array([cell not in ("", "0") for cell in cells], bool)
    pipes.flag(faults.ODD_YEAR, odd, pipes.column(YEAR))
    return np.where(np.isnan(laid), pipes.numbers(AGE), np.maximum(year - laid, 0))
