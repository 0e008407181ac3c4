"""Seeded small towns with tanks, a pump, patterns, controls and rules, as EPANET files."""

import numpy as np

from qaudal.engine.network.io.inp.read import parse_inp

# The pump PU lifts to a ring with the tank T1. V feeds a lower zone with T2, and a branch.
TOWN = """
[JUNCTIONS]
A 10 {d[0]} day
B 12 {d[1]} day
C 15 {d[2]} other
D 11 {d[3]} day
E 2 0
F 0 {d[4]} day
G 1 {d[5]} day
[RESERVOIRS]
R 10 river
R2 46
[TANKS]
T1 50 {level[0]} 0.5 6 {width[0]} 0 {shape} {spills}
T2 30 {level[1]} 0.5 6 {width[1]} 0
[PIPES]
AB A B 400 200 120
BC B C 500 150 120
CD C D 300 150 120
DA D A 600 150 120
CT C T1 300 200 120
EF E F 400 100 120
FT F T2 800 80 120
FG F G 300 80 120
RD R2 D 900 100 120 0 CV
[PUMPS]
PU R A HEAD lift {speed}
[VALVES]
V D E 100 {valve}
[PATTERNS]
day {day}
other 1 0.4 1.5
river 1 1.1 0.9 1
speed 1 1 0.95 0 1.05
price 0.5 0.5 2
[CURVES]
lift 30 48
shape 0 0
shape 2 150
shape 4 400
shape 7 600
yield 10 50
yield 30 80
yield 50 60
[ENERGY]
GLOBAL PRICE 0.1
GLOBAL EFFIC 70
{energy}
[TIMES]
{times}
[OPTIONS]
UNITS LPS
{orders}
"""

LEVELS = "[CONTROLS]\nLINK PU OPEN IF NODE T1 BELOW 2\nLINK PU CLOSED IF NODE T1 ABOVE 5\n"
ORDERS = {
    "none": "",
    "levels": LEVELS,
    "timers": LEVELS
    + """LINK BC CLOSED AT TIME 3:20
LINK BC OPEN AT TIME 9:05
LINK V CLOSED AT CLOCKTIME 11:10 PM
LINK V {low} AT CLOCKTIME 1:40 AM
LINK V OPEN AT TIME 12
LINK PU 0.95 AT TIME 15:30""",
    "pressures": """[CONTROLS]
LINK PU OPEN IF NODE B BELOW 38.5
LINK PU CLOSED IF NODE C ABOVE 40.2""",
    "rules": """[RULES]
RULE fill
IF TANK T1 LEVEL BELOW 2
THEN PUMP PU STATUS IS OPEN
RULE stop
IF TANK T1 LEVEL >= 5.2
OR TANK T1 FILLTIME < 0.5
THEN PUMP PU STATUS IS CLOSED
PRIORITY 2
RULE night
IF SYSTEM CLOCKTIME >= 10 PM
OR SYSTEM CLOCKTIME < 4:30 AM
AND TANK T1 LEVEL BELOW 5.5
THEN PUMP PU SETTING IS 1.05
AND VALVE V SETTING IS {low}
ELSE VALVE V SETTING IS {high}
PRIORITY 1""",
    "more rules": LEVELS
    + """[RULES]
RULE once
IF SYSTEM TIME = 7:13
OR SYSTEM CLOCKTIME = 11:58 PM
THEN PIPE DA STATUS IS CLOSED
RULE busy
IF SYSTEM DEMAND > 17
AND PIPE DA STATUS IS CLOSED
THEN PIPE DA STATUS IS OPEN
RULE relief
IF PUMP PU STATUS NOT OPEN
AND JUNCTION B PRESSURE < 40
AND TANK T1 DRAINTIME <= 8
THEN VALVE V SETTING IS {low}
RULE restore
IF LINK AB FLOW ABOVE 12
AND VALVE V SETTING < {high}
AND JUNCTION A DEMAND > 1
AND TANK T2 HEAD < 35
THEN VALVE V SETTING IS {high}""",
}
TIMES = (
    "",
    "HYDRAULIC TIMESTEP 0:20\nPATTERN TIMESTEP 2:00\nSTART CLOCKTIME 5 AM\nRULE TIMESTEP 0:07",
    "HYDRAULIC TIMESTEP 0:45\nPATTERN START 3:00\nREPORT TIMESTEP 2:00",
)
VALVES = (("PRV", 33, 40), ("FCV", 3, 6), ("TCV", 3000, 900))


def town_text(seed, orders="levels"):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    kind, low, high = VALVES[seed % len(VALVES)]
    return TOWN.format(
        d=rng.uniform([2, 2, 2, 2, 1, 1], [5, 5, 5, 5, 2, 2]).round(2),
        level=rng.uniform(2.2, 4.5, 2).round(2),
        width=rng.uniform([9, 6], [14, 9]).round(1),
        shape=pick("*", "shape"),
        spills=pick("NO", "NO", "YES"),
        speed=pick("", "PATTERN speed") if orders == "none" else "",
        valve=f"{kind} {high}",
        day=" ".join(map(str, rng.uniform(0.4, 1.6, 12).round(2))),
        energy=pick("", "PUMP PU EFFIC yield\nPUMP PU PRICE 0.2", "GLOBAL PATTERN price"),
        times=pick(*TIMES),
        orders=ORDERS[orders].format(low=low, high=high),
    )


def town(seed, orders="levels"):
    return parse_inp(town_text(seed, orders).encode(), "town.inp")
