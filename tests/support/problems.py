"""The public sizing problems, always from blank diameters: several files hold a best design."""

import csv
import json

import numpy as np

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.model import Headloss, PipeState
from qaudal.engine.network.operations import at_hour
from qaudal.engine.sizing.problem.catalogue import Catalogue
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.tests.support.public import public


def public_facts(name):
    return json.loads(public(f"sizing/{name}/problem.json").read_text(encoding="utf-8"))


def public_rows(name, file):
    with public(f"sizing/{name}/{file}").open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def public_catalogue(name, headloss):
    rows = public_rows(name, "catalogue.csv")
    diameter, cost, roughness = (
        np.array([float(row[column]) for row in rows])
        for column in ("diameter_mm", "unit_cost", "roughness")
    )
    if headloss is Headloss.DARCY_WEISBACH:
        roughness = roughness / 1000
    return Catalogue(diameter / 1000, cost, roughness, tuple(f"{size:g}" for size in diameter))


def public_network(name):
    """The network with each pipe's state and each junction's own limits."""
    facts = public_facts(name)
    network = at_hour(read_inp(public(f"sizing/{name}/network.inp")))
    kept = np.isin(network.links.id, facts["fixed_pipes"])
    kept_state = PipeState.FIXED if "fixed_cost" in facts else PipeState.EXISTING
    own = {
        column: [
            facts.get(f"{column}_by_node_m", {}).get(node, np.nan) for node in network.nodes.id
        ]
        for column in ("min_pressure", "max_pressure")
    }
    return network.with_nodes(**own).with_links(
        state=np.where(kept, kept_state, PipeState.DESIGN),
        diameter=np.where(kept | ~network.links.is_pipe, network.links.diameter, np.nan),
    )


def public_problem(name):
    """A problem whose only decisions are new pipes' sizes."""
    facts, network = public_facts(name), public_network(name)
    limits = limits_for(
        network,
        facts["min_pressure_m"],
        max_velocity=facts.get("max_velocity_ms"),
        all_junctions=True,
    )
    return sizing_problem(network, public_catalogue(name, network.headloss), limits)
