"""Where EPANET 2.2 and 2.3 read one file differently: what to say, and how to write for both.

2.2 takes pressures in psi with US flow units, and otherwise in metres or kPa. It divides even
metres by the specific gravity, and reads an emitter's coefficient per kPa in a file in kPa.
"""

from ....runtime.errors import Finding, Severity, listed
from ....runtime.i18n import tr
from ...model import LinkKind, Network
from ...operations import pressure_controls
from ...schedule import Operations
from .units import US_FLOW_UNITS, usual_pressure_unit

SYMBOLS = {"PSI": "psi", "KPA": "kPa", "METERS": "m", "BAR": "bar", "FEET": "ft"}


def written_units(network: Network) -> tuple[str, str, float]:
    """The flow unit, pressure unit and specific gravity nearest its own that both read alike."""
    operations, gravity = network.operations or Operations(), network.specific_gravity
    flow = written_flow_unit(operations.flow_unit)
    if flow in US_FLOW_UNITS:
        return flow, "PSI", gravity
    if network.nodes.emitter.any():
        return flow, "METERS", 1.0
    in_kpa = operations.pressure_unit == "KPA" or (gravity != 1 and has_pressures(network))
    return flow, "KPA" if in_kpa else "METERS", gravity


def written_flow_unit(flow: str) -> str:
    return "LPS" if flow == "CMS" else flow  # 2.2 has no CMS


def has_pressures(network: Network) -> bool:
    """Whether its file has a value in the pressure unit, other than an emitter's coefficient."""
    operations, kinds = network.operations or Operations(), set(network.links.kind.tolist())
    return bool(
        kinds & {LinkKind.PRV, LinkKind.PSV, LinkKind.PBV}
        or operations.demand_model
        or pressure_controls(network)
        or any(c.attribute == "PRESSURE" for rule in operations.rules for c in rule.clauses)
    )


def version_warnings(network: Network) -> list[Finding]:
    """For a network just read: the reading that was taken, wherever it changes the heads."""
    operations, links = network.operations or Operations(), network.links
    stated, usual = operations.pressure_unit, usual_pressure_unit(operations.flow_unit)
    metric, emitters = usual == "METERS", network.nodes.emitter.any()
    pressures = has_pressures(network)
    said = {}
    # 2.2 refuses a file in bar or feet, so that has one reading only.
    if pressures and stated in (("PSI",) if metric else ("METERS", "KPA")):
        said["inp_pressure_unit"] = tr(
            "Pressures and valve settings were read in {stated}, as the file states and as "
            "EPANET 2.3 reads them. EPANET 2.2 reads them in {usual}.",
            stated=SYMBOLS[stated],
            usual=SYMBOLS[usual],
        )
    if emitters and metric and stated == "KPA":
        said["inp_emitter_unit"] = tr(
            "Emitter coefficients were read as the flow at 1 m of pressure, as EPANET 2.3 reads "
            "them. EPANET 2.2 reads them as the flow at 1 kPa."
        )
    if network.specific_gravity != 1 and (
        (pressures and stated == "METERS") or (emitters and metric)
    ):
        said["inp_specific_gravity"] = tr(
            "Pressures in metres were read as heads, as EPANET 2.3 reads them. EPANET 2.2 "
            "divides them by the specific gravity, {gravity:g}.",
            gravity=network.specific_gravity,
        )
    remedy = tr("If the model was made with EPANET 2.2, check these values.")
    found = [Finding(code, text, remedy, Severity.WARNING) for code, text in said.items()]
    by_power = (name for name, p in zip(links.id, links.pump, strict=True) if p and p.power)
    if metric and (names := tuple(by_power)):
        message = tr(
            "The power of {names:pump|pumps} {names} was read in kW, as EPANET 2.2 reads it. "
            "EPANET 2.3.5 gives such a pump 34% more power.",
            names=listed(names),
        )
        remedy = tr("A pump with a head curve is the same in both.")
        found.append(Finding("inp_pump_power", message, remedy, Severity.WARNING, features=names))
    return found
