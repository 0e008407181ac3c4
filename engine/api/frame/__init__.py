"""What every job shares: its keywords, the network coming in and the result going out."""

from .job import job
from .layers import link_layer, node_layer
from .result import Result, network_files
from .source import NetworkInput, load_network, read_network

__all__ = [
    "NetworkInput",
    "Result",
    "job",
    "link_layer",
    "load_network",
    "network_files",
    "node_layer",
    "read_network",
]
