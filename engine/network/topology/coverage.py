"""How much of a network a source reaches: of its length, its customers and its demand."""

from dataclasses import dataclass

import numpy as np

from ...runtime.arrays import Bools, Floats
from ...runtime.i18n import tr
from ...tables.si import from_si
from ..model import Network


@dataclass(frozen=True)
class Share:
    used: float
    total: float

    @property
    def fraction(self) -> float:
        return self.used / self.total if self.total else 1.0

    @property
    def percent(self) -> str:
        """Rounded down, so that only the whole is 100."""
        return f"{np.floor(round(100 * self.fraction, 9) * 10) / 10:g}"


@dataclass(frozen=True)
class Coverage:
    length: Share  # m of pipe
    customers: Share
    demand: Share  # m³/s, as the layers or the file give it; inflows do not count
    customers_counted: bool = False  # else each junction with demand counts as one

    @property
    def left_out(self) -> float:
        """The largest fraction of the three."""
        return 1 - min(self.length.fraction, self.customers.fraction, self.demand.fraction)

    def message(self) -> str:
        """Of a network with no customers or no demand, it gives no share of them."""
        counts = {"used": self.customers.used, "total": self.customers.total}
        length = tr(
            "{percent}% of the pipe length ({km:.2f} of {all_km:.2f} km)",
            percent=self.length.percent,
            km=from_si(self.length.used, "km"),
            all_km=from_si(self.length.total, "km"),
        )
        customers = tr(
            "{percent}% of the customers ({counts})",
            percent=self.customers.percent,
            counts=tr("{used:.0f} of {total:.0f}", **counts)
            if self.customers_counted
            else tr("{used:.0f} of {total:.0f} {total:junction|junctions} with demand", **counts),
        )
        demand = tr(
            "{percent}% of the demand ({flow:.2f} of {all_flow:.2f} L/s)",
            percent=self.demand.percent,
            flow=from_si(self.demand.used, "L/s"),
            all_flow=from_si(self.demand.total, "L/s"),
        )
        others = ((customers, self.customers), (demand, self.demand))
        *first, last = [length, *(text for text, share in others if share.total)]
        shares = tr("{first} and {last}", first=", ".join(first), last=last) if first else last
        return tr("The network in use has {shares}.", shares=shares)


def measure(network: Network, reached: Bools, customers: Floats | None = None) -> Coverage:
    """`reached` and `customers` have a value for each node."""
    links, demand = network.links, np.fmax(network.nodes.demand, 0)

    def share(values: Floats, used: Bools) -> Share:
        return Share(float(np.nansum(values * used)), float(np.nansum(values)))

    return Coverage(
        share(links.length[links.is_pipe], reached[links.start[links.is_pipe]]),
        share((demand > 0).astype(float) if customers is None else customers, reached),
        share(demand, reached),
        customers is not None,
    )
