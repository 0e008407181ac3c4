"""`Workers` on a Dask distributed cluster, which is an optional extra."""

import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import Any

from ... import __version__
from .errors import Finding, QaudalError, listed
from .feedback import SILENT, Cancelled, Feedback
from .i18n import language, set_language, tr
from .threads import keep_to_one_core
from .workers import THREADS, Team, Workers

CONNECTING = 5.0  # s
UNMANNED = 30.0  # s with no worker before the job gives up
WINDING_UP = 10.0  # s after a cancel for the workers to hand in their best
POLL = 0.25  # s


@contextmanager
def workers_at(scheduler: str, feedback: Feedback = SILENT) -> Iterator[Workers]:
    """The cluster of the Dask scheduler at this address or, with none, this machine's threads."""
    if not scheduler.strip():
        yield THREADS
        return
    with connected(scheduler.strip(), feedback) as cluster:
        yield cluster


@contextmanager
def connected(address: str, feedback: Feedback) -> Iterator["Cluster"]:
    try:
        from distributed import Client
    except ImportError:
        message = tr("SCHEDULER needs Dask, which is not installed.")
        remedy = tr("Install the packages dask and distributed, or leave SCHEDULER empty.")
        raise QaudalError(Finding("no_dask", message, remedy)) from None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")  # `check` says what matters
            client = Client(address, timeout=CONNECTING, set_as_default=False)
    except Exception as error:  # a bad address fails in as many ways as there are protocols
        raise _unreachable(address) from error
    with client:
        cluster = Cluster(client, address)
        try:
            cluster.check(feedback)
            yield cluster
        finally:
            with suppress(OSError):
                client.run(_forget, on_error="ignore")


class Cluster(Workers):
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self._count = 1
        self._sent: tuple[object, Any] = (None, None)  # the last work, and its future

    @property
    def count(self) -> int:
        return self._count

    def check(self, feedback: Feedback) -> None:
        """Wait for a worker, and refuse a cluster that runs other releases than these."""
        since = time.monotonic()
        while not (threads := self._threads(since)):
            feedback.stop_if_cancelled()
            time.sleep(POLL)
        self._count = sum(threads)
        probe = _probe()
        with self._reaching():
            found = {self.address: self.client.run_on_scheduler(probe), **self.client.run(probe)}
        for machine, releases in found.items():
            _require_same(machine, releases, probe())
        feedback.info(
            tr(
                "Cluster at {address}. Workers: {workers}. Tasks at once: {threads}.",
                address=self.address,
                workers=len(threads),
                threads=self._count,
            )
        )

    def finishing(
        self, work: Callable[[Any, Feedback], Any], tasks: Sequence[Any], feedback: Feedback
    ) -> Generator[tuple[int, Any], None, None]:
        from distributed.protocol.pickle import dumps, loads

        team, order = Team(feedback, len(tasks)), (uuid.uuid4().hex, language(), __version__)
        finished: SimpleQueue[Any] = SimpleQueue()
        numbers = {}
        try:
            with self._reaching():
                shared = self._shared(work)
                for number, task in enumerate(tasks):
                    future = self.client.submit(_run, shared, dumps(task), *order, pure=False)
                    future.add_done_callback(finished.put)
                    numbers[future.key] = number, future
            for future in self._awaited(finished, len(tasks), order[0], feedback):
                number, _ = numbers.pop(future.key)
                if error := self._error(future):
                    raise error
                with self._reaching():
                    result, progress = future.result()
                if progress:
                    team.progress(number, progress)
                yield number, loads(result)
        finally:
            if numbers:  # after an error, nobody will read the rest
                with suppress(OSError):
                    self.client.cancel([future for _, future in numbers.values()])
                    self.client.run(_cancel, order[0], on_error="ignore")

    def _error(self, future: Any) -> BaseException | None:
        """What the task itself raised, which must not pass for a fault of the connection."""
        from distributed import KilledWorker

        with self._reaching():
            error = future.exception()
        if isinstance(error, KilledWorker):
            message = tr("One task has brought down every worker that tried it.")
            remedy = tr("Give the workers more memory, or leave SCHEDULER empty.")
            return QaudalError(Finding("killed_worker", message, remedy))
        return _unreachable(self.address) if isinstance(error, CancelledError) else error

    def _shared(self, work: object) -> Any:
        """As bytes, which the scheduler passes on unread, and can again if a worker dies."""
        from distributed.protocol.pickle import dumps

        if self._sent[0] != work:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent = work, self.client.submit(bytes, dumps(work), pure=False)
        return self._sent[1]

    def _awaited(
        self, finished: SimpleQueue[Any], count: int, token: str, feedback: Feedback
    ) -> Iterator[Any]:
        manned = wanted = looked = time.monotonic()
        while count:
            try:
                future = finished.get(timeout=POLL)
            except Empty:
                pass
            else:
                count -= 1
                yield future
            if (now := time.monotonic()) - looked < POLL:
                continue
            looked, manned = now, now if self._threads(manned) else manned
            if not feedback.cancelled():
                wanted = now
            elif now - wanted > WINDING_UP:
                raise Cancelled
            else:  # again and again, for the workers that join meanwhile
                with self._reaching():
                    self.client.run(_cancel, token, on_error="ignore")

    def _threads(self, manned: float) -> list[int]:
        """Of each worker. `manned` is when there last was one."""
        if self.client.status != "running":
            raise _unreachable(self.address)
        with self._reaching():
            threads = list(self.client.nthreads().values())
        if not threads and time.monotonic() - manned > UNMANNED:
            message = tr("The scheduler at {address} has no workers.", address=self.address)
            remedy = tr("Start some with “dask worker”, or leave SCHEDULER empty.")
            raise QaudalError(Finding("no_workers", message, remedy))
        return threads

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        from distributed.client import ClosedClientError

        try:
            yield
        except (OSError, CancelledError, ClosedClientError) as error:
            raise _unreachable(self.address) from error


