"""Our own icons. An algorithm's is named after its id."""

from pathlib import Path

from qgis.PyQt.QtGui import QIcon


def icon_path(name: str) -> Path:
    path = Path(__file__).with_name(f"{name}.svg")
    return path if path.exists() else path.with_name("qaudal.svg")


def icon(name: str) -> QIcon:
    return QIcon(str(icon_path(name)))
