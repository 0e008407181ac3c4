"""The failure explorer, worked with the mouse on a real map canvas."""

import threading
import time
from dataclasses import replace
from pathlib import Path

import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

import qaudal
from qaudal.engine.analysis.closures.service import Service
from qaudal.engine.example import town
from qaudal.engine.failures.exploration import Exploration
from qaudal.engine.network.io.geopackage import write_geopackage
from qaudal.engine.network.io.inp.read import parse_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.plugin.project import RESULT_PROPERTY
from qaudal.tests.support.tower import TOWER
from qaudal.ui.explorer import ExplorerDock, dock

NETWORK = town(60, source_above=17, demand=2e-3)
RANKED = qaudal.pipe_failures(NETWORK).pipes.dropna(subset="rank").sort_values("rank")
LOOPED = RANKED.id[RANKED.nodes_cut == 0].iloc[0]
SPUR = RANKED.id[RANKED.nodes_cut > 0].iloc[1]

WITH_A_TANK = replace(parse_inp(TOWER.encode(), "tower.inp"), crs=NETWORK.crs)


class Explorer:
    def __init__(self, iface, folder, network=NETWORK):
        self.project, self.canvas = QgsProject.instance(), iface.mapCanvas()
        self.file = folder / "town.gpkg"
        write_geopackage(tabulate(network), self.file)
        self.pipes, self.junctions, *_ = (
            self.project.addMapLayer(QgsVectorLayer(f"{self.file}|layername={name}", name))
            for name in ("pipes", "junctions", "reservoirs", "tanks")[
                : 3 + (network is not NETWORK)
            ]
        )
        self.dock = ExplorerDock(iface)
        self.panel = self.dock.panel
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.window().show()
        self.canvas.show()
        self.canvas.setDestinationCrs(self.pipes.crs())
        self.dock.show()

    def wait(self, until):
        deadline = time.monotonic() + 30
        while not until():
            assert time.monotonic() < deadline, self.panel.status.text()
            QTest.qWait(5)

    def ready(self):
        self.wait(lambda: self.dock.view and self.dock.view.critical is not None)

    def pipe(self, name):
        return next(self.pipes.getFeatures(f"id = '{name}'"))

    def click(self, name, button=Qt.MouseButton.LeftButton, along=0.5):
        line = self.pipe(name).geometry()
        shown = self.canvas.mapSettings().destinationCrs()
        line.transform(QgsCoordinateTransform(self.pipes.crs(), shown, self.project))
        middle, side = line.interpolate(along * line.length()).asPoint(), 4 * line.length()
        self.canvas.setExtent(QgsRectangle.fromCenterAndSize(middle, side, side))
        pixel = self.canvas.getCoordinateTransform().transform(middle)
        at = QPoint(round(pixel.x()), round(pixel.y()))
        QTest.mouseClick(self.canvas.viewport(), button, pos=at)

    def impact(self, *names):
        self.wait(lambda: (v := self.dock.view) and v.impact and v.impact.pipes == names)
        return self.dock.view.impact

    def drawn(self, shape):
        return dict(self.dock.overlay.bands)[shape].numberOfVertices()

    def edited(self, edit):
        before = self.dock.view
        edit()
        self.wait(lambda: self.dock.view is not before)

    def assert_shows(self, names, network=NETWORK, **options):
        impact = self.impact(*names)
        scenario = qaudal.failure_scenario(network, close=names, **options)
        assert 1000 * impact.extra == pytest.approx(scenario.unmet, abs=1e-3)
        assert (impact.low, impact.cut) == (scenario.nodes_low, scenario.nodes_cut)
        assert (self.drawn("low"), self.drawn("cut")) == (impact.low, impact.cut)
        assert f"<b>{1000 * impact.extra:.2f}</b>" in self.panel.impact.text()
        assert f"<b>{scenario.lost_m3:.0f}</b>" in self.panel.impact.text()
        assert not self.panel.clock.isVisible()
        return impact


