"""The default sizing method."""

from .method import automatic, compile_search

__all__ = ["automatic", "compile_search"]
