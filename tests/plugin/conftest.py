import pytest

import qaudal


@pytest.fixture(scope="package")
def town(tmp_path_factory):
    """A small town's files, in a folder with an awkward name, as Processing parameters."""
    folder = tmp_path_factory.mktemp("town") / "Año 2026"
    folder.mkdir()
    network, prices = folder / "town.gpkg", folder / "prices.csv"
    qaudal.example(pipe_count=60, output_network=network, output_catalogue=prices)
    layers = {name.upper(): f"{network}|layername={name}" for name in LAYERS}
    return {**layers, "CATALOGUE": prices}


LAYERS = ("pipes", "junctions", "reservoirs")
