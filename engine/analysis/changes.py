"""What differs between two networks. Their parts are matched by the ids of the user's features."""

from collections import Counter
from dataclasses import dataclass, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..network.features import LINK_ROLES, role_rows, user_ids
from ..network.model import Links, Network, Status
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


@dataclass(frozen=True, eq=False)
class Pairs:
    """A row for each node or link of the other network, then for each that only the first has."""

    first: Ints  # its row in each network, or -1; a split pipe is matched with a first part
    other: Ints
    leading: Bools  # False for the later parts of a split pipe
    differs: dict[str, Bools]  # by the codes of ASPECTS

    def both(self, first: Any, other: Any) -> tuple[Floats, Floats]:
        """A column of each network, side by side; NaN where it lacks the part."""
        return np.append(first, np.nan)[self.first], np.append(other, np.nan)[self.other]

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
        return int((self.leading & np.isin(self.change, changes)).sum())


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
        lead = leading_parts(first.links)
        parts = [np.flatnonzero(lead == link) for link in links]
        lines = [np.vstack([first.path(part) for part in each])[1:-1] for each in parts]
        lost_nodes = replace(
            _unmapped(first.nodes.take(nodes)),
            xy=reproject(first.nodes.xy[nodes], first.crs, other.crs),
            merged=None,
        )
        lost_links = replace(
            _unmapped(first.links.take(links)),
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
    nodes = _paired(first, other, "nodes")
    a, b = first.nodes, other.nodes
    columns = {"elevation": "elevation", "demand": "demand", "head": "head", "leakage": "emitter"}
    for code, name in columns.items():
        nodes.differs[code] = _apart(*nodes.both(getattr(a, name), getattr(b, name)))
    nodes.differs["tank"] = _unlike(nodes, a.tank, b.tank)

    links = _paired(first, other, "links")
    c, d = first.links, other.links
    for name in ("kind", "diameter", "roughness", "status", "setting"):
        links.differs[name] = _apart(*links.both(getattr(c, name), getattr(d, name)))
    for name in ("length", "minor_loss"):
        links.differs[name] = _apart(*links.both(*(whole(e, getattr(e, name)) for e in (c, d))))
    links.differs["leakage"] = _apart(*links.both(c.leakage.sum(axis=1), d.leakage.sum(axis=1)))
    links.differs["curve"] = _unlike(links, c.pump, d.pump) | _unlike(
        links, c.loss_curve, d.loss_curve
    )
    links.differs["ends"] = _unlike(links, _ends(first), _ends(other))
    return Changes(first, other, nodes, links)


def leading_parts(links: Links) -> Ints:
    """For each link, the first part of its feature."""
    rows = np.arange(len(links))
    feature = np.where(links.is_pipe & (links.feature >= 0), links.feature, -1 - rows)
    _, first, which = np.unique(feature, return_index=True, return_inverse=True)
    return first[which]


def whole(links: Links, values: Floats) -> Floats:
    """For each link, the sum over the parts of its feature."""
    lead = leading_parts(links)
    return np.bincount(lead, values, len(links))[lead]


def _paired(first: Network, other: Network, kind: str) -> Pairs:
    (mine, _), (theirs, lead) = (_keys(network, kind) for network in (first, other))
    match = np.full(len(lead), -1)
    match[list(theirs.values())] = [mine.get(key, -1) for key in theirs]
    lost = np.array([row for key, row in mine.items() if key not in theirs], np.int64)
    rows = np.arange(len(lead))
    return Pairs(
        np.append(match[lead], lost),
        np.append(rows, np.full(len(lost), -1)),
        np.append(lead == rows, np.ones(len(lost), bool)),
        {},
    )


def _keys(network: Network, kind: str) -> tuple[dict[Any, int], Ints]:
    """Each feature's row by its layer and id. Ids that repeat are matched in their order."""
    parts = getattr(network, kind)
    lead = leading_parts(parts) if kind == "links" else np.arange(len(parts))
    names, seen, keys = user_ids(parts), Counter[Any](), {}
    for role, rows in role_rows(network).items():
        if (role in LINK_ROLES) == (kind == "links"):
            for row in rows[lead[rows] == rows].tolist():
                seen[role, names[row]] += 1
                keys[role, names[row], seen[role, names[row]]] = row
    return keys, lead


def _ends(network: Network) -> list[Any]:
    """The ids at the two ends of each link's feature. A plain pipe may be drawn either way."""
    links, names, lead = network.links, user_ids(network.nodes), leading_parts(network.links)
    last = np.zeros(len(links), np.int64)
    np.maximum.at(last, lead, np.arange(len(links)))
    plain = links.is_pipe & (links.status != Status.CHECK_VALVE)
    ends = (
        [names[a], names[b]] for a, b in zip(links.start[lead], links.end[last[lead]], strict=True)
    )
    return [sorted(pair) if either else pair for pair, either in zip(ends, plain, strict=True)]


def _unmapped(parts: Any) -> Any:
    return replace(parts, id=user_ids(parts), feature=-1)


def _apart(first: Floats, other: Floats) -> Bools:
    return ~np.isclose(first, other, rtol=PRECISION, atol=1e-12, equal_nan=True)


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
