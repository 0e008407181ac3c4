"""Expressions on result fields, which styles name only by their declarations."""

from math import isfinite

from qgis.core import QgsExpression, QgsVectorLayer

from ...engine.network.results import ResultField


def column(field: ResultField) -> str:
    """The field in an expression."""
    return QgsExpression.quotedColumnRef(field.name)


def holds(field: ResultField, *values: str) -> str:
    """A filter for the features with any of these codes, or texts."""
    if field.codes and (unknown := set(values) - set(field.codes)):
        raise ValueError(f"{field.name} has no codes {unknown}")
    return f"{column(field)} IN ({', '.join(map(QgsExpression.quotedString, values))})"


def between(field: ResultField, low: float, high: float) -> str:
    """From `low`, and under `high`. Either may be infinite."""
    ends = ((">=", low), ("<", high))
    tests = [f"{column(field)} {sign} {end:.12g}" for sign, end in ends if isfinite(end)]
    return " AND ".join(tests) or filled(field)


def empty(field: ResultField) -> str:
    return f"{column(field)} IS NULL"


def filled(field: ResultField) -> str:
    return f"{column(field)} IS NOT NULL"


def unless(test: str) -> str:
    """The opposite filter. Unlike NOT, it also takes the features for which the test is NULL."""
    return f"NOT coalesce({test}, false)"


def has(layer: QgsVectorLayer, field: ResultField) -> bool:
    return field.name in layer.fields().names()
