"""Installs the packages that QGIS lacks. `install.py` runs on its own, in a separate Python."""
