"""A file means what it states, in every unit, and what is written means the same in 2.2 and 2.3."""

import json
from dataclasses import replace

import numpy as np
import pytest

from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.io.build import build
from qaudal.engine.network.io.inp import write_inp
from qaudal.engine.network.io.inp.read import parse_inp
from qaudal.engine.network.io.inp.write import inp_text
from qaudal.engine.network.io.stored import OPERATIONS_PROPERTY
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.io.wntr_models import from_wntr, to_wntr
from qaudal.engine.runtime.errors import QaudalError, Severity
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.inp_files import LINE, TOWN, saved

GALLON, FOOT, DAY = 3.785411784, 0.3048, 86400
LITRES_A_SECOND = {
    "CFS": 1000 * FOOT**3,
    "GPM": GALLON / 60,
    "MGD": 1e6 * GALLON / DAY,
    "IMGD": 4.54609e6 / DAY,
    "AFD": 43560e3 * FOOT**3 / DAY,
    "LPS": 1,
    "LPM": 1 / 60,
    "MLD": 1e6 / DAY,
    "CMH": 1 / 3.6,
    "CMD": 1000 / DAY,
    "CMS": 1000,
}
PSI = FOOT / 0.4333  # EPANET's water weighs 62.4 lb/ft³
METRES = {"METERS": 1, "FEET": FOOT, "PSI": PSI, "KPA": PSI / 6.894757, "BAR": PSI / 0.06894757}


def town_in(flow, pressure, gravity=1.0):
    """One town, with every value that has a pressure unit, and each of them at work in a day."""
    us = flow in ("CFS", "GPM", "MGD", "IMGD", "AFD")
    q, m, mm = 1 / LITRES_A_SECOND[flow], 1 / FOOT if us else 1, 1 / 25.4 if us else 1
    p = (1 if pressure in ("METERS", "FEET") else gravity) / METRES[pressure]
    emitter = 0.3 * q * (PSI / gravity if us else 1) ** 0.5
    return f"""
[JUNCTIONS]
 A {10 * m} {5 * q}
 B {12 * m} {2 * q}
 C {8 * m} {3 * q}
 D {5 * m} {1 * q}
 E {5 * m} {2 * q}
 F {9 * m} 0
 G {9 * m} 0
[RESERVOIRS]
 R {80 * m}
 Q {20 * m}
[TANKS]
 T {40 * m} {2 * m} 0 {9 * m} {12 * m} 0
[PIPES]
 1 R A {2000 * m} {200 * mm} 120
 2 B C {400 * m} {100 * mm} 120
 3 D E {300 * m} {80 * mm} 120
 4 F Q {500 * m} {150 * mm} 120
 5 G T {200 * m} {100 * mm} 120
 6 B C {400 * m} {80 * mm} 120 0 Closed
[VALVES]
 Reducer A B {100 * mm} PRV {40 * p}
 Breaker C D {100 * mm} PBV {6 * p}
 Sustainer A F {100 * mm} PSV {58 * p}
 Filler A G {100 * mm} FCV {3 * q}
[EMITTERS]
 E {emitter}
[PATTERNS]
 1 0.5 0.8 1.3 1.9 1.2 0.7
[CONTROLS]
 LINK Reducer {34 * p} AT TIME 6
 LINK 6 OPEN IF NODE C BELOW {33 * p}
[RULES]
RULE evening
IF SYSTEM TIME >= 18
AND JUNCTION B PRESSURE BELOW {36 * p}
THEN VALVE Reducer SETTING IS {45 * p}
[TIMES]
 DURATION 24
 PATTERN TIMESTEP 4
[OPTIONS]
 PRESSURE {pressure}
 UNITS {flow}
 SPECIFIC GRAVITY {gravity}
 DEMAND MODEL PDA
 MINIMUM PRESSURE {5 * p}
 REQUIRED PRESSURE {38 * p}
 ACCURACY 0.00001
"""


def parsed(text):
    return parse_inp(text.encode(), "model.inp")


def warned(network):
    notes = [note for note in network.notes if note.severity is Severity.WARNING]
    return {note.code: str(note) for note in notes if note.code != "inp_layout"}


def reduced(setting, options):
    text = LINE.replace(" 2 A B 500 100 120\n", "").replace("R 60", "R 400")
    return f"{text}[VALVES]\n V A B 100 PRV {setting}\n[OPTIONS]\n{options}\n"


@pytest.fixture(scope="module")
def day_in_metres(tmp_path_factory):
    heads = epanet_heads(saved(tmp_path_factory.mktemp("day"), town_in("LPS", "METERS")), steps=99)
    assert len(heads["B"]) >= 25 and set(np.round(heads["B"] - 12, 3)) == {40, 34, 45}
    return heads


@pytest.mark.parametrize("gravity", [1.0, 1.2])
@pytest.mark.parametrize("pressure", METRES)
@pytest.mark.parametrize("flow", LITRES_A_SECOND)
def test_every_unit_gives_the_same_heads_for_a_day(
    flow, pressure, gravity, day_in_metres, tmp_path
):
    network = parsed(town_in(flow, pressure, gravity))
    first = [day_in_metres[name][0] for name in network.nodes.id]
    assert confirm(network).head == pytest.approx(first, abs=0.005)
    write_inp(build(tabulate(network).tables).network, tmp_path / "out.inp")
    exported = epanet_heads(tmp_path / "out.inp", steps=99)
    for name, heads in day_in_metres.items():
        assert exported[name] == pytest.approx(heads, abs=0.005)
    assert warned(parsed((tmp_path / "out.inp").read_text())) == {}


