"""Calibration finds what was changed in a twin that EPANET reads."""

import numpy as np
import pandas as pd
import pytest

import qaudal
from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.io.inp import write_inp
from qaudal.engine.network.model import Headloss, Status
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.runtime.feedback import Feedback
from qaudal.tests.support.generated import grid
from qaudal.tests.support.layers import told
from qaudal.tests.support.public import public
from qaudal.tests.support.tower import TOWER
from qaudal.tests.support.twins import Twin


def town(**more):
    network = grid(5, 5, looped=0.6, demand=2e-3, **more)
    return network.with_links(diameter=np.where(np.arange(len(network.links)) % 3, 0.15, 0.2))


def changed(network, column, row, value):
    values = getattr(network.links, column).copy()
    values[row] = value
    return network.with_links(**{column: values})


def pressures(network, noise=0.03):
    nodes = network.nodes
    read = confirm(network).head - nodes.elevation
    read += np.random.default_rng(0).normal(0, noise, len(nodes))
    return pd.DataFrame({"id": nodes.id, "pressure_m": read})[nodes.is_junction]


def aged(network, factor=0.75):
    links = network.links
    return network.with_links(
        roughness=links.roughness * np.where(links.diameter < 0.18, factor, 1)
    )


def busy_loop_pipe(network):
    flow = abs(confirm(network).flow)
    for pipe in np.argsort(-flow)[3:]:
        if np.isfinite(confirm(changed(network, "status", pipe, Status.CLOSED)).head).all():
            return pipe


@pytest.mark.parametrize("closing", [False, True])
def test_a_twin_of_modena(closing, tmp_path):
    path = public("sizing/modena/network.inp")
    twin = Twin(path, 20, 20)
    closed = closing and twin.close_a_pipe(1.0)
    readings = twin.readings(0.1)
    result = qaudal.calibrate(path, measurements=readings, output_inp=tmp_path / "fitted.inp")
    error = twin.run(tmp_path / "fitted.inp", {})[0, twin.gauges] - readings.pressure_m
    assert result.rmse_after == pytest.approx(np.sqrt((error**2).mean()), abs=2e-3)
    if closing:
        assert twin.in_series(closed) & set(result.suspects.id[:5])
    else:
        assert not len(result.suspects)
        assert twin.ungauged_error(tmp_path / "fitted.inp") < 0.1
        assert result.rmse_after < result.rmse_held_out < 0.3 < result.rmse_before


@pytest.mark.parametrize(
    ("headloss", "factor"), [(Headloss.HAZEN_WILLIAMS, 0.75), (Headloss.DARCY_WEISBACH, 8)]
)
def test_the_true_roughness_is_among_the_likely_values(headloss, factor):
    network = town(headloss=headloss)
    groups = qaudal.calibrate(network, measurements=pressures(aged(network, factor))).groups
    assert groups.low[0] < factor * groups.before[0] < groups.high[0]
    assert groups.after[0] == pytest.approx(factor * groups.before[0], rel=0.03 * factor + 0.01)


@pytest.mark.parametrize("cause", ["closed", "open", "diameter", "elevation"])
def test_a_mistake_is_named_and_neither_applied_nor_hidden_in_roughness(cause):
    model = town()
    pipe, street = busy_loop_pipe(model), aged(model)
    name = model.links.id[pipe]
    if cause == "closed":
        street = changed(street, "status", pipe, Status.CLOSED)
    elif cause == "open":
        model = changed(model, "status", pipe, Status.CLOSED)
    elif cause == "diameter":
        street = changed(street, "diameter", pipe, 0.6 * street.links.diameter[pipe])
    readings = pressures(street)
    if cause == "elevation":
        name = readings.id[7]
        readings.loc[7, "pressure_m"] -= 3
    result = qaudal.calibrate(model, measurements=readings)
    first, links = result.suspects.iloc[0], result.details.network.links
    assert (first.cause, first["rank"]) == (cause, 1)
    assert name in (first.id, *str(first.in_series).split(", "))
    assert links.roughness == pytest.approx(street.links.roughness, rel=0.05)
    assert (links.status == model.links.status).all()
    assert (links.diameter == model.links.diameter).all()


