"""The public problems that strengthen an existing network.

Their files draw each candidate duplicate. Here those are dropped and the pipes marked `rehab`,
as a user would.
"""

from dataclasses import replace

import numpy as np

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.model import PipeState
from qaudal.engine.network.operations import at_hour
from qaudal.engine.sizing.problem.pipe_options import plain_options
from qaudal.engine.sizing.problem.problem import LoadCase
from qaudal.engine.sizing.problem.whole_problem import whole_problem
from qaudal.engine.sizing.problem.works import Action, works
from qaudal.tests.support.problems import (
    public_catalogue,
    public_facts,
    public_problem,
    public_rows,
)
from qaudal.tests.support.public import public

REHABILITATION = ("new_york", "new_york_doubled", "gessler_14_pipe", "exeter")


def rehabilitation_problem(name):
    facts = public_facts(name)
    network = at_hour(read_inp(public(f"sizing/{name}/network.inp")))
    links = network.links.take(~np.isin(network.links.id, list(facts["duplicate_of"])))
    state = np.full(len(links), PipeState.EXISTING)
    state[np.isin(links.id, facts.get("new_pipes", []))] = PipeState.DESIGN
    state[np.isin(links.id, list(facts["duplicate_of"].values()))] = PipeState.REHAB
    network = replace(network, links=links).with_links(
        state=state, diameter=np.where(state == PipeState.DESIGN, np.nan, links.diameter)
    )

    catalogue = public_catalogue(name, network.headloss)
    options = plain_options(network, catalogue)
    options.allowed[:, Action.REPLACE] = False
    for pipe, cleaning in facts.get("cleaning", {}).items():
        row = links.index[pipe]
        options.allowed[row, Action.CLEAN] = True
        options.clean_cost[row] = cleaning["unit_cost"]
        options.clean_roughness[row] = cleaning["roughness"]
    sizes = public_rows(name, "catalogue.csv")
    for twin in facts["duplicate_of"].keys() & facts.get("major_road_pipes", []):
        prices = [float(size["unit_cost_major_road"]) for size in sizes]
        options.unit_cost[links.index[facts["duplicate_of"][twin]]] = prices

    cases = [_case(network, facts, case) for case in facts.get("load_cases", [facts])]
    return whole_problem(cases, catalogue, options)


def _case(network, facts, case):
    nodes = network.nodes
    demand = nodes.demand.copy()
    for node, flow in case.get("demand_lps", {}).items():
        demand[nodes.index[node]] = flow / 1000
    own = [case.get("min_pressure_by_node_m", {}).get(node, np.nan) for node in nodes.id]
    network = network.with_nodes(demand=demand, min_pressure=own)
    limits = limits_for(network, facts["min_pressure_m"], all_junctions=True)
    free = np.isin(nodes.id, facts.get("unconstrained_nodes", []))
    limits = replace(limits, min_pressure=np.where(free, -np.inf, limits.min_pressure))
    return LoadCase(case["name"], network, limits)


def reference_design(name, problem):
    """The published design, as options of `rehabilitation_problem(name)`."""
    duplicate_of = public_facts(name)["duplicate_of"]
    links, choices = problem.network.links, problem.choices
    laid = {}
    for row in public_rows(name, "reference_design.csv"):
        pipe = f"{duplicate_of[row['pipe']]}_dup" if row["pipe"] in duplicate_of else row["pipe"]
        bore = float(row["diameter_mm"]) / 1000
        laid[links.index[pipe]] = np.abs(problem.catalogue.diameter - bore).argmin() if bore else -1
    size = choices.records["size"]
    design = np.zeros(len(choices), np.int64)
    for link, decision, sizes in zip(size.target, size.decision, size.value, strict=True):
        if link in laid:
            design[decision] = np.flatnonzero(sizes == laid[link])[0]
    assert all(works(problem, design).size[link] == row for link, row in laid.items())
    return design


def any_problem(name):
    return rehabilitation_problem(name) if name in REHABILITATION else public_problem(name)
