"""Networks to and from layers, EPANET files, GeoPackages and wntr models."""
