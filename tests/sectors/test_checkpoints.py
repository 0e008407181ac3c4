"""Resuming, and noticing what has changed."""

import numpy as np
import pytest

import qaudal
from qaudal.engine.example import price_list
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.runtime.i18n import set_language
from qaudal.engine.sectors import batch, checkpoints
from qaudal.tests.support.city import changed, districts, layers
from qaudal.tests.support.rounding import solve_otherwise
from qaudal.tests.valves.test_period import TAIL, VALLEY

JOINED = layers(districts(4, 20, fall=20, step=30))
APART = layers(districts(3, 20, own_source=(2, 3)))
SIZING = {"catalogue": price_list(districts(2, 20)), "max_evaluations": 2000}
VALLEY_SECTORS = "LINK AL low\nLINK LM low\nLINK LS low\nLINK PU low\nLINK MH up\nLINK HT up\n"
JOBS = {
    "size_by_sector": SIZING,
    "valves_by_sector": {"max_evaluations": 1500},
    "failures_by_sector": {},
}


class CancelsAfter(Feedback):
    def __init__(self, sectors):
        self.left = sectors

    def info(self, message):
        self.left -= message.endswith("is done.")

    def cancelled(self):
        return self.left <= 0


def redone(result):
    return [line for line in result.log if "worked again" in line]


@pytest.mark.parametrize("name", JOBS)
def test_a_cancelled_run_keeps_its_sectors_and_resumes_to_the_same_result(name, cache, monkeypatch):
    job, keywords = getattr(qaudal, name), JOINED | JOBS[name]
    unbroken = job(**keywords)
    monkeypatch.setenv("QAUDAL_THREADS", "1")
    cancelled = job(**keywords, feedback=CancelsAfter(2))
    assert "cancelled" in set(cancelled.summary.status)
    assert name != "size_by_sector" or cancelled.feasible
    set_language("es")
    resumed = job(**keywords)
    assert resumed.values == {**unbroken.values, "sectors_resumed": 2}
    assert resumed.pipes.equals(unbroken.pipes) and resumed.summary.equals(unbroken.summary)
    assert list((cache / "checkpoints").iterdir()) == []


def test_only_the_sector_that_changed_is_worked_again(tmp_path):
    keywords = SIZING | {"checkpoints": tmp_path / "new" / "folder"}
    qaudal.size_by_sector(**APART, **keywords)
    thirstier = changed(APART, "junctions", "S2-J4", demand_lps=9.0)
    found = qaudal.size_by_sector(**thirstier, **keywords)
    assert redone(found) == ["Sector S2 is worked again: its inputs have changed."]
    assert found.sectors_resumed == 2
    assert found.pipes.equals(qaudal.size_by_sector(**thirstier, **SIZING).pipes)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("size_by_sector", {"min_pressure": 16}),
        ("size_by_sector", {"seed": 1}),
        ("size_by_sector", {"catalogue": None}),
        ("size_by_sector", {"max_velocity": 1.5}),
        ("size_by_sector", {"max_gradient": 8}),
        ("size_by_sector", {"telescoping": True}),
        ("size_by_sector", {"min_diameter": 75}),
        ("size_by_sector", {"max_sizes": 2}),
        ("size_by_sector", {"fire_flow": 3}),
        ("valves_by_sector", {"fire_flow": 1}),
        ("valves_by_sector", {"night_factor": 0.5}),
        ("valves_by_sector", {"closures": False}),
        ("failures_by_sector", {"repair_days": 3}),
        ("failures_by_sector", changed(JOINED, "pipes", "S1-P1", roughness=90.0)),
    ],
)
def test_any_change_that_matters_is_noticed(name, change, tmp_path):
    job, keywords = getattr(qaudal, name), JOINED | JOBS[name] | {"checkpoints": tmp_path}
    job(**keywords)
    found = job(**keywords | change)
    assert found.sectors_resumed == 0 and len(redone(found)) >= 3


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("size_by_sector", {"duration": 12}),
        ("size_by_sector", {"hour": 7, "duration": None}),
        ("size_by_sector", {"energy_price": 0.5}),
        ("size_by_sector", {"start_from_map": True}),
        ("size_by_sector", {"fire_flow": 3}),
        ("size_by_sector", {"fire_pressure": 12}),
        ("valves_by_sector", {"duration": 12}),
    ],
)
def test_another_period_fire_price_or_start_is_noticed(name, change, tmp_path):
    (tmp_path / "town.inp").write_text(VALLEY + TAIL + "[TAGS]\n" + VALLEY_SECTORS)
    keywords = {"sector_field": "tag", "duration": 24, "max_evaluations": 1500}
    if name == "size_by_sector":
        keywords |= {"energy_price": 0.1, "fire_flow": 2}
    else:
        keywords |= {"max_pressure": 60}

    def run(**more):
        job = getattr(qaudal, name)
        return job(tmp_path / "town.inp", checkpoints=tmp_path / "kept", **keywords | more)

    run()
    again = run()
    assert again.sectors_resumed and not redone(again)
    # A sector is sized at an instant, so it is the draft that answers for the period.
    assert redone(run(**change))[0].startswith("The draft" if "size" in name else "Sector")


