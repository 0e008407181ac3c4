"""Check network: every problem at once, each at its place."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import qaudal
from qaudal.engine.network.checks.faults import of_fields, of_geometry, of_network
from qaudal.engine.network.checks.faults.kinds import KINDS
from qaudal.engine.network.checks.problems import Fault
from qaudal.engine.network.features import Role
from qaudal.tests.support.inp_files import TOWN, saved
from qaudal.tests.support.layers import ORIGIN, added, changed, keywords, line, point, redrawn, town

PIPES, JUNCTIONS = Role.PIPES, Role.JUNCTIONS


def checked(tables, **options):
    return qaudal.check(**keywords(tables), **options)


def marks(result):
    """Each problem's severity and place, by its code and feature."""
    problems = result.layers["problems"]
    columns = [problems.columns[name] for name in ("code", "feature", "severity")]
    return {
        (code, feature): (severity, shape and tuple(shapely.get_coordinates(shape)[0] - ORIGIN))
        for code, feature, severity, shape in zip(*columns, problems.geometry, strict=True)
    }


def test_a_sound_network_has_no_problems():
    result = checked(town())
    assert (result.errors, result.warnings, marks(result)) == (0, 0, {})


def test_every_problem_is_mapped_at_once_at_its_own_place():
    tables = changed(town(), JUNCTIONS, elev_m=[10, None, "treinta", 12.5])
    tables = redrawn(tables, PIPES, 1, line("J1", (199.75, 0)))
    tables = added(tables, PIPES, line((125, 100), (125, -40)), id="over")
    tables = added(tables, PIPES, line((202, 50), (300, 50)), id="short")
    tables = added(tables, JUNCTIONS, point(300, 50), id="J5", demand_lps=2)
    tables = added(tables, PIPES, None, id="ghost")
    result = checked(tables)
    assert marks(result) == {
        ("too_much_left_out", None): ("error", None),
        ("empty_value", "J2"): ("error", (200, 0)),
        ("not_a_number", "J3"): ("error", (200, 100)),
        ("unreached_demand", "J5"): ("error", (300, 50)),
        ("empty_geometry", "ghost"): ("warning", None),
        ("unreached", "short"): ("warning", (251, 50)),
        ("crossing", "P2 × over"): ("warning", (125, 0)),
        ("near_miss", "N3"): ("warning", (202, 50)),
        ("snapped", "P2"): ("note", (199.75, 0)),
        ("split", "P4"): ("note", (125, 100)),
        ("junction_made", "N1"): ("note", (125, 100)),
        ("junction_made", "N2"): ("note", (125, -40)),
    }
    assert (result.errors, result.warnings) == (4, 4)
    assert "N3 (P3, 2.00 m)" in "".join(result.problems["problem"])
    assert result.problems["remedy"][result.problems["severity"] != "note"].notna().all()


def test_a_fault_of_a_whole_layer_is_one_row_with_no_place():
    tables = changed(town(), JUNCTIONS, without=["elev_m"])
    tables = changed(tables, PIPES, diam_mm=[None] * 5)
    assert marks(checked(tables)) == {
        ("missing_field", None): ("error", None),
        ("to_be_sized", None): ("warning", None),
    }


def test_demand_behind_a_closed_pipe_is_mapped():
    tables = changed(town(), PIPES, status=["open", "open", "closed", "closed", "open"])
    assert marks(checked(tables)) == {("behind_closure", "J3"): ("warning", (200, 100))}


def test_an_epanet_file_is_checked_too(tmp_path):
    result = qaudal.check(saved(tmp_path, TOWN.replace("[PIPES]", "[JUNCTIONS]\nZ 9 1\n[PIPES]")))
    assert marks(result)["unreached_demand", "Z"][0] == "error"


@pytest.mark.parametrize("gap", np.geomspace(0.6, 2.9, 4))
def test_any_gap_too_wide_to_snap_is_a_near_miss(gap):
    tables = redrawn(town(), PIPES, 3, line("J3", (100 + gap, 100)))
    assert marks(checked(tables))["near_miss", "N1"][1] == pytest.approx((100 + gap, 100))


def test_every_kind_in_the_legend_stands_for_real_faults():
    modules = (of_fields, of_geometry, of_network)
    codes = {f.code for module in modules for f in vars(module).values() if isinstance(f, Fault)}
    assert set(" ".join(KINDS.values()).split()) <= codes


def test_elevations_that_cannot_be_right_are_mapped():
    high = changed(town(), Role.RESERVOIRS, head_m=[3450])
    assert marks(checked(changed(high, JUNCTIONS, elev_m=[3410, 0, 3455, 3415]))) == {
        ("zero_elevation", "J2"): ("warning", (200, 0)),
        ("above_sources", "J3"): ("warning", (200, 100)),
    }
    assert marks(checked(changed(town(), JUNCTIONS, elev_m=[4, 0, 35, 2]))) == {}  # a coast


def test_a_layer_in_the_wrong_zone_is_said_to_be_elsewhere():
    tables = {**town(), JUNCTIONS: replace(town()[JUNCTIONS], crs="EPSG:32717")}
    assert marks(checked(tables))["elsewhere", None] == ("error", None)


@pytest.mark.parametrize("cells", [{"Estado": "NC"}, {"Posición": "Normalmente cerrada"}])
def test_a_normally_closed_valve_is_closed(cells):
    tables = added(town(), Role.VALVES, point(50, 0), **cells)
    assert ("behind_closure", "J1") in marks(checked(tables))
