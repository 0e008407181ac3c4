"""Run inside QGIS: check coded layers, complete the value mapping, and simulate with it."""

from qgis.PyQt.QtWidgets import QComboBox, QTableView

ANSWERS = {"01": "in_service", "02": "out_of_service", "wv": "TCV", "X9": "cast iron"}


def main(desk, folder):
    from qgis.utils import iface

    names = ("pipes", "junctions", "reservoirs", "valves")
    given = {name.upper(): desk.add_layer(f"{folder}/{name}.gpkg").id() for name in names}
    dialog = desk.dialog("checknetwork", **given)
    checked, _ = desk.run(dialog)
    dialog.close()

    layer = desk.layer("Value mapping")
    layer.startEditing()
    window = iface.showAttributeTable(layer)
    view = window.findChild(QTableView, "mTableView")
    desk.wait(lambda: view.model().rowCount() == layer.featureCount())
    value, meaning = (layer.fields().indexOf(name) for name in ("value", "meaning"))
    for row in range(view.model().rowCount()):
        code, cell = view.model().index(row, value).data(), view.model().index(row, meaning)
        if code != "PVC":
            view.openPersistentEditor(cell)
            box = view.indexWidget(cell)
            assert isinstance(box, QComboBox)
            box.setCurrentIndex(box.findData(ANSWERS.get(code, "not_in_line")))
            view.itemDelegate().setModelData(box, view.model(), cell)
            view.closePersistentEditor(cell)
    assert layer.commitChanges()
    window.close()

    dialog = desk.dialog("simulate", **given)
    preselected = dialog.mainWidget().wrappers["VALUE_MAP"].parameterValue()
    results, log = desk.run(dialog)
    assert results, log
    dialog.close()
    return {
        "errors": checked["ERRORS"],
        "remembered": preselected == layer.id(),
        "pressures": [each["pressure_m"] for each in desk.layer("Pressures").getFeatures()],
        "log": log,
    }
