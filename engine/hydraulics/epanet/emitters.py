"""Makes EPANET 2.2's emitters give a network's outflows.

Its emitters have one exponent, and draw water in under negative pressure. So after each solve
their coefficients are fitted to the pressures found, and it solves again until they agree.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...network.io.inp.sheet import Sheet
from ...network.model import Network
from ...network.outflows import leaks, outflow_terms
from ...runtime.arrays import Bools, Floats, Ints
from .toolkit import Node, Project

USUAL_PRESSURE = 40.0  # m, for the first fit
# Between 0.5 and 1.5, so that each fit takes away at least half of the error, and usually far more.
MIXED_EXPONENT = 1.0
MOST_FITS = 40
WITHIN = 2e-5  # of the total outflow
NO_FLOW = 1e-8  # m³/s

Terms = dict[float, Floats]


def as_emitters(network: Network) -> Network:
    """With emitters in place of its leakage: exactly, if one exponent serves for all."""
    if not leaks(network):
        return network
    terms = outflow_terms(network)
    exponent = next(iter(terms)) if len(terms) == 1 else MIXED_EXPONENT
    network = network.with_nodes(emitter=_fitted(terms, exponent, USUAL_PRESSURE))
    return replace(network.with_links(leakage=0.0), emitter_exponent=exponent)


def _fitted(terms: Terms, exponent: float, pressure: Floats | float) -> Floats:
    return np.sum([term * pressure ** (own - exponent) for own, term in terms.items()], axis=0)


@dataclass
class Emitters:
    """Those of an open project, which was written from `as_emitters(network)`."""

    project: Project
    sheet: Sheet
    node_index: Ints  # EPANET's, for each row
    network: Network

    def __post_init__(self) -> None:
        nodes = self.sheet.network.nodes
        self._rows = rows = np.flatnonzero(nodes.is_junction & (nodes.emitter > 0))
        self._terms = {own: term[rows] for own, term in outflow_terms(self.network).items()}
        self._exponent = self.sheet.network.emitter_exponent
        self._elevation, self._index = nodes.elevation[rows], self.node_index[rows]
        self._first, self._present = nodes.emitter[rows], np.full(len(rows), np.nan)
        self._watered = np.ones(len(rows), bool)

    def cut_off(self, nodes: Bools) -> None:
        """These nodes have no outflow from the next `reset` on."""
        self._watered = ~nodes[self._rows]

    def reset(self) -> None:
        if len(self._rows):
            self._set(self._first * self._watered)

    def run(self) -> tuple[int, bool]:
        """`Project.run`, until the outflows are right."""
        failures = 0
        for _ in range(MOST_FITS):
            seconds, balanced = self.project.run()
            failures += not balanced  # water drawn in may be the cause of the first
            if not len(self._rows) or failures > 1 or not self._refit():
                return seconds, balanced
        return seconds, False

    def outflow(self, pressure: Floats) -> Floats:
        """At these pressures of the network's nodes."""
        flow = np.zeros(len(pressure))
        flow[self._rows] = self._present * np.fmax(pressure[self._rows], 0) ** self._exponent
        return flow

    def _refit(self) -> bool:
        """Returns whether the outflows were wrong."""
        head = self.project.get(Node.HEAD, self._index.tolist()) * self.sheet.units.length
        pressure = head - self._elevation
        wet = self._watered & (pressure > 0)
        fitted = wet * _fitted(self._terms, self._exponent, np.where(wet, pressure, 1.0))
        powered = np.abs(pressure) ** self._exponent
        if not np.abs(fitted - self._present) @ powered > WITHIN * (fitted @ powered) + NO_FLOW:
            return False
        self._set(fitted)
        return True

    def _set(self, coefficient: Floats) -> None:
        changed, unit = coefficient != self._present, self.sheet.units.emitter(self._exponent)
        self.project.set(Node.EMITTER, self._index[changed], coefficient[changed] / unit)
        self._present = coefficient
