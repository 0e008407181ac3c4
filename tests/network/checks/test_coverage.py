"""What share of a network a job uses, and when it stops."""

import pytest

import qaudal
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.build import build
from qaudal.engine.network.io.options import BuildOptions
from qaudal.engine.runtime.errors import QaudalError, Severity
from qaudal.engine.runtime.feedback import Feedback
from qaudal.tests.support.inp_files import saved
from qaudal.tests.support.layers import SIDE, added, changed, keywords, line, point, refused, town

PIPES, JUNCTIONS = Role.PIPES, Role.JUNCTIONS
ISLAND = """[JUNCTIONS]
A 10 9
B 10 0
C 10 {demand}
[RESERVOIRS]
R 60
[PIPES]
MAIN R A {main} 150 120
LOOSE B C {loose} 150 120
[OPTIONS]
UNITS LPS
"""


def with_island(metres, demand=0.0):
    tables = added(town(), PIPES, line((300, 0), (300 + metres, 0)), id="X")
    return added(tables, JUNCTIONS, point(300, 0), id="far", demand_lps=demand)


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("job", ["check", "simulate", "export_epanet", "import_epanet"])
def test_a_job_says_first_what_it_used(job, as_file, tmp_path):
    given = keywords(town())
    if as_file or job == "import_epanet":
        qaudal.export_epanet(**given, output_inp=tmp_path / "town.inp")
        given = {"network": tmp_path / "town.inp"}
    assert getattr(qaudal, job)(**given).log[0] == (
        "The network in use has 100% of the pipe length (0.50 of 0.50 km), 100% of the customers "
        "(4 of 4 junctions with demand) and 100% of the demand (10.50 of 10.50 L/s)."
    )


def test_no_share_is_given_of_customers_or_demand_that_there_are_not(tmp_path):
    text = ISLAND.replace("A 10 9", "A 10 0").format(demand=0, main=990, loose=10)
    said = qaudal.check(saved(tmp_path, text)).log[0]
    assert said == "The network in use has 99% of the pipe length (0.99 of 1.00 km)."


def test_a_few_per_cent_of_dry_pipe_may_go_and_more_may_not():
    assert build(with_island(26)).coverage.length.fraction == pytest.approx(500 / 526)
    assert refused(with_island(27)) == {"too_much_left_out": ()}


def test_a_source_that_touches_two_per_cent_stops_and_says_how_to_mend_it():
    with pytest.raises(QaudalError, match=r"has 2% of the pipe length.*Prepare network.*to 98%"):
        qaudal.simulate(**keywords(changed(with_island(50), PIPES, length_m=[4] * 5 + [980])))


def test_demand_is_left_out_only_on_request_and_never_moves_to_the_rest():
    tables = with_island(1, demand=0.1)
    assert refused(tables, max_left_out=0.5) == {"too_much_left_out": ()}
    assert refused(changed(tables, JUNCTIONS, customers=[99] * 4 + [1])) == {
        "unreached_demand": ("far",)
    }
    result = qaudal.simulate(**keywords(tables), max_left_out=20)
    assert result.findings[0].code == "coverage"
    assert result.findings[0].severity is Severity.WARNING
    assert result.pipes["flow_lps"][0] == pytest.approx(10.5)
    assert result.junctions["pressure_m"].isna().tolist() == [False] * 4 + [True]


def test_customers_are_counted_from_their_field():
    tables = changed(with_island(1), JUNCTIONS, clientes=[10, 20, None, 30, 40])
    assert refused(tables) == {"too_much_left_out": ()}
    coverage = build(tables, BuildOptions(max_left_out=40)).coverage
    assert (coverage.customers.used, coverage.customers.total) == (60, 100)
    assert coverage.length.used == pytest.approx(5 * SIDE)


def test_an_epanet_file_is_held_to_the_same_rule(tmp_path):
    def simulated(demand, loose, **more):
        text = ISLAND.format(demand=demand, main=1000 - loose, loose=loose)
        return qaudal.simulate(saved(tmp_path, text), **more)

    assert "96% of the pipe length" in simulated(0, 40).log[0]
    with pytest.raises(QaudalError, match="94% of the pipe length"):
        simulated(0, 60)
    with pytest.raises(QaudalError, match="1 junction with demand has no path to a source: C"):
        simulated(1, 40)
    result = simulated(1, 40, max_left_out=50)
    assert "90% of the demand" in result.log[0]
    assert result.pipes["flow_lps"][0] == pytest.approx(9)


def test_all_that_is_missing_is_said_in_one_go():
    tables = changed(town(), PIPES, without=["roughness"], diam_mm=[100, None, None, 100, 100])
    with pytest.raises(QaudalError) as error:
        qaudal.simulate(pipes=tables[PIPES])
    codes = {finding.code for finding in error.value.findings}
    assert codes == {"no_source", "no_elevation", "no_diameter", "no_roughness"}
    assert "2 pipes have no diameter: P2, P3." in str(error.value)


def test_check_network_prints_errors_as_errors():
    class Listener(Feedback):
        errors = ()

        def error(self, message):
            self.errors += (message,)

    listener = Listener()
    qaudal.check(**keywords(with_island(100, demand=1)), feedback=listener)
    assert [message.split(" ", 2)[1] for message in listener.errors] == ["network", "junction"]