@pytest.fixture
def explorer(request, qgis_iface, qgis_new_project, tmp_path, monkeypatch):
    monkeypatch.setattr(dock, "SETTLE", 10)
    explorer = Explorer(qgis_iface, tmp_path, getattr(request, "param", NETWORK))
    explorer.ready()
    yield explorer
    explorer.dock.shut_down()
    sip.delete(explorer.dock)
    for layer in explorer.project.mapLayers().values():
        layer.rollBack()
    explorer.project.clear()


def test_clicks_add_breaks_and_take_them_back(explorer):
    explorer.click(LOOPED)
    assert explorer.assert_shows([LOOPED]).low > 0
    explorer.click(SPUR)
    assert explorer.assert_shows([LOOPED, SPUR]).cut > 0
    explorer.click(LOOPED)
    explorer.assert_shows([SPUR])
    explorer.click(SPUR, Qt.MouseButton.RightButton)
    assert not explorer.drawn("closed") and not explorer.panel.impact.text()


def test_a_click_finds_its_pipe_on_a_map_in_degrees(explorer):
    explorer.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    explorer.click(SPUR)
    explorer.assert_shows([SPUR])
    band = dict(explorer.dock.overlay.bands)["closed"]
    assert explorer.canvas.extent().contains(band.asGeometry().boundingBox())


def test_the_list_ranks_as_the_job_does_and_zooms_to_each(explorer):
    ranking = explorer.panel.ranking
    listed = [ranking.topLevelItem(row).text(0) for row in range(ranking.topLevelItemCount())]
    assert listed == list(RANKED.id)
    ranking.setCurrentItem(ranking.topLevelItem(listed.index(SPUR)))
    explorer.assert_shows([SPUR])
    box = explorer.pipe(SPUR).geometry().boundingBox()
    assert explorer.canvas.extent().center().distance(box.center()) < 0.01


def test_it_follows_unsaved_edits_and_their_undoing(explorer):
    explorer.click(LOOPED)
    before = explorer.impact(LOOPED).extra
    pipes, column = explorer.pipes, explorer.pipes.fields().indexOf("diam_mm")
    pipes.startEditing()
    explorer.edited(lambda: [pipes.changeAttributeValue(f, column, 400) for f in range(1, 61)])
    assert explorer.assert_shows([LOOPED], NETWORK.with_links(diameter=0.4)).extra == 0 < before
    explorer.edited(pipes.rollBack)
    assert explorer.impact(LOOPED).extra == before


def test_a_break_does_not_move_to_another_pipe_when_its_own_is_deleted(explorer):
    explorer.click(LOOPED)
    explorer.click(SPUR)
    explorer.impact(LOOPED, SPUR)
    explorer.pipes.startEditing()
    explorer.edited(lambda: explorer.pipes.deleteFeature(explorer.pipe(LOOPED).id()))
    assert explorer.impact(SPUR).cut > 0


def test_a_bad_edit_is_explained_until_it_is_mended(explorer):
    explorer.click(SPUR)
    pipes, feature = explorer.pipes, explorer.pipe(LOOPED).id()
    pipes.startEditing()
    pipes.changeAttributeValue(feature, pipes.fields().indexOf("diam_mm"), -5)
    explorer.wait(lambda: LOOPED in explorer.panel.status.text())
    assert not explorer.drawn("closed") and not explorer.panel.ranking.topLevelItemCount()
    explorer.edited(pipes.undoStack().undo)
    explorer.assert_shows([SPUR])


@pytest.fixture
def design(explorer, process):
    """What Size pipes makes of a catalogue with one bore."""
    prices = explorer.file.with_name("prices.csv")
    prices.write_text("diameter_mm,unit_cost\n400,10\n")
    options = {"CATALOGUE": prices, "MIN_PRESSURE": 15, "OUTPUT_PIPES": "TEMPORARY_OUTPUT"}
    design = process("sizepipes", NETWORK=explorer.file, **options).results["OUTPUT_PIPES"]
    design.setCustomProperty(RESULT_PROPERTY, "pipes")
    return design


