"""Runs inside the real desktop: every algorithm in the batch dialog, then the shipped model."""

from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QTextEdit


def main(desk, rows, model, shots=None):
    logs = {name: batch(desk, name, given, shots) for name, given in rows.items()}
    layers = desk.project.mapLayers().values()
    loaded = sum(layer.customProperty("qaudal/result") == "pipes" for layer in layers)
    desk.project.clear()
    return {"logs": logs, "loaded": loaded, "model": from_the_menu(desk, model, shots)}


def batch(desk, name, rows, shots):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"qaudal:{name}")
    dialog = BatchAlgorithmDialog(algorithm, desk.window)
    panel, context = dialog.mainWidget(), createContext()
    panel.addRow(len(rows) - panel.batchRowCount())
    panel.checkLoadLayersOnCompletion.setChecked(name == "sizepipes")
    for row, parameters in enumerate(rows):
        for key, value in parameters.items():
            column = panel.parameter_to_column[key]
            if key.startswith("OUTPUT_"):
                panel.tblParameters.cellWidget(row + 1, column).setValue(value)
            else:
                panel.wrappers[row][column].setParameterValue(value, context)
    dialog.show()  # QGIS deletes a hidden dialog when its task ends
    if shots and name == "sizepipes":
        desk.shot(Path(shots, "batch.png"), dialog)
    dialog.runButton().click()

    def log():
        return dialog.findChild(QTextEdit, "txtLog").toPlainText()

    desk.wait(lambda: "Batch execution completed" in log())  # 3.40 runs it in the background
    said = log()
    dialog.close()
    return said


def from_the_menu(desk, parameters, shots):
    from processing.tools.dataobjects import createContext

    found = {}

    def fill_and_run():
        dialog = next(
            window
            for window in QApplication.topLevelWidgets()
            if window.isVisible() and hasattr(window, "runButton")
        )
        try:
            for key, value in parameters.items():
                dialog.mainWidget().wrappers[key].setParameterValue(value, createContext())
            if shots:
                desk.shot(Path(shots, "model.png"), dialog)
            found["log"] = desk.run(dialog)[1]
        finally:
            dialog.close()

    QTimer.singleShot(0, fill_and_run)  # the menu's dialog is modal
    desk.trigger("qaudal_model")
    layers = [node.layer() for node in desk.project.layerTreeRoot().findLayers()]
    found["renderers"] = {x.name(): x.renderer().type() for x in layers if x.isSpatial()}
    if shots:
        desk.zoom(layers[-1])
        desk.shot(Path(shots, "map.png"))
    return found
