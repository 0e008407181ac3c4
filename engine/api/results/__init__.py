"""What a job's steps return: values, layers and files."""

from .layers import link_layer, node_layer
from .result import Result, Stopped, network_files

__all__ = ["Result", "Stopped", "link_layer", "network_files", "node_layer"]
