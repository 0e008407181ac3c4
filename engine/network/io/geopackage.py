"""A whole network in one GeoPackage: a layer for each role, and a table for what has no place."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from ...runtime.errors import Finding, QaudalError, listed
from ...runtime.files import replacing
from ...runtime.i18n import tr
from ...tables.files import read_table
from ...tables.geopackage import (
    FORMAT,
    FORMAT_KEY,
    FORMAT_WITHOUT_LEAKAGE,
    MODEL_TABLE,
    layer_names,
    stored_properties,
)
from ...tables.table import Table
from ...tables.writing import write_table
from ..features import MappedNetwork, Role
from ..fields import FIELDS, LEAK_FIELDS
from ..operations import at_base
from ..outflows import leaks
from .stored import PATTERN_FIELD, pattern_column
from .tabulate import NODE_ROLES, role_rows, tabulate

RESERVED_FIELDS = ("fid", "geom")


def write_geopackage(mapped: MappedNetwork, path: str | PathLike[str]) -> None:
    """The network in Qaudal's schema, with the other attributes of the features it came from."""
    tables = network_tables(mapped)
    version = FORMAT if leaks(mapped.network) else FORMAT_WITHOUT_LEAKAGE
    properties = {**tables[Role.PIPES].properties, FORMAT_KEY: str(version)}
    _refuse_to_lose_layers(Path(path))
    with replacing(path) as draft:
        whole = draft.with_name("whole.gpkg")  # GDAL insists on the suffix
        for role, table in tables.items():
            kinds = {field.name: field.kind for field in FIELDS[role]}
            shape = "Point" if role in NODE_ROLES else "LineString"
            write_table(table, whole, role.value, kinds, shape)
        pairs = {"key": list(properties), "value": list(properties.values())}
        write_table(Table(MODEL_TABLE, pairs), whole, MODEL_TABLE)
        whole.replace(draft)


def network_tables(mapped: MappedNetwork) -> dict[Role, Table]:
    network = mapped.network
    tables = dict(tabulate(network).tables)
    for role, rows in role_rows(network).items():
        columns = dict(tables[role].columns)
        if role is Role.JUNCTIONS and network.operations and network.operations.patterns:
            columns[PATTERN_FIELD] = pattern_column(at_base(network), list(columns["id"]))
        feature = (network.nodes if role in NODE_ROLES else network.links).feature[rows].tolist()
        taken = {name.lower() for name in (*columns, *RESERVED_FIELDS)}
        if role is Role.PIPES:  # the input's leakage may have been replaced
            taken |= {field.name for field in LEAK_FIELDS}
        for name, values in mapped.tables[role].columns.items() if role in mapped.tables else ():
            if name.lower() not in taken:
                taken.add(name.lower())
                columns[name] = [None if row < 0 else values[row] for row in feature]
        tables[role] = replace(tables[role], columns=columns)
    return tables


def read_geopackage(path: str | PathLike[str]) -> dict[Role, Table]:
    """The layers that a network is built from. Those that the user has deleted are left out."""
    present = layer_names(Path(path))
    if Role.PIPES.value not in present:
        message = tr("{path} is not a GeoPackage with a layer named pipes.", path=path)
        remedy = tr("Give its layers one by one, as pipes, junctions and reservoirs.")
        raise QaudalError(Finding("not_network_file", message, remedy))
    properties = stored_properties(path)
    tables = {role: read_table(path, role.value) for role in Role if role.value in present}
    return {
        role: replace(t, properties={**t.properties, **properties}) for role, t in tables.items()
    }


def _refuse_to_lose_layers(path: Path) -> None:
    ours = {role.value for role in Role} if stored_properties(path) else set()
    if others := sorted(layer_names(path) - ours - {MODEL_TABLE, "layer_styles"}):
        message = tr(
            "{path} has other layers, which would be lost: {names}.",
            path=path,
            names=listed(others),
        )
        raise QaudalError(
            Finding("would_lose_layers", message, tr("Save the network to a new file."))
        )
    # SQLite would replay the journal of a file that is open into its replacement.
    if path.with_name(f"{path.name}-wal").exists() and path.exists():
        message = tr("{path} is open in QGIS or another program.", path=path)
        raise QaudalError(Finding("file_in_use", message, tr("Save the network to a new file.")))
