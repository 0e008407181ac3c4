"""Dask gives what threads give, and says plainly when it cannot."""

import os
import socket
import sys
import threading
import time

import pytest

import qaudal
from qaudal.engine.example import price_list
from qaudal.engine.runtime import cluster as seam
from qaudal.engine.runtime.cluster import workers_at
from qaudal.engine.runtime.feedback import Feedback
from qaudal.engine.runtime.i18n import set_language, tr
from qaudal.engine.runtime.workers import THREADS
from qaudal.tests.support.city import districts, layers
from qaudal.tests.support.cluster import Cluster, until

pytest.importorskip("distributed")

CITY, SMALL = districts(12, 30), districts(3, 20, fall=20, step=30)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("dask"))
    try:
        started.add_workers(1)
        yield started
    finally:
        started.close()


def assert_same(found, expected):
    assert found.values == expected.values
    for name in expected.layers:
        assert getattr(found, name).equals(getattr(expected, name)), name


def test_a_worker_killed_in_mid_run_changes_nothing(cluster):
    (doomed,) = cluster.add_workers(1)

    class Killer(Feedback):
        held = 0

        def info(self, message):
            if message.endswith("is done.") and doomed.poll() is None:
                with cluster.client() as client:
                    address = {pid: at for at, pid in client.run(os.getpid).items()}[doomed.pid]
                    self.held = len(client.processing()[address])
                if self.held:
                    doomed.kill()
                    doomed.wait()

    keywords = layers(CITY) | {"catalogue": price_list(CITY), "max_evaluations": 20_000, "seed": 3}
    killer = Killer()
    found = qaudal.size_by_sector(**keywords, scheduler=cluster.address, feedback=killer)
    assert any("Workers: 2." in line for line in found.log)
    assert killer.held and doomed.returncode == -9 and len(cluster.workers()) == 1
    assert found.feasible
    assert_same(found, qaudal.size_by_sector(**keywords))


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("size", {"runs": 3, "max_evaluations": 1500, "energy_price": 0.1}),
        ("pipe_failures", {}),
        ("failures_by_sector", {}),
        ("valves_by_sector", {"max_evaluations": 600}),
    ],
)
def test_runs_closures_and_sectors_come_back_the_same(cluster, name, keywords):
    def tasks_run():
        with cluster.client() as client:
            counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
        return sum(counts.values())

    job, before = getattr(qaudal, name), tasks_run()
    found = job(**layers(SMALL), **keywords, scheduler=cluster.address)
    assert tasks_run() >= before + 3
    assert_same(found, job(**layers(SMALL), **keywords))


@pytest.mark.parametrize("remote", [False, True])
def test_tasks_hear_a_cancel_speak_the_language_and_pass_on_their_errors(cluster, remote):
    def wait(task, feedback):
        while task and not feedback.cancelled():
            time.sleep(0.01)
        return task, tr("Cancelled.")

    def refuse(task, feedback):
        raise PermissionError(task)

    class Soon(Feedback):
        def cancelled(self, at=time.monotonic() + 0.5):  # noqa: B008
            return time.monotonic() > at

    set_language("es")
    with workers_at(cluster.address if remote else "") as workers:
        assert (workers is THREADS) != remote
        assert workers.map(wait, [0, 1, 2], Soon()) == [(n, "Cancelado.") for n in range(3)]
        with pytest.raises(PermissionError, match="mine"):
            workers.map(refuse, ["mine", "mine"])


def test_a_worker_of_another_version_is_refused(cluster):
    (old,) = cluster.add_workers(1, version="0.0.1")
    try:
        with pytest.raises(qaudal.QaudalError, match=f"qaudal 0.0.1 there, {qaudal.__version__} h"):
            qaudal.pipe_failures(SMALL, scheduler=cluster.address)
    finally:
        old.kill()
        until(lambda: len(cluster.workers()) == 1)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(seam, "CONNECTING", 0.3)
    with socket.socket() as reserved:  # bound and never listening, so it refuses
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(qaudal.QaudalError, match=f"No Dask scheduler answers at {address}"):
            qaudal.pipe_failures(SMALL, scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(qaudal.QaudalError, match="Dask, which is not installed"):
            qaudal.pipe_failures(SMALL, scheduler=address)


def test_a_cluster_that_loses_its_workers_or_its_scheduler_ends_the_job(cluster, monkeypatch):
    """Last, since it leaves no cluster."""

    def sleep(task, feedback):
        time.sleep(task)

    with workers_at(cluster.address) as workers:
        monkeypatch.setattr(seam, "UNMANNED", 0.3)
        threading.Timer(0.2, cluster.processes[1].kill).start()
        with pytest.raises(qaudal.QaudalError, match="has no workers"):
            workers.map(sleep, [600])
        monkeypatch.setattr(seam, "UNMANNED", 600)
        threading.Timer(0.2, cluster.scheduler.kill).start()
        with pytest.raises(qaudal.QaudalError, match="No Dask scheduler answers"):
            workers.map(sleep, [600])