VALVED = """
[JUNCTIONS]
A 0 0|B 0 0|C 0 5|D 0 5|E 0 0
[RESERVOIRS]
R 80
[PIPES]
1 R A 900 150 120|2 B C 300 150 120|3 C D 300 150 120|4 D E 300 50 120
[VALVES]
V A B 150 PRV 40
[OPTIONS]
UNITS LPS
""".replace("|", "\n")


def test_a_wrong_setting_is_found_and_a_pipe_with_no_flow_is_left_alone(tmp_path):
    (tmp_path / "model.inp").write_text(VALVED)
    (tmp_path / "street.inp").write_text(VALVED.replace("PRV 40", "PRV 33"))
    readings = qaudal.simulate(tmp_path / "street.inp").junctions[["id", "pressure_m"]]
    result = qaudal.calibrate(tmp_path / "model.inp", measurements=pd.DataFrame(readings))
    assert result.suspects.to_check[0] == "Valve V may be set to 33.0 m, not 40.0 m."
    assert told(result.findings)["untold_groups"] == ("< 90 mm",)
    assert result.pipes.roughness[3] == 120


def test_a_hydrant_test_tells_what_quiet_readings_cannot():
    model = town()
    model = model.with_nodes(demand=model.nodes.demand / 50)
    street, far = aged(model), 24
    flowing = street.with_nodes(demand=street.nodes.demand + 0.04 * (np.arange(26) == far))
    assert not qaudal.calibrate(model, measurements=pressures(street)).groups.fitted.any()
    test = pressures(flowing).assign(test_id=model.nodes.id[far], test_lps=40)
    result = qaudal.calibrate(model, measurements=pd.concat([pressures(street), test]))
    assert result.details.network.links.roughness == pytest.approx(street.links.roughness, rel=0.03)


def test_a_meter_fits_the_demand_behind_it_whichever_way_it_is_drawn():
    model = town()
    street, feed = (
        model.with_nodes(demand=1.3 * model.nodes.demand),
        abs(confirm(model).flow).argmax(),
    )
    meter = pd.DataFrame(
        {"id": [model.links.id[feed]], "flow_lps": 1e3 * street.nodes.demand.sum()}
    )
    ends = model.links.start[feed], model.links.end[feed]
    for start, end in (ends, ends[::-1]):
        drawn = changed(changed(model, "start", feed, start), "end", feed, end)
        result = qaudal.calibrate(drawn, measurements=pd.concat([pressures(street), meter]))
        assert result.details.network.nodes.demand == pytest.approx(street.nodes.demand, rel=0.02)


def test_readings_through_a_day_follow_the_tank(tmp_path):
    model, street = tmp_path / "model.inp", tmp_path / "street.inp"
    model.write_text(TOWER.replace("R 60", "R 50"))
    street.write_text(model.read_text().replace("100 120", "100 90").replace("T 40 2", "T 40 2.5"))
    twin = Twin(street, 0, 2, hours=12)
    read = twin.run(street, {})
    log = pd.DataFrame(
        {"time": [f"{hour}:00" for hour in range(12)], "A": read[:, 0], "C": read[:, 1]}
    )
    log.loc[0, "T"] = 2.5
    result = qaudal.calibrate(model, measurements=log, output_report=tmp_path / "report.html")
    assert result.pipes.roughness[0] == pytest.approx(90, abs=3)
    assert result.rmse_after < 0.02 and not len(result.suspects)
    assert result.details.network.nodes.head[-1] == 42
    result.save("inp", model)  # from hour 0 and the model's own level, which is 0.5 m lower
    assert twin.run(model, {})[:, 1] == pytest.approx(read[:, 1], abs=0.52)
    assert twin.run(model, {})[:6, 1].min() > 41.5


def test_the_next_gauge_goes_where_nothing_is_known_yet():
    model = town()
    near = pressures(aged(model))[:2]
    ahead = qaudal.calibrate(model, measurements=near).next_gauges
    assert model.nodes.index[ahead.id[0]] > 10
    assert ahead.left_m.is_monotonic_decreasing and not set(ahead.id) & set(near.id)


