"""Seeded towns whose mains are single features that branches leave at tees with no junction."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.layers import line, point, table

BLOCK, HEAD, GROUND = 100.0, 60.0, 20.0


@dataclass
class Streets:
    features: dict  # each pipe's id: its places in order, and its diameter in mm
    demand: dict  # L/s at each place that has a junction
    source: tuple

    def layers(self, closed=()):
        """Lengths are stated and the ground is flat, so that a tee needs nothing assumed."""
        runs, diameters = zip(*self.features.values(), strict=True)
        pipes = table(
            "pipes",
            [line(*(at(place) for place in run)) for run in runs],
            id=list(self.features),
            length_m=[BLOCK * (len(run) - 1) for run in runs],
            diam_mm=list(diameters),
            roughness=[120.0] * len(runs),
            state=["existing"] * len(runs),
            status=["closed" if name in closed else "open" for name in self.features],
        )
        junctions = table(
            "junctions",
            [point(*at(place)) for place in self.demand],
            id=[name_of(place) for place in self.demand],
            elev_m=[GROUND] * len(self.demand),
            demand_lps=list(self.demand.values()),
        )
        source = table("reservoirs", [point(*at(self.source))], id=["R"], head_m=[HEAD])
        return {"pipes": pipes, "junctions": junctions, "reservoirs": source}

    def pressures(self, folder, closed=(), fire=None):
        """By a graph search and an EPANET file written here. NaN where a junction is cut off."""
        graph = nx.Graph()
        graph.add_node(self.source)
        for name, (run, diameter) in self.features.items():
            if name not in closed:
                nx.add_path(graph, run, diameter=diameter)
        fed = graph.subgraph(nx.node_connected_component(graph, self.source))
        drawn = {name_of(place): flow for place, flow in self.demand.items()}
        heads = {}
        if len(fed) > 1:
            nodes = [name_of(place) for place in fed if place != self.source]
            flows = [drawn.get(name, 0) + (fire or {}).get(name, 0) for name in nodes]
            lines = [
                "[JUNCTIONS]",
                *(f"{name} {GROUND} {flow}" for name, flow in zip(nodes, flows, strict=True)),
                f"[RESERVOIRS]\n{name_of(self.source)} {HEAD}\n[PIPES]",
                *(
                    f"p{n} {name_of(a)} {name_of(b)} {BLOCK} {diameter} 120"
                    for n, (a, b, diameter) in enumerate(fed.edges(data="diameter"))
                ),
                "[OPTIONS]\nUNITS LPS\n[END]",
            ]
            (folder / "streets.inp").write_text("\n".join(lines))
            heads = epanet_heads(folder / "streets.inp", 1e-6)
        return {name: heads.get(name, np.nan) - GROUND for name in drawn}


def at(place):
    return BLOCK * place[0], BLOCK * place[1]


def name_of(place):
    return f"J{place[0]}_{place[1]}".replace("-", "m")


def streets(seed):
    """Two mains, joined at their ends and by some cross streets, with dead ends off each."""
    rng = np.random.default_rng(seed)
    blocks = int(rng.integers(3, 6))
    runs = {"FEED": [(-1, 0), (0, 0)]}
    for y, side in ((0, -1), (1, 2)):
        runs[f"MAIN{y}"] = [(x, y) for x in range(blocks + 1)]
        for x in rng.choice(range(1, blocks), 2, replace=False).tolist():
            runs[f"END{x}_{y}"] = [(x, y), (x, side)]
    for x in range(blocks + 1):
        if x in (0, blocks) or rng.random() < 0.3:
            runs[f"CROSS{x}"] = [(x, 0), (x, 1)]
    features = {name: (run, float(rng.choice([75, 100, 150]))) for name, run in runs.items()}
    features["FEED"] = runs["FEED"], 200.0
    places = [(0, 0), (0, 1), (blocks, 0), (blocks, 1)]
    places += [run[-1] for name, run in runs.items() if name.startswith("END")]
    return Streets(features, {place: round(rng.uniform(1, 3), 2) for place in places}, (-1, 0))
