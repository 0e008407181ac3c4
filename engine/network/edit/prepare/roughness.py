"""Roughness for pipes that have none, from their material and age."""

import re

import numpy as np

from ....runtime.arrays import Floats
from ....runtime.i18n import tr
from ...checks.faults import of_fields
from ...checks.faults import of_preparing as faults
from ...checks.solvable import flag_links
from ...fields import AGE, MATERIAL, YEAR
from ...io.layers.reader import Reader
from ...materials import MATERIALS, material_named
from ...model import Headloss, Network


def with_roughness(network: Network, pipes: Reader, year: int, default: float | None) -> Network:
    links, problem_log, formula = network.links, pipes.problem_log, network.headloss
    blank = links.is_pipe & np.isnan(links.roughness)
    if not blank.any():
        return network
    feature = np.where(links.is_pipe, links.feature, 0)
    written = np.array(pipes.texts(MATERIAL), object)[feature]
    age, roughness = _ages(pipes, year)[feature], links.roughness.copy()
    for text in sorted(set(written[blank])):
        if name := material_named(text):
            rows = blank & (written == text)
            roughness[rows] = MATERIALS[name].roughness(formula, np.nan_to_num(age[rows]))
            shown = roughness[rows] * (1000 if formula is Headloss.DARCY_WEISBACH else 1)
            span = "–".join(dict.fromkeys(f"{value:.3g}" for value in (shown.min(), shown.max())))
            said = {"written": text, "material": tr(name), "range": span, "year": year}
            flag_links(problem_log, faults.BY_MATERIAL, network, rows, None, **said)
    unknown = blank & np.isnan(roughness)
    flag_links(problem_log, faults.AS_NEW, network, blank & ~unknown & np.isnan(age))
    if default is None:
        roughness[unknown] = MATERIALS["PVC"].roughness(formula, np.zeros(1))
        flag_links(problem_log, faults.AS_PLASTIC, network, unknown)
    else:
        roughness[unknown] = default / 1000 if formula is Headloss.DARCY_WEISBACH else default
        flag_links(problem_log, of_fields.ROUGHNESS_FILLED, network, unknown, roughness=default)
    return network.with_links(roughness=roughness)


def _ages(pipes: Reader, year: int) -> Floats:
    """From the year laid, which may be part of a date, or else the age field."""
    cells = pipes.texts(YEAR)
    found = [re.search(r"(?<!\d)(18|19|20)\d\d(?=$|\D|\d{4}$)", cell) for cell in cells]
    laid = np.array([float(match[0]) if match else np.nan for match in found])
    odd = np.isnan(laid) & np.array([cell not in ("", "0") for cell in cells], bool)
    pipes.flag(faults.ODD_YEAR, odd, pipes.column(YEAR))
    return np.where(np.isnan(laid), pipes.numbers(AGE), np.maximum(year - laid, 0))
