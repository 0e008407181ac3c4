"""Seeded networks with pumps, valves, tanks and emitters in arbitrary places."""

import numpy as np

from qaudal.engine.network.model import LinkKind, NodeKind, Pump, Status, Tank
from qaudal.tests.support.generated import grid

PUMPS = {
    "one point": Pump(((0.02, 15.0),)),
    "three points": Pump(((0.0, 25.0), (0.02, 20.0), (0.05, 5.0))),
    "many points": Pump(((0.0, 22.0), (0.01, 20.0), (0.03, 12.0), (0.06, 1.0))),
    "constant power": Pump(power=1500.0),
}
SETTINGS = {
    LinkKind.PRV: (20.0, 50.0),
    LinkKind.PSV: (20.0, 50.0),
    LinkKind.PBV: (0.5, 3.0),
    LinkKind.FCV: (0.001, 0.01),
    LinkKind.TCV: (1.0, 200.0),
}
LOSS_CURVE = ((0.0, 0.0), (0.002, 0.5), (0.01, 4.0), (0.05, 30.0))
DEVICES = (*PUMPS, *(kind.name for kind in SETTINGS), "GPV", "check valve", "emitter", "tank")


def with_devices(seed, devices, side=6, **options):
    """A looped grid with two sources and uneven pipes, and one of each device named."""
    rng = np.random.default_rng(seed)
    network = grid(side, side, seed, **({"looped": 0.7, "sources": 2} | options))
    links, nodes = network.links, network.nodes
    link = {
        name: getattr(links, name).copy()
        for name in ("start", "end", "kind", "status", "setting", "pump", "loss_curve")
    }
    node = {name: getattr(nodes, name).copy() for name in ("kind", "elevation", "emitter", "tank")}
    free = nodes.is_junction  # EPANET refuses valves that touch a source or each other
    for device in devices:
        row = rng.choice(np.flatnonzero(free[links.start] & free[links.end]))
        free[[links.start[row], links.end[row]]] = False
        if rng.random() < 0.3:
            link["start"][row], link["end"][row] = links.end[row], links.start[row]
        if device in PUMPS:
            link["kind"][row], link["pump"][row] = LinkKind.PUMP, PUMPS[device]
            link["setting"][row] = rng.uniform(0.7, 1.2)
        elif device == "check valve":
            link["status"][row] = Status.CHECK_VALVE
        elif device == "emitter":
            node["emitter"][links.start[row]] = rng.uniform(1e-4, 1e-3)
        elif device == "tank":  # empty, half full or full
            node["kind"][-1], node["tank"][-1] = NodeKind.TANK, Tank(1.0, 5.0, 10.0)
            node["elevation"][-1] = nodes.head[-1] - rng.choice([1.0, 3.0, 5.0])
        else:
            kind = link["kind"][row] = LinkKind[device]
            link["status"][row] = Status.ACTIVE
            link["setting"][row] = rng.uniform(*SETTINGS.get(kind, (1.0, 1.0)))
            link["loss_curve"][row] = LOSS_CURVE if kind is LinkKind.GPV else None
    return network.with_nodes(**node).with_links(
        **link,
        length=np.where(link["kind"] == LinkKind.PIPE, links.length, 0.0),
        diameter=rng.choice([0.08, 0.1, 0.15, 0.2], len(links)),
        minor_loss=rng.choice([0.0, 0.0, 2.0], len(links)),
    )
