"""The field table: every field of Qaudal's schema, with its unit and the names it goes by."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..runtime.i18n import translatable
from ..tables.units import Quantity
from .features import Role
from .model import Status
from .vocabulary import LIFE, OTHER_VALVES, STATES, STATUSES, VALVE_KINDS, YES_NO


@dataclass(frozen=True)
class Field:
    name: str  # ten characters at most, for shapefiles
    label: str
    aliases: tuple[str, ...]  # its own name first, then by preference
    kind: type = str  # or float
    quantity: Quantity = Quantity.NONE
    unit: str = ""
    default: float | None = None  # for an empty value, in `unit`
    required: bool = False
    words: Mapping[Any, str] = field(default_factory=dict, compare=False)  # that it may hold


def _text(
    name: str, label: str, aliases: str = "", words: Mapping[Any, str] | None = None
) -> Field:
    return Field(name, label, (name, *aliases.split()), words=words or {})


def _number(
    name: str,
    label: str,
    aliases: str = "",
    measure: tuple[Quantity, str] = (Quantity.NONE, ""),
    default: float | None = None,
    required: bool = False,
) -> Field:
    return Field(name, label, (name, *aliases.split()), float, *measure, default, required)


_METRES = (Quantity.LENGTH, "m")
_PRESSURE = (Quantity.PRESSURE, "m")
_FLOW = (Quantity.FLOW, "L/s")


def _id(aliases: str) -> Field:
    names = f"{aliases} name nombre codigo code cod identificador label etiqueta"
    return _text("id", translatable("Identifier"), names)


_NODE_ID = "node_id id_nodo id_nudo nudo nodo node"
_ENDS = (
    _text(
        "from_node",
        translatable("Start node"),
        "start_node start_node_name us_node_id node1 nudo_inicial nodo_inicial nudo1 nodo1 desde",
    ),
    _text(
        "to_node",
        translatable("End node"),
        "end_node end_node_name ds_node_id node2 nudo_final nodo_final nudo2 nodo2 hasta",
    ),
)
DIAMETER = _number(
    "diam_mm",
    translatable("Internal diameter"),
    "internal_diameter inner_diameter diametro_interior diametro_interno diam_int d_int bore "
    "diameter diametro diam dia dn nominal_diameter diametro_nominal diam_nom",
    (Quantity.DIAMETER, "mm"),
)
ROUGHNESS = _number(
    "roughness",
    translatable("Roughness: C, mm or n, by the head-loss formula"),
    "rugosidad rough rugos coeficiente_rugosidad coef_rug c_hw hw_c chw hazen_williams coef_c",
)
MATERIAL = _text("material", translatable("Material"), "mat materiales pipe_material tipo_material")
YEAR = _number(
    "year",
    translatable("Year laid"),
    "install_year install_yr year_laid installed install_date año anio año_instalacion año_inst "
    "fecha_instalacion fecha_inst builtdate instaldate",
)
AGE = _number("age", translatable("Age in years"), "edad antiguedad")
CUSTOMERS = _number(
    "customers",
    translatable("Number of customers"),
    "connections clientes conexiones abonados usuarios",
)
MERGED_IDS = _text("merged_ids", translatable("Ids of other junctions at the same place"))
CHECK_VALVE = _text("check_valve", translatable("Has a check valve"), "cv", YES_NO)
CLOSED = _text(
    "closed",
    translatable("Is closed"),
    "pipe_closed is_closed normally_closed cerrada cerrado",
    YES_NO,
)
IS_OPEN = _text("is_open", translatable("Is open"), "currently_open normally_open abierta", YES_NO)
LIFE_CYCLE = _text(
    "life_cycle",
    translatable("In service or out of service"),
    "life_cycle_status asset_status service_status operational_status ciclo_vida estado_servicio "
    "estado_operativo status estado situacion status_in state_in estado_in",
    LIFE,
)
IN_SERVICE = _text("in_service", translatable("Is in service"), "in_use en_servicio en_uso", YES_NO)
PUMP_TEXT = _text(
    "properties",
    translatable("As in EPANET: POWER 5, HEAD 1 or SPEED 1.2"),
    "parameters parametros",
)
CURVE_NAME = _text(
    "curve_name",
    translatable("Name of a curve in the value mapping"),
    "pump_curve_name curve_id id_curva",
)
VALVE_PRESSURE = _number(
    "pressure",
    translatable("Setting of a pressure valve"),
    "set_pressure outlet_pressure presion presion_salida presion_consigna",
    _PRESSURE,
)
VALVE_FLOW = _number("flow", translatable("Setting of a flow valve"), "set_flow caudal", _FLOW)
BEARING = _number(
    "bearing", translatable("Direction of flow through a point, in degrees from north")
)
# By this name alone: an asset register's `cota` is too often 0 for unknown.
_DEVICE_ELEVATION = _number(
    "elev_m", translatable("Elevation of the junctions that are added at its ends"), "", _METRES
)
_MINOR_LOSS = _number(
    "minor_loss",
    translatable("Minor loss coefficient"),
    "loss_coeff perdidas_menores perdida_menor coef_perdidas",
    default=0,
)
_STATUS = _text("status", translatable("Status"), "initial_status estado_inicial estado", STATUSES)
_ELEVATION = _number(
    "elev_m",
    translatable("Elevation"),
    "elevation elev cota elevacion cota_terreno altitud altitude ground_level z",
    _METRES,
    required=True,
)
DEMAND = _number(
    "demand_lps",
    translatable("Demand"),
    "demand base_demand demanda demanda_base consumo consumption caudal gasto q",
    _FLOW,
    default=0,
)
MIN_PRESSURE = _number(
    "min_p_m",
    translatable("Minimum pressure"),
    "min_p min_pressure minimum_pressure p_min presion_minima presion_min",
    _PRESSURE,
)
MAX_PRESSURE = _number(
    "max_p_m",
    translatable("Maximum pressure"),
    "max_p max_pressure maximum_pressure p_max presion_maxima presion_max",
    _PRESSURE,
)
# The terms of a pipe's leakage. Qaudal's own layers have these only if the network leaks.
LEAK_TERMS = (
    _number("leak_area", translatable("Leak area, in mm² for each 100 m"), default=0),
    _number(
        "leak_expan", translatable("Growth of the leak area for each metre of pressure"), default=0
    ),
    _number("leak_coef", translatable("Leakage at 1 m of pressure, in L/s for each km"), default=0),
)
LEAK_EXPONENT = _number("leak_n1", translatable("Power of the pressure that leak_coef follows"))
LEAK_FIELDS = (*LEAK_TERMS, LEAK_EXPONENT)

FIELDS: Mapping[Role, tuple[Field, ...]] = {
    Role.PIPES: (
        _id("pipe_id id_tuberia id_tramo tuberia tramo pipe"),
        *_ENDS,
        _number("length_m", translatable("Length"), "length longitud largo len", _METRES),
        DIAMETER,
        ROUGHNESS,
        _MINOR_LOSS,
        _STATUS,
        _text(
            "state",
            translatable("Design state"),
            "design_state estado_diseño situacion estado",
            STATES,
        ),
        _text("pipe_group", translatable("Group that shares a diameter"), "grupo_tuberia"),
    ),
    Role.JUNCTIONS: (
        _id(f"junction_id junction {_NODE_ID}"),
        _ELEVATION,
        DEMAND,
        MIN_PRESSURE,
        MAX_PRESSURE,
        _number(
            "emitter",
            translatable("Emitter flow at 1 m of pressure"),
            "emitter_coefficient emisor",
            _FLOW,
            0,
        ),
    ),
    Role.RESERVOIRS: (
        _id(f"reservoir_id embalse {_NODE_ID}"),
        _number(
            "head_m",
            translatable("Head"),
            "head total_head base_head carga carga_total altura_total cota_agua cota_piezometrica "
            "water_level nivel_agua elev_m elevation cota elevacion",
            _METRES,
            required=True,
        ),
    ),
    Role.TANKS: (
        _id(f"tank_id tanque deposito {_NODE_ID}"),
        _number(
            "elev_m",
            translatable("Elevation of the floor"),
            "cota_fondo cota_solera elevation elev cota elevacion",
            _METRES,
            required=True,
        ),
        _number(
            "level_m",
            translatable("Water level above the floor"),
            "level init_level initial_level ini_level nivel_inicial nivel",
            _METRES,
            required=True,
        ),
        _number(
            "min_lvl_m",
            translatable("Lowest level"),
            "min_level nivel_minimo nivel_min",
            _METRES,
            0,
        ),
        _number(
            "max_lvl_m", translatable("Highest level"), "max_level nivel_maximo nivel_max", _METRES
        ),
        _number(
            "diam_m", translatable("Tank diameter"), "tank_diameter diameter diametro diam", _METRES
        ),
        _number(
            "min_vol_m3",
            translatable("Volume at the lowest level"),
            "min_vol min_volume volumen_minimo",
            (Quantity.VOLUME, "m³"),
            0,
        ),
        _text("vol_curve", translatable("Volume curve: level and volume"), "curva_volumen"),
        _text("overflow", translatable("May overflow"), "rebose", YES_NO),
    ),
    Role.PUMPS: (
        _id("pump_id bomba"),
        *_ENDS,
        _text("curve", translatable("Pump curve: flow and head"), "pump_curve head_curve curva"),
        _number(
            "flow_lps",
            translatable("Flow at the duty point"),
            "flow discharge caudal gasto q",
            _FLOW,
        ),
        _number("head_m", translatable("Head at the duty point"), "head altura carga h", _METRES),
        _number(
            "power_kw", translatable("Constant power"), "power potencia", (Quantity.POWER, "kW")
        ),
        _number(
            "speed", translatable("Relative speed"), "base_speed velocidad_relativa", default=1
        ),
        _STATUS,
    ),
    Role.VALVES: (
        _id("valve_id valvula"),
        *_ENDS,
        _text(
            "kind",
            translatable("Kind of valve"),
            "valve_type tipo_valvula mode type tipo valve",
            {**VALVE_KINDS, **OTHER_VALVES},
        ),
        _number(
            "setting",
            translatable("Setting: m, L/s or a loss coefficient, by kind"),
            "setting_m initial_setting consigna tarado ajuste",
        ),
        DIAMETER,
        _MINOR_LOSS,
        replace(
            _STATUS,
            aliases=(*_STATUS.aliases, "position", "posicion"),
            words={key: text for key, text in STATUSES.items() if key is not Status.CHECK_VALVE},
        ),
        _text("curve", translatable("Loss curve: flow and head loss"), "headloss_curve curva"),
    ),
}
# Read from users' layers, but not part of the model, so not written to Qaudal's own.
_IN_USE = (LIFE_CYCLE, IN_SERVICE)
_DEVICE = (BEARING, _DEVICE_ELEVATION, CLOSED, IS_OPEN, *_IN_USE)
READ_ONLY: Mapping[Role, tuple[Field, ...]] = {
    Role.PIPES: (CHECK_VALVE, MATERIAL, YEAR, AGE, CLOSED, *_IN_USE, *LEAK_FIELDS),
    Role.JUNCTIONS: (CUSTOMERS, MERGED_IDS, *_IN_USE),
    Role.RESERVOIRS: _IN_USE,
    Role.TANKS: _IN_USE,
    Role.PUMPS: (PUMP_TEXT, CURVE_NAME, *_DEVICE),
    Role.VALVES: (VALVE_PRESSURE, VALVE_FLOW, *_DEVICE),
}
# Qaudal's own layers keep these among the user's fields, but its own fields have replaced them.
SUPERSEDED = (CLOSED, IS_OPEN, PUMP_TEXT, CURVE_NAME, VALVE_PRESSURE, VALVE_FLOW, *_IN_USE)


def fields_of(role: Role) -> tuple[Field, ...]:
    return (*FIELDS[role], *READ_ONLY[role])


def field_of(role: Role, name: str) -> Field:
    return next(wanted for wanted in fields_of(role) if wanted.name == name)