def test_the_same_break_shows_on_the_existing_network_and_on_a_design(explorer, design):
    assert not explorer.panel.switch.isVisible()
    explorer.edited(lambda: explorer.project.addMapLayer(design))
    explorer.ready()
    explorer.click(LOOPED)
    assert explorer.assert_shows([LOOPED]).low > 0
    explorer.panel.design.click()
    assert explorer.assert_shows([LOOPED], NETWORK.with_links(diameter=0.4)).low == 0
    explorer.edited(lambda: explorer.project.removeMapLayer(design))
    assert explorer.assert_shows([LOOPED]).low > 0 and not explorer.panel.switch.isVisible()


def test_a_network_that_has_no_diameters_yet_opens_on_its_design(explorer, design):
    pipes, column = explorer.pipes, explorer.pipes.fields().indexOf("diam_mm")
    pipes.startEditing()
    explorer.edited(lambda: [pipes.changeAttributeValue(f, column, None) for f in range(1, 61)])
    explorer.project.addMapLayer(design)
    explorer.ready()
    explorer.click(SPUR)
    assert explorer.panel.design.isChecked() and explorer.impact(SPUR).cut > 0


def test_with_isolation_valves_a_click_shows_those_to_shut(explorer, monkeypatch, tmp_path):
    gates = QgsVectorLayer(f"Point?crs={NETWORK.crs}&field=id:string", "gates", "memory")
    for share in (0.25, 0.75):
        line, gate = explorer.pipe(LOOPED).geometry(), QgsFeature(gates.fields())
        gate.setGeometry(QgsGeometry(line.interpolate(share * line.length())))
        gate["id"] = f"<b>{share}"
        gates.dataProvider().addFeature(gate)
    explorer.project.addMapLayer(gates)
    explorer.panel.layers.boxes["pipes"].setLayer(None)
    explorer.edited(explorer.panel.layers.guess)
    explorer.ready()
    explorer.click(LOOPED)
    explorer.assert_shows([LOOPED])
    assert explorer.drawn("valves") == 2
    assert "&lt;b&gt;0.25, &lt;b&gt;0.75" in explorer.panel.impact.text()

    homes = gates.materialize(QgsFeatureRequest())
    line, home = explorer.pipe(LOOPED).geometry(), QgsFeature(gates.fields())
    home.setGeometry(QgsGeometry(line.interpolate(0.4 * line.length())))
    home["id"] = "clinic"
    homes.dataProvider().truncate()
    homes.dataProvider().addFeature(home)
    explorer.project.addMapLayer(homes)
    explorer.edited(lambda: explorer.panel.layers.boxes["customers"].setLayer(homes))
    explorer.wait(lambda: explorer.panel.customers.rows.topLevelItemCount())
    assert explorer.panel.customers.rows.topLevelItem(0).text(0) == "clinic"

    explorer.click(LOOPED, along=0.25)
    explorer.wait(lambda: explorer.drawn("stuck") == 1)
    assert explorer.dock.view.impact.cut > 10
    explorer.click(LOOPED, along=0.25)
    explorer.wait(lambda: explorer.drawn("stuck") == 0)

    monkeypatch.setattr(dock.QFileDialog, "getSaveFileName", lambda *_: (f"{tmp_path}/plan", ""))
    explorer.panel.plan.click()
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("removal", ["pipes", "junctions", "project"])
def test_it_survives_the_removal_of_its_layers_in_mid_work(explorer, removal):
    explorer.click(SPUR)
    explorer.edited(lambda: explorer.panel.layers.min_pressure.setValue(14))
    if removal == "project":
        explorer.edited(explorer.project.clear)
    else:
        explorer.edited(lambda: explorer.project.removeMapLayer(getattr(explorer, removal)))
    explorer.wait(lambda: not explorer.dock.view or explorer.dock.view.error)
    assert explorer.panel.layers.layer(removal.replace("project", "pipes")) is None
    assert not explorer.drawn("closed") and not explorer.panel.ranking.topLevelItemCount()
    assert "failed" not in explorer.panel.status.text()


