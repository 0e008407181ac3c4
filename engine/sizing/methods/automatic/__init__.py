"""The default sizing method."""

from .method import automatic
from .warm_up import compile_search

__all__ = ["automatic", "compile_search"]
