"""What every job returns."""

import os
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...hydraulics.confirm import write_confirmed
from ...network.features import MappedNetwork
from ...network.io.geopackage import write_geopackage
from ...network.io.inp import read_inp
from ...network.io.wntr_models import to_wntr
from ...report.plan import Plan
from ...runtime.errors import Finding, QaudalError
from ...runtime.files import check_replaceable
from ...runtime.i18n import tr
from ...tables.table import Table
from .frames import frame_of, write_table

Writer = Callable[[Path], object]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The value `cost` is COST in Processing; the layer or file `pipes` is OUTPUT_PIPES."""

    values: Mapping[str, Any] = field(default_factory=dict)  # plain numbers, bools and text
    layers: Mapping[str, Table] = field(default_factory=dict)
    files: Mapping[str, Writer] = field(default_factory=dict)  # made only when asked for
    details: Any = None  # the engine's own account of the job, in SI
    plans: Mapping[str, Callable[[], Plan]] = field(default_factory=dict)  # for QGIS to print
    findings: tuple[Finding, ...] = ()  # these two are filled in from the job's feedback
    log: tuple[str, ...] = ()

    def __getattr__(self, name: str) -> Any:
        """`result.cost` is a value, and `result.pipes` a layer as a GeoDataFrame."""
        if name in vars(self).get("values", ()):
            return self.values[name]
        if name in vars(self).get("layers", ()):
            return frame_of(self.layers[name])
        raise AttributeError(f"This result has no value or layer named {name!r}.")

    def __repr__(self) -> str:
        return f"Result({dict(self.values)}, layers={[*self.layers]}, files={[*self.files]})"

    def save(self, name: str, path: str | os.PathLike[str]) -> None:
        """Write a layer, in the format that the suffix names, or one of the files."""
        try:
            if name in self.layers:
                write_table(self.layers[name], Path(path), name)
            else:
                self.files[name](Path(path))
        except OSError as error:
            raise _unwritable(path, error.strerror or str(error)) from error

    def to_wntr(self) -> Any:
        """The network as a `wntr.network.WaterNetworkModel`."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "network.inp"
            self.save("inp", path)
            return to_wntr(read_inp(path))


class Stopped(QaudalError):
    """A job cannot go on, and `result` holds outputs that show why. They are saved as usual."""

    def __init__(self, result: Result, *findings: Finding) -> None:
        super().__init__(*findings)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return QaudalError, self.findings  # a result's files cannot go to another process


def network_files(mapped: MappedNetwork) -> dict[str, Writer]:
    """The whole network as OUTPUT_INP and OUTPUT_NETWORK."""
    return {
        "inp": lambda path: write_confirmed(mapped.network, path),
        "network": lambda path: write_geopackage(mapped, path),
    }


def check_writable(path: str | os.PathLike[str], is_layer: bool = False) -> None:
    target = Path(path)
    if target.is_dir():
        raise _unwritable(path, tr("It is a folder."))
    if not target.parent.is_dir():
        raise _unwritable(path, tr("Its folder does not exist."))
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise _unwritable(path, tr("It is read-only."))
    if not (is_layer and target.suffix.lower() == ".gpkg"):  # which is added to, even while open
        check_replaceable(path)


def _unwritable(path: object, reason: str) -> QaudalError:
    return QaudalError(Finding("unwritable", tr("Cannot write {path}.", path=path), reason))
