"""What dialogs open with."""

from types import SimpleNamespace

import pytest
from qgis import utils
from qgis.core import QgsProject, QgsVectorLayer

from qaudal.plugin.my_network import VARIABLE, remember
from qaudal.plugin.preselect import preselect
from qaudal.plugin.project import RESULT_PROPERTY, ResultGroup


@pytest.fixture
def desk(provider, monkeypatch):
    project, state = QgsProject.instance(), SimpleNamespace(active=None)
    project.clear()
    monkeypatch.setattr(utils, "iface", SimpleNamespace(activeLayer=lambda: state.active))

    def add(name, shape, fields="", group=None, result=""):
        columns = "".join(f"&field={field}:double" for field in fields.split())
        layer = QgsVectorLayer(f"{shape}?crs=EPSG:32718{columns}", name, "memory")
        layer.setCustomProperty(RESULT_PROPERTY, result)
        root = project.layerTreeRoot()
        home = root.findGroup(group) if group else root
        (root.addGroup(group) if home is None else home).addLayer(project.addMapLayer(layer, False))
        return layer

    def opened(algorithm_id):
        algorithm = provider.algorithm(algorithm_id).create()
        preselect(algorithm)
        chosen = {d.name(): d.guiDefaultValueOverride() for d in algorithm.parameterDefinitions()}
        return {name: project.mapLayer(key).name() for name, key in chosen.items() if key}

    state.add, state.opened = add, opened
    yield state
    project.clear()


def test_a_utilitys_layers_are_told_apart(desk):
    desk.add("Calles", "LineString")
    desk.add("Red de agua", "LineString", "DN")
    desk.add("Válvulas de corte", "Point")
    desk.add("Nudos", "Point", "cota")
    desk.add("Reservorios", "Point", "cota")
    assert desk.opened("pipefailures") == {
        "PIPES": "Red de agua",
        "JUNCTIONS": "Nudos",
        "RESERVOIRS": "Reservorios",
        "ISOLATION_VALVES": "Válvulas de corte",
    }


def test_raw_layers_are_offered_to_prepare(desk):
    for name, shape in (("Calles", "LineString"), ("Fuente", "Point"), ("Manzanas", "Polygon")):
        desk.add(name, shape, "Población" if shape == "Polygon" else "")
    expected = {"PIPES": "Calles", "RESERVOIRS": "Fuente", "POPULATION": "Manzanas"}
    assert desk.opened("preparenetwork") == expected


@pytest.mark.parametrize(
    ("name", "shape", "fields"),
    [
        ("Viviendas", "Point", "habitantes"),
        ("House connections", "Point", ""),
        ("Manzanas", "Polygon", "area"),
    ],
)
def test_points_and_areas_without_people_are_not_offered_as_population(desk, name, shape, fields):
    desk.add(name, shape, fields)
    assert "POPULATION" not in desk.opened("preparenetwork")


def test_customers_are_not_counted_again_as_population_or_junctions(desk):
    desk.add("Clientes", "Point", "demanda")
    desk.add("Manzanas", "Polygon", "habitantes")
    assert desk.opened("preparenetwork") == {"CUSTOMERS": "Clientes"}


def test_the_tables_that_the_user_has_reviewed_are_offered_for_the_next_run(desk):
    desk.add("Uniones", "LineString", "accept", result="joins")
    desk.add("Valores", "None", "layer field value meaning")
    assert desk.opened("preparenetwork") == {"JOINS": "Uniones", "VALUE_MAP": "Valores"}


def test_of_two_networks_the_active_one_is_taken_whole(desk):
    for town in ("A", "B"):
        desk.add(f"Pipes {town}", "LineString", group=town)
        desk.active = desk.add(f"Junctions {town}", "Point", group=town)
    desk.add("Tanks A", "Point", group="A")
    assert desk.opened("simulate") == {"PIPES": "Pipes B", "JUNCTIONS": "Junctions B"}


def test_a_design_is_read_when_picked_and_is_never_the_layer_to_edit(desk):
    design = desk.add("Sized pipes", "LineString", "diam_mm size cost", result="pipes")
    desk.add("Pipes", "LineString", "diam_mm")
    assert desk.opened("simulate") == {"PIPES": "Pipes"}
    desk.active = design
    assert desk.opened("simulate") == {"PIPES": "Sized pipes"}
    assert desk.opened("applytolayer") == {"PIPES": "Pipes", "DESIGN": "Sized pipes"}


def test_the_remembered_network_comes_before_guesses_unless_another_is_picked(desk):
    guessable = desk.add("Pipes", "LineString", "diam_mm", group="A")
    desk.add("Tanks", "Point", group="A")
    mine = desk.add("L1", "LineString", group="B")
    remember({"PIPES": mine, "JUNCTIONS": desk.add("P1", "Point", group="B")})
    assert desk.opened("simulate") == {"PIPES": "L1", "JUNCTIONS": "P1"}
    desk.active = guessable
    assert desk.opened("simulate") == {"PIPES": "Pipes", "TANKS": "Tanks"}


@pytest.mark.parametrize("stored", ['{"PIPES": "gone"}', "[", "3", '{"PIPES": 1}'])
def test_a_remembered_network_that_is_gone_or_garbled_is_guessed_again(desk, stored):
    desk.add("Pipes", "LineString")
    QgsProject.instance().setCustomVariables({VARIABLE: stored})
    assert desk.opened("simulate") == {"PIPES": "Pipes"}


def test_results_are_put_outside_their_networks_group_and_still_belong_to_it(desk, monkeypatch):
    for town in ("A", "B"):
        desk.add(f"Pipes {town}", "LineString", group=town)
    result = desk.add("Pressures", "Point", group="B", result="junctions")
    monkeypatch.setattr(utils.iface, "setActiveLayer", lambda layer: None, raising=False)
    root = QgsProject.instance().layerTreeRoot()
    ResultGroup("Simulate").put(root.findLayer(result), 1, True)
    assert [group.name() for group in root.children()] == ["Simulate", "A", "B"]
    desk.active = result
    assert desk.opened("simulate") == {"PIPES": "Pipes B"}
