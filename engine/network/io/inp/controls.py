"""Reads [CONTROLS] and [RULES]."""

from ....runtime.errors import Severity
from ....runtime.i18n import tr
from ...model import LinkKind, NodeKind, Status
from ...schedule import DAY, Clause, Control, Rule, Trigger
from .lines import BadLine, Line, Source
from .parts import Parts

NODE_SUBJECTS = {"NODE": "NODE", "JUNC": "JUNCTION", "RESER": "RESERVOIR", "TANK": "TANK"}
SUBJECTS = NODE_SUBJECTS | {name: name for name in ("LINK", "PIPE", "PUMP", "VALVE", "SYSTEM")}
ATTRIBUTES = {
    name[:4]: name
    for name in (
        *("DEMAND", "HEAD", "GRADE", "LEVEL", "PRESSURE", "FLOW", "STATUS", "SETTING", "POWER"),
        *("TIME", "CLOCKTIME", "FILLTIME", "DRAINTIME"),
    )
}
RELATIONS = ("<>", "<=", ">=", "=", "<", ">", "IS", "NOT", "BELOW", "ABOVE")


def read_controls(source: Source, parts: Parts) -> tuple[Control, ...]:
    controls = []

    def read(line: Line) -> None:
        if line.words[-1].upper() == "DISABLED":
            source.complain(line, tr("it is disabled"), Severity.WARNING)
        else:
            controls.append(_control(line, parts))

    source.each("CONTROLS", read)
    return tuple(controls)


def _control(line: Line, parts: Parts) -> Control:
    link, units = line.reference(1, parts.links), parts.units
    kind = parts.links[link]["kind"]
    if parts.links[link].get("status") == Status.CHECK_VALVE:
        raise BadLine(tr("a check valve cannot be opened or closed"))
    setting: float | None = None
    if line.word(2).isalpha() or kind is LinkKind.GPV:
        status = Status[line.choice(2, ("OPEN", "CLOSED"))]
    elif kind in (LinkKind.PIPE, LinkKind.PUMP):
        speed = line.not_negative(2)
        status = Status.OPEN if speed else Status.CLOSED
        setting = speed if kind is LinkKind.PUMP else None
    else:
        status, setting = Status.ACTIVE, line.number(2) * units.setting(kind)
    if line.begins(4, "TIME"):
        return Control(link, status, setting, Trigger.TIME, line.seconds(5))
    if line.begins(4, "CLOCKTIME"):
        return Control(link, status, setting, Trigger.CLOCKTIME, line.seconds(5) % DAY)
    node = line.reference(5, parts.nodes)
    unit = units.pressure if parts.nodes[node]["kind"] == NodeKind.JUNCTION else units.length
    trigger = Trigger(line.choice(6, ("ABOVE", "BELOW")))
    return Control(link, status, setting, trigger, line.number(7) * unit, node)


def read_rules(source: Source, parts: Parts) -> tuple[Rule, ...]:
    rules: list[Rule] = []

    def read(line: Line) -> None:
        word = line.choice(0, ("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIO", "DISABLED"))
        if word == "RULE":
            rules.append(Rule(line.word(1), ()))
        elif not rules:
            raise BadLine(tr("it comes before any RULE line"))
        elif word == "PRIO":
            rules[-1] = rules[-1]._replace(priority=line.number(1))
        elif word == "DISABLED":
            source.complain(
                line._replace(words=[rules.pop().name]), tr("it is disabled"), Severity.WARNING
            )
        else:
            rules[-1] = rules[-1]._replace(clauses=(*rules[-1].clauses, _clause(word, line, parts)))

    source.each("RULES", read)
    return tuple(rules)


def _clause(word: str, line: Line, parts: Parts) -> Clause:
    stem = line.choice(1, SUBJECTS)
    part, kind = "", LinkKind.PIPE
    if stem in NODE_SUBJECTS:
        part = line.reference(2, parts.nodes)
    elif stem != "SYSTEM":
        part = line.reference(2, parts.links)
        kind = parts.links[part]["kind"]
    at = 3 if part else 2
    attribute = ATTRIBUTES[line.choice(at, ATTRIBUTES)]
    value: float | str
    if attribute in ("TIME", "CLOCKTIME"):
        value = line.seconds(at + 2)
    elif line.word(at + 2).isalpha():
        value = line.choice(at + 2, ("OPEN", "CLOSED", "ACTIVE"))
    else:
        value = line.number(at + 2) * parts.units.in_rule(attribute, kind)
    return Clause(word, SUBJECTS[stem], part, attribute, line.choice(at + 1, RELATIONS), value)
