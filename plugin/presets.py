"""The widget of a parameter that takes a preset's name or a table."""

from collections.abc import Sequence
from typing import Any

from processing.gui.wrappers import WidgetWrapperFactory
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QComboBox


class Picker:
    """Gives QGIS's own layer picker, with the presets listed after the layers.

    Processing wants a class here, and takes whatever calling it returns.
    """

    def __new__(
        cls, definition: Any, dialog: Any, row: int = 0, column: int = 0, names: Sequence[str] = ()
    ) -> Any:
        own = definition.metadata()
        definition.setMetadata({})
        try:
            wrapper = WidgetWrapperFactory.create_wrapper(definition, dialog, row, column)
        finally:
            definition.setMetadata(own)

        def list_presets() -> None:
            # The modeler's wrapper is itself the widget.
            widget = wrapper if wrapper.isWidgetType() else wrapper.wrappedWidget()
            for found in widget.findChildren(QComboBox) if widget else ():
                if found.inherits("QgsMapLayerComboBox"):  # Python is not told its class
                    _add_names(sip.cast(found, QgsMapLayerComboBox), names)

        timer = QTimer(wrapper)  # the widget is made after this returns
        timer.setSingleShot(True)
        timer.timeout.connect(list_presets)
        timer.start(0)
        return wrapper


def _add_names(box: Any, names: Sequence[str]) -> None:
    chosen, layer = box.currentText(), box.currentLayer()
    box.setAdditionalItems(list(dict.fromkeys([*names, *box.additionalItems()])))
    if layer is None:
        box.setCurrentIndex(max(box.findText(chosen), 0))
