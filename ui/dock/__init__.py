"""The panel that leads from the network, through a task, to its results."""

from .dock import Dock

__all__ = ["Dock"]