def test_a_click_is_answered_while_the_ranking_is_stuck(explorer, monkeypatch):
    stuck, threads, close = threading.Event(), set(), Service.close

    def watched(*given):
        threads.add(threading.current_thread())
        return close(*given)

    monkeypatch.setattr(Service, "close", watched)
    monkeypatch.setattr(Exploration, "critical", lambda *_: stuck.wait(60) and [])
    try:
        explorer.edited(lambda: explorer.panel.layers.min_pressure.setValue(14))
        explorer.wait(lambda: explorer.dock.view.exploration)
        explorer.click(SPUR)
        assert explorer.impact(SPUR).cut > 0 and explorer.dock.view.critical is None
    finally:
        stuck.set()
    assert threads and threading.main_thread() not in threads


@pytest.mark.parametrize("explorer", [WITH_A_TANK], indirect=True)
def test_the_slider_follows_a_break_while_the_tank_drains(explorer):
    panel, clock = explorer.panel, explorer.panel.clock
    panel.layers.break_hour.setValue(3)
    explorer.edited(lambda: panel.layers.repair_days.setValue(0.5))
    explorer.ready()
    asked = {"network": explorer.file, "break_hour": 3, "repair_days": 0.5}
    pipes = qaudal.pipe_failures(**asked).pipes.set_index("id").sort_values("rank_m3")
    listed = [(each.at.pipe, each.lost) for each in explorer.dock.view.critical]
    assert listed == list(pipes.lost_m3.items())

    explorer.click("FEED")
    explorer.wait(lambda: explorer.dock.view.timeline)
    scenario, timeline = qaudal.failure_scenario(close="FEED", **asked), explorer.dock.view.timeline
    assert timeline.lost == scenario.lost_m3 == pipes.lost_m3.FEED > 100
    assert f"<b>{scenario.first_h:.1f}</b>" in panel.impact.text()
    level = clock.tanks.itemWidget(clock.tanks.topLevelItem(0), 1)
    assert clock.isVisible() and timeline.hours[clock.slider.value()] >= scenario.first_h
    assert (explorer.drawn("cut"), explorer.drawn("empty"), level.text()) == (1, 1, "1.00")
    clock.slider.setValue(0)
    assert (explorer.drawn("cut"), explorer.drawn("empty")) == (0, 0)
    assert level.text() == clock.tanks.topLevelItem(0).text(2) != "1.00"
    explorer.click("FEED")
    assert not clock.isVisible()


@pytest.mark.parametrize("explorer", [replace(WITH_A_TANK, operations=None)], indirect=True)
def test_layers_with_no_pattern_can_be_given_a_daily_curve(explorer):
    explorer.click("FEED")
    assert explorer.assert_shows(["FEED"], explorer.file).cut == 0
    explorer.edited(lambda: explorer.panel.layers.pattern.setCurrentIndex(1))
    explorer.wait(lambda: explorer.dock.view.timeline)
    scenario = qaudal.failure_scenario(explorer.file, close="FEED", pattern="residential")
    assert explorer.dock.view.timeline.lost == scenario.lost_m3 == pytest.approx(332, abs=0.1)


def test_a_closed_dock_leaves_the_map_alone(explorer):
    explorer.click(SPUR)
    explorer.impact(SPUR)
    explorer.dock.close()
    assert not explorer.drawn("closed") and explorer.canvas.mapTool() is not explorer.dock.tool
    explorer.dock.show()
    explorer.assert_shows([SPUR])


def test_in_the_real_desktop(real_qgis, tmp_path):
    write_geopackage(tabulate(NETWORK), tmp_path / "town.gpkg")
    script = Path(__file__).parents[1] / "support" / "clicks.py"
    seen = real_qgis.desktop(script, file=tmp_path / "town.gpkg", count=3)
    assert [click["pipes"] for click in seen["clicks"]] == [[name] for name in RANKED.id[:3]]
    assert [click["drawn"] for click in seen["clicks"]] == list(RANKED.nodes_hit[:3])
