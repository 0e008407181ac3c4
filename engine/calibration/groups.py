"""What the fit may change: the roughness of each group of pipes, and the demand of each sector."""

from dataclasses import dataclass

import numpy as np

from ..network.features import MappedNetwork, Role, user_ids
from ..network.fields import MATERIAL
from ..network.materials import material_named
from ..network.model import Headloss, Network
from ..network.topology.graph import components, open_links
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, QaudalError
from ..runtime.i18n import tr
from ..tables.columns import find_column, require_column, texts
from ..tables.si import to_si
from .readings import FLOW, Readings

ROUGHNESS, DEMAND = "roughness", "demand"
# The least and the most that a pipe can have, and how far its logarithm is thought to be out.
ROUGHNESS_RANGE = {
    Headloss.HAZEN_WILLIAMS: (40.0, 160.0, 0.3),
    Headloss.DARCY_WEISBACH: (to_si(0.001, "mm"), to_si(10.0, "mm"), 2.0),
    Headloss.CHEZY_MANNING: (0.008, 0.03, 0.3),
}
DEMAND_RANGE = (0.5, 2.0, 0.25)  # as factors
CLASSES = (90, 125, 175, 275, 425)  # mm; between the usual sizes, in inches too
MOST_GROUPS = 100


@dataclass(frozen=True, eq=False)
class Group:
    """Its members are scaled by one factor, so the differences between them stay."""

    name: str
    kind: str
    members: Ints  # pipes, or junctions
    start: float  # the mean roughness, by length; for demand, 1
    least: float
    most: float
    spread: float


@dataclass(frozen=True, eq=False)
class Groups:
    """A `shift` has a number for each group: the logarithm of its factor, over its spread."""

    network: Network
    each: tuple[Group, ...]

    def __len__(self) -> int:
        return len(self.each)

    def bounds(self) -> tuple[Floats, Floats]:
        """They always leave room for the starting value."""
        ends = np.array(
            [np.log([g.least / g.start, g.most / g.start]) / g.spread for g in self.each]
        )
        return np.minimum(ends[:, 0], -1e-3), np.maximum(ends[:, 1], 1e-3)

    def factors(self, shift: Floats) -> Floats:
        return np.exp(shift * [group.spread for group in self.each])

    def roughness(self, shift: Floats) -> Floats:
        own = self.network.links.roughness
        least, most, _ = ROUGHNESS_RANGE[self.network.headloss]
        scaled = own * self._scale(shift, ROUGHNESS, len(own))
        return np.clip(scaled, np.minimum(own, least), np.maximum(own, most))

    def demand_factor(self, shift: Floats) -> Floats:
        return self._scale(shift, DEMAND, len(self.network.nodes))

    def applied(self, shift: Floats) -> Network:
        """With roughness to four figures, which is more than any gauge can tell."""
        own, new = self.network.links.roughness, self.roughness(shift)
        new = np.where(new == own, own, [float(f"{value:.4g}") for value in new])
        demand = self.network.nodes.demand * self.demand_factor(shift)
        return self.network.with_links(roughness=new).with_nodes(demand=demand)

    def _scale(self, shift: Floats, kind: str, count: int) -> Floats:
        scale = np.ones(count)
        for group, factor in zip(self.each, self.factors(shift), strict=True):
            if group.kind == kind:
                scale[group.members] = factor
        return scale


def make_groups(mapped: MappedNetwork, field: str, readings: Readings) -> Groups:
    network, links = mapped.network, mapped.network.links
    least, most, spread = ROUGHNESS_RANGE[network.headloss]
    pipes = np.flatnonzero(links.is_pipe & (links.roughness > 0))
    names, order = _pipe_groups(mapped, field, pipes)
    groups = []
    for name in dict.fromkeys(names[order].tolist()):
        members = pipes[names == name]
        start = np.average(links.roughness[members], weights=links.length[members] + 1e-9)
        groups.append(Group(name, ROUGHNESS, members, float(start), least, most, spread))
    if not 0 < len(groups) <= MOST_GROUPS:
        message = tr(
            "The pipes make {count} groups, and there must be from 1 to {most}.",
            count=len(groups),
            most=MOST_GROUPS,
        )
        raise QaudalError(Finding("bad_groups", message, tr("Choose another GROUP_FIELD.")))
    return Groups(network, (*groups, *_sectors(mapped, readings)))


def _pipe_groups(mapped: MappedNetwork, field: str, pipes: Ints) -> tuple[np.ndarray, Ints]:
    """Each pipe's group, and an order of the pipes in which the groups read well."""
    table, links = mapped.tables[Role.PIPES], mapped.network.links
    column = find_column(table, MATERIAL.aliases)
    if field:
        column = field if field in table.columns else require_column(table, [field])
    cells = np.array([*(texts(table, column) if column else [""] * len(table)), ""], object)
    own = cells[links.feature[pipes]]
    if field:
        own[own == ""] = tr("No value")
        return own, np.argsort(own, kind="stable")
    known = {text: tr(name) if (name := material_named(text)) else text for text in set(own)}
    own = np.array([known[text] for text in own], object)
    between = (f"{low}–{high}" for low, high in zip(CLASSES, CLASSES[1:], strict=False))  # noqa: RUF007
    labels = [f"< {CLASSES[0]}", *between, f"≥ {CLASSES[-1]}"]
    size = np.digitize(links.diameter[pipes], to_si(np.array(CLASSES), "mm"))
    names = [f"{material} {labels[at]} mm".strip() for material, at in zip(own, size, strict=True)]
    return np.array(names, object), np.lexsort((size, own.astype(str)))


def _sectors(mapped: MappedNetwork, readings: Readings) -> list[Group]:
    """Those beside a meter: by the junctions' field `sector`, or else as the meters cut them."""
    network, table = mapped.network, mapped.tables.get(Role.JUNCTIONS)
    nodes, links = network.nodes, network.links
    meters = [gauge.row for gauge in readings.gauges if gauge.kind == FLOW]
    if not meters:
        return []
    named = table is not None and find_column(table, ["sector"])
    if table is not None and named:
        label = np.array([*texts(table, named), ""])[np.where(nodes.is_junction, nodes.feature, -1)]
    else:
        usable = open_links(network)
        usable[meters] = False
        label = components(network, usable)
    sectors, ids = [], user_ids(nodes)
    for own in np.unique(label[np.append(links.start[meters], links.end[meters])]):
        members = np.flatnonzero((label == own) & nodes.is_junction & (nodes.demand > 0))
        if len(members):
            largest = ids[members[nodes.demand[members].argmax()]]
            name = str(own) if named and own else tr("Sector of {name}", name=largest)
            sectors.append(Group(name, DEMAND, members, 1.0, *DEMAND_RANGE))
    return sectors
