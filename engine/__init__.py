"""Everything that runs without QGIS. SI units throughout."""
