"""Run inside QGIS: load the utility's layers, stop, accept the joins in their layer, and go on."""


def main(desk):
    desk.trigger("qaudal_utility_example")
    dialog = desk.dialog("preparenetwork")
    wrappers = dialog.mainWidget().wrappers.items()
    chosen = [name for name, w in wrappers if desk.project.mapLayer(str(w.parameterValue()))]
    first, log = desk.run(dialog)
    dialog.close()

    joins = desk.layer("Joins")
    joins.startEditing()
    for join in joins.getFeatures():
        join["accept"] = "yes" if join["gap_m"] < 3 else "no"
        joins.updateFeature(join)
    assert joins.commitChanges()
    dialog = desk.dialog("preparenetwork", FILL_MISSING=True)
    second, _ = desk.run(dialog)
    dialog.close()
    return {"chosen": chosen, "first": first, "log": log, "second": second}
