"""EPANET input files."""

from .read import read_inp

__all__ = ["read_inp"]
