"""The result fields' part of the field table, with one module for each topic."""

from .field import Columns, ResultField, ResultTable, converted, declared, fields_of, result_table

__all__ = [
    "Columns",
    "ResultField",
    "ResultTable",
    "converted",
    "declared",
    "fields_of",
    "result_table",
]
