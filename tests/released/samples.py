"""Small runs that between them write every result field. They use only what was released."""

from functools import cache
from pathlib import Path

import geopandas as gpd
import pandas as pd

import qaudal

FILES = Path(__file__).with_name("files")
TOWN, CITY, NETWORK = FILES / "town.inp", FILES / "city.inp", FILES / "network.gpkg"
TAGS = {"sector_field": "tag"}
# For each job: its keywords, and the layer and field that hold its answer.
BY_SECTOR = {
    "size_by_sector": ({**TAGS, "max_evaluations": 3000}, "pipes", "diam_mm"),
    "valves_by_sector": ({**TAGS, "max_evaluations": 3000}, "valves", "setting_m"),
    "failures_by_sector": (TAGS, "pipes", "unmet_lps"),
}
SCALED = ("_lps", "_mm", "_hour", "leak_saved")  # fields whose unit is not SI


def stored_designs():
    return {
        "resilience_front": {"front": FILES / "front.csv", "point": 2},
        "size": {"alternatives": FILES / "alternatives.csv", "alternative": 1},
    }


def largest_values(result):
    found = {
        f"{layer}.{field}": pd.to_numeric(pd.Series(list(values))).abs().max()
        for layer, table in result.layers.items()
        for field, values in table.columns.items()
        if field.endswith(SCALED)
    }
    return {name: float(f"{value:.3g}") for name, value in found.items() if value > 0}


def gauged():
    junctions = qaudal.simulate(TOWN).junctions
    return {"network": TOWN, "measurements": junctions[["id", "pressure_m"]][::2]}


def layers(path, **more):
    """A network as a user's layers, with the customers and ages that some jobs read."""
    read = qaudal.import_epanet(path, crs="EPSG:32718")
    pipes = read.pipes.assign(year=1970, **more)
    return {
        "pipes": pipes,
        "junctions": read.junctions.assign(homes=3),
        "reservoirs": read.reservoirs,
    }


def isolation_valves(path):
    pipes = layers(path)["pipes"][::3]
    return gpd.GeoDataFrame(geometry=pipes.interpolate(0.2, normalized=True))


def failure_study(path):
    return {
        "isolation_valves": isolation_valves(path),
        "customers_field": "homes",
        "close_sources": True,
    }


def city_layers():
    given = layers(CITY)
    return given | {"pipes": given["pipes"].assign(district=given["pipes"]["id"].str[:2])}


def table(**columns):
    return pd.DataFrame(columns)


def works():
    """Rehabilitation, an optional pipe, a fire and the period, on a pumped network."""
    return {
        "network": NETWORK,
        "catalogue": table(diameter_mm=[80, 150, 250], unit_cost=[20, 45, 90], roughness=140),
        "pipe_options": table(
            id=["1", "4", "6"],
            state=["rehab", "design", "rehab"],
            actions=["duplicate", None, "replace"],
            optional=[None, "yes", None],
        ),
        "load_cases": table(case=["fire"], junction=["B"], fire_lps=[5]),
        "max_pressure": 20,
        "full_period": True,
        "max_evaluations": 300,
    }


def pumped():
    equipment = table(id=["Reducer"], value=[20], value_to=[30], step=[5], cost=[100])
    return works() | {"equipment": equipment, "energy_price": 0.1}


def applied():
    plan = RUNS["place_valves"]()
    given = layers(TOWN)["pipes"]
    valves = gpd.GeoDataFrame({"id": ["V"]}, geometry=given.centroid[:1].values)
    return {
        "pipes": given,
        "valves": valves,
        "design": RUNS["size"]().pipes.set_crs(given.crs),
        "valve_plan": plan.valves.set_crs(given.crs),
    }


VALVE_PRICES = table(diameter_mm=[50, 600], cost=[900, 9000])
# By the job's name, and after a colon what the run adds to the plain one.
KEYWORDS = {
    "example": lambda: {"pipe_count": 24},
    "utility_example": lambda: {"pipe_count": 24},
    "import_epanet": lambda: {"network": NETWORK},
    "export_epanet": lambda: {"network": NETWORK},
    "prepare": lambda: layers(TOWN),
    "check": lambda: {"network": TOWN},
    "simulate": lambda: {"network": TOWN},
    "simulate: period": lambda: {"network": NETWORK, "pattern": "mixed", "duration": 24},
    "simulate: leaking": lambda: {"network": TOWN, "leakage": 1.5},
    "pressure_profile": lambda: {"network": TOWN, "rating": 60},
    "pressure_profile: period": lambda: {"network": NETWORK},
    "size": lambda: {"network": TOWN, "max_evaluations": 50},
    "size: works": pumped,
    "size: too slow": lambda: {"network": TOWN, "max_evaluations": 50, "min_velocity": 1.5},
    "size: reliable": lambda: {"network": TOWN, "max_evaluations": 500, "reliability": 1},
    "size: fire": lambda: {"network": TOWN, "max_evaluations": 50, "fire_flow": 5},
    "fire_flow": lambda: {"network": TOWN, "fire_flow": 5, "hydrants": layers(TOWN)["junctions"]},
    "resilience_front": lambda: {"network": TOWN, "max_evaluations": 200},
    "resilience_front: works": lambda: pumped() | {"min_velocity": 1.5},
    "place_valves": lambda: {"network": TOWN, "max_evaluations": 200},
    "pipe_failures": lambda: layers(TOWN) | failure_study(TOWN),
    "failure_scenario": lambda: (
        layers(TOWN)
        | {
            "close": "P2",
            "isolation_valves": isolation_valves(TOWN),
            "customers": isolation_valves(TOWN),
        }
    ),
    "place_isolation_valves": lambda: {"network": TOWN, "valve_count": 2},
    "uncertainty": lambda: {"network": TOWN, "samples": 8, "min_pressure": 40},
    "replacement_plan": lambda: layers(TOWN) | {"year": 2026},
    "replacement_plan: budget": lambda: (
        layers(TOWN) | {"year": 2026, "yearly_budget": 1e5, "breaks": layers(TOWN)["junctions"]}
    ),
    "compare": lambda: {"network": TOWN, "other": TOWN},
    "apply": applied,
    "calibrate": gauged,
    "trace_sectors": lambda: {"network": CITY},
    "design_sectors": lambda: {"network": CITY, "sector_count": 3, "max_evaluations": 200},
    "size_by_sector": lambda: {"network": CITY, **TAGS, "max_evaluations": 300},
    "size_by_sector: works": lambda: works() | {"min_velocity": 1.5, "sector_field": "calle"},
    "valves_by_sector": lambda: {
        "network": CITY,
        **TAGS,
        "max_evaluations": 600,
        "valve_prices": VALVE_PRICES,
    },
    "failures_by_sector": lambda: (
        city_layers() | failure_study(CITY) | {"sector_field": "district"}
    ),
}


def job_of(run):
    return run.partition(":")[0]


RUNS = {
    run: cache(lambda run=run: getattr(qaudal, job_of(run))(**KEYWORDS[run]())) for run in KEYWORDS
}


def written(table):
    """A table's fields, less those that the sample's user brought."""
    own = ("calle", "homes", "district", "status_in")
    return [name for name in table.columns if name not in own]


def results_given():
    """Lines for the record of the interface: each job's values, and its layers' fields."""
    for run, result in RUNS.items():
        job, found = job_of(run), result()
        yield from (f"qaudal.{job} gives the value {value}" for value in found.values)
        for layer, table in found.layers.items():
            yield from (f"qaudal.{job} gives {layer}.{field}" for field in written(table))
