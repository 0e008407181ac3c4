"""Runs designs through a problem's period, and says how far each is from holding it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.period import fed_tanks, period_model, tank_rows
from ...hydraulics.period import Periods, Runner, Span, Variations, runner_for, warm_up
from ...hydraulics.period.timetable import time_steps
from ...network.model import Status
from ...network.operations import controlled_links
from ...network.schedule import HOUR, Operations
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.feedback import SILENT, Feedback
from ...runtime.threads import core_count, map_threads
from .problem import PeriodTerms, Problem
from .violation import CUT_OFF, METRES_PER_VELOCITY, UNSOLVED

DRY_TANK = 10.0  # m; up to twice this, the sooner it runs dry
SPARE = 0.02  # m inside the pressure limits: solvers differ a little on tank levels
FALLEN = 0.01  # m; a tank that ends this far under its first level has lost water
LANES = 8  # periods that the solver runs for the price of one
MOST_AT_ONCE = 64
MIXED_LINKS = 10_000  # designs × links of mixed sizes, tried before a tank is given up
MOST_RUNNERS = 64


@dataclass(frozen=True, eq=False)
class Operated:
    """A row for each design; zero for those that were not run."""

    violation: Floats  # m outside the limits
    peak_flow: Floats  # (designs, links)
    energy: Floats  # (designs, pumps) kWh
    peak_power: Floats  # W
    reached: Floats  # hours run
    solves: int


def period_solves(problem: Problem) -> int:
    """What one run of the period counts for: a solve at each regular time step."""
    return _steps(problem, np.array([_hours(problem)])) if _hours(problem) else 0


def solves_per_design(problem: Problem) -> int:
    """The most that `operate` counts."""
    return period_solves(problem) * (1 + problem.period.repeated) if problem.period else 0


def operate(
    problem: Problem, designs: Ints, wanted: Bools, stop_early: bool, feedback: Feedback = SILENT
) -> Operated:
    """With `stop_early`, a violation says only that the design fails."""
    terms = problem.period or PeriodTerms()
    lowest, highest = _pressures(problem, terms)
    span = Span(_hours(problem), 0.0, *((lowest, highest) if stop_early else ()))
    rows = np.flatnonzero(wanted)
    first = _run(problem, designs[rows], span, feedback)
    outside, solves = _outside(problem, terms, designs[rows], first), _steps(problem, first.reached)
    if terms.repeated:
        again = _has_fallen(first) & (outside == 0)
        some = designs[rows[again]]
        second = _run(problem, some, span, feedback, first.level[again, -1])
        # Under a metre for failing only the second time, and over a metre for failing the first.
        outside += outside > 0
        outside[again] = -np.expm1(-_outside(problem, terms, some, second) / DRY_TANK)
        solves += _steps(problem, second.reached)

    def spread(values: Floats) -> Floats:
        column = np.zeros((len(designs), *values.shape[1:]))
        column[rows] = values
        return column

    drawn = spread(first.energy), spread(first.peak_power), spread(first.reached)
    return Operated(spread(outside), spread(first.peak_flow), *drawn, solves)


def over_the_period(
    problem: Problem, hours: float, drawn: Ints, feedback: Feedback = SILENT
) -> Problem:
    """The problem, with normal service as a period. `drawn` is the design on the map.

    A few very different designs are run first, to learn what can be asked of any design.
    """
    warm_up(feedback)
    problem = replace(
        _in_scenario(problem, period=hours, stores=stores_of(problem)), period=PeriodTerms()
    )
    top = int(problem.choices.largest.max(initial=0))
    sizes = np.unique(np.linspace(0, top, LANES - 1).round().astype(np.int64))[::-1]
    designs = np.vstack([np.minimum(sizes[:, None], problem.choices.largest), drawn])
    first = _run(problem, designs, Span(hours), feedback)
    dry = _always_dry(first)
    if dry.any():
        favoured = _run(problem, _favouring(problem, designs, dry), Span(hours), feedback)
        dry &= _always_dry(favoured) | ~favoured.complete.any()
    tanks = tank_rows(problem.network)
    problem = _in_scenario(problem, dry_tanks=tuple(tanks[dry].tolist()))

    terms, limits = PeriodTerms(), problem.limits
    second = _run(problem, designs, Span(hours), feedback, np.nan_to_num(first.level[:, -1]))
    once, twice = (_outside(problem, terms, designs, each) for each in (first, second))
    supplied = first.complete & ~(first.drained & ~dry).any(axis=1)
    lasting = supplied & second.complete & ~(second.drained & ~dry).any(axis=1)
    repeated = bool((lasting & ((twice == 0) | (once > 0).all())).any())
    # A junction that a valve holds just at its limit has nothing to spare in any design.
    room = np.minimum(first.lowest - limits.min_pressure, limits.max_pressure - first.highest)
    spare = np.clip(np.nan_to_num(room).max(axis=0) / 2, 0.0, SPARE)
    size = sizes[np.lexsort((sizes, repeated * (twice > 0)[: len(sizes)], once[: len(sizes)]))[0]]
    return replace(problem, period=PeriodTerms(repeated, spare, int(size)))


def stores_of(problem: Problem) -> tuple[int, ...]:
    """The tanks that something fills, as drawn or with the first or the last of every option."""
    largest = problem.choices.largest
    networks = problem.network, problem.built(largest), problem.built(0 * largest)
    return tuple(np.flatnonzero(np.any([fed_tanks(each) for each in networks], axis=0)).tolist())


def even_design(problem: Problem) -> Ints:
    """A first guess. The largest sizes may not hold a period, and they are slow to run."""
    largest = problem.choices.largest
    return np.minimum(largest, problem.period.even_option) if problem.period else largest


def at_the_instant(problem: Problem) -> Problem:
    """With no period, in the search or in the verdict."""
    return replace(_in_scenario(problem, period=None, dry_tanks=()), period=None)


def _in_scenario(problem: Problem, **changes: object) -> Problem:
    normal, *others = problem.cases
    scenario = replace(normal.scenario, **changes)  # type: ignore[arg-type]
    return replace(problem, cases=(replace(normal, scenario=scenario), *others))


def _always_dry(runs: Periods) -> Bools:
    return runs.drained[runs.complete].all(axis=0) & runs.complete.any()


def _favouring(problem: Problem, designs: Ints, dry: Bools) -> Ints:
    """Other ways to save a tank: narrow pipes at the tanks that may take its water, or at the tank
    itself so that it gives less away, and mixed sizes."""
    links, choices, tanks = problem.network.links, problem.choices, tank_rows(problem.network)
    mixed = int(np.clip(MIXED_LINKS // len(links), LANES, 256))
    chance = np.random.default_rng(0).random((mixed, len(choices)))  # the same for every SEED
    effect, found = choices.effects.get("diameter"), [(chance * choices.count).astype(np.int64)]
    for others in [tanks[~dry], tanks[dry], *(tanks[tanks != tank] for tank in tanks[dry][:LANES])]:
        at_others = np.isin(links.start, others) | np.isin(links.end, others)
        if effect is not None and (narrowed := effect.decision[at_others[effect.target]]).size:
            found.append(np.tile(choices.largest, (len(designs), 1)))
            found[-1][:, narrowed] = designs[:, narrowed]
    return np.unique(np.vstack(found), axis=0)


def _hours(problem: Problem) -> float:
    return problem.cases[0].scenario.period or 0.0


def _steps(problem: Problem, hours: Floats) -> int:
    step = time_steps(problem.network.operations or Operations())[0]
    return int((np.nan_to_num(hours) * HOUR // step + 1).sum())


def _pressures(problem: Problem, terms: PeriodTerms) -> tuple[Floats, Floats]:
    return problem.limits.min_pressure + terms.spare, problem.limits.max_pressure - terms.spare


def _has_fallen(runs: Periods) -> Bools:
    return (runs.level[:, -1] < runs.level[:, 0] - FALLEN).any(axis=1)


def _outside(problem: Problem, terms: PeriodTerms, designs: Ints, runs: Periods) -> Floats:
    network, (lowest, highest) = problem.network, _pressures(problem, terms)
    total = (np.fmax(lowest - runs.lowest, 0) + np.fmax(runs.highest - highest, 0)).sum(axis=1)
    total += CUT_OFF * (np.isfinite(lowest) & ~np.isnan(runs.cut_off_hour)).sum(axis=1)
    held = ~np.isin(tank_rows(network), problem.cases[0].scenario.dry_tanks)
    soon = 2 - runs.first_empty_hour / _hours(problem)
    total += DRY_TANK * np.where(runs.drained & held, soon, 0.0).sum(axis=1)
    if len(designs) and any(kind.of_links for kind in problem.limits.in_use()):
        batch, links = problem.batch(problem.cases[0], designs), network.links
        diameter = links.diameter if batch.diameter is None else batch.diameter
        roughness = links.roughness if batch.roughness is None else batch.roughness
        slowest, fastest = problem.limits.speeds(network, diameter, roughness)
        with np.errstate(divide="ignore", invalid="ignore"):
            speed = np.where(runs.peak_flow > 0, runs.peak_flow / (np.pi / 4 * diameter**2), np.nan)
        total += METRES_PER_VELOCITY * np.fmax(np.fmax(speed - fastest, slowest - speed), 0).sum(1)
    return np.where(runs.complete | (runs.balanced & (total > 0)), total, UNSOLVED)


def _run(
    problem: Problem, designs: Ints, span: Span, feedback: Feedback, levels: Floats | None = None
) -> Periods:
    """`levels` are those that the tanks start from, a row for each design."""
    found = Periods.blank(problem.network, len(designs), span)
    blocks = []
    for runner, rows in _by_equipment(problem, designs).items():
        parts = max(min(core_count(), -(-len(rows) // LANES)), len(rows) // MOST_AT_ONCE)
        blocks += [(runner, part) for part in np.array_split(np.array(rows), parts)]

    def run(block: tuple[Runner, Ints]) -> None:
        runner, rows = block
        varied = _variations(problem, runner, designs[rows])
        if levels is not None:
            nodes, tanks = runner.network.nodes, tank_rows(runner.network)
            low = [tank.min_level for tank in nodes.tank[tanks]]
            high = [tank.max_level for tank in nodes.tank[tanks]]
            head = np.tile(nodes.head, (len(rows), 1))
            head[:, tanks] = nodes.elevation[tanks] + np.clip(levels[rows], low, high)
            varied = replace(varied, head=head)
        for name, values in vars(runner.run(varied, span, feedback)).items():
            if isinstance(values, np.ndarray):
                getattr(found, name)[rows] = values

    map_threads(run, blocks)
    return found


def _plain_pipes(problem: Problem) -> Bools:
    """The links that a variation can leave unbuilt: pipes that no control names."""
    links = problem.network.links
    plain = links.is_pipe.copy()
    plain[[links.index[name] for name in controlled_links(problem.network)]] = False
    return plain


def _by_equipment(problem: Problem, designs: Ints) -> Mapping[Runner, list[int]]:
    """A variation changes pipes. Other pumps, tanks or valves need a model of their own."""
    known, chosen = (problem.period or PeriodTerms()).runners, [np.zeros((len(designs), 0))]
    for quantity, effect in problem.choices.effects.items():
        if quantity not in ("diameter", "roughness"):
            values = effect.value[np.arange(len(effect.target)), designs[:, effect.decision]]
            own = ~_plain_pipes(problem)[effect.target] if quantity == "closed" else slice(None)
            chosen.append(values[:, own])
    if len(known) > MOST_RUNNERS:
        known.clear()
    rows: dict[Runner, list[int]] = {}
    for row, equipment in enumerate(np.hstack(chosen)):
        if (runner := known.get(key := equipment.tobytes())) is None:
            stores = problem.cases[0].scenario.stores
            model = period_model(problem.built(designs[row]), _hours(problem), stores)
            runner = known[key] = runner_for(model)
        rows.setdefault(runner, []).append(row)
    return rows


def _variations(problem: Problem, runner: Runner, designs: Ints) -> Variations:
    batch, closed = problem.batch(problem.cases[0], designs), None
    if batch.closed is not None:
        closed = np.tile(runner.network.links.status == Status.CLOSED, (len(designs), 1))
        plain = _plain_pipes(problem)
        closed[:, plain] = batch.closed[:, plain]
    return Variations(len(designs), batch.diameter, batch.roughness, closed)
