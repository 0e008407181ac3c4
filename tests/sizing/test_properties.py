"""Every part of the design problem at once, in seeded mixtures, against EPANET on the file."""

import numpy as np
import pytest

import qaudal
from qaudal.engine.network.model import (
    Headloss,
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
from qaudal.tests.support.designs import table
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.generated import ROUGHNESS, grid

EQUIPMENT = (
    "pump,30,70,20,30,2000,300,{optional}",
    "T,140,152,6,,9000,400,{optional}",
    "V,20,40,10,,,6,{optional}",
)
CASES = (
    "fire,,0.8,,8\nfire,J6,,15",
    "night,,0.2,,,95",
    "works,,,,10,,P3",
    "power cut,,0.5,,5,,pump",
)


def town(rng):
    """A grid fed by gravity, by a well's pump and by a tank, with a low spur behind a valve."""
    headloss = list(Headloss)[rng.integers(3)]
    blocks = grid(2, 3, rng.integers(100), demand=4e-3, diameter=0.1, headloss=headloss)
    nodes = Nodes.of(
        ["well", "T", "outlet", "low"],
        kind=[NodeKind.RESERVOIR, NodeKind.TANK, NodeKind.JUNCTION, NodeKind.JUNCTION],
        elevation=[95.0, 140.0, 90.0, 70.0],
        head=[95.0, 143.0, np.nan, np.nan],
        demand=[0.0, 0.0, 0.0, 0.002],
        tank=[None, Tank(0.0, 5.0, 10.0), None, None],
        xy=[[300, 0], [0, -200], [240, -140], [340, -240]],
    )
    links = Links.of(
        ["pump", "feed", "V", "spur"],
        start=[7, 8, 5, 9],
        end=[2, 3, 9, 10],
        kind=[LinkKind.PUMP, LinkKind.PIPE, LinkKind.PRV, LinkKind.PIPE],
        length=[0.0, 100.0, 0.0, 140.0],
        diameter=[np.nan, 0.1, 0.1, 0.1],
        roughness=ROUGHNESS[headloss],
        status=[Status.OPEN, Status.OPEN, Status.ACTIVE, Status.OPEN],
        setting=[1.0, 1.0, 30.0, 1.0],
        pump=[Pump(((0.01, 50.0),)), None, None, None],
        state=PipeState.EXISTING,
    )
    state = rng.choice(rng.choice(len(PipeState), 2), len(blocks.links))
    return Network(
        blocks.nodes.extended(nodes), blocks.with_links(state=state).links.extended(links), headloss
    )


def mixture(rng, headloss):
    def some(header, rows):
        chosen = [row for row in rows if rng.random() < 0.5]
        return table("\n".join([header, *chosen])) if chosen else None

    def maybe(value):
        return value if rng.random() < 0.4 else None

    new = ROUGHNESS[headloss] * (1000 if headloss is Headloss.DARCY_WEISBACH else 1)
    equipment = [row.format(optional=rng.choice(["yes", "no"])) for row in EQUIPMENT]
    return {
        "catalogue": table(f"diameter_mm,unit_cost,roughness\n100,30,{new}\n150,55,{new}"),
        "pipe_options": maybe(table(f"id,optional,clean_cost,clean_rough\n*,yes,9,{new}")),
        "equipment": some("id,value,value_to,step,flow_lps,cost,cost_rate,optional", equipment),
        "load_cases": some("case,junction,factor,fire_lps,min_p_m,max_p_m,closed", CASES),
        "design_years": maybe(30),
        "energy_price": maybe(0.1),
        "max_velocity": maybe(2.5),
        "min_pressure": int(rng.choice([20, 35, 48])),
    }


@pytest.mark.parametrize("seed", range(12))
def test_any_mixture_is_what_epanet_finds_in_its_file(seed, tmp_path):
    rng = np.random.default_rng(seed)
    network = town(rng)
    given = mixture(rng, network.headloss)
    job, more = [
        (qaudal.size, {"method": rng.choice(["automatic", "swarm", "genetic"]).item()}),
        (qaudal.size, {"reliability": 1}),
        (qaudal.size, {"reliability": 2}),
        (qaudal.resilience_front, {}),
    ][seed % 4]
    files = {"output_inp": tmp_path / "a.inp", "output_workbook": tmp_path / "a.xlsx"}
    result = job(network, max_evaluations=3000, **given, **more, **files)

    assert result.evaluations <= 3000
    junctions, heads = (
        result.junctions.dropna(subset="head_m"),
        epanet_heads(files["output_inp"], 1e-6),
    )
    assert np.allclose(junctions.head_m, [heads[name] for name in junctions.id], atol=2e-3)
    equipment = result.costs.capital[1:].sum() if "costs" in result.layers else 0
    assert result.pipes.cost.sum() + equipment == pytest.approx(result.cost)
    if result.feasible:
        assert not result.junctions.deficit_m.any()
        assert junctions.pressure_m[junctions.demand_lps > 0].min() >= given["min_pressure"]
    else:
        assert any(finding.features for finding in result.findings)
