"""The second town as a utility keeps it: in Spanish, and with the faults of such layers."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations, islice, pairwise
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from ..network.model import LinkKind, Network, Status
from ..network.plane import DEGREES, reproject
from ..tables.si import from_si
from ..tables.table import Table
from .hillside import CRS
from .scenery import houses
from .utility import Node, Pipe, Utility

WIDEST_SLIP = 2.8  # m by which an end or a junction is misplaced
PEAK_FACTOR = 2.5  # the true demands over the customers' mean
IN_SERVICE, OUT_OF_SERVICE = "En servicio", ("Fuera de servicio", "Abandonada")


@dataclass(frozen=True)
class Faults:
    """How many of each. A small town may have room for fewer."""

    main_gaps: int = 1  # 0 or 1: the source then touches almost none of the network
    gaps: int = 14
    tees: int = 9  # a branch off a main that has no junction there: exact, short or overshooting
    crossings: int = 2  # a side street that is drawn across the pipe that feeds it
    doubled: int = 3  # junctions that are drawn twice, a little apart
    coincident: int = 3
    unrecorded: int = 12  # stretches with no diameter, material or year
    unsurveyed: int = 10  # junctions with no elevation
    disused: int = 4
    stray: int = 1  # each a line of no length, and a private pipe outside the town
    open_valves: int = 12


def utility_town(pipe_count: int, fall: float, seed: int) -> tuple[Network, dict[str, Table]]:
    """The true network, and its layers by the name of the parameter that takes each."""
    utility = Utility(pipe_count, fall, seed)
    utility.add_lower_zone(cap=4.0)
    utility.add_pump()
    layers = Records(utility, Faults(), seed).layers()
    # The demand is in the customer layer alone.
    known = {
        name: cells for name, cells in layers["junctions"].columns.items() if name != "Demanda"
    }
    layers["junctions"] = replace(layers["junctions"], columns=known)
    return utility.network(), layers | {"customers": _customers(utility, seed)}


class Records:
    """Draws a utility's network. Faults that need a tee or a side street add it to the utility."""

    def __init__(self, utility: Utility, faults: Faults, seed: int) -> None:
        self._utility, self._rng = utility, np.random.default_rng([seed, 6])
        self._meeting: dict[Node, list[Pipe]] = defaultdict(list)
        for pipe in utility.pipes:
            self._meeting[pipe.start].append(pipe)
            self._meeting[pipe.end].append(pipe)
        self._drawn: dict[Pipe, list[Any]] = {}  # the lines of pipes that are drawn otherwise
        self._others: list[tuple[Any, Pipe | None, str]] = []  # a line, what is known, its state
        self._twins: dict[Node, Node] = {}
        self._unsurveyed: set[Node] = set()
        self._open_valves: list[Any] = []
        # Each pipe and node takes one fault at most, and none is put beside a pump or valve.
        self._pipes_used = {p for p in utility.pipes if not (p.start.mapped and p.end.mapped)}
        self._pipes_used |= {p for device in utility.devices for p in self._meeting[device.end]}
        self._pipes_used.add(utility.main)
        self._nodes_used = {node for pipe in self._pipes_used for node in (pipe.start, pipe.end)}
        if faults.main_gaps:
            line, half = utility.main.line, utility.main.line.length / 2
            after = substring(line, half + self._slip(), line.length)
            self._drawn[utility.main] = [substring(line, 0, half), after]
        for number, node in enumerate(self._nodes(faults.tees, lambda count: count == 3)):
            self._tee(node, (self._slip(), -self._slip(), 0.0)[number % 3])
        for node in self._nodes(faults.doubled, lambda count: count >= 3):
            self._double(node, self._rng.uniform(0.8, 1.8))
        for node in self._nodes(faults.coincident, lambda count: count >= 2):
            self._double(node, 0.0)
        for pipe in self._pipes(faults.crossings):
            self._side_street(pipe)
        for pipe in self._pipes(faults.unsurveyed):
            self._nodes_used |= {pipe.start, pipe.end}
            node = utility.cut(pipe, pipe.line.length * self._rng.uniform(0.3, 0.7)).start
            node.mapped = True
            self._unsurveyed.add(node)
            self._pipes_used.add(utility.pipes[-1])
        for pipe in self._pipes(faults.gaps):
            self._drawn[pipe] = [self._moved_end(pipe.line, -self._slip())]
        for pipe in self._pipes(faults.unrecorded):
            cuts = pairwise((0, 0.3, 0.7, 1))
            first, middle, last = (substring(pipe.line, *span, normalized=True) for span in cuts)
            self._drawn[pipe] = [first, last]
            self._others.append((middle, None, IN_SERVICE))
        for pipe in self._pipes(faults.open_valves):
            self._open_valves.append(pipe.line.interpolate(6))
        self._disused(faults.disused)
        for pipe in self._pipes(faults.stray):
            corner = np.max([node.xy for node in utility.nodes], axis=0)
            outside = [corner - (150, 0), corner - (90, 10)]
            for line in (shapely.linestrings([pipe.end.xy] * 2), shapely.linestrings(outside)):
                self._others.append((line, pipe, IN_SERVICE))

    def layers(self) -> dict[str, Table]:
        """Each numbers its features from 1."""
        utility = self._utility
        lines = [
            (line, p, IN_SERVICE) for p in utility.pipes for line in self._drawn.get(p, [p.line])
        ]
        pipes = [
            {
                "shape": line,
                "Diámetro": pipe and round(from_si(pipe.bore, "mm"), 1),
                "Material": pipe and pipe.material,
                "Año": pipe and pipe.year,
                "Estado": state,
            }
            for line, pipe, state in (*lines, *self._others)
        ]
        nodes = [
            node
            for node in (*utility.nodes, *self._twins.values())
            if node.mapped and not node.is_source
        ]
        junctions = [
            {
                "shape": shapely.points(node.xy),
                "Cota": None if node in self._unsurveyed else _in_spanish(node.elevation),
                "Demanda": from_si(node.demand / (2 if node in self._twins else 1), "L/s"),
            }
            for node in nodes
        ]
        sources = [
            {"shape": shapely.points(node.xy), "Cota_agua": round(node.elevation, 2)}
            for node in utility.nodes
            if node.is_source
        ]
        pumps = [
            {
                "shape": shapely.points(device.start.xy),
                "Nudo_inicial": nodes.index(device.start) + 1,
                "Nudo_final": nodes.index(device.end) + 1,
                "Caudal": f"{from_si(device.pump.curve[0][0], 'L/s'):g}",
                "Altura": f"{device.pump.curve[0][1]:g}",
            }
            for device in utility.devices
            if device.pump
        ]
        valves = [
            {
                "shape": shapely.points(device.start.xy),
                "Tipo": "Reductora" if device.kind is LinkKind.PRV else "Compuerta",
                "Consigna": device.setting or None,
                "Posición": "Cerrada" if device.status is Status.CLOSED else None,
            }
            for device in utility.devices
            if not device.pump
        ]
        for number, point in enumerate(self._open_valves):
            kind = ("Compuerta", "Compuerta", "Ventosa", "Purga")[number % 4]
            valves.append({"shape": point, "Tipo": kind, "Consigna": None, "Posición": "Abierta"})
        named = {
            "pipes": ("tuberias", pipes),
            "junctions": ("nudos", junctions),
            "reservoirs": ("reservorios", sources),
            "pumps": ("bombas", pumps),
            "valves": ("valvulas", valves),
        }
        return {key: _table(name, rows) for key, (name, rows) in named.items() if rows}

    def _slip(self) -> float:
        return self._rng.uniform(0.8, WIDEST_SLIP)

    def _pipes(self, count: int) -> Iterator[Pipe]:
        pipes = self._utility.pipes
        free = (pipes[row] for row in self._rng.permutation(len(pipes)))
        for pipe in islice((pipe for pipe in free if pipe not in self._pipes_used), count):
            self._pipes_used.add(pipe)
            yield pipe

    def _nodes(self, count: int, degree_suits: Callable[[int], bool]) -> Iterator[Node]:
        nodes = self._utility.nodes
        free = (
            node
            for node in (nodes[row] for row in self._rng.permutation(len(nodes)))
            if degree_suits(len(self._meeting[node]))
            and node not in self._nodes_used
            and self._pipes_used.isdisjoint(self._meeting[node])
        )
        for node in islice(free, count):
            self._pipes_used.update(pipe.towards(node) for pipe in self._meeting[node])
            yield node

    def _tee(self, node: Node, beyond: float) -> None:
        pairs = combinations(self._meeting[node], 2)
        first, second = min(pairs, key=lambda pair: _onward(pair[0].line) @ _onward(pair[1].line))
        (branch,) = set(self._meeting[node]) - {first, second}
        first.bore = second.bore = max(first.bore, second.bore)
        second.year, node.demand, node.mapped = first.year, 0.0, False
        self._drawn[first] = [
            shapely.linestrings([*first.line.coords, *second.line.coords[-2::-1]])
        ]
        self._drawn[second], self._drawn[branch] = [], [self._moved_end(branch.line, beyond)]

    def _double(self, node: Node, metres: float) -> None:
        """Two neighbouring pipes, or one, end at a second junction that has half of the demand."""
        around = sorted(self._meeting[node], key=lambda pipe: np.arctan2(*_onward(pipe.line)))
        moved = around[: len(around) // 2]
        away = -sum(_onward(pipe.line) for pipe in moved)
        xy = node.xy + metres * away / np.linalg.norm(away)
        self._twins[node] = Node(xy, node.elevation, node.demand / 2)
        for pipe in moved:
            self._drawn[pipe] = [shapely.linestrings([*pipe.line.coords[:-1], xy])]

    def _side_street(self, pipe: Pipe) -> None:
        utility, whole = self._utility, pipe.line
        rest = utility.cut(pipe, whole.length / 2)
        middle, across = rest.start, _onward(pipe.line)[::-1] * (1, -1)
        tips = [Node(middle.xy + metres * across, middle.elevation, 0.2e-3) for metres in (14, -9)]
        spurs = [
            Pipe(middle, tip, shapely.linestrings([middle.xy, tip.xy]), 0.057, pipe.year)
            for tip in tips
        ]
        utility.nodes += tips
        utility.pipes += spurs
        self._pipes_used.update([rest, *spurs])
        street = shapely.linestrings([tip.xy for tip in tips])
        self._drawn |= {pipe: [whole], rest: [], spurs[0]: [street], spurs[1]: []}

    def _disused(self, count: int) -> None:
        """Old pipes across a block, which would close a loop if they were in service."""
        corners = [
            pipes for node, pipes in self._meeting.items() if len(pipes) == 4 and node.mapped
        ]
        for number, row in enumerate(self._rng.permutation(len(corners))[:count]):
            around = {node for pipe in corners[row] for node in (pipe.start, pipe.end)}
            ring = shapely.convex_hull(shapely.multipoints([node.xy for node in around]))
            line = shapely.linestrings(ring.exterior.coords[:2])
            self._others.append((line, corners[row][0], OUT_OF_SERVICE[number % 2]))

    @staticmethod
    def _moved_end(line: Any, metres: float) -> Any:
        return shapely.linestrings([*line.coords[:-1], line.coords[-1] + metres * _onward(line)])


def _onward(line: Any) -> Any:
    step = np.subtract(line.coords[-1], line.coords[-2])
    return step / np.linalg.norm(step)


def _in_spanish(number: float) -> str:
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def _table(name: str, rows: list[dict[str, Any]]) -> Table:
    columns = {field: [row[field] for row in rows] for field in rows[0]}
    shapes = np.array(columns.pop("shape"), object)
    return Table(name, {"Código": list(range(1, len(rows) + 1)), **columns}, shapes, CRS)


def _customers(utility: Utility, seed: int) -> Table:
    """One for each house, with a month's bill, in degrees as a GPS gives them."""
    homes = houses(utility.streets, seed)
    people = np.array(homes.columns["people"])
    demand = sum(node.demand for node in utility.nodes)
    monthly = from_si(demand / PEAK_FACTOR, "m³/month") * people / people.sum()
    places = reproject(shapely.get_coordinates(shapely.centroid(homes.geometry)), CRS, DEGREES)
    columns = {
        "Código": list(range(1, len(people) + 1)),
        "Consumo_m3_mes": monthly.round(1).tolist(),
    }
    return Table("clientes", columns, shapely.points(places), DEGREES)
