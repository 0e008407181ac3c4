"""Writes demands, patterns, controls, rules, times and options."""

from ...model import WATER_VISCOSITY, LinkKind, NodeKind, Status
from ...operations import can_switch
from ...schedule import HOUR, Clause, Control, Demand, Trigger
from .kept import KEPT_SECTIONS, kept_lines
from .names import unused
from .options import clock
from .sheet import Sheet

FACTORS_A_LINE = 8
TIGHTEST_IN_FILE = 1e-5  # EPANET raises a smaller ACCURACY to this
LEAST_TRIALS = 200


def add_demands(sheet: Sheet) -> dict[str, tuple[float, str]]:
    """Write the patterns and demand categories. Returns what goes on each junction's own line."""
    operations, nodes = sheet.operations, sheet.network.nodes
    for name, factors in operations.patterns.items():
        for first in range(0, len(factors), FACTORS_A_LINE):
            sheet.add("PATTERNS", sheet.pattern[name], *factors[first : first + FACTORS_A_LINE])
    # EPANET gives a demand with no pattern the default one, or else the one named 1.
    written = sheet.pattern | {"": "", operations.default_pattern: ""}
    constant = any(c.base and not c.pattern for some in operations.demands.values() for c in some)
    if constant and (operations.default_pattern or "1" in operations.patterns):
        written[""] = unused("constant", dict.fromkeys(sheet.pattern.values(), 1))
        sheet.add("PATTERNS", written[""], 1)
    unit = sheet.units.flow * operations.demand_multiplier
    own = {}
    for name, demand in zip(nodes.id, nodes.demand.tolist(), strict=True):
        categories = operations.demands.get(name) or (Demand(demand, operations.default_pattern),)
        own[name] = categories[0].base / unit, written[categories[0].pattern]
        if len(categories) > 1 or categories[0].category:
            for base, pattern, category in categories:
                sheet.add("DEMANDS", sheet.node[name], base / unit, written[pattern], note=category)
    return own


def add_operations(sheet: Sheet, accuracy: float | None) -> None:
    operations = sheet.operations
    sheet.lines["CONTROLS"] = [
        _control(sheet, control)
        for control in operations.controls
        if can_switch(sheet.network, control.link)
        and (not control.node or control.node in sheet.node)
    ]
    for rule in operations.rules:
        if all(c.part in (sheet.node if c.on_node else sheet.link) for c in rule.clauses if c.part):
            lines = [f"RULE {rule.name}", *(_clause(sheet, clause) for clause in rule.clauses)]
            priority = [f"PRIORITY {rule.priority:.12g}"] if rule.priority else []
            sheet.lines["RULES"] += [*lines, *priority, ""]
    times = operations.times
    sheet.lines["TIMES"] = [
        f" DURATION {clock(times.duration)}",
        f" PATTERN TIMESTEP {clock(times.pattern_step)}",
        f" PATTERN START {clock(times.pattern_start)}",
        f" START CLOCKTIME {_time_of_day(times.clock_start)}",
    ]
    _add_options(sheet)
    kept = {**operations.kept, "OPTIONS": _solver_options(sheet, accuracy)}
    names = {"node": sheet.node, "link": sheet.link, "pattern": sheet.pattern, "curve": sheet.curve}
    for section in (*KEPT_SECTIONS, "TIMES", "OPTIONS"):
        sheet.lines[section] += [f" {x}" for x in kept_lines(section, kept.get(section, ()), names)]


def _add_options(sheet: Sheet) -> None:
    network, operations = sheet.network, sheet.operations
    options: dict[str, object] = {
        "UNITS": sheet.flow_unit,
        "HEADLOSS": network.headloss.value,
        "SPECIFIC GRAVITY": sheet.specific_gravity,
        "VISCOSITY": network.viscosity / WATER_VISCOSITY,
        "DEMAND MULTIPLIER": operations.demand_multiplier,
        "EMITTER EXPONENT": network.emitter_exponent,
    }
    if sheet.pressure_unit == "KPA":
        options["PRESSURE"] = "KPA"
    if operations.default_pattern:
        options["PATTERN"] = sheet.pattern[operations.default_pattern]
    if model := operations.demand_model:
        options["DEMAND MODEL"] = "PDA"
        options["MINIMUM PRESSURE"] = model.minimum / sheet.units.pressure
        options["REQUIRED PRESSURE"] = model.required / sheet.units.pressure + 1e-10
        options["PRESSURE EXPONENT"] = model.exponent
    for name, value in options.items():
        sheet.add("OPTIONS", name, value)
    if sheet.specific_gravity != network.specific_gravity:
        sheet.lines["OPTIONS"].append(
            f";The specific gravity is {network.specific_gravity:g}. It is written as 1 so that "
            "EPANET 2.2 and 2.3 read the emitters alike."
        )


def _solver_options(sheet: Sheet, accuracy: float | None) -> tuple[tuple[str, ...], ...]:
    options = {name: values for name, *values in sheet.operations.kept.get("OPTIONS", ())}
    if accuracy is not None:
        options["ACCURACY"] = [f"{max(accuracy, TIGHTEST_IN_FILE):.5f}".rstrip("0")]
        options["TRIALS"] = [f"{max(float(options.get('TRIALS', ['0'])[0]), LEAST_TRIALS):.0f}"]
        # A later time step may not reach the tighter accuracy, and must not end the run.
        options["UNBALANCED"] = ["CONTINUE", "10"]
    return tuple((name, *values) for name, values in options.items())


def _time_of_day(seconds: float) -> str:
    half, within = divmod(round(seconds), 12 * HOUR)
    return f"{clock(within + 12 * HOUR * (within < HOUR))} {'PM' if half % 2 else 'AM'}"


def _control(sheet: Sheet, control: Control) -> str:
    nodes, links, units = sheet.network.nodes, sheet.network.links, sheet.units
    kind = links.kind[links.index[control.link]]
    action = "CLOSED" if control.status == Status.CLOSED else "OPEN"
    if control.setting is not None and kind not in (LinkKind.PIPE, LinkKind.GPV):
        action = f"{control.setting / units.setting(kind):.12g}"
    if control.trigger is Trigger.TIME:
        when = f"AT TIME {clock(control.threshold)}"
    elif control.trigger is Trigger.CLOCKTIME:
        when = f"AT CLOCKTIME {_time_of_day(control.threshold)}"
    else:
        on_junction = nodes.kind[nodes.index[control.node]] == NodeKind.JUNCTION
        level = control.threshold / (units.pressure if on_junction else units.length)
        when = f"IF NODE {sheet.node[control.node]} {control.trigger.value} {level:.12g}"
    return f" LINK {sheet.link[control.link]} {action} {when}"


def _clause(sheet: Sheet, clause: Clause) -> str:
    links, value = sheet.network.links, clause.value
    part = (sheet.node if clause.on_node else sheet.link).get(clause.part, "")
    if not isinstance(value, str):
        kind = (
            links.kind[links.index[clause.part]] if part and not clause.on_node else LinkKind.PIPE
        )
        written = {"TIME": clock, "CLOCKTIME": _time_of_day}.get(clause.attribute, "{:.12g}".format)
        value = written(value / sheet.units.in_rule(clause.attribute, kind))
    words = clause.word, clause.subject, part, clause.attribute, clause.relation, value
    return " ".join(filter(None, words))
