"""A real Dask scheduler and worker processes, on loopback alone and with no dashboard."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import qaudal

SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
async def serve():
    async with Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0",
        scheduler_file=sys.argv[1],
    ) as scheduler:
        await scheduler.finished()
asyncio.run(serve())
"""
# As after `pip install qaudal`, QGIS and the plugin's own code cannot be imported.
WORKER = """
import asyncio, sys
sys.modules.update(dict.fromkeys(["qgis", "PyQt5", "qaudal.plugin", "qaudal.ui"]))
import qaudal
from distributed import Worker
qaudal.__version__ = sys.argv[3] or qaudal.__version__
async def serve():
    async with Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False,
        dashboard_address="127.0.0.1:0", local_directory=sys.argv[2], memory_limit=0,
    ) as worker:
        await worker.finished()
asyncio.run(serve())
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = Path(folder), []
        package = self.folder / "site" / "qaudal"
        package.parent.mkdir(parents=True)
        package.symlink_to(Path(qaudal.__file__).resolve().parent)
        file = self.folder / "scheduler.json"
        self.scheduler = self._start(SCHEDULER, file)
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, count, version=""):
        before = len(self.workers())
        started = [self._start(WORKER, self.address, self.folder, version) for _ in range(count)]
        until(lambda: len(self.workers()) == before + count)
        return started

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def workers(self):
        with self.client() as client:
            return client.nthreads()

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def _start(self, program, *arguments):
        environment = os.environ | {
            "PYTHONPATH": str(self.folder / "site"),
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
            "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "false",
        }
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            command = [sys.executable, "-c", program, *map(str, arguments)]
            self.processes.append(subprocess.Popen(command, env=environment, stderr=log))
        return self.processes[-1]


def until(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.05)
