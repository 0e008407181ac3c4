"""EPANET's constants in SI. It works in feet, and its rounded factors move heads by millimetres."""

FOOT = 0.3048
CUBIC_FOOT = 0.028317  # EPANET's own figure, for a file in litres a second

HAZEN_WILLIAMS = 4.727 * FOOT**4.871 / CUBIC_FOOT**1.852  # × L q^1.852 / (C^1.852 d^4.871)
PI = 3.141592654
DARCY_WEISBACH = 8 / (32.2 * PI**2) * FOOT**5 / CUBIC_FOOT**2  # × f L q² / d^5
CHEZY_MANNING = (4 / (1.49 * PI)) ** 2 * 4**1.333 * FOOT**5.333 / CUBIC_FOOT**2  # × n²Lq² / d^5.333
MINOR_LOSS = 0.02517 * FOOT**5 / CUBIC_FOOT**2  # × K q² / d^4
REYNOLDS = 4 / PI * FOOT**3 / CUBIC_FOOT  # × q / (ν d)
LIFT_PER_WATT = 8.814 / 745.7 * FOOT * CUBIC_FOOT  # × power / q
LAMINAR, TURBULENT = 2000.0, 4000.0  # Reynolds numbers
SHUTOFF_RATIO = 1.33334  # of a pump given by one point

# A link changes status only when it is wrong by more than these.
HEAD_TOLERANCE = 0.0005 * FOOT
FLOW_TOLERANCE = 0.0001 * CUBIC_FOOT

LEAST_GRADIENT = 1e-7 * FOOT / CUBIC_FOOT  # of loss against flow, which vanishes at zero flow
# What a link that has shut itself lets through for a metre of head. With it the zone behind keeps
# a head, which tells whether the link should open again.
LEAK = 1e-8 * CUBIC_FOOT / FOOT

# A solution is lawless beyond these. Only that leak can lose so much: demand is forced through it.
IMPOSSIBLE_LOSS = 1e4  # m
FLOW_SLACK = 1e-5  # m³/s
