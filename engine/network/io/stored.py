"""Carries a model's operations in its layers' properties, so that they outlive edits on the map."""

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ...runtime.errors import Finding, QaudalError, Severity, listed
from ...runtime.i18n import tr
from ...tables.geopackage import newer_format
from ...tables.table import Table
from ..features import Role
from ..model import Network, NodeKind, Status
from ..operations import at_base, at_time
from ..schedule import Clause, Control, Demand, DemandModel, Operations, Rule, Times, Trigger

OPERATIONS_PROPERTY = "qaudal_operations"
PATTERN_FIELD = "pattern"
VERSION = 1
INSTANT = ("hour", "moved_heads", "moved_links")  # layers hold base values


def properties_of(network: Network) -> dict[str, str]:
    operations = at_base(network).operations
    if operations is None:
        return {}
    values = {
        f.name: getattr(operations, f.name) for f in fields(operations) if f.name not in INSTANT
    }
    return {OPERATIONS_PROPERTY: json.dumps({"version": VERSION, **values}, separators=(",", ":"))}


def pattern_column(network: Network, junctions: list[str]) -> list[str | None]:
    """Each junction's pattern; empty where it has none, or categories with several."""
    demands = network.operations.demands if network.operations else {}
    used = ({category.pattern for category in demands.get(name, ())} for name in junctions)
    return [(patterns.pop() or None) if len(patterns) == 1 else None for patterns in used]


def restore(network: Network, tables: Mapping[Role, Table]) -> Network:
    """A network just built from these tables, with the operations that they carry, at hour 0."""
    carriers = [tables[role] for role in (Role.JUNCTIONS, *Role) if role in tables]
    carriers = [table for table in carriers if table.properties.get(OPERATIONS_PROPERTY)]
    if not carriers:
        return replace(network, notes=(*network.notes, *_patterns_lost(tables.get(Role.JUNCTIONS))))
    first = carriers[0]
    operations = _loaded(first)
    notes = [Finding("operations", _summary(operations, first.name), severity=Severity.NOTE)]
    if len({table.properties[OPERATIONS_PROPERTY] for table in carriers}) > 1:
        message = tr(
            "The layers come from different models; the patterns and controls of {layer} apply.",
            layer=first.name,
        )
        notes.append(Finding("operations_mixed", message, severity=Severity.WARNING))
    if gone := _missing_parts(network, operations):
        message = tr(
            "{names} {names:is|are} no longer in the layers, so the controls and rules that name "
            "{names:it|them} are left out.",
            names=listed(gone),
        )
        remedy = tr("If an id was changed, change it back.")
        notes.append(
            Finding("operations_orphaned", message, remedy, Severity.WARNING, features=gone)
        )
    if Role.JUNCTIONS in tables:
        operations = _with_patterns(network, operations, tables[Role.JUNCTIONS])
    return at_time(replace(network, operations=operations, notes=(*network.notes, *notes)), 0)


def _patterns_lost(junctions: Table | None) -> list[Finding]:
    """A layer copied out of its GeoPackage still names patterns, but has left them behind."""
    if junctions is None or not any(junctions.columns.get(PATTERN_FIELD, ())):
        return []
    message = tr(
        "{layer} names demand patterns but does not carry them, so its demands are constant.",
        layer=junctions.name,
    )
    remedy = tr("To keep patterns and controls, use the layers of the imported GeoPackage.")
    return [Finding("patterns_lost", message, remedy, Severity.WARNING, junctions.name)]


def _summary(operations: Operations, layer: str) -> str:
    return tr(
        "The EPANET model kept with {layer} applies: {patterns} {patterns:pattern|patterns}, "
        "{controls} {controls:control|controls} and {rules} {rules:rule|rules}. "
        "Demands in the layers are base demands.",
        layer=layer,
        patterns=len(operations.patterns),
        controls=len(operations.controls),
        rules=len(operations.rules),
    )


def _loaded(table: Table) -> Operations:
    try:
        values = json.loads(table.properties[OPERATIONS_PROPERTY])
        if values.pop("version") <= VERSION:
            return _operations({name: _frozen(value) for name, value in values.items()})
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        message = tr("The patterns and controls kept with {layer} are damaged.", layer=table.name)
        remedy = tr("Import the EPANET file again.")
        raise QaudalError(Finding("operations_damaged", message, remedy)) from error
    raise newer_format(table.name)


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(inner) for key, inner in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _operations(values: dict[str, Any]) -> Operations:
    typed: dict[str, Any] = {
        "times": Times(*values["times"]),
        "demands": {
            name: tuple(Demand(*d) for d in some) for name, some in values["demands"].items()
        },
        "controls": tuple(
            Control(link, Status(status), setting, Trigger(trigger), *rest)
            for link, status, setting, trigger, *rest in values["controls"]
        ),
        "rules": tuple(
            Rule(name, tuple(Clause(*clause) for clause in clauses), priority)
            for name, clauses, priority in values["rules"]
        ),
        "demand_model": values["demand_model"] and DemandModel(*values["demand_model"]),
    }
    return Operations(**(values | typed))


def _missing_parts(network: Network, operations: Operations) -> tuple[str, ...]:
    clauses = [clause for rule in operations.rules for clause in rule.clauses]
    nodes = {c.node for c in operations.controls} | {c.part for c in clauses if c.on_node}
    links = {c.link for c in operations.controls} | {c.part for c in clauses if not c.on_node}
    gone = nodes.difference(network.nodes.id) | links.difference(network.links.id)
    return tuple(sorted(gone - {""}))


def _with_patterns(network: Network, operations: Operations, junctions: Table) -> Operations:
    """A pattern typed into the layer replaces the one that was stored."""
    typed = junctions.columns.get(PATTERN_FIELD)
    if typed is None:
        return operations
    nodes, demands, unknown = network.nodes, dict(operations.demands), []
    for row in np.flatnonzero((nodes.kind == NodeKind.JUNCTION) & (nodes.feature >= 0)):
        name, pattern = nodes.id[row], str(typed[nodes.feature[row]] or "").strip()
        if pattern in operations.patterns:
            categories = demands.get(name) or (Demand(0.0),)
            demands[name] = tuple(category._replace(pattern=pattern) for category in categories)
        elif pattern:
            unknown.append(name)
    if unknown:
        message = tr(
            "{names:Junction|Junctions} {names} {names:uses|use} a pattern that is "
            "not in the model.",
            names=listed(unknown),
        )
        remedy = tr("Its patterns are: {names}.", names=listed(list(operations.patterns)) or "–")
        where = junctions.name, tuple(unknown), PATTERN_FIELD
        raise QaudalError(Finding("unknown_pattern", message, remedy, Severity.ERROR, *where))
    return replace(operations, demands=demands)
