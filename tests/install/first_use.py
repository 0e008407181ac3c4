"""Runs in the desktop: from the zip to a design and a broken pipe, as a new user goes."""

from importlib.util import find_spec
from pathlib import Path

import pyplugin_installer
from qgis import utils
from qgis.PyQt.QtWidgets import QDialog, QDockWidget, QPushButton


def install(desk):
    """Returns the installer's last words."""
    desk.window.findChild(QPushButton, "qaudal_install_button").click()
    dialog = desk.window.findChild(QDialog, "qaudal_install_dialog")
    assert dialog.running  # the click has returned, so the desktop is free meanwhile
    desk.wait(lambda: not dialog.running, 1200)
    assert dialog.bar.value() == 100, dialog.log.toPlainText()
    dialog.close()
    return dialog.status.text()


def main(desk, archive):
    seen = {"wntr_before": find_spec("wntr") is not None}
    pyplugin_installer.instance().installFromZipFile(archive)
    assert utils.isPluginLoaded("qaudal")
    desk.trigger("qaudal_example")  # waits for the packages, and then goes ahead by itself
    seen["layers_before"] = len(desk.project.mapLayers())
    seen["installer"] = install(desk)
    seen["homes"] = {name: find_spec(name).origin for name in ("wntr", "numba", "numpy", "scipy")}

    dialog = desk.dialog("sizepipes", TIME_LIMIT=5)
    seen["results"], seen["log"] = desk.run(dialog, 600)
    dialog.close()
    seen["report"] = Path(seen["results"]["OUTPUT_REPORT"]).read_text(encoding="utf-8")

    desk.trigger("qaudal_explorer")
    dock, pipes = desk.window.findChild(QDockWidget, "qaudal_explorer_dock"), desk.layer("Pipes")
    desk.wait(lambda: dock.view and dock.view.exploration, 600)
    desk.zoom(pipes)
    main_pipe = next(f.geometry() for f in pipes.getFeatures() if f["id"] == "P1")
    desk.click(main_pipe.interpolate(main_pipe.length() / 2).asPoint())
    desk.wait(lambda: dock.view.impact, 600)
    seen["impact"], seen["junctions"] = dock.panel.impact.text(), len(desk.layer("Junctions"))
    return seen
