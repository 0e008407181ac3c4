"""Plans as QGIS print layouts: `plan` arranges the pages, from `items` and `layers`."""
