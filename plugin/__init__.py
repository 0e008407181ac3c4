"""What QGIS loads: the Processing provider, its algorithms, and the set-up of dependencies."""
