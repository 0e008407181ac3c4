"""What differs between two networks. Their parts are matched by id."""

from collections.abc import Container
from dataclasses import dataclass, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..network.model import Links, Network, Nodes, Status
from ..network.plane import reproject
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.i18n import translatable

SAME, CHANGED, ADDED, REMOVED = "same", "changed", "added", "removed"
# By code: the name in a report. Codes are written in a field, the same in every language.
ASPECTS = {
    "kind": translatable("Kind"),
    "diameter": translatable("Diameter"),
    "roughness": translatable("Roughness"),
    "length": translatable("Length"),
    "status": translatable("Status"),
    "setting": translatable("Setting"),
    "minor_loss": translatable("Minor loss"),
    "curve": translatable("Curve"),
    "ends": translatable("Ends"),
    "elevation": translatable("Elevation"),
    "demand": translatable("Demand"),
    "head": translatable("Head"),
    "tank": translatable("Tank"),
    "leakage": translatable("Leakage"),
}
PRECISION = 1e-4  # relative; a file in other units rounds its numbers
BORE_PRECISION = 5e-3  # price lists round the bore of one size differently


@dataclass(frozen=True, eq=False)
class Pairs:
    """A row for each node or link of the other network, then for each that only the first has."""

    first: Ints  # its row in each network, or -1
    other: Ints
    leads: tuple[Ints, Ints]  # by the rows of each network; see `_leading_parts`
    differs: dict[str, Bools]  # by the codes of ASPECTS

    def both(self, first: Any, other: Any) -> tuple[Floats, Floats]:
        """A column of each network, side by side; NaN where it lacks the part."""
        return np.append(first, np.nan)[self.first], np.append(other, np.nan)[self.other]

    def totals(self, first: Floats, other: Floats) -> tuple[Floats, Floats]:
        """As `both`, but summed over the parts that are matched as one."""
        pairs = zip(self.leads, (first, other), strict=True)
        return self.both(*(np.bincount(lead, values)[lead] for lead, values in pairs))

    @property
    def shared(self) -> Bools:
        return (self.first >= 0) & (self.other >= 0)

    @cached_property
    def what(self) -> list[list[str]]:
        return [
            [code for code, differs in self.differs.items() if shared and differs[row]]
            for row, shared in enumerate(self.shared.tolist())
        ]

    @cached_property
    def change(self) -> Any:
        cases = [self.first < 0, self.other < 0, np.array([bool(codes) for codes in self.what])]
        return np.select(cases, [ADDED, REMOVED, CHANGED], SAME).astype(object)

    def count(self, *changes: str) -> int:
        lead = np.arange(len(self.other))
        lead[: len(self.leads[1])] = self.leads[1]
        return len(np.unique(lead[np.isin(self.change, changes)]))


@dataclass(frozen=True, eq=False)
class Changes:
    first: Network
    other: Network
    nodes: Pairs
    links: Pairs

    @cached_property
    def together(self) -> Network:
        """To draw, not to solve: the other network, with the parts that it has lost."""
        first, other = self.first, self.other
        nodes, links = (pairs.first[pairs.other < 0] for pairs in (self.nodes, self.links))
        place = np.full(len(first.nodes), -1)
        place[self.nodes.first[self.nodes.first >= 0]] = np.flatnonzero(self.nodes.first >= 0)
        lead = self.links.leads[0]
        parts = [np.flatnonzero(lead == link) for link in links]
        lines = [np.vstack([first.path(part) for part in each])[1:-1] for each in parts]
        lost_nodes = replace(
            first.nodes.take(nodes),
            feature=np.full(len(nodes), -1),
            xy=reproject(first.nodes.xy[nodes], first.crs, other.crs),
            merged=None,
        )
        lost_links = replace(
            first.links.take(links),
            feature=np.full(len(links), -1),
            start=place[first.links.start[links]],
            end=place[first.links.end[[each[-1] for each in parts]]],
            vertices=[reproject(line, first.crs, other.crs) for line in lines],
        )
        return replace(
            other, nodes=other.nodes.extended(lost_nodes), links=other.links.extended(lost_links)
        )

    @property
    def same_operation(self) -> bool:
        """Their patterns, controls and rules are the same."""
        first, other = (
            (dict(run.patterns), run.controls, run.rules) if run else ({}, (), ())
            for run in (self.first.operations, self.other.operations)
        )
        return _alike(first, other)


