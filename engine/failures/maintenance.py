"""Which isolation valves to maintain: the water that is lost if each one fails to close."""

import numpy as np

from ..analysis.closures.losses import Losses, follow
from ..analysis.closures.sweep import sweep
from ..network.topology.segments import Segments, grouped
from ..runtime.feedback import Feedback
from .analysis import Failures, Maintenance

NOTICEABLE = 0.5  # m³ in one repair


def valves_failing(
    failures: Failures, segments: Segments, screened: bool | None, feedback: Feedback
) -> Maintenance:
    """A valve that stays open joins the zones on its sides, so a break in either shuts both."""
    joints, model, broken = segments.joints, failures.model, failures.outages.segment
    closure = np.full(len(segments) + 1, -1)
    closure[broken] = np.arange(len(failures.outages.closures))
    own = closure[segments.sides]  # (valves, 2); -1 where no break is tried
    zones = np.sort(joints.zone[joints.of_valve], axis=1)
    works, parts = segments.valves.can_close, zones[:, 0] != zones[:, 1]
    tried = works & parts & (own >= 0).any(axis=1)
    pairs, pair = np.unique(zones[tried], axis=0, return_inverse=True)
    pieces = grouped(joints.zone[len(segments.of_node) :], joints.zone.max() + 1)
    closures = [np.unique(segments.link[np.append(pieces[a], pieces[b])]) for a, b in pairs]
    if failures.repair:
        losses = follow(failures.repair, closures, screened=screened, feedback=feedback)
    else:
        # No junction's worst pressure is wanted, so the screen need not keep any.
        found = sweep(
            failures.service,
            closures,
            screened=screened,
            worst_elsewhere=-np.inf,
            feedback=feedback,
        )
        losses = Losses.at_an_instant(found, model.repair_seconds)

    more = np.zeros(own.shape)
    more[tried] = losses.unserved(model)[pair.ravel(), None] - failures.unserved[own[tried]]
    more = np.where((own < 0) | (more * model.repair_seconds < NOTICEABLE), 0.0, more)
    more[~works | (parts & ~tried & (segments.sides >= 0).any(axis=1))] = np.nan
    yearly = model.volume(np.append(failures.breaks, 0.0)[own], more).sum(axis=1)
    return Maintenance(segments.valves.id, more.max(axis=1) * model.repair_seconds, yearly)
