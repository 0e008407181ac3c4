"""The front of cost against network resilience."""

from .job import Front, find_front

__all__ = ["Front", "find_front"]
