"""The automatic method: search on zone boundaries, with the best valves for each found exactly."""

from .method import automatic, compile_search

__all__ = ["automatic", "compile_search"]
