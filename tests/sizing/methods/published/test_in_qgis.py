"""Chains, starts from the map and repeated runs, in the real `qgis_process`."""

import pytest
from qgis.core import QgsVectorLayer

import qaudal


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    network, prices = folder / "town.gpkg", folder / "prices.csv"
    qaudal.example(pipe_count=40, output_network=network, output_catalogue=prices)
    return {"NETWORK": network, "CATALOGUE": prices, "MIN_PRESSURE": 18}


def rows(path):
    layer = QgsVectorLayer(str(path))
    return [
        dict(zip(layer.fields().names(), f.attributes(), strict=True)) for f in layer.getFeatures()
    ]


def test_an_alternative_is_mapped_from_its_table_and_starts_a_chain(real_qgis, town, tmp_path):
    table, report, mapped = (tmp_path / name for name in ("runs.csv", "runs.html", "third.gpkg"))
    runs = real_qgis.run(
        "sizepipes",
        **town,
        METHOD=4,
        METHOD_SETTINGS="particles=20",
        RUNS=4,
        MAX_EVALUATIONS=4000,
        OUTPUT_ALTERNATIVES=table,
        OUTPUT_REPORT=report,
    )
    costs = [float(row["cost"]) for row in rows(table)]
    assert len(set(costs)) == 4 and costs == sorted(costs)
    assert runs.results["COST"] == pytest.approx(costs[0]) and runs.results["EVALUATIONS"] <= 4000
    assert "Particle swarm (particles=20" in runs.log
    assert "Probability that one run lands near the best" in report.read_text("utf-8")

    pipes = tmp_path / "pipes.gpkg"
    third = real_qgis.run(
        "sizepipes",
        **town,
        ALTERNATIVES=table,
        ALTERNATIVE=3,
        OUTPUT_PIPES=pipes,
        OUTPUT_NETWORK=mapped,
    )
    assert third.results["COST"] == pytest.approx(costs[2]) and third.results["EVALUATIONS"] == 2
    assert sum(row["cost"] for row in rows(pipes)) == pytest.approx(costs[2])

    chained = real_qgis.run(
        "sizepipes",
        **town | {"NETWORK": mapped},
        START_FROM_MAP=True,
        METHOD=2,
        CHAIN="genetic, greedy",
        METHOD_SETTINGS="generations=20",
    )
    assert chained.results["FEASIBLE"] and chained.results["COST"] < costs[2]
    assert "Genetic algorithm (population=100, generations=20" in chained.log
    assert "grade line" not in chained.log  # the map took the place of OPUS
