"""Contradictory or incomplete tables are refused by row."""

import pytest

import qaudal
from qaudal.engine.runtime.errors import QaudalError
from qaudal.tests.support.designs import PRICES, old_town, pumped_line, table, tank_and_valve


def refusal(network, **given):
    with pytest.raises(QaudalError) as raised:
        qaudal.size(network, **{"catalogue": table(PRICES), "max_evaluations": 50} | given)
    return str(raised.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,state\nP1,rehab\nP99,rehab", "row 2: the network has no pipe 'P99'"),
        ("id,state\nP1,rehab\nP1,design", "row 2: 'P1' is already in row 1"),
        ("id,state\n*,rehab\n*,design", "row 2: '*' is already in row 1"),
        ("id,state\nP1,rehab\n,design", "row 2: 'id' is empty"),
        ("id,state\nP1,rusty", "row 1: 'rusty' is none of: design, existing, fixed, rehab"),
        ("id,actions\nP1,leave paint", "row 1: 'paint' is none of"),
        ("id,state,actions\nP1,fixed,replace", "row 1: only a pipe in the state 'rehab'"),
        ("id,actions,optional\nP1,replace,yes", "row 1: only a new pipe"),
        ("id,actions,clean_cost\nP1,leave\nP2,clean,5", "row 2: cleaning needs both"),
        ("id,price_mult\nP1,-1", "row 1: 'price_mult' must be 0 or more"),
        ("id,new_rough\nP1,0.1", "row 1: 'new_rough' must be 10 or more"),
        ("id,price_class\nP1,bridge", "row 1: the catalogue has no column unit_cost_bridge"),
        ("id,price_mult\nP1,dear", "'dear' in row 1"),
        ("id,state,pipe_group\nP1,rehab,a\nP2,design,a", "group a do not share"),
        ("state\nrehab", "no column 'id'"),
        ("id,state", "has no rows"),
    ],
)
def test_pipe_options(text, said):
    assert said in refusal(old_town(), pipe_options=table(text))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("case,junction,fire_lps\nf,R1,10", "row 1: the network has no junction 'R1'"),
        ("case,fire_lps\nf,10", "row 1: a demand or a fire flow needs a junction"),
        ("case,junction,factor\nf,J1,2", "row 1: junction 'J1' is given no flow"),
        ("case,factor\nf,2\nf,3", "row 2: 'factor' contradicts row 1"),
        ("case,junction,fire_lps\nf,J1,5\ng,J1,6\nf,J1,7", "row 3: 'fire_lps' contradicts row 1"),
        ("case,factor\nf,2\ng", "row 2: case 'g' changes nothing"),
        ("case,max_p_m\nf,10", "row 1: in case 'f' a maximum pressure is not above"),
        ("case,hour\nf,3", "row 1: the network has no patterns"),
        ("case,closed\nf,P99", "row 1: the network has no pipe, pump or valve 'P99'"),
        ("case,hours_year\nf,5000\ng,5000", "row 2: the cases' hours add up"),
        ("case,factor\n,2", "row 1: 'case' is empty"),
    ],
)
def test_load_cases(text, said):
    assert said in refusal(old_town(), load_cases=table(text))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,cost\nP1,5", "row 1: the network has no pump, tank or valve"),
        ("id,value\npump,50", "row 1: there is no cost"),
        ("id,value,value_to,cost\npump,50,60,1", "row 1: a range needs"),
        ("id,value,value_to,step,cost\npump,60,50,1,1", "row 1: a range needs"),
        ("id,value,value_to,step,cost\npump,1,50,1e-9,1", "row 1: there are more than 128"),
        ("id,value,curve,cost\npump,50,10 50,1", "row 1: a pump has a curve, or a head"),
        ("id,curve,cost\npump,0 20; 10 50,1", "row 1: the curve must be"),
        ("id,flow_lps,cost\npump,30,1", "row 1: a pump's flow needs its head"),
        ("id,value,cost\npump,-5,1", "row 1: a pump's head must be above zero"),
        ("id,value,cost,efficiency\npump,50,1,0.75", "row 1: 'efficiency' must be 5 or more"),
        ("id,value,cost,life\npump,50,1,10\npump,60,2,20", "row 2: 'life' contradicts row 1"),
    ],
)
def test_equipment(text, said):
    assert said in refusal(pumped_line(), equipment=table(text))


def test_every_bad_row_is_told_at_once():
    said = refusal(tank_and_valve(), equipment=table("id,value,flow_lps,cost\nT,1,5,0\nV,-2,,0"))
    assert "row 1: only a pump has" in said and "row 2: a valve's setting" in said


def test_a_new_pipe_does_not_inherit_an_old_roughness():
    prices = table("diameter_mm,unit_cost\n100,30")
    said = refusal(old_town(), catalogue=prices, pipe_options=table("id,state\nP1,rehab"))
    assert "P1" in said and "new_rough" in said


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"reliability": 3}, "RELIABILITY cannot be “3”"),
        (
            {"reliability": 2, "failure_pressure": 16},
            "FAILURE_PRESSURE cannot be above MIN_PRESSURE",
        ),
        ({"reliability": 1, "runs": 2}, "RELIABILITY makes one search"),
        ({"pipe_life": 0}, "PIPE_LIFE"),
        ({"design_years": 2050}, "DESIGN_YEARS"),
    ],
)
def test_parameters(given, said):
    assert said in refusal(old_town(), **given)


def test_spanish_spreadsheets_and_misspelt_columns(tmp_path):
    path = tmp_path / "casos.csv"
    text = (
        "Casos de carga\n\nCaso;Nudo;Incendio (m³/h);Presión mínima;facter\nfuego;J2;36,0;7,5;2\n"
    )
    path.write_bytes(text.encode("cp1252"))
    result = qaudal.size(old_town(), load_cases=path, max_evaluations=50)
    normal, fire = result.details.problem.cases
    assert fire.network.nodes.demand[1] - normal.network.nodes.demand[1] == pytest.approx(0.01)
    assert fire.limits.min_pressure[1] == 7.5
    assert any(f.code == "unused_columns" and "facter" in f.message for f in result.findings)


def test_rows_of_one_case_stay_together_however_its_name_is_typed():
    cases = table("case,junction,fire_lps\nFire 1,J1,5\nfire\u00a01,J2,6\nFIRE  1,J3,7")
    result = qaudal.size(old_town(), load_cases=cases, max_evaluations=50)
    normal, fire = result.details.problem.cases
    assert (fire.network.nodes.demand - normal.network.nodes.demand).sum() == pytest.approx(0.018)
    assert fire.name == "Fire 1"


def test_headers_may_repeat_their_units():
    cases = table("case,junction,fire_lps (L/s),min_p_m (m)\nfire,J1,5,\nfire,,,7")
    normal, fire = qaudal.size(
        old_town(), load_cases=cases, max_evaluations=50
    ).details.problem.cases
    assert fire.network.nodes.demand[0] - normal.network.nodes.demand[0] == pytest.approx(0.005)
    assert fire.limits.min_pressure[0] == 7
