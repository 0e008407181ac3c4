"""A network open in EPANET, addressed by the network's own rows and in SI."""

import numpy as np

from ...network.io.inp.write import filled_sheet
from ...network.io.inp.write_operations import LEAST_TRIALS
from ...network.model import LinkKind, Network
from ...network.topology.graph import connected_to_source
from ...runtime.arrays import Bools, Floats, Ints
from ..interface import LARGE
from .devices import Devices
from .emitters import Emitters, as_emitters
from .toolkit import TRIALS, Link, Node, Project

# Tight first: EPANET's default of 0.001 leaves errors larger than a good design's margin.
ACCURACIES = (1e-6, 1e-5, 1e-4, 1e-3)
# In a large network of wide pipes, rounding alone can keep the error over the tightest accuracy.
# A file cannot ask for that one, so the trials that a file would get are not spent on it.
LARGE_AND_TIGHTEST = 25  # trials


class Model:
    """`network` here is the one written: the one given, then any parts that EPANET needs."""

    def __init__(self, network: Network) -> None:
        self.sheet = sheet = filled_sheet(as_emitters(network))
        self.network, self.units = sheet.network, sheet.units
        # With water age, EPANET 2.2 prints a line of its summary on standard output.
        sheet.add("REPORT", "SUMMARY NO")
        self.project = Project(sheet.text().encode(errors="replace"))
        self._trials = max(int(self.project.number("getoption", TRIALS)), LEAST_TRIALS)
        self.node_index = _indices(self.network.nodes.kind)
        self.link_index = _indices(np.minimum(self.network.links.kind, LinkKind.PRV))
        self._every = {Node: self.node_index.tolist(), Link: self.link_index.tolist()}
        self._reach: tuple[bytes, Bools] = b"", np.zeros(0, bool)
        self.emitters = Emitters(self.project, sheet, self.node_index, network)
        solve = self.emitters.run
        self.devices = Devices(self.project, sheet, self.node_index, self.link_index, solve)
        self.still_open = self.devices.still_open

    def get(self, code: Node | Link) -> Floats:
        return self.project.get(code, self._every[type(code)])

    def set(self, code: Node | Link, rows: Ints | Bools, values: Floats) -> None:
        """Set those rows from a whole column, in the file's units."""
        indices = self.node_index if isinstance(code, Node) else self.link_index
        self.project.set(code, indices[rows], values[rows])

    def balance(self, tightest: float = ACCURACIES[0]) -> tuple[float, bool]:
        """Solve the first instant. Returns the accuracy used, and whether any would do.

        Some real networks never reach 1e-6, and their unconverged heads are far out.
        """
        for accuracy in ACCURACIES[ACCURACIES.index(tightest) :]:
            self.start(accuracy)
            if self.emitters.run()[1]:
                return accuracy, self.devices.settle()
        return accuracy, False

    def start(self, accuracy: float) -> None:
        """Go back to the first instant."""
        self.devices.let_go()
        self.emitters.reset()
        brief = accuracy == ACCURACIES[0] and len(self.network.links) > LARGE
        self.project.start(accuracy, LARGE_AND_TIGHTEST if brief else self._trials)

    def run(self) -> tuple[int, bool]:
        """Solve the present step. Returns its time, and whether it balances and obeys the laws."""
        seconds, balanced = self.emitters.run()
        return seconds, balanced and self.devices.settle()

    def advance(self) -> bool:
        """Go to the next step, if there is one."""
        self.devices.let_go()
        return self.project.advance()

    def heads(self) -> Floats:
        return self.get(Node.HEAD) * self.units.length

    def flows(self) -> Floats:
        return self.get(Link.FLOW) * self.units.flow

    def supplied(self, usable: Bools) -> Bools:
        """The nodes that those links join to a source. Most variations ask what the last did."""
        if usable.tobytes() != self._reach[0]:
            self._reach = usable.tobytes(), connected_to_source(self.network, usable)
        return self._reach[1]


def _indices(section: Ints) -> Ints:
    """EPANET numbers parts from 1 as it meets them: section by section, each in order."""
    return np.argsort(np.argsort(section, kind="stable")) + 1
