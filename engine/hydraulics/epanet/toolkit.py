"""One open project of the EPANET 2.2 toolkit."""

import ctypes
import re
import shutil
import threading
import weakref
from collections import deque
from ctypes import byref, c_double, c_int, c_long, c_void_p
from enum import IntEnum
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Finding, QaudalError
from ...runtime.i18n import tr
from .library import c_path, decimal_point, libraries, scratch_folder

FIRST_ERROR = 100  # lower codes are warnings
FRESH_FLOWS = 10  # EN_initH: start from the initial flows, and save nothing to disk
TRIALS, ACCURACY, EXTRA_TRIALS = 0, 1, 14
ITERATIONS, RELATIVE_ERROR = 0, 1

_opening = threading.Lock()  # EPANET's parser uses strtok, which is not thread-safe


class Node(IntEnum):
    ELEVATION = 0
    BASE_DEMAND = 1
    EMITTER = 3
    INITIAL_QUALITY = 4
    LEVEL = 8  # a reservoir's is its head
    OUTFLOW = 9  # with the emitter's
    HEAD = 10
    QUALITY = 12


class Link(IntEnum):
    DIAMETER = 0
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    IS_OPEN = 11
    SETTING = 12  # zero for a valve that is held open or closed
    POWER = 13  # kW
    SPEED_PATTERN = 15
    STATE = 16  # a LinkState


class LinkState(IntEnum):
    CLOSED_BY_TANK = 1  # one that is full or empty
    CLOSED = 2
    OPEN = 3


def _release(handle: c_void_p, folder: Path) -> None:
    _, quick = libraries()
    quick.EN_closeH(handle)
    quick.EN_deleteproject(handle)
    shutil.rmtree(folder, ignore_errors=True)


class Project:
    """An input file, open and ready to solve, for one thread at a time. Indices start at 1."""

    def __init__(self, text: bytes) -> None:
        self._slow, self._quick = libraries()
        self._handle = c_void_p()
        folder = scratch_folder()
        source, report = folder / "network.inp", folder / "network.rpt"
        source.write_bytes(text)
        with _opening, decimal_point():
            self._quick.EN_createproject(byref(self._handle))
            self.close = weakref.finalize(self, _release, self._handle, folder)
            code = self._quick.EN_open(self._handle, c_path(source), c_path(report), b"")
            if code < FIRST_ERROR:
                self.call("setreport", b"MESSAGES NO")
                self.call("setstatusreport", 0)
        if code < FIRST_ERROR:
            code = self._slow.EN_openH(self._handle)
        if code >= FIRST_ERROR:
            self._quick.EN_copyreport(self._handle, c_path(folder / "errors.rpt"))
            error = _refusal(code, folder / "errors.rpt")
            self.close()
            raise error
        self._values = np.zeros(max(self.count(0), self.count(2)))
        self._slots: list[Any] = []

    def call(self, function: str, *arguments: object) -> None:
        given = [c_double(value) if isinstance(value, float) else value for value in arguments]
        code = getattr(self._quick, f"EN_{function}")(self._handle, *given)
        if code >= FIRST_ERROR:
            raise _refusal(code)

    def number(self, function: str, *arguments: object, kind: type = c_double) -> Any:
        value = kind()
        self.call(function, *arguments, byref(value))
        return value.value

    def count(self, what: int) -> int:
        return self.number("getcount", what, kind=c_int)

    def get(self, code: Node | Link, indices: list[int]) -> Floats:
        """In one pass that stays out of the interpreter: reading costs more than solving."""
        if not self._slots:
            first = c_double.from_address(self._values.ctypes.data)
            self._slots = list(map(byref, repeat(first), range(0, self._values.nbytes, 8)))
        read = (
            self._quick.EN_getnodevalue if isinstance(code, Node) else self._quick.EN_getlinkvalue
        )
        deque(map(read, repeat(self._handle), indices, repeat(int(code)), self._slots), maxlen=0)
        return self._values[: len(indices)].copy()

    def set(self, code: Node | Link, indices: Ints, values: Floats) -> None:
        write = (
            self._quick.EN_setnodevalue if isinstance(code, Node) else self._quick.EN_setlinkvalue
        )
        numbers = map(c_double, values.tolist())
        codes = map(write, repeat(self._handle), indices.tolist(), repeat(int(code)), numbers)
        if (worst := max(codes, default=0)) >= FIRST_ERROR:
            raise _refusal(worst)

    def start(self, accuracy: float, trials: int) -> None:
        self.call("setoption", ACCURACY, accuracy)
        self.call("setoption", TRIALS, float(trials))
        self.call("setoption", EXTRA_TRIALS, 0.0)
        self.call("initH", FRESH_FLOWS)

    def run(self) -> tuple[int, bool]:
        """Solve the present time step. Returns its time in seconds, and whether it converged."""
        time = c_long()
        code = self._slow.EN_runH(self._handle, byref(time))
        # The warning for an unbalanced network can be hidden by a later one, so ask.
        converged = (
            code < FIRST_ERROR
            and self.number("getstatistic", ITERATIONS) <= self.number("getoption", TRIALS)
            and self.number("getstatistic", RELATIVE_ERROR) <= self.number("getoption", ACCURACY)
        )
        return time.value, converged

    def advance(self) -> bool:
        """Go to the next time step, if there is one."""
        step = c_long()
        return self._slow.EN_nextH(self._handle, byref(step)) < FIRST_ERROR and step.value > 0


def _refusal(code: int, report: Path | None = None) -> QaudalError:
    """EPANET's own words, and the lines that it quotes, without its error numbers."""
    said = ctypes.create_string_buffer(256)
    libraries()[1].EN_geterror(code, said, len(said) - 1)
    cause = said.value.decode(errors="replace")
    if report and report.exists():
        found = re.findall(r"Error (?!200)\d+:.*\n.*", report.read_text("utf-8", "replace"))
        cause = "; ".join(found[:3]) or cause
    cause = " ".join(re.sub(r"(Input )?Error \d+:", "", cause).split())
    return QaudalError(
        Finding("epanet_refused", tr("EPANET refuses the model: {cause}", cause=cause))
    )
