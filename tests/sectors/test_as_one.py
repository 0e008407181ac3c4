"""Size pipes by sector is asked what Size pipes is, and the two agree on any one design."""

import numpy as np
import pytest

import qaudal
from qaudal.engine.analysis.verify import pressure_driven
from qaudal.engine.example import price_list, town
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.model import Status
from qaudal.engine.network.operations import at_hour
from qaudal.engine.network.results.design import ON_FAILURE
from qaudal.engine.sectors import sizing
from qaudal.engine.sizing.inputs.stored import design_text
from qaudal.engine.tables.table import Table
from qaudal.tests.sectors.test_checkpoints import VALLEY_SECTORS
from qaudal.tests.support.city import districts, layers, squares
from qaudal.tests.valves.test_period import TAIL, VALLEY

TOWN = town(60, fall=15)
MESH = {"network": TOWN, "catalogue": price_list(TOWN)}
SQUARES = squares(TOWN, 2, 2)
# A pump lifts to the west, which feeds a tower's district and, through a valve, a low one.
WORKS = """[JUNCTIONS]
A 10 0
B 12 5
C 14 5
D 20 4
E 0 0
F 0 3
G 0 2
[RESERVOIRS]
R 10
[TANKS]
T 36 3 0.5 5 10 0
[PIPES]
AB A B 500 150 120
BC B C 500 150 120
CD C D 900 100 120
DT D T 300 100 120
EF E F 400 100 120
FG F G 400 100 120
[PUMPS]
PU R A HEAD lift
[VALVES]
V B E 100 PRV 30
[CURVES]
lift 15 40
[OPTIONS]
UNITS LPS
[TAGS]
""" + "".join(
    f"LINK {link} {sector}\n"
    for sector, links in {"west": "PU AB BC", "tower": "CD DT", "low": "V EF FG"}.items()
    for link in links.split()
)
EQUIPMENT = Table(
    "equipment",
    {
        "id": ["PU", "PU", "PU", "T", "T", "V", "V"],
        "value": [25, 35, 60, 33, 40, 18, 25],
        "flow_lps": [15, 15, 15, None, None, None, None],
        "cost": [4000, 5000, 9000, 1000, 6000, 500, 500],
    },
)


def judged_as_one(found, **keywords):
    """Size pipes' result for that very design, with no search."""
    text = design_text(found.details.problem, found.details.design)
    stored = Table("designs", {"number": [1], "design": [text]})
    return qaudal.size(alternatives=stored, **keywords)


def assert_agree(found, plain):
    for name in plain.values.keys() - {"evaluations"}:
        assert found.values[name] == pytest.approx(plain.values[name]), name
    assert found.junctions.pressure_m.tolist() == pytest.approx(plain.junctions.pressure_m.tolist())
    assert list(found.pipes.get("breach", ())) == list(plain.pipes.get("breach", ()))


@pytest.mark.parametrize(
    ("asked", "feasible"),
    [
        ({"criteria": "general", "max_static_pressure": 100}, True),
        ({"criteria": "general", "max_static_pressure": 25}, False),
        ({"max_sizes": 2, "fire_flow": 5}, True),
        ({"min_pressure": 90}, False),
    ],
)
def test_they_agree_on_criteria_and_fires(asked, feasible, tmp_path):
    found = qaudal.size_by_sector(
        **MESH, **asked, sectors=SQUARES, max_evaluations=2000, output_report=tmp_path / "r.html"
    )
    assert_agree(found, judged_as_one(found, **MESH, **asked))
    assert found.feasible == feasible == (set(found.summary.status) == {"ok"})
    assert ("<h2>Fire" in (tmp_path / "r.html").read_text()) == ("fire_flow" in asked)


