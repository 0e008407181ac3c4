"""EPANET input files."""

from .read import read_inp
from .write import write_inp

__all__ = ["read_inp", "write_inp"]
