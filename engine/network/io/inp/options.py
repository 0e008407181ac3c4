"""Reads [OPTIONS] and [TIMES]."""

from dataclasses import dataclass, field

from ....runtime.errors import Severity
from ....runtime.i18n import tr
from ...model import WATER_VISCOSITY, Headloss
from ...schedule import DAY, HOUR, DemandModel, Times
from .lines import BadLine, Line, Source
from .units import PER_CUBIC_FOOT_A_SECOND, Units, usual_pressure_unit

# Stem: the keyword in full. These steer EPANET's iterations, and go back to it as they came.
SOLVER_OPTIONS = {
    "TRIAL": "TRIALS",
    "ACCU": "ACCURACY",
    "CHECKFREQ": "CHECKFREQ",
    "MAXCHECK": "MAXCHECK",
    "DAMPLIMIT": "DAMPLIMIT",
    "HEADERROR": "HEADERROR",
    "FLOWCHANGE": "FLOWCHANGE",
    "HTOL": "HTOL",
    "QTOL": "QTOL",
    "RQTOL": "RQTOL",
}
MAY_BE_ZERO = ("DAMPLIMIT", "HEADERROR", "FLOWCHANGE")
OTHER_OPTIONS = {
    "UNBA": "UNBALANCED",
    "QUAL": "QUALITY",
    "DIFF": "DIFFUSIVITY",
    "TOLER": "TOLERANCE",
}
# Scratch files, EPANET 1's leftovers, and 2.3's switch for a backflow that Qaudal never allows.
IGNORED_OPTIONS = ("HYDR", "MAP", "VERI", "SEGM", "BACK")
PRESSURE_UNITS = {"PSI": "PSI", "KPA": "KPA", "METER": "METERS", "BAR": "BAR", "FEET": "FEET"}
OTHER_TIMES = {"HYDR": "HYDRAULIC", "QUAL": "QUALITY", "RULE": "RULE", "REPO": "REPORT"}


@dataclass
class Options:
    """EPANET's defaults, until the file says otherwise."""

    flow_unit: str = "GPM"
    pressure_unit: str = ""  # until the flow unit is known
    headloss: Headloss = Headloss.HAZEN_WILLIAMS
    viscosity: float = 1.0
    specific_gravity: float = 1.0
    emitter_exponent: float = 0.5
    pattern: str = "1"
    multiplier: float = 1.0
    pressure_driven: bool = False
    minimum_pressure: float = 0.0
    required_pressure: float = 0.1
    pressure_exponent: float = 0.5
    times: Times = field(default_factory=Times)
    kept_options: list[tuple[str, ...]] = field(default_factory=list)
    kept_times: list[tuple[str, ...]] = field(default_factory=list)

    @property
    def units(self) -> Units:
        return Units.of(self.flow_unit, self.pressure_unit, self.headloss, self.specific_gravity)

    @property
    def kinematic_viscosity(self) -> float:
        relative = self.viscosity > 1e-3  # EPANET takes a small value as the viscosity itself
        return self.viscosity * (WATER_VISCOSITY if relative else self.units.length**2)

    @property
    def demand_model(self) -> DemandModel | None:
        if not self.pressure_driven:
            return None
        required = max(self.required_pressure, self.minimum_pressure + 0.1)
        unit = self.units.pressure
        return DemandModel(self.minimum_pressure * unit, required * unit, self.pressure_exponent)


def read_options(source: Source) -> Options:
    options = Options()
    source.each("OPTIONS", lambda line: _read_option(source, line, options))
    source.each("TIMES", lambda line: _read_time(line, options))
    options.pressure_unit = options.pressure_unit or usual_pressure_unit(options.flow_unit)
    return options


def _read_option(source: Source, line: Line, options: Options) -> None:
    key = line.words[0].upper()
    if len(line.words) < 2 or key.startswith(IGNORED_OPTIONS):
        return
    if key.startswith(tuple(SOLVER_OPTIONS)):
        name = SOLVER_OPTIONS[line.choice(0, SOLVER_OPTIONS)]
        if line.not_negative(1) if name in MAY_BE_ZERO else line.positive(1):
            options.kept_options.append((name, line.words[1]))
    elif key.startswith(tuple(OTHER_OPTIONS)):
        options.kept_options.append((OTHER_OPTIONS[line.choice(0, OTHER_OPTIONS)], *line.words[1:]))
    elif key.startswith("UNIT"):
        unit = line.choice(1, (*PER_CUBIC_FOOT_A_SECOND, "SI"))
        options.flow_unit = "LPS" if unit == "SI" else unit
    elif key.startswith("HEADL"):
        options.headloss = Headloss(line.choice(1, [formula.value for formula in Headloss]))
    elif key.startswith("VISC"):
        options.viscosity = line.positive(1)
    elif key.startswith("SPEC"):
        options.specific_gravity = line.positive(len(line.words[:3]) - 1)
    elif key.startswith("PATT"):
        options.pattern = line.words[1]
    elif key.startswith("EMIT"):
        if not line.begins(1, "BACK"):
            options.emitter_exponent = _exponent(line)
    elif key.startswith(("DEMA", "MINI", "REQ", "PRES")):
        _read_demand_option(line, options)
    else:
        source.complain(line, tr("EPANET has no such option"), Severity.WARNING)


def _read_demand_option(line: Line, options: Options) -> None:
    if line.begins(0, "MINI"):
        options.minimum_pressure = line.not_negative(2)
    elif line.begins(0, "REQ"):
        options.required_pressure = line.not_negative(2)
    elif line.begins(0, "PRES") and line.begins(1, "EXP"):
        options.pressure_exponent = _exponent(line)
    elif line.begins(0, "PRES"):
        options.pressure_unit = PRESSURE_UNITS[line.choice(1, PRESSURE_UNITS)]
    elif line.begins(1, "MODEL"):
        options.pressure_driven = line.choice(2, ("DDA", "PDA")) == "PDA"
    else:
        options.multiplier = line.positive(2)


def _exponent(line: Line) -> float:
    if (exponent := line.positive(2)) > 5:
        raise BadLine(tr("{word} is too large for an exponent", word=line.words[2]))
    return exponent


def _read_time(line: Line, options: Options) -> None:
    key = line.choice(0, ("DURA", "PATT", "STAR", "STAT", "MINI", *OTHER_TIMES))
    if key == "STAT":
        options.kept_times.append(("STATISTIC", line.word(1)))
        return
    has_unit = len(line.words) > 2 and line.words[-1].isalpha()
    seconds = line.seconds(len(line.words) - 1 - has_unit)
    if key == "DURA":
        options.times = options.times._replace(duration=seconds)
    elif key == "STAR":
        options.times = options.times._replace(clock_start=seconds % DAY)
    elif key == "PATT" and line.choice(1, ("TIME", "STAR")) == "TIME":
        options.times = options.times._replace(pattern_step=seconds or HOUR)
    elif key == "PATT":
        options.times = options.times._replace(pattern_start=seconds)
    elif key in OTHER_TIMES:
        which = "START" if line.begins(1, "STAR") else "TIMESTEP"
        options.kept_times.append((OTHER_TIMES[key], which, clock(seconds)))


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
