"""A stand-in for another processor, whose solvers end on other last digits."""

from qaudal.engine.hydraulics.confirm import Confirmation
from qaudal.engine.hydraulics.interface import Solution


def solve_otherwise(monkeypatch, share):
    """Every head and flow, from the batch solver or from EPANET, is off by that share."""
    for kind in (Solution, Confirmation):

        def shifted(self, head, flow, *rest, real=kind.__init__, **named):
            real(self, head * (1 + share), flow * (1 + share), *rest, **named)

        monkeypatch.setattr(kind, "__init__", shifted)
