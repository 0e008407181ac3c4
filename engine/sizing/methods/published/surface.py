"""The optimal pressure surface with constraint programming (Villalba and Saldarriaga 2005).

SOP sags by 15%. SOGH (García 2013, section 2.5.7) fits the sag to the network: `sag=auto`.
"""

from dataclasses import dataclass

import numpy as np

from ....network.topology.graph import open_links, shortest_paths
from ....runtime.arrays import Ints
from ....runtime.i18n import tr
from ..search import Search
from .adjust import CRITERIA, Adjuster
from .opus import Continuous
from .pipes import ROUNDINGS, Pipes, rounded
from .routes import Routes
from .settings import one_of, within
from .target_heads import CURVES, MOST_SAG, TRIED_SAGS, target_heads

TOLERANCE = 0.01  # m between the heads and their targets
STILL = 1e-9  # m³/s


@dataclass(frozen=True)
class Surface:
    sag: float | None = within(0.15, 0, MOST_SAG, auto=True)
    curve: str = one_of("parabola", tuple(CURVES))
    iterations: int = within(5, 1, 1000)
    rounding: str = one_of("down", ROUNDINGS)
    criterion: str = one_of("excess_slope", tuple(CRITERIA))

    def __call__(self, search: Search, start: Ints | None = None) -> None:
        """A start goes straight to constraint programming, as the paper's do."""
        pipes = Pipes(search.problem)
        target_loss = np.zeros(len(pipes.network.links))
        if start is None:
            continuous = self.fit(search, pipes)
            start = rounded(continuous.diameters, pipes.sizes, self.rounding)
            target_loss = continuous.target_loss
        adjuster = Adjuster(search, pipes)
        trial = adjuster.raise_until_feasible(adjuster.trial(start), self.criterion, target_loss)
        while (lower := adjuster.lower_gentlest_first(trial)) is not trial:
            trial = lower

    def fit(self, search: Search, pipes: Pipes) -> Continuous:
        """Size each pipe alone for its target loss at its present flow, solve, and repeat."""
        network, links = pipes.network, pipes.network.links
        sags = TRIED_SAGS if self.sag is None else np.array([self.sag])
        # SOGH's first step: diameters that shrink with the distance from the sources.
        distance, _ = shortest_paths(network, open_links(network), links.length)
        far = pipes.by_decision(np.minimum(distance[links.start], distance[links.end]))
        along = np.minimum(far / far[np.isfinite(far)].max(initial=1.0), 1.0)
        diameters = pipes.sizes[-1] - along * np.ptp(pipes.sizes)
        target = np.full(len(network.nodes), np.inf)
        for _ in range(self.iterations):
            solution = search.solve(pipes.batch(diameters))
            head, flow = solution.head[0], np.nan_to_num(solution.flow[0])
            if not (np.abs(head - target) > TOLERANCE).any() and np.isfinite(target).any():
                break
            direction = np.sign(flow) * (np.abs(flow) > STILL)
            kept_loss = np.nan_to_num(head[links.start] - head[links.end]) * direction
            # Heads could never meet a target that asks for more than the largest size.
            least = np.where(pipes.designed, pipes.losses(flow, -1), kept_loss)
            routes = Routes(network, direction)
            targets = target_heads(search, routes, pipes.designed, least, self.curve, sags)
            losses = (targets[:, links.start] - targets[:, links.end]) * direction
            # A pipe that would have to run uphill, as into a higher tank, is not worth having.
            losses[~(losses > 0)] = np.nan
            sized = [pipes.diameters(loss, flow) for loss in losses]
            best = int(np.argmin([pipes.cost(each) for each in sized]))
            diameters, target, loss, sag = sized[best], targets[best], losses[best], sags[best]
        search.budget.feedback.info(tr("The grade line sags by {sag:.3f}.", sag=sag))
        return Continuous(diameters, np.nan_to_num(loss))
