"""Processing's dialogs, at a size that suits Qaudal's parameters."""

from typing import Any

SIZE = (940, 660)  # fits 1366 x 768, with a title bar and a task bar
TITLE_BAR = 40


def open_dialog(algorithm: Any) -> None:
    import processing

    dialog = processing.createAlgorithmDialog(algorithm)
    fit_to_screen(dialog)
    dialog.show()


def fit_to_screen(dialog: Any) -> None:
    """At QGIS's own size a dialog scrolls sideways."""
    room = dialog.screen().availableGeometry()
    dialog.resize(min(SIZE[0], room.width()), min(SIZE[1], room.height() - TITLE_BAR))
