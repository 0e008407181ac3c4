"""Qaudal: least-cost design of drinking-water networks, as a QGIS plugin and as a library."""

__version__ = "0.1.0"
