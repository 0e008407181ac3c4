"""Closures in EPANET's own pressure-driven mode, on a file as it stands: none of Qaudal's code."""

import ctypes
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

CUBIC_FOOT = 0.3048**3
# Of each of EPANET's flow units in a cubic foot a second.
PER_CFS = (1, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6)
PSI_PER_METRE = 0.4333 / 0.3048
DEMAND, DEFICIT, INITIAL_STATUS, PATTERN_START, CHECK_VALVE, PIPE = 9, 27, 4, 4, 0, 1
INITIAL_SETTING, CONTROL_COUNT, TIMER = 5, 5, 2
DURATION, STATUS, DEFICIENT_NODES = 0, 11, 5
TRIALS, ACCURACY, SPECIFIC_GRAVITY, RELATIVE_ERROR = 0, 1, 12, 1


def agree(ours, epanets):
    """Unserved demand within 1% plus 0.02 L/s."""
    return np.abs(ours - epanets) <= 0.01 * epanets + 2e-5


def volumes_agree(ours, epanets):
    """Water lost within 2% plus 5 m³."""
    return np.abs(ours - epanets) <= 0.02 * epanets + 5


def screen_misses(screened, solved):
    """How many closures or junctions differ, in each result where two sweeps differ."""
    low = solved.connected_pressure < solved.service.required
    differs = {
        "unmet": np.abs(screened.unmet - solved.unmet) > 1e-5,
        "worst_pressure": np.abs(screened.worst_pressure - solved.worst_pressure) > 0.011,
        "low_pressure": screened.connected_pressure[low] > solved.connected_pressure[low] + 0.011,
        **{
            name: getattr(screened, name) != getattr(solved, name)
            for name in ("converged", "low", "cut", "affected", "can_be_cut")
        },
    }
    return {name: int(rows.sum()) for name, rows in differs.items() if rows.any()}


@contextmanager
def epanet_closures(path, min_pressure, hour=None, accuracy=None):
    """Yields `unmet(pipe id)` in m³/s, NaN if it does not converge; the project stays open.

    Each solve starts from the last one's flows. Without `accuracy`, the file's own holds.
    """
    from wntr.epanet.toolkit import ENepanet

    with tempfile.TemporaryDirectory() as folder:
        epanet = ENepanet()
        epanet.ENopen(str(shutil.copy(path, Path(folder, "a.inp"))), f"{folder}/a.rpt", "")
        try:
            yield _Loop(epanet, min_pressure, hour, accuracy)
        finally:
            epanet.ENcloseH()
            epanet.ENclose()


