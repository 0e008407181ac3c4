"""The network as every job takes it: one file or model, or a layer for each kind of part."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..analysis.leakage import with_loss
from ..network.checks.coverage import supplied_part
from ..network.daily_curve import BUILT_IN, with_curve
from ..network.features import MappedNetwork, Role
from ..network.io.build import build
from ..network.io.curve_table import read_curve
from ..network.io.geopackage import read_geopackage
from ..network.io.inp import read_inp
from ..network.io.junction_limits import with_limits
from ..network.io.options import BuildOptions, parse_field_map
from ..network.io.tabulate import tabulate
from ..network.io.value_map import read_value_map
from ..network.io.wntr_models import from_wntr
from ..network.model import Network
from ..network.operations import at_hour
from ..runtime.errors import Finding, QaudalError
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.si import from_si
from ..tables.table import Table
from .declarations.limits import JunctionLimits, Period
from .declarations.network import Leakage, NetworkLayers, Reading


@dataclass(frozen=True, eq=False)
class NetworkInput(JunctionLimits, Period, Leakage, Reading, NetworkLayers):
    def options(self) -> BuildOptions:
        terrain = None
        if self.dem is not None:
            from ..network.io.terrain import read_terrain

            terrain = read_terrain(self.dem)
        return BuildOptions(
            headloss=self.headloss,
            tolerance=self.snap_tolerance,
            fields=parse_field_map(self.field_map),
            values=read_value_map(self.value_map),
            max_left_out=self.percent_left_out,
            flow_unit=self.flow_unit,
            diameter_unit=self.diameter_unit,
            length_unit=self.length_unit,
            roughness=self.default_roughness,
            crs=_checked_crs(self.crs),
            terrain=terrain,
        )

    def patterned(self, network: Network) -> Network:
        """With the curve of PATTERN, if one was given. Its notes say so."""
        if (given := self.pattern) is None:
            return network
        return with_curve(network, BUILT_IN[given] if isinstance(given, str) else read_curve(given))

    def leaking(self, network: Network, feedback: Feedback) -> Network:
        return with_loss(network, self.leakage, self.leak_exponent, feedback)

    def layers(self) -> dict[Role, Table]:
        given = {role: getattr(self, role.value) for role in Role}
        return {role: table for role, table in given.items() if table is not None}

    @property
    def percent_left_out(self) -> float | None:
        return None if self.max_left_out is None else round(from_si(self.max_left_out, "%"), 9)

    @property
    def is_model(self) -> bool:
        """It comes joined up, and not as layers to build from."""
        return self.network is not None and not self.is_geopackage

    @property
    def is_geopackage(self) -> bool:
        return _is_path(self.network) and Path(self.network).suffix.lower() == ".gpkg"


def load_network(
    source: NetworkInput,
    feedback: Feedback,
    sizing: bool = False,
    change: Callable[[MappedNetwork], MappedNetwork] | None = None,
) -> MappedNetwork:
    """The network ready to solve: at its hour, with its limits, checked, and its notes logged.

    With `sizing`, pipes that are to be designed may have blank diameters. `change` is made to
    the network as it is stored.
    """
    if isinstance(source.network, MappedNetwork):  # loaded already, by a job that calls another
        return source.network
    mapped = read_network(source, feedback, sizing)
    if source.is_model:
        mapped = supplied_part(mapped, source.percent_left_out, sizing)
    mapped = change(mapped) if change else mapped
    network = at_hour(source.patterned(mapped.network), source.hour)
    if source.limits is not None:
        network = with_limits(network, source.limits)
    feedback.report(network.notes)
    return replace(mapped, network=source.leaking(network, feedback))


def read_network(
    source: NetworkInput, feedback: Feedback, sizing: bool | None = None
) -> MappedNetwork:
    """The network as it is stored: a model whole, and layers as far as a source reaches.

    Its notes are the caller's to log. For `sizing`, see `build`.
    """
    if source.network is None:
        if source.pipes is None:
            message = tr("There is no network.")
            remedy = tr("Choose a pipe layer (PIPES), or an EPANET file or GeoPackage (NETWORK).")
            raise QaudalError(Finding("no_network", message, remedy))
        return build(source.layers(), source.options(), feedback, sizing)
    if source.layers():
        feedback.warn(tr("Both a network file and layers were given: the layers are ignored."))
    if source.is_geopackage:
        return build(read_geopackage(source.network), source.options(), feedback, sizing)
    model = _model(source.network)
    return tabulate(replace(model, crs=_checked_crs(source.crs) or model.crs))


def _model(network: Any) -> Network:
    if isinstance(network, Network):
        return network
    if _is_path(network):
        return read_inp(network)
    if not hasattr(network, "junction_name_list"):
        message = tr("NETWORK must be an EPANET file, a GeoPackage or a wntr model.")
        raise QaudalError(Finding("bad_parameter", message))
    return from_wntr(network)


def _is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def _checked_crs(crs: str) -> str:
    if not crs:
        return ""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    crs = f"EPSG:{crs}" if crs.isdecimal() else crs
    try:
        CRS.from_user_input(crs)
    except CRSError:
        message = tr("“{crs}” is not a coordinate system.", crs=crs)
        remedy = tr("Give a code such as EPSG:32718.")
        raise QaudalError(Finding("unknown_crs", message, remedy)) from None
    return crs
