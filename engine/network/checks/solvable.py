"""Checks on a network as a whole, whether it came from layers or from an EPANET file."""

import numpy as np

from ...runtime.arrays import Bools, Floats
from ...runtime.errors import Finding, raise_errors
from ...tables.si import from_si
from ..features import user_ids
from ..model import Headloss, LinkKind, Network, PipeState
from ..topology.graph import connected_to_source, open_links
from .faults import of_fields
from .faults import of_network as faults
from .problems import Fault, ProblemLog

# In the units that people write: C, mm and n.
LIKELY_ROUGHNESS = {
    Headloss.HAZEN_WILLIAMS: (20.0, 200.0),
    Headloss.DARCY_WEISBACH: (0.0, 30.0),
    Headloss.CHEZY_MANNING: (0.005, 0.05),
}
LIKELY_DIAMETER = (12.5, 6000.0)  # mm
FAR_ABOVE_ZERO = 30.0  # m
INCH_SIZES = (2, 3, 4, 6, 8, 10, 12, 14, 15, 16, 18, 20, 24, 30, 36, 40, 42, 48, 54, 60, 72, 84, 96)
SMALL_METRIC_SIZES = (15, 16, 20, 40, 60)


def require_solvable(network: Network, sizing: bool = False) -> list[Finding]:
    """Stop if the hydraulics cannot be solved, and otherwise return any warnings.

    When sizing, pipes in state `design` need no diameter or roughness of their own.
    """
    problem_log = ProblemLog()
    check_supply(network, problem_log)
    check_blanks(network, problem_log, sizing)
    raise_errors(problem_log.summary())
    return problem_log.summary()


def check_supply(network: Network, problem_log: ProblemLog) -> None:
    nodes, links = network.nodes, network.links
    if not len(links):
        problem_log.tell(of_fields.NO_PIPES)
    elif nodes.is_junction[links.start].all() and nodes.is_junction[links.end].all():
        problem_log.tell(faults.NO_SOURCE)
    else:
        reached = connected_to_source(network, np.ones(len(links), bool))
        flag_nodes(problem_log, faults.UNREACHED_DEMAND, network, ~reached & (nodes.demand != 0))


def check_closures(network: Network, problem_log: ProblemLog) -> None:
    reached = connected_to_source(network, np.ones(len(network.links), bool))
    cut_off = reached & ~connected_to_source(network, open_links(network))
    flag_nodes(problem_log, faults.BEHIND_CLOSURE, network, cut_off & (network.nodes.demand > 0))


def check_heights(network: Network, problem_log: ProblemLog) -> None:
    nodes = network.nodes
    heads = nodes.head[~np.isnan(nodes.head)]
    lifted = (network.links.kind == LinkKind.PUMP).any() or (nodes.demand < 0).any()
    if len(heads) and not lifted:
        above = (nodes.demand > 0) & (nodes.elevation > heads.max())
        flag_nodes(problem_log, faults.ABOVE_SOURCES, network, above)


def check_blanks(network: Network, problem_log: ProblemLog, sizing: bool) -> None:
    links = network.links
    needed = links.is_pipe & ~(sizing & (links.state == PipeState.DESIGN))
    flag_links(problem_log, faults.NO_DIAMETER, network, needed & ~(links.diameter > 0))
    flag_links(problem_log, faults.NO_ROUGHNESS, network, needed & np.isnan(links.roughness))


def question_values(network: Network, problem_log: ProblemLog, units_certain: bool) -> None:
    """Values that would run and be wrong. In most pipes, they point to a unit or the formula."""
    nodes, links = network.nodes, network.links
    millimetres = np.round(from_si(links.diameter, "mm"), 6)
    odd, typical = _unlikely(millimetres, links.is_pipe, LIKELY_DIAMETER)
    sizes = millimetres[links.is_pipe & (millimetres > 0)]
    if typical is not None and not units_certain:
        problem_log.tell(faults.DIAMETER_UNIT, typical=typical)
    else:
        flag_links(problem_log, faults.ODD_DIAMETER, network, odd, millimetres)
        if looks_like_inches(sizes) and not units_certain:
            problem_log.tell(faults.DIAMETER_INCHES)

    formula = network.headloss
    roughness = from_si(links.roughness, "mm" if formula is Headloss.DARCY_WEISBACH else "")
    odd, typical = _unlikely(roughness, links.is_pipe, LIKELY_ROUGHNESS[formula])
    if typical is not None:
        problem_log.tell(faults.ROUGHNESS_FORMULA, typical=typical, formula=formula.value)
    else:
        flag_links(
            problem_log, faults.ODD_ROUGHNESS, network, odd, roughness, formula=formula.value
        )
    zero = nodes.is_junction & (nodes.elevation == 0)
    others = nodes.elevation[nodes.is_junction & ~zero]
    if zero.any() and not len(others):
        problem_log.tell(faults.FLAT)
    elif not (others < FAR_ABOVE_ZERO).any():
        flag_nodes(problem_log, faults.ZERO_ELEVATION, network, zero & (nodes.demand > 0))


def looks_like_inches(millimetres: Floats) -> bool:
    sizes = np.round(millimetres, 6)
    return bool(np.isin(sizes, INCH_SIZES).all() and not np.isin(sizes, SMALL_METRIC_SIZES).all())


def flag_nodes(problem_log: ProblemLog, fault: Fault, network: Network, rows: Bools) -> None:
    problem_log.flag(fault, network.nodes.names(rows), network.nodes.xy[rows])


def flag_links(
    problem_log: ProblemLog,
    fault: Fault,
    network: Network,
    rows: Bools,
    found: Floats | None = None,
    **values: object,
) -> None:
    """Name links; a feature that was split is named once."""
    links, xy = network.links, network.nodes.xy
    chosen = np.flatnonzero(rows)
    if not len(chosen):
        return
    split = links.is_pipe[chosen] & (links.feature[chosen] >= 0)
    key = np.where(split, links.feature[chosen], -1 - chosen)
    chosen = chosen[np.sort(np.unique(key, return_index=True)[1])]
    places = (xy[links.start[chosen]] + xy[links.end[chosen]]) / 2
    for place, vertices in zip(places, links.vertices[chosen], strict=True):
        if vertices is not None and len(vertices):
            place[:] = vertices[len(vertices) // 2]
    shown = None if found is None else [f"{value:g}" for value in found[chosen]]
    own = np.where(links.is_pipe, np.array(user_ids(links), object), np.array(links.id, object))
    problem_log.flag(fault, list(own[chosen]), places, shown, **values)


def _unlikely(
    values: Floats, among: Bools, likely: tuple[float, float]
) -> tuple[Bools, float | None]:
    """The unlikely values and, if they are most of those given, their median."""
    odd = among & ((values < likely[0]) | (values > likely[1]))
    mostly = odd.sum() > (among & ~np.isnan(values)).sum() / 2
    return odd, float(np.median(values[odd])) if mostly else None
