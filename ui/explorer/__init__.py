"""The failure explorer: click a pipe, and see who loses water."""

from .dock import ExplorerDock

__all__ = ["ExplorerDock"]
