"""What the gauges read, in SI, and where in the network they are."""

from dataclasses import dataclass, replace

import numpy as np

from ..network.model import Network
from ..runtime.arrays import Bools, Floats, Ints

PRESSURE, FLOW, LEVEL = "pressure", "flow", "level"
BANDS = (0.5, 0.75, 2.0)  # m; the errors by which a model is usually accepted


@dataclass(frozen=True)
class Gauge:
    name: str
    kind: str
    row: int  # its node or, for a flow, its link
    height: float = 0.0  # m above its node
    sign: float = 1.0  # -1 for a meter that counts against the way its link is drawn


@dataclass(frozen=True, eq=False)
class Readings:
    gauges: tuple[Gauge, ...]
    gauge: Ints  # the rest have a value for each reading
    value: Floats
    hour: Floats  # from the model's start; NaN for the job's instant
    test_node: Ints  # where a hydrant was open, or -1
    test_flow: Floats

    def __len__(self) -> int:
        return len(self.value)

    def take(self, kept: Ints | Bools) -> "Readings":
        names = ("gauge", "value", "hour", "test_node", "test_flow")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def of_kind(self, kind: str) -> Bools:
        return np.array([gauge.kind == kind for gauge in self.gauges], bool)[self.gauge]

    def moments(self) -> tuple[list[tuple[float | None, int, float]], Ints]:
        """Each distinct hour, tested node and tested flow; and which of them each reading has."""
        keys = np.column_stack([np.nan_to_num(self.hour, nan=-1), self.test_node, self.test_flow])
        distinct, which = np.unique(keys, axis=0, return_inverse=True)
        found = [(None if h < 0 else h, int(node), flow) for h, node, flow in distinct.tolist()]
        return found, which.ravel()

    def shown(self, network: Network, head: Floats, flow: Floats) -> Floats:
        """What every gauge would show, along the last axis. NaN where it has no water."""
        meter = np.array([gauge.kind == FLOW for gauge in self.gauges])
        row = np.array([gauge.row for gauge in self.gauges])
        node, link = np.where(meter, 0, row), np.where(meter, row, 0)
        zero = network.nodes.elevation[node] + [gauge.height for gauge in self.gauges]
        signs = [gauge.sign for gauge in self.gauges]
        return np.where(meter, flow[..., link] * signs, head[..., node] - zero)


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2))) if len(errors) else np.nan