@pytest.mark.parametrize("name", JOBS)
def test_a_computer_that_rounds_otherwise_resumes_them_all(name, tmp_path, monkeypatch):
    job, keywords = getattr(qaudal, name), JOINED | JOBS[name] | {"checkpoints": tmp_path}
    here = sum(line.endswith("is done.") for line in job(**keywords).log)
    solve_otherwise(monkeypatch, 2e-7)
    assert job(**keywords).sectors_resumed == here >= 3
    # The stamp with the solver's heads would not have done it.
    monkeypatch.setattr(batch, "rounded_digest", lambda *_: "another")
    assert job(**keywords).sectors_resumed < here


def test_the_rounded_digest_ignores_last_bits_and_types_but_not_a_millimetre():
    lengths = np.array([123.456, 0.0, np.nan, 7.0])
    stamp = checkpoints.rounded_digest(lengths, 0.3, np.array([1, 2]))
    other = np.array([np.nextafter(123.456, 0), -0.0, -np.nan, 7.0])
    assert checkpoints.rounded_digest(other, np.float64(0.1) * 3, np.int32([1, 2])) == stamp
    assert checkpoints.rounded_digest(lengths + np.eye(4)[0] * 1e-3, 0.3, np.array([1, 2])) != stamp


def test_a_damaged_foreign_or_pickled_checkpoint_is_worked_again(tmp_path, monkeypatch):
    first = qaudal.failures_by_sector(**JOINED, checkpoints=tmp_path)
    cut, pickled, *_ = sorted(tmp_path.glob("*.npz"))
    cut.write_bytes(cut.read_bytes()[:300])
    with np.load(pickled) as stored:
        arrays = dict(stored)
    np.savez(pickled, **arrays | {"unmet": arrays["unmet"].astype(object)})
    found = qaudal.failures_by_sector(**JOINED, checkpoints=tmp_path)
    assert found.pipes.equals(first.pipes) and found.sectors_resumed == 2
    assert all("cannot be read" in line for line in redone(found))
    monkeypatch.setattr(checkpoints, "FORMAT", checkpoints.FORMAT + 1)
    found = qaudal.failures_by_sector(**JOINED, checkpoints=tmp_path)
    assert sum("another version" in line for line in redone(found)) == 4


def test_a_later_version_resumes_what_this_one_saved(tmp_path, monkeypatch):
    checkpoints.Checkpoints(tmp_path, "size", ()).save("S1", "inputs", {"design": [3]})
    monkeypatch.setattr(checkpoints, "__version__", "9.0.0")
    found = checkpoints.Checkpoints(tmp_path, "size", ()).load("S1", "inputs")
    assert {name: values.tolist() for name, values in found.items()} == {"design": [3]}


def test_a_sectors_name_stays_a_name(tmp_path):
    saved = checkpoints.Checkpoints(tmp_path / "kept", "size", ())
    names = ["../up", "a/b", "a_b", "Año " * 90, "CON"]
    for number, name in enumerate(names):
        saved.save(name, "inputs", {"design": [number]})
    assert [saved.load(name, "inputs")["design"][0] for name in names] == [0, 1, 2, 3, 4]
    assert {path.parent for path in tmp_path.rglob("*.npz")} == {tmp_path / "kept"}


def test_a_folder_that_cannot_be_made_is_told_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(qaudal.QaudalError, match="Cannot write"):
        qaudal.failures_by_sector(**JOINED, checkpoints=tmp_path / "file" / "below")
