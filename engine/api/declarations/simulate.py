"""The job that solves a network as it is."""

from ..job import LINES, POINTS, Job, Layer, Section, Value
from .limits import JunctionLimits, MinimumPressure, Period
from .network import INP, NETWORK, NETWORK_HELP, REPORT_FILES, WHOLE_NETWORK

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
        "A network with a demand pattern and with tanks, controls or rules is also run for a week. "
        "That adds each junction's lowest and highest pressure, water age, tank levels and pump "
        "energy. Layers with no pattern can be given a daily curve, under Advanced.",
        "To watch the period, tick Pressures through time in place of Pressures. Then open the "
        "Temporal Controller (the clock on the toolbar) and press its button for animation.",
    ),
    takes=(*NETWORK, Period, MinimumPressure, JunctionLimits),
    changes={"min_pressure": {"default": None}},
    gives=(
        Layer("tanks", "Tank levels", POINTS, "period.tanks"),
        Layer("series", "Pressures through time", POINTS, "period.through_time", ticked=False),
        Layer("junctions", "Pressures", POINTS, "period.pressures"),
        Layer("pumps", "Pump energy", LINES, "period.pumps"),
        Layer("pipes", "Velocities and flows", LINES, "network.by_velocity"),
        INP,
        WHOLE_NETWORK,
        *REPORT_FILES,
        Value("lowest_pressure", "Lowest pressure", unit="m"),
        *NODE_COUNTS,
        Value("period_ok", "Holds over the full period", bool),
        Value("period_lowest", "Lowest pressure in the period", unit="m"),
        Value("period_nodes_low", "Junctions low or cut off in the period", int),
        Value("tanks_empty", "Tanks that are empty in the last day", int),
        Value("energy_day", "Energy, in kWh a day"),
        Value("energy_cost_day", "Daily cost of energy"),
        Value("leakage_now", "Leakage at the instant", unit="L/s"),
        Value("leakage_mean", "Mean leakage", unit="L/s"),
    ),
)