def find_changes(first: Network, other: Network) -> Changes:
    a, b = first.nodes, other.nodes
    nodes = _paired(a, b, np.arange(len(a)), np.arange(len(b)))
    columns = {"elevation": "elevation", "demand": "demand", "head": "head", "leakage": "emitter"}
    for code, name in columns.items():
        nodes.differs[code] = _apart(*nodes.both(getattr(a, name), getattr(b, name)))
    nodes.differs["tank"] = _unlike(nodes, a.tank, b.tank)

    c, d = first.links, other.links
    links = _paired(c, d, _leading_parts(c, d.index), _leading_parts(d, c.index))
    links.differs["diameter"] = _apart(*links.both(c.diameter, d.diameter), BORE_PRECISION)
    for name in ("kind", "roughness", "status", "setting"):
        links.differs[name] = _apart(*links.both(getattr(c, name), getattr(d, name)))
    for name in ("length", "minor_loss"):
        links.differs[name] = _apart(*links.totals(getattr(c, name), getattr(d, name)))
    links.differs["leakage"] = _apart(*links.both(c.leakage.sum(axis=1), d.leakage.sum(axis=1)))
    links.differs["curve"] = _unlike(links, c.pump, d.pump) | _unlike(
        links, c.loss_curve, d.loss_curve
    )
    links.differs["ends"] = _unlike(links, *map(_ends, (first, other), links.leads))
    return Changes(first, other, nodes, links)


def _leading_parts(links: Links, known: Container[str]) -> Ints:
    """For each link, the one under whose id it is matched.

    A pipe that the model splits is P2, P2.2 and so on, and is saved so. A later part that the
    other network does not know goes with the part before it.
    """
    lead, ending = np.arange(len(links)), dict[tuple[str, int], int]()
    for row in np.flatnonzero(links.is_pipe).tolist():
        name = links.id[row]
        base, _, number = name.rpartition(".")
        before = ending.get((base, links.start[row])) if number.isdecimal() else None
        if before is not None and name not in known:
            lead[row] = lead[before]
        ending[name if before is None else base, links.end[row]] = row
    return lead


def _paired(first: Nodes | Links, other: Nodes | Links, mine: Ints, theirs: Ints) -> Pairs:
    """`mine` and `theirs` are the leading parts in each."""
    match = np.array([first.index.get(name, -1) for name in other.id], np.int64)[theirs]
    lost = np.setdiff1d(mine, match)
    rows = np.append(np.arange(len(other)), np.full(len(lost), -1))
    return Pairs(np.append(match, lost), rows, (mine, theirs), {})


def _ends(network: Network, lead: Ints) -> list[Any]:
    """The ids at the two ends of each whole link. A plain pipe may be drawn either way."""
    links, names = network.links, network.nodes.id
    last = np.zeros(len(links), np.int64)
    np.maximum.at(last, lead, np.arange(len(links)))
    plain = links.is_pipe & (links.status != Status.CHECK_VALVE)
    starts, ends = links.start[lead], links.end[last[lead]]
    pairs = ([names[a], names[b]] for a, b in zip(starts, ends, strict=True))
    return [sorted(pair) if either else pair for pair, either in zip(pairs, plain, strict=True)]


def _apart(first: Floats, other: Floats, precision: float = PRECISION) -> Bools:
    return ~np.isclose(first, other, rtol=precision, atol=1e-12, equal_nan=True)


def _unlike(pairs: Pairs, first: Any, other: Any) -> Bools:
    rows = zip(pairs.first.tolist(), pairs.other.tolist(), strict=True)
    return np.array([min(a, b) >= 0 and not _alike(first[a], other[b]) for a, b in rows], bool)


def _alike(a: Any, b: Any) -> bool:
    """Equal, with numbers at any depth compared to PRECISION."""
    if a == b:
        return True
    if isinstance(a, float | int) and isinstance(b, float | int):
        return not _apart(np.array(a), np.array(b))
    if type(a) is not type(b):
        return False
    if is_dataclass(a):
        return _alike(vars(a), vars(b))
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(_alike(a[key], b[key]) for key in a)
    return isinstance(a, tuple | list) and len(a) == len(b) and all(map(_alike, a, b))
