"""Small EPANET files written for the tests."""

# Every kind of part and of operation, in one town. The peak is at hour 3.
TOWN = """\
[TITLE]
Villa Peñón; a made-up town

[JUNCTIONS]
 A 100 0 ;pump outlet
 B 105 4
 C 98 3 shops
 D 70 0
 E 65 2
 F 102 1
 G 96 0
 H 90 1.5

[RESERVOIRS]
 Well 95 tide

[TANKS]
 Hill 140 3 0.5 5 12 0 bowl

[PIPES]
 1 A B 400 200 120 0 Open
 2 B C 500 150 110 1.5
 3 C F 450 100 100
 4 F B 350 100 100
 5 Hill B 600 200 120
 6 D E 300 80 130
 7 A C 700 100 120 0 CV
 8 G H 200 80 130
 9 F H 900 50 130 0 Closed

[PUMPS]
 Main Well A HEAD lift
 Spare Well A POWER 3 PATTERN spin

[VALVES]
 Reducer C D 100 PRV 25 0
 Throttle F G 80 TCV 8 0

[TAGS]
 NODE B centre
 LINK 9 boundary

[DEMANDS]
 F 0.6 homes ;domestic use
 F 0.9 shops ;market

[PATTERNS]
 homes 0.4 0.7 1.1
 homes 1.8 1.2 0.8
 shops 0 0.5 1.5 1.6 1.4 1
 tide 1 1.01 1.02
 spin 0 0 1

[CURVES]
 lift 0 70
 lift 12 55
 lift 20 30
 bowl 0 0
 bowl 5 500
 yield 12 75

[CONTROLS]
 LINK Main CLOSED IF NODE Hill ABOVE 4.5
 LINK Main OPEN IF NODE Hill BELOW 3.2
 LINK Reducer 30 AT TIME 2
 LINK 9 OPEN AT CLOCKTIME 10 AM

[STATUS]
 Main Closed

[RULES]
RULE night
IF SYSTEM TIME >= 4:30
AND TANK Hill LEVEL ABOVE 1
THEN VALVE Reducer SETTING IS 22
PRIORITY 2

[ENERGY]
 GLOBAL PRICE 0.1
 PUMP Main EFFIC yield

[EMITTERS]
 E 0.2

[QUALITY]
 Well 1

[TIMES]
 DURATION 6
 HYDRAULIC TIMESTEP 0:30
 START CLOCKTIME 6 AM

[OPTIONS]
 UNITS LPS
 PATTERN homes
 DEMAND MULTIPLIER 1.25
 QUALITY AGE
 ACCURACY 0.00001

[COORDINATES]
 Well 500000 8600000
 A 500020 8600000
 B 500400 8600100
 C 500500 8599650
 D 500520 8599630
 E 500750 8599450
 F 500740 8600020
 G 500760 8600030
 H 500950 8600000
 Hill 500400 8600700

[VERTICES]
 7 500100 8599700
 9 500850 8600300

[END]
"""

LINE = """\
[JUNCTIONS]
 A 10 5
 B 12 3
[RESERVOIRS]
 R 60
[PIPES]
 1 R A 800 150 120
 2 A B 500 100 120
[OPTIONS]
 UNITS LPS
[COORDINATES]
 R 0 0
 A 800 0
 B 1300 0
"""

# A sustaining valve ahead of a reducing valve. Left to itself, EPANET 2.2 gives A 20.8 m.
TWO_VALVES = """\
[JUNCTIONS]
 A 10 5
 B 12 0
 D 12 0
 C 8 3
[RESERVOIRS]
 R 80
 Q 30
[PIPES]
 1 R A 2000 125 120
 2 B D 10 150 120
 3 C Q 200 150 120
[VALVES]
 Sustainer A B 150 PSV 55
 Reducer D C 150 PRV 30
[OPTIONS]
 UNITS LPS
"""


def saved(folder, text, name="model.inp", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path
