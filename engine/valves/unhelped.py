"""Why each junction that stays outside the band does so."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..network.topology.graph import components
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, Severity, listed
from ..runtime.i18n import tr, translatable
from .problem import STILL, ValveProblem
from .result import Unhelped
from .solving import State

# code: (what to say of one junction, the remedy)
REASONS = {
    "cut_off": (
        translatable("No water reaches it."),
        translatable("Look for closed pipes, and check valves or pumps drawn the wrong way."),
    ),
    "already_low": (
        translatable("It is under the minimum already, and a valve cannot add pressure."),
        translatable("Raise the source, add a pump, or widen the pipes that lead there."),
    ),
    "made_low": (
        translatable("The valves of this plan leave it under the minimum."),
        translatable("Use the automatic method, which never does that."),
    ),
    "no_candidate": (
        translatable("No pipe between it and a source may take a valve."),
        translatable("Allow more candidate pipes."),
    ),
    "feeds_source": (
        translatable("It passes water on to a tank or reservoir, which needs the head."),
        translatable("Fit valves on the service connections there."),
    ),
    "feeds_higher": (
        translatable("It passes water on to a junction that would fall under its minimum."),
        translatable("Fit valves on the service connections there, or lay a separate main."),
    ),
    "not_reached": (
        translatable("No plan for it was found with the valves and the time allowed."),
        translatable("Allow more valves, closures, candidate pipes or time."),
    ),
}


def unhelped(problem: ValveProblem, state: State) -> tuple[Unhelped, ...]:
    network, head = problem.network, state.head
    is_source = ~network.nodes.is_junction
    block = components(network, problem.usable & ~problem.candidate & ~problem.resettable)
    low = problem.too_low(head)
    need, critical = needed_head(problem, state)
    blocked = need > problem.ceiling
    cases = {
        "made_low": low & ~problem.too_low(problem.before.head),
        "cut_off": np.isnan(head).any(axis=0),
        "already_low": low,
        "no_candidate": np.isin(block, block[is_source]),
        "feeds_source": blocked & is_source[critical],
        "feeds_higher": blocked,
    }
    found = []
    for node in np.flatnonzero(problem.outside(head)).tolist():
        reason = next((code for code, holds in cases.items() if holds[node]), "not_reached")
        message = tr(REASONS[reason][0])
        needed_by = int(critical[node]) if reason.startswith("feeds") else None
        if needed_by is not None:
            message += f" ({network.nodes.id[needed_by]})"
        found.append(Unhelped(node, reason, message, needed_by))
    return tuple(found)


def unhelped_findings(problem: ValveProblem, junctions: Sequence[Unhelped]) -> list[Finding]:
    findings = []
    for code, (reason, remedy) in REASONS.items():
        names = tuple(problem.network.nodes.id[one.node] for one in junctions if one.reason == code)
        if names:
            message = tr(
                "{names:Junction|Junctions} {names} {names:stays|stay} outside {names:its|their} "
                "limits. {names:Reason|Reason for each}: {reason}",
                names=listed(names),
                reason=tr(reason),
            )
            advice = tr(remedy)
            if code == "feeds_higher":
                advice += " " + _who_needs_the_head(problem, junctions)
            findings.append(Finding(code, message, advice, Severity.WARNING, features=names))
    return findings


def _who_needs_the_head(problem: ValveProblem, junctions: Sequence[Unhelped]) -> str:
    """A few high customers often keep a whole main high. Those that keep most come first."""
    rows = Counter(one.needed_by for one in junctions if one.reason == "feeds_higher")
    names = [problem.network.nodes.id[row] for row, _ in rows.most_common() if row is not None]
    return tr(
        "The head is needed for {names:junction|junctions} {names}. With a booster pump for "
        "{names:that place|those places}, fewer valves may be enough.",
        names=listed(names),
    )


def needed_head(problem: ValveProblem, state: State) -> tuple[Floats, Ints]:
    """The one head that a valve just above each node must hold, and the node that asks for it."""
    each = [spare_head(problem, state, case) for case in range(len(problem.cases))]
    spare, critical = (np.array(rows) for rows in zip(*each, strict=True))
    need = np.nan_to_num(state.head[problem.service] - spare, nan=-np.inf)
    return need.max(axis=0), critical[need.argmax(axis=0), np.arange(need.shape[1])]


def spare_head(problem: ValveProblem, state: State, case: int) -> tuple[Floats, Ints]:
    """How far each node's head could fall, and the node downstream that sets the limit."""
    nodes, links = problem.network.nodes, problem.network.links
    head, flow = state.head[case], state.flow[case]
    slack = problem.slack(state.head[problem.service], problem.cases)
    spare = np.where(nodes.is_junction, slack[case], 0.0)
    critical = np.arange(len(nodes))
    rows = np.flatnonzero(np.abs(flow) > STILL)
    upper = np.where(flow > 0, links.start, links.end)[rows]
    lower = links.start[rows] + links.end[rows] - upper
    valved = problem.existing[rows] | np.isin(rows, state.plan.links)
    taken = np.where(valved, head[upper] - head[lower], 0.0)
    order = np.argsort(head[lower]).tolist()
    changed = True
    while changed:  # one pass, unless pumps send water uphill
        changed = False
        for row in order:
            if spare[lower[row]] + max(taken[row], 0) < spare[upper[row]]:
                spare[upper[row]] = spare[lower[row]] + max(taken[row], 0)
                critical[upper[row]] = critical[lower[row]]
                changed = True
    return spare, critical
