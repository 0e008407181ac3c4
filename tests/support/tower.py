"""A reservoir fills a tank, which feeds one customer: volumes can be worked out on paper."""

# The tank holds 100 m³ above its lowest level. C draws 5 L/s for six hours, then 10 L/s.
TOWER = """
[JUNCTIONS]
A 0 0
C 0 5 day
[RESERVOIRS]
R 60
[TANKS]
T 40 2 1 3 11.283792 0
[PIPES]
FEED R A 500 100 120
RISE A T 500 100 120
DOWN T C 100 200 120
[PATTERNS]
day 1 1 1 1 1 1 2 2 2 2 2 2
[COORDINATES]
R 0 0
A 500 0
T 1000 0
C 1100 0
[OPTIONS]
UNITS LPS
"""
