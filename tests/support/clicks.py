"""For `real_qgis.Qgis.desktop`: opens the explorer on a network and clicks its worst pipes."""

import time
from itertools import pairwise
from pathlib import Path

from qgis.core import QgsPointXY, QgsRectangle
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QDockWidget


def main(desk, file, count):
    """Seconds to be ready, the longest that QGIS went unanswered meanwhile, and each click."""
    for name in ("pipes", "junctions", "reservoirs"):
        desk.add_layer(f"{file}|layername={name}", name)
    for name in ("gates", "customers"):
        if (path := Path(file).with_name(f"{name}.gpkg")).exists():
            desk.add_layer(str(path), name)
    desk.zoom(desk.layer("pipes"))
    desk.wait(lambda: not desk.canvas.isDrawing())
    whole, beats = desk.canvas.extent(), [time.perf_counter()]
    pulse = QTimer(interval=5, timeout=lambda: beats.append(time.perf_counter()))
    pulse.start()
    desk.trigger("qaudal_explorer")
    dock = desk.window.findChild(QDockWidget, "qaudal_explorer_dock")
    desk.wait(lambda: dock.view and (dock.view.critical is not None or dock.view.error), 280)
    pulse.stop()
    assert not dock.view.error, dock.view.error
    return {
        "ready": beats[-1] - beats[0],
        "stall": max(later - beat for beat, later in pairwise(beats)),
        "clicks": [click(desk, dock, one.at, whole) for one in dock.view.critical[:count]],
    }


def click(desk, dock, at, whole):
    """Timed from the button to the repainted map, with all of the town in sight."""
    dock.panel.mend.click()
    place = QgsPointXY(*at.xy)
    desk.canvas.setExtent(QgsRectangle.fromCenterAndSize(place, whole.width(), whole.height()))
    desk.canvas.refresh()
    desk.wait()
    desk.wait(lambda: not desk.canvas.isDrawing())
    loop = QEventLoop()
    dock.session.changed.connect(loop.quit)
    started, busy = time.perf_counter(), time.process_time()
    desk.click(place)
    assert dock.session.breaks, f"the click missed {at.pipe}"
    while dock.view.impact is None and not dock.view.impact_error:
        loop.exec()
    desk.canvas.viewport().repaint()
    seconds, cpu = time.perf_counter() - started, time.process_time() - busy
    bands = dict(dock.overlay.bands)
    drawn = bands["low"].numberOfVertices() + bands["cut"].numberOfVertices()
    harmed = dock.view.impact.shutdown.customers
    return {
        "customers": len(harmed.rows) if harmed else 0,
        "pipes": dock.view.impact.pipes,
        "drawn": drawn,
        "seconds": seconds,
        "cpu": cpu,
    }
