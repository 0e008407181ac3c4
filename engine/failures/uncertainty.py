"""Monte Carlo over demand, roughness and breaks: how likely each junction is to be served."""

from dataclasses import dataclass

import numpy as np

from ..analysis.closures.service import Service
from ..network.ids import Ids
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Finding, Severity
from ..runtime.feedback import SILENT, Cancelled, Feedback
from ..runtime.i18n import tr
from ..runtime.threads import map_threads
from .outages import Outages

ROWS = 32  # samples in one call of the evaluator
ROUND = 16  # calls between two reports of progress
Z_95 = 1.959964


@dataclass(frozen=True)
class Spread:
    """Coefficients of variation of lognormal factors whose mean is one."""

    demand: float = 0.2  # of each junction on its own
    total_demand: float = 0.1  # of all junctions together, as on a hot day
    roughness: float = 0.1  # of each pipe on its own


@dataclass(frozen=True, eq=False)
class Chances:
    samples: int
    unconverged: int  # among the samples; they serve nobody
    served: Ints  # (nodes,) samples in which it is connected and at its minimum pressure or more
    all_served: int  # samples in which every junction that has a minimum is served
    mean_pressure: Floats  # (nodes,); zero counts where cut off
    mean_unmet: Floats  # (nodes,)

    @property
    def probability(self) -> Floats:
        return self.served / self.samples


def wilson_interval(successes: Ints | int, samples: int) -> tuple[Floats, Floats]:
    """Wilson's 95% interval, which still has a width when every sample, or none, succeeds."""
    share, z2 = np.asarray(successes) / samples, Z_95**2 / samples
    centre = (share + z2 / 2) / (1 + z2)
    half = np.sqrt(z2 * share * (1 - share) + z2**2 / 4) / (1 + z2)
    return np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)


def sample_service(
    service: Service,
    outages: Outages,
    downtime: Floats,
    spread: Spread,
    samples: int,
    seed: int = 0,
    feedback: Feedback = SILENT,
) -> Chances:
    """Each sample is an instant, at which each closure is in force for its `downtime`.

    A cancel keeps the samples drawn so far.
    """
    nodes, links = service.network.nodes, service.network.links
    in_force, bound = -np.expm1(-downtime), np.isfinite(service.required)
    ids = Ids(service.network)
    first_part = np.array([ids.parts(link)[0] for link in range(len(links))])

    def draw(first: int) -> Chances | None:
        if feedback.cancelled():
            return None
        # A stream for each call, so that the cores' order does not matter.
        rng, rows = np.random.default_rng([seed, first]), min(ROWS, samples - first)
        demand = nodes.demand * _factors(rng, spread.total_demand, (rows, 1))
        demand *= _factors(rng, spread.demand, demand.shape)
        roughness = (
            links.roughness * _factors(rng, spread.roughness, (rows, len(links)))[:, first_part]
        )
        closures = [
            np.concatenate(
                [np.empty(0, int), *(outages.closures[at] for at in np.flatnonzero(down))]
            )
            for down in rng.random((rows, len(in_force))) < in_force
        ]
        solution = service.close(closures, demand, roughness)
        supply, balanced = service.supply(solution, demand), solution.converged
        short = supply.short[balanced]
        return Chances(
            rows,
            int((~balanced).sum()),
            (~short).sum(axis=0),
            int((~short[:, bound].any(axis=1)).sum()),
            np.nansum(supply.pressure[balanced], axis=0) / max(len(short), 1),
            supply.unmet[balanced].sum(axis=0) / max(len(short), 1),
        )

    total = None
    for at in range(0, samples, ROWS * ROUND):
        for part in map_threads(draw, range(at, min(at + ROWS * ROUND, samples), ROWS)):
            if part is not None:
                total = part if total is None else _pooled(total, part)
        if feedback.cancelled():
            break
        feedback.progress(min(1.0, (at + ROWS * ROUND) / samples))
    if total is None:
        raise Cancelled
    return total


def log_chances(service: Service, chances: Chances, asked: int, feedback: Feedback) -> None:
    if chances.samples < asked:
        feedback.warn(
            tr("Cancelled after {done} of {count} samples.", done=chances.samples, count=asked)
        )
    if chances.unconverged:
        message = tr(
            "The network cannot be balanced in {count} {count:sample, which counts|samples, "
            "which count} as serving nobody.",
            count=chances.unconverged,
        )
        feedback.report([Finding("unconverged", message, "", Severity.WARNING)])
    low, high = wilson_interval(chances.all_served, chances.samples)
    feedback.info(
        tr(
            "Every junction is served at once in {share:.1%} of {count} "
            "{count:sample|samples} (95% interval: {low:.1%} to {high:.1%}).",
            share=chances.all_served / chances.samples,
            count=chances.samples,
            low=float(low),
            high=float(high),
        )
    )
    probability = np.where(np.isfinite(service.required), chances.probability, 1.0)
    if probability.min() < 1:
        feedback.info(
            tr(
                "The least likely to be served is junction {name}: {share:.1%}.",
                name=service.ids_at[probability.argmin()][0],
                share=probability.min(),
            )
        )


def _factors(rng: np.random.Generator, variation: float, shape: tuple[int, ...]) -> Floats:
    variance = np.log1p(variation**2)
    return rng.lognormal(-variance / 2, np.sqrt(variance), shape)


def _pooled(one: Chances, other: Chances) -> Chances:
    balanced = [part.samples - part.unconverged for part in (one, other)]
    weight = balanced[1] / max(sum(balanced), 1)
    return Chances(
        one.samples + other.samples,
        one.unconverged + other.unconverged,
        one.served + other.served,
        one.all_served + other.all_served,
        one.mean_pressure + weight * (other.mean_pressure - one.mean_pressure),
        one.mean_unmet + weight * (other.mean_unmet - one.mean_unmet),
    )
