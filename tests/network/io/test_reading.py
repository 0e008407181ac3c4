"""Whatever EPANET opens, Qaudal opens, with the same heads."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.inp.read import parse_inp
from qaudal.engine.network.io.inp.write import inp_text
from qaudal.engine.network.operations import at_hour
from qaudal.engine.runtime.errors import QaudalError, Severity
from qaudal.tests.support.epanet import epanet_heads, head_gap
from qaudal.tests.support.generated import grid
from qaudal.tests.support.inp_files import LINE, TOWN, saved

PUMPED = LINE.replace(" 1 R A 800 150 120\n", "") + "[PUMPS]\n P R A "
VALVED = LINE.replace(" 2 A B 500 100 120\n", "") + "[CURVES]\n c 0 0\n c 9 6\n[VALVES]\n V A B 99 "


def parsed(text):
    return parse_inp(text.encode(), "model.inp")


def warnings_of(network):
    return [note for note in network.notes if note.severity is Severity.WARNING]


def refusal(text):
    with pytest.raises(QaudalError) as caught:
        parsed(text)
    return str(caught.value)


AS_EPANET_READS_THEM = {
    "every kind of part": TOWN,
    "units si": LINE.replace("UNITS LPS", "units si"),
    "no units": LINE.replace("UNITS LPS", ""),
    "version 1 tank": LINE.replace("[RESERVOIRS]", "[TANKS]"),
    "tank with no diameter": LINE.replace("[RESERVOIRS]\n R 60", "[TANKS]\n R 55 5 0 9 0"),
    "version 1 pump by power": PUMPED + "4.5",
    "version 1 pump by a point": PUMPED + "30 10",
    "version 1 pump by a curve": PUMPED + "40 30 10 15 16",
    "pump speed": PUMPED + "HEAD c SPEED 0.8\n[CURVES]\n c 10 30",
    "pump speed as a status": PUMPED + "HEAD c\n[CURVES]\n c 10 30\n[STATUS]\n P 1.2",
    "multiplier": LINE + "[OPTIONS]\nDemand Multiplier 1.7",
    "multiplier among demands": LINE + "[DEMANDS]\nMULTIPLY 1.7",
    "demands replace the junction's": LINE + "[PATTERNS]\n p 2\n[DEMANDS]\n A 1\n A 2 p",
    "pattern 1 is the default": LINE + "[PATTERNS]\n 1 1.5",
    "pattern start": LINE + "[PATTERNS]\n 1 1 2 3\n[TIMES]\nPattern Start 120 min",
    "status with no minor loss": LINE.replace("2 A B", "3 A B 50 90 120 closed\n 2 A B"),
    "a range of statuses": LINE + "[PIPES]\n 7 R B 9 99 99\n 8 R B 9 99 99\n[STATUS]\n 7 8 CLOSED",
    "darcy-weisbach": LINE.replace(" 120", " 0.1") + "[OPTIONS]\nheadloss d-w\nviscosity 1.3",
    "absolute viscosity": LINE.replace(" 120", " 0.1") + "[OPTIONS]\nheadloss d-w\nviscosity 2e-6",
    "manning": LINE.replace(" 120", " 0.012") + "[OPTIONS]\nheadloss c-m",
    "kilopascals": VALVED + "PRV 200\n[OPTIONS]\nPRESSURE KPA\nSPECIFIC GRAVITY 1.1",
    "pressure breaker": VALVED + "PBV 7",
    "general valve": VALVED + "GPV c",
    "valve held open": VALVED + "PRV 5 9\n[STATUS]\n V Open",
    "emitter exponent": LINE + "[EMITTERS]\n B 0.05\n[OPTIONS]\nEMITTER EXPONENT 1.1",
    "pressure-driven": LINE
    + "[OPTIONS]\nDEMAND MODEL PDA\nMINIMUM PRESSURE 5\nREQUIRED PRESSURE 70",
    "pressure control": LINE
    + "[PIPES]\n 3 R B 90 99 99\n[CONTROLS]\nLINK 3 CLOSED IF NODE A ABOVE 9",
    "text after the end": LINE + "[END]\n[PIPES]\nnonsense",
    **{unit: TOWN.replace("LPS", unit) for unit in ("GPM", "AFD", "LPM", "CMH", "CMD")},
    **{unit: LINE.replace("LPS", unit) for unit in ("CFS", "MGD", "IMGD", "MLD")},
}


@pytest.mark.parametrize("case", AS_EPANET_READS_THEM)
def test_heads_are_epanets(case, tmp_path):
    path = saved(tmp_path, AS_EPANET_READS_THEM[case] + "\n")
    network = read_inp(path)
    found = confirm(network)
    assert np.isfinite(found.head).all()
    assert head_gap(network, found.head, epanet_heads(path, found.accuracy)) < 1e-4


def test_values_are_in_si():
    network = parsed(VALVED.replace("LPS", "GPM") + "PRV 50")
    assert network.nodes.elevation[0] == pytest.approx(3.048)
    assert network.nodes.demand[0] == pytest.approx(5 * 3.785411784e-3 / 60, rel=1e-4)
    assert network.links.length[0] == pytest.approx(243.84)
    assert network.links.diameter[0] == pytest.approx(3.81)
    assert network.links.setting[1] == pytest.approx(50 * 6894.757 / 9806.65, rel=1e-3)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline, tmp_path):
    text = TOWN.replace("Hill", "Peñón")
    network = read_inp(saved(tmp_path, text.replace("\n", newline), encoding=encoding))
    assert "Peñón" in network.nodes.id
    assert inp_text(network) == inp_text(parsed(text))


@pytest.mark.parametrize(
    "extra",
    [
        "[OPTIONS]\nPATTERN undefined",
        "[LEAKAGE]\n;Pipe Area Expansion\n 1 0 0\n[OPTIONS]\nBACKFLOW ALLOWED YES",
        "\0" * 5000,
        "\x1a",
    ],
)
def test_what_changes_nothing_is_accepted(extra):
    network = parsed(LINE + extra)
    assert inp_text(network) == inp_text(parsed(LINE))
    assert warnings_of(network) == []


def test_units_of_epanet_2_3():
    text = VALVED.replace("LPS", "CMS\nPRESSURE BAR").replace("10 5", "10 0.005") + "PRV 2"
    network = parsed(text.replace("12 3", "12 0.003"))
    assert network.nodes.demand[0] == pytest.approx(0.005)
    assert confirm(network).head[1] - 12 == pytest.approx(20.4, abs=0.01)


def test_coordinates_of_unknown_nodes_are_a_warning():
    (warning,) = warnings_of(parsed(LINE + " Ghost 5 5"))
    assert warning.features == ("Ghost",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VALVED + "PCV 50", "V: positional control valves"),
        (LINE.replace("800 150", "800,5 150"), "line 7, [PIPES] 1: “800,5” has a comma"),
        (LINE.replace("A 10", "A nan"), "A: “nan” is not a number"),
        (LINE.replace("2 A B", "2 A Z"), "2: “Z” is not defined"),
        (LINE.replace("2 A B", "1 A B"), "1: its id is used twice"),
        (LINE.replace("10 5", "10 5 day"), "A: “day” is not defined"),
        (LINE + "[TANKS]\n T 50 9 0 5 10", "T: its initial level"),
        (PUMPED + "HEAD c\n[CURVES]\n c 1 5\n c 2 6", "P: the head of its curve"),
        ("id,diameter\n1,100", "not an EPANET input file"),
    ],
)
def test_faults_are_refused_by_name(text, words):
    assert words in refusal(text)


def test_every_fault_is_reported_once():
    assert len(refusal(LINE.replace("A 10", "A x").replace("500", "-1")).splitlines()) == 2


def test_missing_file(tmp_path):
    with pytest.raises(QaudalError, match="cannot be read"):
        read_inp(tmp_path / "none.inp")


def test_placeholder_diameters_are_blank():
    network = parsed(LINE.replace("500 100", "500 0.0001"))
    assert np.isnan(network.links.diameter).tolist() == [False, True]
    assert np.isnan(parsed(inp_text(network)).links.diameter[1])


@pytest.mark.parametrize("looped", [0, 1])
def test_a_file_with_no_coordinates_gets_a_layout(looped):
    network = parsed(inp_text(grid(9, 9, looped=looped).with_nodes(xy=np.nan)))
    xy, links = network.nodes.xy, network.links
    drawn = np.hypot(*(xy[links.start] - xy[links.end]).T)
    assert pdist(xy).min() > 1
    assert drawn.mean() < pdist(xy).mean() / 3  # neighbours stay together
    assert [warning.code for warning in warnings_of(network)] == ["inp_layout"]


def test_a_node_with_no_coordinates_goes_between_its_neighbours():
    xy = parsed(LINE.replace(" A 800 0\n", "")).nodes.xy
    assert xy[1:].tolist() == [[1300, 0], [0, 0]]
    assert xy[0] == pytest.approx([650, 0], abs=150)


WORDS = TOWN.replace("\n", " \n ").split(" ")
ODD = [
    "",
    "0",
    "-1",
    "1e308",
    "1e29",
    "1e-320",
    "nan",
    '"',
    '""',
    ";",
    "[",
    "\n",
    "25:61",
    "é" * 40,
]
EDITS = st.tuples(st.integers(0, len(WORDS) - 1), st.sampled_from(ODD) | st.sampled_from(WORDS))


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_file_gives_a_model_that_writes_back_or_a_message(edits):
    words = [dict(edits).get(position, word) for position, word in enumerate(WORDS)]
    try:
        network = at_hour(parsed(" ".join(words)))
        text = inp_text(network)
    except QaudalError as error:
        assert all(finding.message for finding in error.findings)
    else:
        again = parsed(text)
        assert again.nodes.demand.sum() == pytest.approx(network.nodes.demand.sum())


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=200))
def test_any_bytes_give_a_message(data):
    with pytest.raises(QaudalError):
        parse_inp(b"[PIPES]\n" + data, "model.inp")


def test_one_line_in_another_encoding_spoils_no_other():
    data = LINE.replace(" B ", " Ñ ").encode() + "[TITLE]\nDiseño".encode("cp1252")
    network = parse_inp(data, "model.inp")
    assert network.nodes.id[1] == "Ñ"
    assert "Diseño" in inp_text(network)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.inp").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(QaudalError, match="over 200 MB"):
        read_inp(tmp_path / "huge.inp")
