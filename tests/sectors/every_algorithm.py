"""A small run of each algorithm, as Processing parameters."""

import shutil

import qaudal
from qaudal.engine.api.results.frames import write_table
from qaudal.tests.support.city import squares


def make_inputs(folder):
    """By algorithm. `applytolayer` changes its PIPES, so each run needs `fresh` ones."""
    network, inp, design = (str(folder / name) for name in ("town.gpkg", "town.inp", "sized.gpkg"))
    town = qaudal.example(pipe_count=24, fall=30, output_network=network, output_inp=inp).details
    qaudal.size(network, max_evaluations=100, output_pipes=design)
    gauges = str(folder / "gauges.csv")
    qaudal.simulate(network).junctions[["id", "pressure_m"]][::3].to_csv(gauges, index=False)
    write_table(squares(town, 2, 1), folder / "sectors.gpkg", "sectors")
    layers = {k.upper(): f"{network}|layername={k}" for k in ("pipes", "junctions", "reservoirs")}
    searched = {**layers, "MAX_EVALUATIONS": 100}
    sectors = {"SECTORS": str(folder / "sectors.gpkg")}
    return {
        "applytolayer": {"DESIGN": design, "PIPES": layers["PIPES"], "SAVE": True},
        "calibrate": layers | {"MEASUREMENTS": gauges},
        "checknetwork": layers,
        "compare": layers | {"OTHER": inp},
        "designsectors": searched | {"SECTOR_COUNT": 2},
        "exportepanet": layers,
        "failuresbysector": layers | sectors,
        "failurescenario": layers | {"CLOSE": "P3"},
        "fireflow": layers | {"FIRE_FLOW": 5, "HYDRANTS": layers["JUNCTIONS"]},
        "importepanet": {"NETWORK": inp},
        "pipefailures": layers,
        "placeisolationvalves": layers | {"VALVE_COUNT": 2},
        "placevalves": searched,
        "preparenetwork": layers,
        "pressureprofile": layers,
        "replacementplan": layers,
        "resiliencefront": searched,
        "simulate": layers,
        "sizebysector": searched | sectors,
        "sizepipes": searched,
        "tracesectors": layers | sectors,
        "uncertainty": layers | {"SAMPLES": 20},
        "valvesbysector": searched | sectors,
    }


def fresh(name, inputs, copy):
    if name != "applytolayer":
        return inputs
    shutil.copy(inputs["PIPES"].partition("|")[0], copy)
    return inputs | {"PIPES": f"{copy}|layername=pipes"}


def first_output(algorithm, stem):
    """Its main output, as a file."""
    for output in algorithm.destinationParameterDefinitions():
        if algorithm.name() == "simulate" and output.name() in ("OUTPUT_TANKS", "OUTPUT_SERIES"):
            continue  # the town has no period
        suffix = "gpkg" if output.type() == "sink" else output.defaultFileExtension()
        return {output.name(): f"{stem}.{suffix}"}
    return {}
