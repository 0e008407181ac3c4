"""Loggers' files in their many forms give the same readings."""

from datetime import datetime

import numpy as np
import pytest
import shapely

from qaudal.engine.calibration.loggers import read_measurements
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.runtime.feedback import SILENT
from qaudal.engine.tables.sheets import delimited_table
from qaudal.engine.tables.table import Table
from qaudal.tests.support.tower import TOWER


@pytest.fixture
def read(tmp_path):
    def read(table, sites=None, more=""):
        (tmp_path / "a.inp").write_text(TOWER + more)
        mapped = tabulate(read_inp(tmp_path / "a.inp"))
        if isinstance(table, str):
            table = delimited_table("log.csv", table.replace("|", "\n").encode())
        return read_measurements(mapped, table, sites, SILENT)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "id,hour,pressure_m|A,23.5,50.986|A,24.25,40.789|A,25,",
        "Sensor;Hora;Presión (bar)|A;23:30;5,0|A;00:15;4,0|A;01:00;ERR",
        "Fecha;Hora;A (bar);Batería|31/03/2025;23:30;5,0;98|01/04/2025;00:15;4,0;97",
        "timestamp,A_kPa|2025-03-01T23:30:00Z,500|2025-03-02T00:15:00Z,400|2025-03-02T01:00Z,-9999",
        "Date,Time,A [psi]|3/4/25,11:30 PM,72.48|3/5/25,12:15 AM,57.985",
        "fecha_hora,id,valor,unidad|04-mar-2025 23:30,A,5,bar|05-mar-2025 00:15,A,400,kPa",
        "time,A (bar)|45720.97916667,5|45721.01041667,4",
        "date,time,A (bar)|45720,0.97916667,5|45721,0.01041667,4",
        "date,hour,A (bar)|45720,23.5,5|45721,0.25,4",
        "time,A (bar)|,bar|23:30,5|00:15,4",
        "Hora;A|;bar|11:30 p. m.;5|12:15 a. m.;4",
    ],
)
def test_every_form_gives_the_same_readings(read, text):
    found = read(text)
    assert [(gauge.name, gauge.kind) for gauge in found.gauges] == [("A", "pressure")]
    assert found.hour.tolist() == [23.5, 24.25]
    assert found.value == pytest.approx([50.986, 40.789], abs=0.01)


def test_clock_times_are_on_the_models_clock(read):
    table = Table("log", {"time": [datetime(2025, 3, 1, 7, 30)], "A": [50.0]})
    assert read(table, more="[TIMES]\nSTART CLOCKTIME 6 AM\n").hour.tolist() == [1.5]
    assert read("time,A|05:00,50", more="[TIMES]\nSTART CLOCKTIME 6 AM\n").hour.tolist() == [23]


def test_columns_are_told_apart_by_their_part_and_unit(read):
    found = read("hour,A,T,FEED (m3/h)|1,50,2,36")
    assert [gauge.kind for gauge in found.gauges] == ["pressure", "level", "flow"]
    assert found.value == pytest.approx([50, 2, 0.01])


def test_points_place_gauges_with_their_own_elevation(read):
    # The gauge named C stands by junction A, far from its namesake.
    sites = Table(
        "sites", {"id": ["C", "M"], "cota": [1.2, None]}, shapely.points([[510, 5], [700, 3]])
    )
    pressure, meter = read("hour,C,M (L/s)|1,50,10", sites).gauges
    assert (pressure.row, pressure.height) == (0, 1.2)
    assert (meter.kind, meter.row) == ("flow", 1)


def test_a_hydrant_test_keeps_its_place_and_flow(read):
    found = read("id,pressure_m,test_id,test_lps|A,50,,|A,40,C,12")
    assert found.test_node.tolist() == [-1, 1]
    assert found.test_flow == pytest.approx([0, 0.012])
    assert np.isnan(found.hour).all()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,pressure_m|Z,50", "no place for gauge Z"),
        ("id,hour,pressure_m|A,noon,50", "'noon' is not a time"),
        ("id,hour,pressure_m|A,9000,50", "within a year"),
        ("id,date,pressure_m|A,31/02/2025 10:00,50", "does not exist"),
        ("id,pressure_m,test_lps|A,50,10", "test_id must name"),
        ("id,pressure,unit|A,50,atm", "'atm' is not a unit"),
        ("hour,Y,Z|1,50,40", "has no readings"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, said):
    with pytest.raises(QaudalError, match=said):
        read(text)