@pytest.mark.parametrize(("pressure", "feasible"), [(15, True), (40, False)])
def test_they_agree_over_a_period(pressure, feasible, tmp_path):
    (tmp_path / "town.inp").write_text(VALLEY + TAIL + "[TAGS]\n" + VALLEY_SECTORS)
    asked = {"network": tmp_path / "town.inp", "duration": 48, "min_pressure": pressure}
    asked["energy_price"] = 0.1
    found = qaudal.size_by_sector(**asked, sector_field="tag", max_evaluations=20_000)
    assert_agree(found, judged_as_one(found, **asked))
    assert found.feasible == found.period_ok == feasible


def test_pumps_tanks_and_valves_are_chosen_for_the_whole_city(tmp_path):
    (tmp_path / "town.inp").write_text(WORKS)
    asked = {"network": tmp_path / "town.inp", "equipment": EQUIPMENT, "energy_price": 0.12}
    found = qaudal.size_by_sector(
        **asked, sector_field="tag", max_evaluations=12_000, output_inp=tmp_path / "built.inp"
    )
    assert_agree(found, judged_as_one(found, **asked))
    assert found.feasible and set(found.summary.status) == {"ok"}
    assert found.yearly_cost < 1.03 * qaudal.size(**asked, max_evaluations=12_000).yearly_cost
    built = at_hour(read_inp(tmp_path / "built.inp"))
    assert (confirm(built).head - built.nodes.elevation)[built.nodes.demand > 0].min() >= 15
    assert found.summary.cost.sum() == pytest.approx(found.cost)


def test_a_sector_cut_out_has_the_drafts_equipment(tmp_path, monkeypatch):
    misses = []

    def watched(problem, cut, decisions, draft, checks, real=sizing.subproblem):
        part = real(problem, cut, decisions, draft, checks)
        if checks:
            alone = confirm(part.built(draft[decisions]))
            misses.append(np.abs(alone.head - checks[0].head[cut.nodes]).max())
        return part

    monkeypatch.setattr(sizing, "subproblem", watched)
    (tmp_path / "town.inp").write_text(WORKS)
    qaudal.size_by_sector(
        tmp_path / "town.inp", equipment=EQUIPMENT, sector_field="tag", max_evaluations=1500
    )
    assert len(misses) == 3 and max(misses) < 5e-3


def test_the_design_survives_every_closure_that_any_design_can(tmp_path):
    asked = {**MESH, "reliability": 2, "failure_pressure": 12, "max_evaluations": 5000}
    found = qaudal.size_by_sector(**asked, sectors=SQUARES, output_report=tmp_path / "r.html")
    plain, built = qaudal.size(**asked), found.details.sizing.network
    assert (
        found.feasible and plain.feasible and found.cheapest_cost < found.cost < 1.05 * plain.cost
    )
    assert found.pipes[ON_FAILURE.name].tolist() == plain.pipes[ON_FAILURE.name].tolist()
    holding = np.flatnonzero(found.details.failure_margin >= 0)
    for pipe in holding:
        status = np.where(np.arange(len(built.links)) == pipe, Status.CLOSED, built.links.status)
        head = confirm(
            built.with_links(status=status), pressure_driven(np.full(len(built.nodes), 15.0))
        ).head
        assert (head - built.nodes.elevation)[built.nodes.demand > 0].min() >= 12 - 1e-3
    assert len(holding) > 20 and found.evaluations <= 5000
    assert any(line.endswith("is done.") for line in found.log)


def test_failures_are_priced_as_pipe_failures_prices_them(tmp_path):
    found = qaudal.size_by_sector(
        **MESH, sectors=SQUARES, reliability=1, max_evaluations=5000, output_inp=tmp_path / "a.inp"
    )
    charged = qaudal.pipe_failures(tmp_path / "a.inp").yearly_cost
    assert found.feasible and found.failure_cost == pytest.approx(charged, rel=1e-3)


def test_the_sizes_on_the_map_are_a_start_and_no_burden():
    city = districts(5, 20, twice=(3,))
    asked = {**layers(city), "catalogue": price_list(city), "max_evaluations": 3000}
    from_the_map = qaudal.size_by_sector(**asked, start_from_map=True)
    assert from_the_map.feasible and from_the_map.cost < 1.03 * qaudal.size_by_sector(**asked).cost
