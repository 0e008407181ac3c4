"""A file being written: its sections, its units, and the ids that its parts go by."""

from collections import defaultdict

from ...model import Curve, Network
from ...schedule import Operations
from .names import comment, safe_names, unused
from .units import Units
from .versions import written_units

# Nodes, then links, then what refers to them: EPANET reads in one pass.
ORDER = (
    *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "TAGS", "DEMANDS"),
    *("STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "ENERGY", "EMITTERS", "LEAKAGE"),
    *("QUALITY", "SOURCES", "REACTIONS", "MIXING", "TIMES", "REPORT", "OPTIONS", "COORDINATES"),
    *("VERTICES", "LABELS", "BACKDROP"),
)
HEADINGS = {
    "JUNCTIONS": "ID Elevation Demand Pattern",
    "RESERVOIRS": "ID Head Pattern",
    "TANKS": "ID Elevation InitLevel MinLevel MaxLevel Diameter MinVol VolCurve Overflow",
    "PIPES": "ID Node1 Node2 Length Diameter Roughness MinorLoss Status",
    "PUMPS": "ID Node1 Node2 Parameters",
    "VALVES": "ID Node1 Node2 Diameter Type Setting MinorLoss",
    "DEMANDS": "Junction Demand Pattern Category",
    "LEAKAGE": "Pipe LeakArea LeakExpansion",
}


class Sheet:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.operations = operations = network.operations or Operations()
        self.flow_unit, self.pressure_unit, self.specific_gravity = written_units(network)
        self.units = Units.of(
            self.flow_unit, self.pressure_unit, network.headloss, self.specific_gravity
        )
        # In [DEMANDS], EPANET takes any id that begins like MULTIPLY for that keyword.
        misread = {
            name
            for name, categories in operations.demands.items()
            if name[:4].upper() == "MULT" and (len(categories) > 1 or categories[0].category)
        }
        self.node = safe_names(network.nodes.id, misread)
        self.link = safe_names(network.links.id)
        self.pattern = safe_names(operations.patterns)
        self.curve: dict[str, str] = {}
        self.lines: dict[str, list[str]] = defaultdict(list)
        self._curves: dict[tuple[str, Curve], str] = {}
        self._curve_names: dict[str, int] = {}

    def add(self, section: str, *values: object, note: str = "") -> None:
        words = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in values]
        self.add_line(section, " " + " ".join([word.ljust(15) for word in words]), note)

    def add_line(self, section: str, line: str, note: str = "") -> None:
        self.lines[section].append(line.rstrip() + comment(note) if note else line.rstrip())

    def add_curve(self, wanted: str, points: Curve, x_unit: float = 1, y_unit: float = 1) -> str:
        """The id of a curve with these points. Parts that shared one share it still."""
        points = tuple(
            (float(f"{x / x_unit:.12g}"), float(f"{y / y_unit:.12g}")) for x, y in points
        )
        if (wanted, points) not in self._curves:
            name = unused(safe_names([wanted])[wanted], self._curve_names)
            self._curves[wanted, points] = name
            self.curve.setdefault(wanted, name)
            for x, y in points:
                self.add("CURVES", name, x, y)
        return self._curves[wanted, points]

    def text(self) -> str:
        lines = []
        for section in filter(self.lines.get, ORDER):
            lines.append(f"[{section}]")
            if section in HEADINGS:
                lines.append(
                    ";" + " ".join(w.ljust(15) for w in HEADINGS[section].split()).rstrip()
                )
            lines += [*self.lines[section], ""]
        return "\n".join([*lines, "[END]", ""])
