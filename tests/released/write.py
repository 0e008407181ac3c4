"""Writes the files beside it. It runs under the release, never under today's code:

    PYTHONPATH=<folder with release 0.1.0 as `qaudal`> python tests/released/write.py

The files stand for what users have stored, so they are not written again to make a test pass.
"""

import json
import runpy
import shutil
import tempfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from shapely import Point

import qaudal
from qaudal.engine.sectors import failures, sizing, valves
from qaudal.tests.support.city import districts, tagged_inp
from qaudal.tests.support.epanet import epanet_heads
from qaudal.tests.support.inp_files import TOWN, saved

samples = runpy.run_path(str(Path(__file__).with_name("samples.py")))
FILES = samples["FILES"]


def network(scratch):
    """Every kind of part and operation, and a junction drawn on the middle of a pipe."""
    whole = scratch / "whole.gpkg"
    qaudal.import_epanet(saved(scratch, TOWN), crs="EPSG:32718", output_network=whole)
    layers = qaudal.import_epanet(whole)
    middle = layers.pipes.set_index("id").geometry["2"].interpolate(0.5, normalized=True)
    added = layers.junctions[:1].assign(id="N", demand_lps=1.5, geometry=Point(middle))
    pd.concat([layers.junctions, added]).to_file(whole, layer="junctions")
    layers.pipes.assign(calle="Av. Ñandú", from_node=None, to_node=None).to_file(
        whole, layer="pipes"
    )
    path, model = FILES / "network.gpkg", scratch / "model.inp"
    qaudal.simulate(whole, output_network=path)
    qaudal.export_epanet(path, output_inp=model)
    solved = qaudal.simulate(path, hour=3).junctions
    return {
        "at_hour_3": dict(zip(solved["id"], solved["head_m"].round(4), strict=True)),
        "period": {k: v.round(4).tolist() for k, v in epanet_heads(model, steps=99).items()},
    }


def designs():
    qaudal.example(pipe_count=24, output_inp=FILES / "town.inp")
    town, found = FILES / "town.inp", {}
    qaudal.resilience_front(
        town, max_evaluations=2000, most_points=4, output_front=FILES / "front.csv"
    )
    qaudal.size(
        town,
        max_evaluations=4000,
        runs=2,
        min_pressure=24,
        output_alternatives=FILES / "alternatives.csv",
    )
    for name, keywords in samples["stored_designs"]().items():
        result = getattr(qaudal, name)(town, **keywords)
        found[name] = {"cost": result.cost, "diam_mm": result.pipes["diam_mm"].tolist()}
    return found


def checkpoints():
    tagged_inp(districts(3, 20, step=25.0), FILES / "city.inp")
    found = {}
    for name, (keywords, layer, field) in samples["BY_SECTOR"].items():
        run, folder = getattr(qaudal, name), FILES / name
        run(FILES / "city.inp", checkpoints=folder, **keywords)
        again = run(FILES / "city.inp", checkpoints=folder, **keywords)
        values = getattr(again, layer)[field].round(4).tolist()
        found[name] = {"resumed": again.sectors_resumed, field: values}
    return found


def stamped():
    """Every array of floats in the checkpoints' stamps. It resumes them, and changes none."""
    arrays = {}

    def keep(value):
        if isinstance(value, np.ndarray) and value.dtype != object:
            if value.dtype == float:
                arrays[value.shape, value.tobytes()] = value.copy()
        elif is_dataclass(value):
            keep([getattr(value, each.name) for each in fields(value)])
        elif isinstance(value, (dict, list, tuple, np.ndarray)):
            for item in value.values() if isinstance(value, dict) else value:
                keep(item)

    for module in (failures, sizing, valves):
        module.digest = lambda *values, real=module.digest: keep(values) or real(*values)
    for name, (keywords, *_) in samples["BY_SECTOR"].items():
        getattr(qaudal, name)(FILES / "city.inp", checkpoints=FILES / name, **keywords)
    np.savez_compressed(FILES / "stamped.npz", *arrays.values())


def largest_values():
    results = {name: run() for name, run in samples["RUNS"].items()}
    return {name: samples["largest_values"](result) for name, result in results.items()}


if __name__ == "__main__":
    shutil.rmtree(FILES)
    FILES.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        expected = {"heads": network(Path(folder)), **designs(), **checkpoints()}
    stamped()
    expected["largest"] = largest_values()
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in expected.items())
    (FILES / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
