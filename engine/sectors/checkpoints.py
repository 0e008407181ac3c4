"""Finished sectors on disk. Each has two stamps, and is resumed if either one matches.

`inputs` is the `digest` of all that the sector was worked out from, so it outlives a change that
does not reach the sector. It has the heads at its boundary, whose last bits differ from one
processor to another. `question` is the `rounded_digest` of what was asked of the whole city. It has
nothing that a solver gave, so it is the same on any computer. Older files do not have it.
"""

import hashlib
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ..analysis.limits import Limits
from ..analysis.scenario import LoadCase
from ..runtime.errors import Finding, QaudalError
from ..runtime.files import replacing
from ..runtime.i18n import tr
from ..runtime.jit import cache_folder

FORMAT = 1  # raise it when the same inputs must give other results than those saved
ABANDONED = 30 * 86400  # s after which an unfinished run's own folder is cleared
LABELS = ("own_id", "merged")  # columns of nodes and links on which no result depends
NEWER = (
    "sealed",
    "leakage",
    "case_sets",
    "case_margin",
    "period",
    "rating",
)  # columns that format 1 did not have

Arrays = Mapping[str, Any]  # of numbers: an .npz holds them without pickle


class Stale(Exception):
    """A checkpoint that cannot be used. Its text says why."""


class Checkpoints:
    """In the user's folder they stay. With none, they are in the cache until the run is whole."""

    def __init__(self, folder: Path | None, job: str, city: object) -> None:
        self.job, self.temporary = job, folder is None
        self.folder = folder or cache_folder() / "checkpoints" / digest(job, city)[:16]
        if folder is None:
            with suppress(OSError):
                for old in list(self.folder.parent.iterdir()):
                    if time.time() - old.stat().st_mtime > ABANDONED:
                        _clear(old)
            return
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            message = tr("Cannot write {path}.", path=folder)
            raise QaudalError(Finding("unwritable", message, error.strerror or "")) from error

    def load(self, name: str, inputs: str, question: str = "") -> Arrays | None:
        """None if there is none."""
        path = self._path(name)
        if not path.exists():
            return None
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            stamp, _ = int(arrays.pop("format")), arrays.pop("version")
            stamps = str(arrays.pop("inputs")), str(arrays.pop("question", ""))
        except Exception:  # a file cut short or overwritten fails anywhere in zip or numpy
            raise Stale(tr("its checkpoint cannot be read")) from None
        if stamp != FORMAT:
            raise Stale(tr("its checkpoint is from another version of Qaudal"))
        if stamps[0] != inputs and not (question and stamps[1] == question):
            raise Stale(tr("its inputs have changed"))
        return arrays

    def save(self, name: str, inputs: str, arrays: Arrays, question: str = "") -> None:
        stamps = {"format": FORMAT, "version": __version__, "inputs": inputs, "question": question}
        with suppress(OSError):  # `replacing` has the words for it
            self.folder.mkdir(parents=True, exist_ok=True)
        with replacing(self._path(name)) as draft:
            np.savez_compressed(draft, **{**stamps, **arrays})

    def finish(self) -> None:
        if self.temporary:
            _clear(self.folder)

    def _path(self, name: str) -> Path:
        """A sector's name may hold anything, so the file has its safe letters and its digest."""
        letters = re.sub(r"[^A-Za-z0-9]+", "_", name)[:40]
        return self.folder / f"{self.job}-{letters}-{digest(name)[:8]}.npz"


def digest(*values: object) -> str:
    """The same in any process, for equal dataclasses, arrays, mappings and plain values."""
    return _hashed(values, _exactly)


def rounded_digest(*values: object) -> str:
    """The same on any computer: a price or a length may differ in its last bits too."""
    return _hashed(values, _rounded)


def _exactly(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        return _heading(value.dtype, value.shape) + value.tobytes()
    return f"{value!a},".encode()


@lru_cache(1024)
def _heading(dtype: np.dtype, shape: tuple[int, ...]) -> bytes:
    """Most arrays are the few points of a pipe, and hash faster than their type is named."""
    return f"{dtype}{shape}".encode()


def _rounded(value: Any) -> bytes:
    if (
        isinstance(value, (np.ndarray, np.generic, float))
        and np.asarray(value).dtype.kind in "biuf"
    ):
        # Zero and NaN have a sign, which means nothing.
        value = np.asarray(np.where(np.isnan(value), np.nan, np.add(value, 0.0)), "<f4")
    return _exactly(value)


def _hashed(values: object, spelt: Callable[[Any], bytes]) -> str:
    found = hashlib.sha256()

    def add(value: Any) -> None:
        if value is None or type(value) is str:
            found.update(f"{value!a},".encode())
        elif isinstance(value, np.ndarray) and value.dtype != object:
            found.update(spelt(value))
        elif is_dataclass(value):
            add(_values(value))
        elif isinstance(value, Mapping):
            add(list(value.items()))
        elif isinstance(value, (list, tuple, np.ndarray)):
            found.update(b"[")
            for item in value:
                add(item)
            found.update(b"]")
        else:
            found.update(spelt(value))

    add(values)
    return found.hexdigest()


def _values(record: Any) -> list[Any]:
    """In the order of format 1. What is newer comes last and only if in use, so old files match."""
    if isinstance(record, Limits):
        bounds = list(vars(record).items())
        in_use = [kind.name for kind in record.in_use()]
        return [*(bound for _, bound in bounds[:4]), *(b for b in bounds[4:] if b[0] in in_use)]
    if isinstance(record, LoadCase):  # its network holds the rest of its scenario
        scenario = record.scenario
        modes = [name for name in ("period", "pressure_driven") if getattr(scenario, name)]
        hours, no_closure = scenario.hours_a_year, -1
        return [record.name, record.network, record.limits, hours, no_closure, *modes]
    values = {each.name: getattr(record, each.name) for each in fields(record)}
    unused = [name for name in NEWER if name in values and not _in_use(values[name])]
    return [value for name, value in values.items() if name not in (*LABELS, *unused)]


def _in_use(value: Any) -> bool:
    return bool(value if isinstance(value, tuple) else np.any(value))


def _clear(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.glob("*.npz"):
            path.unlink()
        folder.rmdir()
