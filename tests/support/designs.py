"""Small design problems, their tables, and the answer by enumeration in EPANET."""

import csv
import io
import itertools
from dataclasses import replace

import numpy as np

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.hydraulics.epanet import EpanetEvaluator
from qaudal.engine.network.model import (
    LinkKind,
    Links,
    Network,
    NodeKind,
    Nodes,
    PipeState,
    Pump,
    Status,
    Tank,
)
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.sizing.methods.search import Search
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.engine.tables.table import Table
from qaudal.tests.support.generated import catalogue, grid

SIZES = (50, 75, 100, 150, 200, 250, 300, 400, 500, 600)
PRICES = "diameter_mm,unit_cost,roughness\n100,30,130\n150,55,130\n200,85,130"


def table(text, name="table"):
    header, *rows = csv.reader(io.StringIO(text.strip()), skipinitialspace=True)
    rows = [row + [""] * (len(header) - len(row)) for row in rows]
    return Table(name, {title: [row[n] or None for row in rows] for n, title in enumerate(header)})


def twin_fed(rows=10, columns=11, smallest=75, **more):
    """A grid fed at two opposite corners, to hold 20 m. The default has 201 pipes."""
    network = grid(rows, columns, sources=2, **more).with_links(diameter=np.nan)
    prices = catalogue([size for size in SIZES if size >= smallest])
    return sizing_problem(network, prices, limits_for(network, 20.0))


def old_town():
    """Eight furred-up pipes of 100 mm that no longer hold 20 m."""
    network = grid(2, 3, demand=4e-3, diameter=0.1, source_above=30.0)
    return network.with_links(roughness=70.0, state=PipeState.EXISTING)


def pumped_line():
    """A well, a pump, and two new pipes up to two junctions: 10 and 20 L/s."""
    nodes = Nodes.of(
        ["well", "outlet", "A", "B"],
        kind=[NodeKind.RESERVOIR, *[NodeKind.JUNCTION] * 3],
        elevation=[100.0, 100.0, 110.0, 120.0],
        head=[100.0, np.nan, np.nan, np.nan],
        demand=[0.0, 0.0, 0.01, 0.02],
        xy=[[0, 0], [20, 0], [820, 0], [820, 600]],
    )
    links = Links.of(
        ["pump", "P1", "P2"],
        start=[0, 1, 2],
        end=[1, 2, 3],
        kind=[LinkKind.PUMP, LinkKind.PIPE, LinkKind.PIPE],
        length=[0.0, 800.0, 600.0],
        roughness=130.0,
        pump=[Pump(((0.03, 30.0),)), None, None],
    )
    return Network(nodes, links)


def tank_and_valve():
    """A tank feeds a high junction and, through a pressure-reducing valve, a low one."""
    nodes = Nodes.of(
        ["T", "high", "outlet", "low"],
        kind=[NodeKind.TANK, *[NodeKind.JUNCTION] * 3],
        elevation=[100.0, 90.0, 60.0, 40.0],
        head=[103.0, np.nan, np.nan, np.nan],
        demand=[0.0, 0.005, 0.0, 0.005],
        xy=[[0, 0], [300, 0], [320, 0], [620, 0]],
        tank=[Tank(0.0, 5.0, 10.0), None, None, None],
    )
    links = Links.of(
        ["P1", "V", "P2"],
        start=[0, 1, 2],
        end=[1, 2, 3],
        kind=[LinkKind.PIPE, LinkKind.PRV, LinkKind.PIPE],
        length=[300.0, 0.0, 300.0],
        diameter=0.1,
        roughness=130.0,
        status=[Status.OPEN, Status.ACTIVE, Status.OPEN],
        setting=[1.0, 45.0, 1.0],
    )
    return Network(nodes, links)


def every_design(problem):
    return np.array(list(itertools.product(*(range(count) for count in problem.choices.count))))


def in_epanet(problem, designs):
    evaluators = [EpanetEvaluator(case.network) for case in problem.cases]
    return Search(problem, evaluators, Budget()).evaluate(designs)


def least_cost(problem):
    scores = in_epanet(problem, every_design(problem))
    return scores.cost[scores.violation == 0].min()


def with_closures(problem, pressure, pipes):
    """The problem with each of these closures as a load case of its own."""
    network, cases = problem.network, list(problem.cases)
    for pipe in pipes:
        shut = np.arange(len(network.links)) == pipe
        broken = network.with_links(status=np.where(shut, Status.CLOSED, network.links.status))
        cases.append(replace(cases[0], network=broken, limits=limits_for(broken, pressure)))
    return replace(problem, cases=tuple(cases))