def _unreachable(address: str) -> QaudalError:
    message = tr("No Dask scheduler answers at {address}.", address=address)
    remedy = tr("Check the address (tcp://host:port) and that it runs, or leave SCHEDULER empty.")
    return QaudalError(Finding("unreachable_scheduler", message, remedy))


def _probe() -> Callable[[], dict[str, str | None]]:
    """A nested function travels whole, so it also runs where Qaudal is missing."""

    def releases() -> dict[str, str | None]:
        import importlib
        import sys

        found: dict[str, str | None] = {"Python": "{}.{}".format(*sys.version_info)}
        # These decide whether two machines understand each other, and reach the same answer.
        for name in ("qaudal", "distributed", "numba"):
            try:
                found[name] = importlib.import_module(name).__version__
            except ImportError:
                found[name] = None
        return found

    return releases


def _require_same(machine: str, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
    differences = [
        tr(
            "{package} {theirs} there, {ours} here",
            package=name,
            theirs=theirs[name] or tr("missing"),
            ours=ours[name] or tr("missing"),
        )
        for name in ours
        if theirs[name] != ours[name]
    ]
    if differences:
        message = tr(
            "{machine} runs other versions than this computer: {differences}.",
            machine=machine,
            differences=listed(differences),
        )
        remedy = tr("Install the same versions on the scheduler and on every worker.")
        raise QaudalError(Finding("version_mismatch", message, remedy))


# The rest runs on the workers.

_cancelled: dict[str, None] = {}  # tokens, oldest first
REMEMBERED = 256


class _Remote(Feedback):
    def __init__(self, token: str) -> None:
        self.token, self.done = token, 0.0

    def progress(self, fraction: float) -> None:
        self.done = fraction

    def cancelled(self) -> bool:
        return self.token in _cancelled


def _run(work: bytes, task: bytes, token: str, speaks: str, version: str) -> tuple[bytes, float]:
    from distributed import get_worker
    from distributed.protocol.pickle import dumps, loads

    set_language(speaks)
    keep_to_one_core()
    # A worker may have joined since the check.
    _require_same(get_worker().address, {"qaudal": __version__}, {"qaudal": version})
    feedback = _Remote(token)
    return dumps(_opened(work)(loads(task), feedback)), feedback.done


@lru_cache(maxsize=1)
def _opened(work: bytes) -> Callable[[Any, Feedback], Any]:
    from distributed.protocol.pickle import loads

    return loads(work)


def _cancel(token: str) -> None:
    _cancelled[token] = None
    if len(_cancelled) > REMEMBERED:
        del _cancelled[next(iter(_cancelled))]


def _forget() -> None:
    _opened.cache_clear()
