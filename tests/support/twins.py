"""The street that a model stands for: its file with other roughness, run through wntr alone."""

import ctypes
import shutil
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

DIAMETER, ROUGHNESS, STATUS = 0, 2, 4
ELEVATION, HEAD = 0, 10
CLASSES = (90, 125, 175, 275, 425)  # mm


class Twin:
    """Each class of diameter has its C multiplied by 0.6 to 1.05. With no `hours`, it is hour 0."""

    def __init__(self, path, seed, gauges, hours=0):
        from wntr.network import WaterNetworkModel

        self.path, self.hours, self.random = path, hours, np.random.default_rng(seed)
        self.model = model = WaterNetworkModel(str(path))
        self.junctions = model.junction_name_list
        self.factors = self.random.uniform(0.6, 1.05, len(CLASSES) + 1)
        self.changes = {
            (name, ROUGHNESS): pipe.roughness
            * self.factors[np.digitize(pipe.diameter * 1e3, CLASSES)]
            for name, pipe in model.pipes()
        }
        self.gauges = self.random.choice(len(self.junctions), gauges, replace=False)
        self.pressure = self.run(path, self.changes)

    def run(self, path, changes):
        """Metres, by hour and junction."""
        from wntr.epanet.toolkit import ENepanet

        with tempfile.TemporaryDirectory() as folder:
            epanet = ENepanet()
            epanet.ENopen(str(shutil.copy(path, Path(folder, "a.inp"))), f"{folder}/a.rpt", "")
            epanet.ENlib.EN_setoption(epanet._project, 1, ctypes.c_double(1e-5))
            epanet.ENlib.EN_setoption(epanet._project, 0, ctypes.c_double(200))
            epanet.ENsettimeparam(0, 3600 * self.hours)
            for (name, what), value in changes.items():
                epanet.ENsetlinkvalue(epanet.ENgetlinkindex(name), what, value)
            nodes = [epanet.ENgetnodeindex(name) for name in self.junctions]
            unit = 0.3048 if epanet.ENgetflowunits() < 5 else 1.0
            ground = np.array([epanet.ENgetnodevalue(node, ELEVATION) for node in nodes])
            epanet.ENopenH()
            epanet.ENinitH(0)
            heads = []
            while len(heads) < max(self.hours, 1) and (not heads or epanet.ENnextH() > 0):
                if epanet.ENrunH() % 3600 == 0:
                    heads.append([epanet.ENgetnodevalue(node, HEAD) for node in nodes])
            epanet.ENcloseH()
            epanet.ENclose()
        return (np.array(heads) - ground) * unit

    def close_a_pipe(self, moving):
        """One at random that moves a gauge by more than that, and leaves every junction water."""
        graph = self._graph()
        bridges = {frozenset(ends) for ends in nx.bridges(graph)}
        for name in self.random.permutation(self.model.pipe_name_list).tolist():
            if self.model.get_link(name).check_valve or frozenset(self._ends(name)) in bridges:
                continue
            pressure = self.run(self.path, self.changes | {(name, STATUS): 0})
            if (
                pressure.shape != self.pressure.shape
                or (pressure < np.minimum(self.pressure, 0) - 5).any()
            ):
                continue
            if abs(pressure - self.pressure)[:, self.gauges].max() > moving:
                self.pressure = pressure
                return name
        raise ValueError("no closure moves a gauge so much")

    def in_series(self, pipe):
        """It, and the pipes that it reaches with no other loop branching off."""
        graph = self._graph()
        graph.remove_edges_from(list(nx.bridges(graph)))
        found, ends = {pipe}, list(self._ends(pipe))
        while ends:
            if (node := ends.pop()) != "source" and graph.degree(node) == 2:
                for _, other, name in graph.edges(node, keys=True):
                    ends += [] if name in found else [other]
                    found.add(name)
        return found

    def readings(self, noise):
        read = self.pressure[:, self.gauges]
        read = read + self.random.normal(0, noise, read.shape)
        return pd.DataFrame(
            {"id": self.junctions[gauge], "hour": hour if self.hours else None, "pressure_m": value}
            for hour, values in enumerate(read)
            for gauge, value in zip(self.gauges, values, strict=True)
        )

    def ungauged_error(self, path):
        error = np.delete(self.run(path, {}) - self.pressure, self.gauges, axis=1)
        return float(np.sqrt((error**2).mean()))

    def _ends(self, name):
        link = self.model.get_link(name)
        ends = link.start_node, link.end_node
        return tuple(node.name if node.node_type == "Junction" else "source" for node in ends)

    def _graph(self):
        return nx.MultiGraph([(*self._ends(name), name, {}) for name in self.model.link_name_list])
