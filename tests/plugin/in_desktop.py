"""Runs in the desktop: the example, its dialog and its map, then unloading and reloading."""

import sys

from qgis import utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtWidgets import QWidget


def traces(desk):
    """Everything of Qaudal's that QGIS holds."""
    desk.wait()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # as the main loop would
    named = [widget.objectName() for widget in desk.window.findChildren(QWidget)]
    menus = [action.text() for action in desk.iface.pluginMenu().actions()]
    provider = QgsApplication.processingRegistry().providerById("qaudal")
    return {
        "widgets": sorted(name for name in named if name.startswith("qaudal_")),
        "menus": menus.count("Qaudal"),
        "provider": provider is not None,
        "modules": [name for name in list(sys.modules) if name.split(".")[0] == "qaudal"],
        "map_tool": type(desk.canvas.mapTool()).__module__.startswith("qaudal"),
    }


def size(desk):
    """The second time lands on a thread that Qt has used before, where pyproj 3.7 can crash."""
    dialog = desk.dialog("sizepipes", MAX_EVALUATIONS=300)
    results, log = desk.run(dialog)
    dialog.close()
    assert results.get("FEASIBLE"), log
    return results["COST"]


def wait_for_the_ranking(desk):
    """Until then the explorer's thread may still be importing."""
    dock = desk.window.findChild(QWidget, "qaudal_explorer_dock")
    desk.wait(lambda: dock.view and all(v.critical for v in dock.session.views.values()), 600)


def main(desk):
    seen = {"loaded": traces(desk)}
    desk.trigger("qaudal_example")
    seen["cost"] = size(desk)
    seen["top"] = [layer.name() for layer in desk.project.layerTreeRoot().layerOrder()]
    seen["legend"] = [r.label() for r in desk.layer("Sized pipes").renderer().rootRule().children()]
    desk.trigger("qaudal_explorer")
    wait_for_the_ranking(desk)

    utils.unloadPlugin("qaudal")
    seen["unloaded"] = traces(desk)
    assert utils.loadPlugin("qaudal") and utils.startPlugin("qaudal")
    seen["reloaded"] = traces(desk)
    seen["cost_again"] = size(desk)
    return seen
