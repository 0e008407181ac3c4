"""Processing's dialogs, at a size that suits Qaudal's parameters, and with a task's caution."""

from typing import Any

from qgis.PyQt.QtWidgets import QAbstractButton, QDialog, QGroupBox, QLabel

from ..engine.api.declarations.criteria import ALL_AS_NEW, ONLY_SOME
from ..engine.runtime.i18n import tr, translatable
from ..plugin.algorithm import Algorithm
from ..plugin.compat import window_of
from ..plugin.model import load_model
from ..plugin.preselect import preselect

SIZE = (940, 660)  # fits 1366 x 768, with a title bar and a task bar
TITLE_BAR = 40
ADAPTED = "qaudal_adapted"
CAUTION = "color: #4d3800; background-color: #fff3cd; padding: 5px"
LEFTOVERS = (
    translatable("Advanced Parameters"),
    translatable("Change Parameters"),
    translatable("Close"),
)


def open_dialog(algorithm: Any) -> None:
    import processing

    dialog = processing.createAlgorithmDialog(algorithm)
    adapt(dialog)
    window_of(dialog).show()


def open_model(name: str) -> None:
    """With the network filled in, as an algorithm's dialog has it."""
    model = load_model(name)
    preselect(model)
    open_dialog(model)


def adapt_the_rest(window: Any) -> None:
    """Dialogs that QGIS itself has opened, from the toolbox or the search bar."""
    for dialog in window.findChildren(QDialog):
        ours = hasattr(dialog, "runButton") and isinstance(dialog.algorithm(), Algorithm)
        if ours and dialog.isVisible() and not dialog.property(ADAPTED):
            adapt(dialog)


def adapt(dialog: Any) -> None:
    dialog.setProperty(ADAPTED, True)
    _fit_to_screen(window_of(dialog))
    _add_caution(dialog)
    _translate_leftovers(dialog)


def _fit_to_screen(window: Any) -> None:
    """At QGIS's own size a dialog scrolls sideways."""
    room = window.screen().availableGeometry()
    window.resize(min(SIZE[0], room.width()), min(SIZE[1], room.height() - TITLE_BAR))


def _add_caution(dialog: Any) -> None:
    job = getattr(dialog.algorithm(), "job", None)  # a model has none
    if texts := [tr(text) for text in (ALL_AS_NEW, ONLY_SOME) if job and text in job.help]:
        label = QLabel(" ".join(texts))
        label.setObjectName("qaudal_caution")
        label.setWordWrap(True)
        label.setStyleSheet(CAUTION)
        bar = dialog.messageBar()  # its messages have one line, and this needs several
        layout = bar.parentWidget().layout()
        layout.insertWidget(layout.indexOf(bar), label)


def _translate_leftovers(dialog: Any) -> None:
    """Some builds of QGIS leave these in English."""
    for box in dialog.findChildren(QGroupBox):
        if box.title() in LEFTOVERS:
            box.setTitle(tr(box.title()))
    for button in dialog.findChildren(QAbstractButton):
        if (text := button.text().replace("&", "")) in LEFTOVERS:
            button.setText(tr(text))
