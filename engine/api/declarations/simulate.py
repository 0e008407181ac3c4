"""The job that solves a network as it is."""

from ..job import LINES, POINTS, Job, Layer, Section, Value
from .limits import JunctionLimits, MinimumPressure, Time
from .network import INP, NETWORK, NETWORK_HELP, WHOLE_NETWORK

NODE_COUNTS = (
    Value("nodes_low", "Junctions with low pressure", int),
    Value("nodes_cut", "Junctions cut off", int),
)

SIMULATE = Job(
    "simulate",
    "simulate",
    "Simulate network",
    Section.ANALYSIS,
    help=(
        "Solves the network as it is, in EPANET, and maps the pressure at each junction and the "
        "velocity in each pipe.",
        NETWORK_HELP,
        "With a minimum pressure, the junctions that fall short of it are marked.",
    ),
    takes=(*NETWORK, Time, MinimumPressure, JunctionLimits),
    changes={"min_pressure": {"default": None}},
    gives=(
        Layer("junctions", "Pressures", POINTS, "network.by_pressure"),
        Layer("pipes", "Flows", LINES, "network.by_velocity"),
        INP,
        WHOLE_NETWORK,
        Value("lowest_pressure", "Lowest pressure", unit="m"),
        *NODE_COUNTS,
        Value("leakage_now", "Leakage at the instant", unit="L/s"),
        Value("leakage_mean", "Mean leakage", unit="L/s"),
    ),
)