@pytest.mark.parametrize("through", ["pipes", "network"])
def test_the_roughness_goes_to_other_jobs_and_to_the_users_layer(through, tmp_path):
    model, fitted = tmp_path / "model.inp", tmp_path / "fitted.gpkg"
    write_inp(town(), model)
    layers, readings = qaudal.import_epanet(model), pressures(aged(town()))
    pipes = layers.pipes.rename(columns={"roughness": "rugosidad"})
    pipes["zona"] = np.where(pipes.diam_mm < 180, "old", "new")
    result = qaudal.calibrate(
        pipes=pipes,
        junctions=layers.junctions,
        reservoirs=layers.reservoirs,
        measurements=readings,
        group_field="zona",
        output_network=fitted,
    )
    assert list(result.groups.cal_group) == ["new", "old"]
    again = qaudal.simulate(fitted).junctions.pressure_m - readings.pressure_m
    assert np.sqrt((again**2).mean()) == pytest.approx(result.rmse_after, abs=1e-3)
    design = result.pipes if through == "pipes" else f"{fitted}|layername=pipes"
    edited = qaudal.apply(design=design, pipes=pipes).pipes
    assert list(edited.rugosidad) == list(result.pipes.roughness) != list(pipes.rugosidad)
    assert edited.diam_mm.equals(pipes.diam_mm)


def test_bar_taken_for_metres_is_refused():
    readings = pressures(town())
    with pytest.raises(QaudalError, match="look like bar"):
        qaudal.calibrate(
            town(), measurements=readings.assign(pressure_m=readings.pressure_m / 10.2)
        )


def test_cancelling_keeps_the_fit():
    class Impatient(Feedback):
        done = 0.0

        def progress(self, fraction):
            self.done = fraction

        def cancelled(self):
            return self.done > 0

    model = town()
    result = qaudal.calibrate(model, measurements=pressures(aged(model)), feedback=Impatient())
    assert result.rmse_after < 0.1 and "rmse_held_out" not in result.values


def test_a_hydrant_test_and_a_meter_during_the_day(tmp_path):
    (tmp_path / "model.inp").write_text(TOWER)
    street = TOWER.replace("100 200 120", "100 200 80").replace("C 0 5 day", "C 0 6 day")
    (tmp_path / "street.inp").write_text(street)
    level = Twin(tmp_path / "street.inp", 0, 2, hours=8).run(tmp_path / "street.inp", {})[7, 1]
    # Hazen-Williams in DOWN, at 12 L/s and with 60 L/s more.
    usual, flowing = (10.667 * 100 * (q / 80) ** 1.852 / 0.2**4.871 for q in (0.012, 0.072))
    readings = pd.DataFrame(
        [
            {"id": "C", "hour": 7, "pressure_m": level},
            {
                "id": "C",
                "hour": 7,
                "pressure_m": level + usual - flowing,
                "test_id": "C",
                "test_lps": 60,
            },
            {"id": "DOWN", "hour": 7, "flow_lps": 12},
        ]
    )
    result = qaudal.calibrate(tmp_path / "model.inp", measurements=readings)
    assert result.pipes.roughness[2] == pytest.approx(80, abs=1.5)
    assert result.groups.after.iloc[-1] == pytest.approx(1.2, abs=0.01)
    assert result.rmse_after < 0.05


@pytest.mark.parametrize("reading", [{"id": "D", "pressure_m": 38}, {"id": "1", "flow_lps": 11}])
def test_one_reading_of_a_network_with_no_map_still_gives_a_report(reading, tmp_path):
    (tmp_path / "model.inp").write_text(VALVED)
    result = qaudal.calibrate(tmp_path / "model.inp", measurements=pd.DataFrame([reading]))
    for name, file in (("report", "a.html"), ("workbook", "a.xlsx"), ("suspects", "a.gpkg")):
        result.save(name, tmp_path / file)
    assert "rmse_held_out" not in result.values
    assert result.gauges.err_after[0] < result.gauges.err_before[0]
