"""The explorer's work, off the main thread. Only the newest request of each kind is answered."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from qgis.core import QgsMessageLog
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.runtime.errors import QaudalError
from ...engine.runtime.feedback import Cancelled, Feedback
from ...engine.runtime.i18n import tr

if TYPE_CHECKING:
    from ...engine.failures.exploration import Break, Critical, Exploration, Impact, Timeline
    from .snapshot import Snapshot


@dataclass
class View:
    """What is known so far of one network: the existing one, or a design."""

    exploration: Exploration | None = None
    critical: list[Critical] | None = None
    impact: Impact | None = None  # at the instant
    timeline: Timeline | None = None  # it follows the impact, if the network has a period
    error: str = ""  # why there is no network, or no ranking
    impact_error: str = ""
    notes: list[str] = field(default_factory=list)

    def impact_at(self, step: int) -> Impact | None:
        """At that step of the timeline, if there is one."""
        return self.timeline.impact(step) if self.timeline else self.impact


class _Request(Feedback):
    """One request. A newer one cancels it."""

    def __init__(self) -> None:
        self.stale = False
        self.tell: Callable[[str], None] = lambda _: None

    def warn(self, message: str) -> None:
        self.tell(message)

    def cancelled(self) -> bool:
        return self.stale


class Session(QObject):
    changed = pyqtSignal()
    _arrived = pyqtSignal(object, object, object)  # request, view, new values of its fields

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.views: dict[str, View] = {}
        self.breaks: list[Break] = []
        self.stuck: list[str] = []  # valves that the user has marked
        self._loading, self._solving = _Request(), _Request()
        # Two threads, so that a click never waits for the ranking.
        self._loader = ThreadPoolExecutor(1, thread_name_prefix="qaudal")
        self._solver = ThreadPoolExecutor(1, thread_name_prefix="qaudal")
        self._arrived.connect(self._take)
        # A signal sent while Qt deletes its sender would crash QGIS, as when the plugin unloads.
        self._sending = threading.Lock()

    def load(
        self,
        networks: Mapping[str, Mapping[str, Snapshot]],
        min_pressure: float,
        options: Mapping[str, Any],
    ) -> None:
        """Each network is its layers, by the jobs' keywords, and so are the options."""
        self._loading.stale = self._solving.stale = True
        self._loading = _Request()
        self.views = {name: View() for name in networks}
        work = [(self.views[name], layers) for name, layers in networks.items()]
        self._loader.submit(self._load, self._loading, work, min_pressure, options)
        self.changed.emit()

    def toggle_stuck(self, valve: str) -> None:
        others = [name for name in self.stuck if name != valve]
        self.stuck = others if valve in self.stuck else [*others, valve]
        self.set_breaks(self.breaks)

    def set_breaks(self, breaks: Sequence[Break]) -> None:
        self._solving.stale = True
        self._solving, self.breaks = _Request(), list(breaks)
        for view in self.views.values():
            if not breaks:
                view.impact, view.timeline, view.impact_error = None, None, ""
            elif view.exploration is not None:
                self._solver.submit(
                    self._solve, self._solving, view, view.exploration, list(breaks), self.stuck
                )
        if not breaks:
            self.stuck = []
            self.changed.emit()

    def shut_down(self) -> None:
        with self._sending:
            self._loading.stale = self._solving.stale = True
        for pool in (self._loader, self._solver):
            pool.shutdown(wait=False, cancel_futures=True)

    def _take(self, request: _Request, view: View, values: dict[str, Any]) -> None:
        if not request.stale:
            vars(view).update(values)
            if "exploration" in values:
                self.set_breaks(self.breaks)
            self.changed.emit()

    # The rest runs off the main thread.

    def _load(
        self, request: _Request, work: list[Any], min_pressure: float, options: Mapping[str, Any]
    ) -> None:
        opened = []

        def open_one(view: View, layers: Mapping[str, Snapshot]) -> dict[str, Any]:
            from .snapshot import explore

            notes: list[str] = []
            request.tell = notes.append
            opened.append((view, explore(layers, min_pressure, options, request)))
            return {"exploration": opened[-1][1], "notes": notes}

        for view, layers in work:
            self._attempt(request, view, "error", open_one, view, layers)
        for view, exploration in opened:
            self._attempt(
                request, view, "error", lambda e: {"critical": e.critical(request)}, exploration
            )

    def _solve(
        self,
        request: _Request,
        view: View,
        exploration: Exploration,
        breaks: list[Break],
        stuck: list[str],
    ) -> None:
        solved: list[Impact] = []

        def solve() -> dict[str, Any]:
            solved.append(exploration.impact(breaks, stuck))
            return {"impact": solved[0], "timeline": None, "impact_error": ""}

        def follow() -> dict[str, Any]:
            try:
                return {"timeline": exploration.timeline(solved[0], request)}
            except QaudalError as error:  # the instant's answer still stands
                return {"impact_error": str(error)}

        self._attempt(request, view, "impact_error", solve)
        if exploration.repair and solved:
            self._attempt(request, view, "impact_error", follow)

    def _attempt(
        self, request: _Request, view: View, error_field: str, work: Callable[..., Any], *given: Any
    ) -> None:
        try:
            request.stop_if_cancelled()
            values = work(*given)
        except Cancelled:
            return
        except QaudalError as error:
            values = {error_field: str(error), "impact": None, "timeline": None}
        except Exception as error:  # a thread would swallow it, and the dock would wait for ever
            QgsMessageLog.logMessage(traceback.format_exc(), "Qaudal")
            message = tr("The explorer failed: {cause}", cause=error)
            values = {error_field: message, "impact": None, "timeline": None}
        with self._sending:
            if not request.stale:
                self._arrived.emit(request, view, values)
