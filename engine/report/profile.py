"""The heads along the way that water takes to a junction."""

import numpy as np

from ..network.model import Network, NodeKind
from ..network.topology.graph import feeding_path
from ..runtime.arrays import Floats
from ..runtime.i18n import tr
from .content import BLUE, RED, Chart, Series

GROUND = "#d9d2c5"


def profile_chart(
    network: Network,
    head: Floats,
    flow: Floats,
    min_pressure: Floats,
    junction: int,
    state: str = "",
) -> Chart:
    nodes, path = feeding_path(network, flow, junction)
    distance = np.append(0.0, np.cumsum(network.links.length[path]))
    # A reservoir has a head and no ground of its own.
    ground = np.where(network.nodes.kind == NodeKind.RESERVOIR, np.nan, network.nodes.elevation)
    ground = ground[nodes]
    needed = ground + min_pressure[nodes]
    bound = np.isfinite(needed)
    names = network.nodes.id
    title = tr(
        "Head from {source} to junction {name}", source=names[nodes[0]], name=names[junction]
    )
    return Chart(
        f"{title} ({state.lower()})" if state else title,
        tr("Distance along the pipes (m)"),
        tr("Head (m)"),
        [
            Series(tr("Ground"), distance, ground, "ground", GROUND),
            Series(
                tr("Head needed"),
                distance[bound],
                needed[bound],
                "limit" if bound.sum() > 1 else "points",
                RED,
            ),
            Series(tr("Hydraulic grade line"), distance, head[nodes], "line", BLUE),
        ],
    )