@pytest.mark.parametrize(
    ("setting", "options", "metres", "words"),
    [
        (40, "PRESSURE PSI", 28.1, "read in psi, as the file states"),
        (40, "UNITS GPM\nPRESSURE METERS", 40.0, "EPANET 2.2 reads them in psi"),
        (300, "UNITS GPM\nPRESSURE KPA", 30.6, "read in kPa"),
        (40, "SPECIFIC GRAVITY 1.03", 40.0, "divides them by the specific gravity, 1.03"),
        (300, "PRESSURE KPA", 30.6, None),
        (3, "PRESSURE BAR", 30.6, None),
        (100, "PRESSURE FEET\nSPECIFIC GRAVITY 1.03", 30.5, None),
        (40, "UNITS GPM\nSPECIFIC GRAVITY 1.03", 27.3, None),
    ],
)
def test_a_setting_is_in_the_stated_unit(setting, options, metres, words):
    network = parsed(reduced(setting, options))
    for model in network, parsed(inp_text(network)), from_wntr(to_wntr(network)):
        assert confirm(model).head[1] - model.nodes.elevation[1] == pytest.approx(metres, abs=0.05)
    assert to_wntr(network).get_link("V").initial_setting == pytest.approx(metres, abs=0.05)
    assert parsed(inp_text(network)).specific_gravity == network.specific_gravity
    assert [words in text for text in warned(network).values()] == ([True] if words else [])


def test_a_unit_that_no_value_is_in_brings_no_warning():
    assert warned(parsed(LINE + "[OPTIONS]\nPRESSURE PSI\nSPECIFIC GRAVITY 1.03")) == {}


@pytest.mark.parametrize("pressure", ["KPA", "BAR", "FEET"])
def test_emitters_stay_per_metre(pressure):
    network = parsed(f"{LINE}[EMITTERS]\n B 0.2\n[OPTIONS]\nPRESSURE {pressure}")
    assert network.nodes.emitter[1] == pytest.approx(0.2e-3)
    assert list(warned(network)) == ["inp_emitter_unit"] * (pressure == "KPA")


def test_power_is_in_kilowatts():
    network = parsed(
        "[JUNCTIONS]\nA 0 12\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R A POWER 5\n[OPTIONS]\nUNITS LPS"
    )
    assert confirm(network).head[0] == pytest.approx(42.5, abs=0.05)
    assert "pump P was read in kW" in warned(network)["inp_pump_power"]


def test_stored_operations_in_kilopascals_keep_their_heads(tmp_path):
    """Format 1 holds SI values, and the unit only to write them back in."""
    source = saved(tmp_path, TOWN)
    tables = tabulate(parsed(TOWN)).tables
    for role, table in tables.items():
        if stored := table.properties.get(OPERATIONS_PROPERTY):
            stored = json.dumps(json.loads(stored) | {"version": 1, "pressure_unit": "KPA"})
            properties = {**table.properties, OPERATIONS_PROPERTY: stored}
            tables[role] = replace(table, properties=properties)
    network = build(tables).network
    assert network.operations.pressure_unit == "KPA"
    write_inp(network, tmp_path / "out.inp")
    after = epanet_heads(tmp_path / "out.inp", steps=99)
    for node, heads in epanet_heads(source, steps=99).items():
        assert after[node] == pytest.approx(heads, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (LINE.replace(" 150 ", " 0.15 ").replace(" 100 ", " 0.1 "), "diameter_unit", "in mm"),
        (LINE.replace(" 150 ", " 6 ").replace(" 100 ", " 4 "), "diameter_unit", "flows in LPS"),
        (LINE.replace("LPS", "GPM").replace(" 100 ", " 300 ").replace(" 150 ", " 400 "),
         "diameter_unit", "in inches"),
        (LINE.replace(" 120", " 0.1"), "roughness_formula", "HEADLOSS in [OPTIONS]"),
        (LINE + "[OPTIONS]\nHEADLOSS D-W", "roughness_formula", "HEADLOSS in [OPTIONS]"),
        (LINE + "[OPTIONS]\nHEADLOSS C-M", "roughness_formula", "HEADLOSS in [OPTIONS]"),
    ],
)  # fmt: skip
def test_values_in_another_unit_are_questioned(text, code, words):
    with pytest.raises(QaudalError) as caught:
        parsed(text)
    (finding,) = caught.value.findings
    assert finding.code == code and words in finding.remedy


def test_one_pipe_in_metres_is_named():
    assert "3 (0.1)" in warned(parsed(TOWN.replace("450 100", "450 0.1")))["odd_diameter"]


def test_millimetres_in_a_wntr_model_are_questioned():
    model = to_wntr(parsed(LINE))
    for _, pipe in model.pipes():
        pipe.diameter *= 1000
    with pytest.raises(QaudalError, match="In a wntr model, diameters are in metres"):
        from_wntr(model)


@pytest.mark.parametrize(
    ("left_out", "empty"),
    [
        (" B 105 4", ' B 105 4 ""'),
        (" Well 95", ' Well 95 ""'),
        (" F 0.6 ;", ' F 0.6 "" ;'),
        (" 12 0\n", ' 12 0 ""\n'),
        ("HEAD lift", 'PATTERN "" HEAD lift'),
        ("POWER 3", 'POWER 3 HEAD ""'),
        (" GLOBAL PRICE", ' GLOBAL PATTERN ""\n GLOBAL PRICE'),
    ],
)
def test_an_empty_id_is_one_left_out(left_out, empty):
    text = TOWN.replace("95 tide", "95").replace("0.6 homes", "0.6").replace("0 bowl", "0")
    assert text.count(left_out) == 1
    assert inp_text(parsed(text.replace(left_out, empty))) == inp_text(parsed(text))
