"""The single mistakes in the data that would best explain what roughness cannot.

Every one is tried with the solver, and scored by the misfit that a linear refit would leave. The
best are then refitted in full. A mistake must gain more than the best of so many would by chance.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..network.ids import Ids
from ..network.model import LinkKind, Network, Status
from ..network.operations import controlled_links
from ..network.schedule import HOUR, Times
from ..network.topology.bridges import find_bridges
from ..network.topology.graph import open_links
from ..runtime.arrays import Floats, Ints
from ..runtime.feedback import Feedback
from .fit import FAILED, Fit, Fitter, covariance
from .model import CLOSED, DIAMETER, ELEVATION, OPEN, SETTING, Mistake, Model, Trial
from .readings import PRESSURE

MOST_PIPES = 3000  # to try; those that carry most
WRONG_SIZES = (0.5, 0.75, 1.5)  # as factors, to start from
WRONG_SETTINGS = (0.5, 0.8, 0.9, 0.97, 1.03, 1.1, 1.25, 2.0)
MOMENTS, NEAR = 4, 0.26  # at which all are tried; and the hours that each stands for, either way
PERIOD_WORK = 1.5e7  # links times steps, for the mistakes that get a period of their own
REFITTED, LISTED = 8, 10  # in each of two passes; and in the end
# In squared gauge errors: what it costs to choose a size, and the margin that a claim needs.
FOR_A_SIZE, MARGIN = 7.0, 7.0


@dataclass(frozen=True, eq=False)
class Suspect:
    mistake: Mistake
    fit: Fit
    explained: float  # the share of the misfit that goes with it
    in_series: tuple[int, ...]  # the other links between the same two branches


def find_suspects(fitter: Fitter, plain: Fit, feedback: Feedback) -> list[Suspect]:
    """The likeliest first; none unless the first is clearly better than roughness alone."""
    model = fitter.model
    if plain.cost < MARGIN + FOR_A_SIZE:
        return []
    chain, mistakes = _chains(model.network), _on_links(model, plain.trial.shift)
    gauges = np.unique(model.readings.gauge[model.readings.of_kind(PRESSURE)]).tolist()
    tried = Counter(cause for cause, _ in {mistake[:2] for mistake in mistakes})
    tried[ELEVATION] = len(gauges)
    price = {
        cause: 2 * np.log(max(count, 1)) + FOR_A_SIZE * (cause not in (CLOSED, OPEN))
        for cause, count in tried.items()
    }

    def place(mistake: Mistake) -> tuple[bool, int]:
        on_gauge = mistake.cause == ELEVATION
        return on_gauge, mistake.rows[0] if on_gauge else int(chain[mistake.rows[0]])

    fits: dict[tuple[str, tuple[int, ...]], tuple[float, Mistake, Fit]] = {}
    # The plain fit has bent to the mistake, so the first pass starts from the model as given.
    around = Trial(np.zeros(len(model.groups)))
    for done in range(2):
        scored = _screen(fitter, around, mistakes, gauges)
        scored.sort(key=lambda each: each[0] + price[each[1].cause])
        best: dict[object, tuple[Mistake, Floats]] = {}
        for _, mistake, shift in scored:
            best.setdefault((mistake.cause, place(mistake)), (mistake, shift))
        for count, (mistake, shift) in enumerate(list(best.values())[:REFITTED]):
            feedback.progress((done + count / REFITTED) / 2)
            if mistake[:2] not in fits:
                fit = fitter.fit(Trial(shift, mistake), rounds=6)
                fits[mistake[:2]] = (
                    fit.cost + price[mistake.cause],
                    fit.trial.mistake or mistake,
                    fit,
                )
        ranked = sorted(fits.values(), key=lambda each: each[0])
        if not ranked:
            return []
        around = (ranked[0][2] if ranked[0][0] < plain.cost else plain).trial

    # Where even the best leaves a misfit, the model is rougher than its gauges: ask for more.
    gauge_count = len(np.unique(model.readings.gauge))
    doubt = 1 + max(ranked[0][2].cost - (fitter.weight**2).sum(), 0.0) / gauge_count
    found: dict[object, Suspect] = {}
    for _, mistake, fit in ranked:
        if (plain.cost - fit.cost) / doubt > price[mistake.cause] + (0 if found else MARGIN):
            others = np.flatnonzero(
                (chain == place(mistake)[1]) & (mistake.cause in (CLOSED, DIAMETER))
            )
            series = tuple(link for link in others.tolist() if link not in mistake.rows)
            found.setdefault(
                place(mistake), Suspect(mistake, fit, 1 - fit.cost / plain.cost, series)
            )
        elif not found:
            break
    return list(found.values())[:LISTED]


@dataclass(frozen=True, eq=False)
class _Linear:
    """The refit of the groups around one trial, to first order."""

    slopes: Floats
    shift: Floats

    def refit(self, misfits: Floats) -> tuple[Floats, Floats]:
        """For each row of weighted misfits: what would be left of them, and the shifts."""
        at_start = misfits - self.slopes @ self.shift
        shifts = -at_start @ self.slopes @ covariance(self.slopes)
        return at_start + shifts @ self.slopes.T, shifts

    def costs(self, misfits: Floats) -> Floats:
        left, shifts = self.refit(misfits)
        return (left**2).sum(axis=1) + (shifts**2).sum(axis=1)


def _screen(
    fitter: Fitter, around: Trial, mistakes: list[Mistake], gauges: list[int]
) -> list[tuple[float, Mistake, Floats]]:
    """The promising mistakes, each with its estimated cost and the shifts to start from."""
    model, shift, weight = fitter.model, around.shift, fitter.weight
    readings, slopes = model.readings, fitter.slopes(around)
    misfit, linear = fitter.misfits([Trial(shift)])[0], _Linear(slopes, shift)

    moments, sampled, stands_for = _sample(model, misfit * weight)
    effects = model.effects(shift, mistakes, moments)[:, stands_for, readings.gauge[sampled]]
    rough = np.nan_to_num(misfit[sampled] + effects / fitter.error[sampled], nan=FAILED)
    order = np.argsort(
        _Linear(slopes[sampled], shift).costs(rough * weight[sampled]), kind="stable"
    )
    kept = [mistakes[row] for row in order[: _affordable(model)]]
    misfits = fitter.misfits([Trial(shift, mistake) for mistake in kept]) * weight

    # An elevation moves one gauge's readings alike, so its best size needs no solve.
    left = linear.refit((misfit * weight)[None])[0][0]
    for gauge in gauges:
        metre = (readings.gauge == gauge) * weight / fitter.error
        size = metre @ left / (metre @ _Linear(slopes, 0 * shift).refit(metre[None])[0][0])
        kept.append(Mistake(ELEVATION, (gauge,), float(size)))
        misfits = np.vstack([misfits, misfit * weight - size * metre])
    starts = np.clip(linear.refit(misfits)[1], *model.groups.bounds())
    return list(zip(linear.costs(misfits).tolist(), kept, starts, strict=True))


def _sample(model: Model, misfit: Floats) -> tuple[list[int], Ints, Ints]:
    """The moments that fit worst, the readings at or near them, and the moment of each."""
    (moments, which), readings = model.moments, model.readings
    stands_for, chosen = np.full(len(readings), -1), list[int]()
    worst = np.argsort(-np.bincount(which, misfit**2), kind="stable").tolist()
    for at in (0, *worst):  # at the first, the tanks have not yet drifted
        hour, node, _ = moments[at]
        if len(chosen) < MOMENTS and (stands_for[which == at] < 0).all():
            near = abs(readings.hour - (np.nan if hour is None else hour)) <= NEAR
            near &= (readings.test_node < 0) & (node < 0) & (stands_for < 0)
            stands_for[near | (which == at)] = len(chosen)
            chosen.append(at)
    sampled = np.flatnonzero(stands_for >= 0)
    return chosen, sampled, stands_for[sampled]


def _affordable(model: Model) -> int:
    times = model.network.operations.times if model.network.operations else Times()
    steps = model.hours.max(initial=0) * HOUR / min(times.pattern_step, HOUR) + len(
        model.moments[0]
    )
    return int(np.clip(PERIOD_WORK / (steps * len(model.network.links)), 30, 600))


def _on_links(model: Model, shift: Floats) -> list[Mistake]:
    network, ids = model.network, Ids(model.network)
    links, is_open = network.links, open_links(network)
    flow = np.nan_to_num(abs(model.at_the_instant([Trial(shift)]).flow[0]))
    gauged = np.zeros(len(network.nodes))
    gauged[[gauge.row for gauge in model.readings.gauges if gauge.kind == PRESSURE]] = 1
    # Customers would have told of a closure that left them dry, unless a gauge is dry too.
    bridges = find_bridges(network, is_open | (links.kind == LinkKind.PUMP))
    closable = ~bridges.is_bridge | (bridges.behind(gauged) > 0)
    switched = np.isin(links.id, list(controlled_links(network)))
    has_setting = (
        (links.status == Status.ACTIVE) & (links.kind != LinkKind.GPV) & (links.setting > 0)
    )
    usable = np.flatnonzero(is_open & (links.kind != LinkKind.PUMP))
    mistakes = []
    for rows in dict.fromkeys(
        tuple(ids.parts(link)) for link in usable[np.argsort(-flow[usable])][:MOST_PIPES].tolist()
    ):
        link = rows[0]
        mistakes += [Mistake(CLOSED, (part,)) for part in rows if closable[part]]
        if links.kind[link] == LinkKind.PIPE:
            mistakes += [Mistake(DIAMETER, rows, float(np.log(size))) for size in WRONG_SIZES]
        elif has_setting[link] and not switched[link]:
            mistakes += [Mistake(SETTING, rows, links.setting[link] * s) for s in WRONG_SETTINGS]
    shut = np.flatnonzero(~is_open & links.is_pipe & ~switched).tolist()
    return mistakes + [Mistake(OPEN, rows) for rows in {tuple(ids.parts(k)): 0 for k in shut}]


def _chains(network: Network) -> Ints:
    """A label for each link, shared by pipes in series. Dead ends along the way do not count."""
    links, nodes = network.links, network.nodes
    bridge = find_bridges(network, np.ones(len(links), bool)).is_bridge
    label = np.arange(len(links))
    at_node: list[list[int]] = [[] for _ in range(len(nodes))]
    for link, ends in enumerate(zip(links.start.tolist(), links.end.tolist(), strict=True)):
        for node in ends:
            at_node[node].append(link)
    is_pipe = links.is_pipe
    for node in np.flatnonzero(nodes.is_junction).tolist():
        through = [link for link in at_node[node] if not bridge[link]] or at_node[node]
        if len(through) == 2 and is_pipe[through].all():
            label[label == label[through[0]]] = label[through[1]]
    return label