class _Loop:
    def __init__(self, epanet, min_pressure, hour, accuracy):
        self.epanet, self.library, self.project = epanet, epanet.ENlib, epanet._project
        units = epanet.ENgetflowunits()
        self.flow_unit = CUBIC_FOOT / PER_CFS[units]
        required = min_pressure * self._get("getoption", SPECIFIC_GRAVITY)
        self._call("setdemandmodel", 1, 0.0, required * (PSI_PER_METRE if units < 5 else 1), 0.5)
        self._call("setstatusreport", 0)
        self._call("setreport", b"MESSAGES NO")
        if hour is not None:
            start = epanet.ENgettimeparam(PATTERN_START) + round(3600 * hour)
            self._call("settimeparam", PATTERN_START, ctypes.c_long(start))
            self._apply_timers(round(3600 * hour))
        if accuracy:
            self._call("setoption", ACCURACY, accuracy)
            self._call("setoption", TRIALS, 200.0)
        self.accuracy = self._get("getoption", ACCURACY)
        self.junctions = range(1, epanet.ENgetcount(0) - epanet.ENgetcount(1) + 1)
        epanet.ENopenH()

    def __call__(self, pipe):
        with self.closed(pipe):
            # Cold if need be: a closure may have left flows that no solve recovers from.
            if not (self.solve() or self.solve(cold=True)):
                return np.nan
            return self.lacking().sum()

    def lacking(self):
        """m³/s at each junction, in the last solve."""
        deficit = np.array([self._get("getnodevalue", node, DEFICIT) for node in self.junctions])
        # A pump behind the closure sucks its junctions down to kilometres below zero, where
        # EPANET has them give water. No junction lacks more than its whole demand.
        for row in np.flatnonzero(deficit > 0).tolist():
            deficit[row] += min(self._get("getnodevalue", row + 1, DEMAND), 0)
        return self.flow_unit * np.maximum(deficit, 0)

    def repair(self, pipe, start=0, hours=24, read=True):
        """The m³ that each junction lacks while the pipe is closed, and after how many hours.

        `start` must be the time of a step. No control may act on the pipe. `unbalanced` then
        counts the steps that EPANET did not balance.
        """
        lost, since = np.zeros(len(self.junctions)), np.full(len(self.junctions), np.nan)
        now, step, first = ctypes.c_long(), ctypes.c_long(1), round(3600 * start)
        last, link = first + round(3600 * hours), self.epanet.ENgetlinkindex(pipe)
        self._call("settimeparam", DURATION, ctypes.c_long(last))
        with self.closed(pipe, from_the_start=not start):
            self._call("initH", 10)
            self.unbalanced = 0
            while step.value:
                self._call("runH", ctypes.byref(now))
                if start and now.value == first:
                    self._call("setlinkvalue", link, STATUS, 0.0)
                    self._call("runH", ctypes.byref(now))
                self.unbalanced += self._get("getstatistic", RELATIVE_ERROR) > self.accuracy
                short = read and now.value >= first and self._get("getstatistic", DEFICIENT_NODES)
                lacking = self.lacking() if short else 0.0
                self._call("nextH", ctypes.byref(step))
                lost += lacking * step.value
                since[(lacking > 1e-6) & np.isnan(since) & (step.value > 0)] = now.value - first
        return lost if now.value >= last else lost * np.nan, since / 3600

    def solve(self, cold=False):
        self._call("initH", 10 if cold else 0)
        code = self.library.EN_runH(self.project, ctypes.byref(ctypes.c_long()))
        return code < 100 and self._get("getstatistic", RELATIVE_ERROR) <= self.accuracy

    @contextmanager
    def closed(self, pipe, from_the_start=True):
        link = self.epanet.ENgetlinkindex(pipe)
        is_check_valve = self.epanet.ENgetlinktype(link) == CHECK_VALVE
        if is_check_valve:  # which the toolkit cannot close
            self._retype(link, PIPE)
        status = self._get("getlinkvalue", link, INITIAL_STATUS)
        self._call("setlinkvalue", link, INITIAL_STATUS, 0.0 if from_the_start else status)
        yield
        self._call("setlinkvalue", link, INITIAL_STATUS, status)
        if is_check_valve:
            self._retype(link, CHECK_VALVE)

    def _apply_timers(self, seconds):
        """Start as the timed controls leave the links by then, and let none reopen a closure."""
        due = []
        for control in range(1, self.epanet.ENgetcount(CONTROL_COUNT) + 1):
            parts = [ctypes.c_int(), ctypes.c_int(), ctypes.c_double()]
            parts += [ctypes.c_int(), ctypes.c_double()]
            self._call("getcontrol", control, *map(ctypes.byref, parts))
            kind, link, setting, _, time = (part.value for part in parts)
            if kind == TIMER:
                due += [(time, control, link, setting)] * (time <= seconds)
                self._call("setcontrol", control, TIMER, 0, 0.0, 0, 0.0)
        for _, _, link, setting in sorted(due):
            by_status = not setting or self.epanet.ENgetlinktype(link) == PIPE
            self._call(
                "setlinkvalue", link, INITIAL_STATUS if by_status else INITIAL_SETTING, setting
            )

    def _retype(self, link, kind):
        self._call("closeH")
        self._call("setlinktype", ctypes.byref(ctypes.c_int(link)), kind, 0)
        self._call("openH")

    def _call(self, name, *given):
        values = [ctypes.c_double(value) if isinstance(value, float) else value for value in given]
        code = getattr(self.library, f"EN_{name}")(self.project, *values)
        assert code < 100, f"EN_{name}: error {code}"

    def _get(self, name, *given):
        value = ctypes.c_double()
        self._call(name, *given, ctypes.byref(value))
        return value.value
