"""The layers of other modelling tools: how each is known, its field names and its units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ....tables.columns import find_column
from ....tables.numbers import read_numbers
from ....tables.table import Table
from ....tables.units import Quantity, plain
from ...features import Role
from ...model import Headloss
from ...vocabulary import FORMULAS, meanings
from ..tabulate import CONSTANTS, HEADLOSS_PROPERTY

US_FLOWS = ("gpm", "cfs", "mgd", "imgd", "afd")
US_UNITS = {
    Quantity.LENGTH: "ft",
    Quantity.DIAMETER: "in",
    Quantity.PRESSURE: "psi",
    Quantity.VOLUME: "ft³",
    Quantity.POWER: "hp",
}


@dataclass(frozen=True)
class Schema:
    """Only what the field table's aliases would miss.

    A key is a field, or `layer.field`. In a value, `a|b` is `a`, or `b` where `a` is empty;
    `+c` and `-c` add and subtract; nothing means that the tool has no such field.
    """

    tool: str
    signs: tuple[str, ...] = ()  # it is this tool's if all the fields of any one sign are there
    sign_layer: Role = Role.PIPES
    fields: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[Quantity, str] | None = None  # None: EPANET's, by the project's flow unit
    flow_property: str = ""
    formula_property: str = ""

    def recipe(self, role: Role, name: str) -> str | None:
        return self.fields.get(f"{role.value}.{name}", self.fields.get(name))

    def units_for(self, flow_unit: str) -> Mapping[Quantity, str]:
        if self.units is not None:
            return self.units
        return {Quantity.FLOW: flow_unit, **(US_UNITS if plain(flow_unit) in US_FLOWS else {})}


OWN = Schema("Qaudal", ("id from_node to_node length_m diam_mm roughness minor_loss",), units={})
GISWATER = Schema(
    "Giswater",
    ("arc_id node_1",),
    fields={
        "pipes.id": "arc_id",
        "id": "node_id",
        "pipes.diam_mm": "custom_dint|cat_dint",
        "roughness": "custom_roughness",
        "length_m": "custom_length",
        "minor_loss": "minorloss",
        "state": "",
        "in_service": "state",
        "elev_m": "top_elev|elevation -depth",
        "level_m": "initlevel",
        "setting": "setting|pressure|flow|coef_loss",
    },
)
QGISRED = Schema(
    "QGISRed",
    ("RoughCoeff",),
    fields={
        "roughness": "RoughCoeff",
        "status": "IniStatus",
        "demand_lps": "BaseDem",
        "emitter": "EmittCoef",
    },
    flow_property="QGISRed/project_units",
    formula_property="QGISRed/project_headloss",
)
QWATER = Schema(
    "QWater",
    ("DC_ID",),
    fields={
        "id": "DC_ID",
        "level_m": "INITIALLEV",
        "min_lvl_m": "MINIMUMLEV",
        "max_lvl_m": "MAXIMUMLEV",
    },
)
WNTR = Schema(
    "wntr",
    ("start_node_name", "end_node_n"),
    fields={"id": "name", "from_node": "start_node_name", "to_node": "end_node_name"},
    units={Quantity.DIAMETER: "m", Quantity.FLOW: "m³/s", Quantity.POWER: "W"},
)
QEPANET = Schema(
    "QEPANET",
    ("elev_dem",),
    Role.JUNCTIONS,
    fields={
        "elev_m": "elev_dem +delta_z",
        "reservoirs.head_m": "elev_dem +delta_z +press_head",
        "emitter": "emit_coeff",
    },
)
GUSNET = Schema(
    "Gusnet",
    ("name diameter",),
    fields={
        "id": "name",
        "valves.status": "valve_status",
        "setting": "pressure_setting|flow_setting|throttle_setting|initial_setting",
    },
    flow_property="gusnet_flow_unit",
    formula_property="gusnet_headloss_formula",
)
# In this order: later signs are vaguer, and the earlier tools' layers show them too. Qaudal's own
# GeoPackage still has the fields of whichever tool's layers it was made from.
SCHEMAS = (OWN, GISWATER, QGISRED, QWATER, WNTR, QEPANET, GUSNET)


def recognise(tables: Mapping[Role, Table]) -> Schema:
    for schema in SCHEMAS:
        table = tables.get(schema.sign_layer)
        if table is None:
            continue
        if schema is GUSNET and find_column(table, ["from_node", "start_node", "node1"]):
            continue
        for sign in schema.signs:
            # `start_node` is also what a shapefile leaves of `start_node_name`: match it whole.
            if {plain(name) for name in sign.split()} <= {plain(name) for name in table.columns}:
                return schema
    return OWN


def table_property(tables: Mapping[Role, Table], name: str) -> str:
    return next((t.properties[name] for t in tables.values() if t.properties.get(name)), "")


def recorded_formula(tables: Mapping[Role, Table]) -> Headloss | None:
    """The head-loss formula that Qaudal kept with the layers, or another tool with the project."""
    name = table_property(tables, HEADLOSS_PROPERTY)
    name = name or table_property(tables, recognise(tables).formula_property)
    return meanings(FORMULAS).get(plain(name))


def recorded_constants(tables: Mapping[Role, Table]) -> dict[str, Any]:
    """The viscosity and the like that Qaudal kept with the layers, by `Network` attribute."""
    values = read_numbers(
        [table_property(tables, key) for key in CONSTANTS], decimal_mark="."
    ).values
    named = zip(CONSTANTS.values(), values.tolist(), strict=True)
    return {name: value for name, value in named if value > 0}
