"""To and from wntr's `WaterNetworkModel`, by way of the EPANET text that both sides speak."""

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...runtime.errors import Finding, QaudalError, listed
from ...runtime.i18n import tr
from ..model import Network
from ..outflows import needs_epanet_2_3, power_law_as_emitters
from .inp.layout import laid_out
from .inp.read import parse_inp
from .inp.versions import has_pressures
from .inp.write import write_inp


def from_wntr(model: Any, crs: str = "") -> Network:
    from wntr.epanet.io import InpFile

    # Only wntr's own simulator knows these, so they would vanish on the way.
    if leaking := tuple(name for name, node in model.nodes() if getattr(node, "_leak", False)):
        message = tr(
            "{names:Node|Nodes} {names} {names:has a wntr leak|have wntr leaks}, "
            "which Qaudal does not support.",
            names=listed(leaking),
        )
        raise QaudalError(Finding("wntr_leaks", message, tr("Use emitters."), features=leaking))
    with tempfile.TemporaryDirectory(prefix="qaudal-") as folder:
        path = Path(folder, "model.inp")
        InpFile().write(str(path), model, version=2.2)
        network = parse_inp(path.read_bytes(), Path(model.name or "wntr").name, crs)
    # wntr puts every node that has no coordinates at the origin.
    return network if network.nodes.xy.any() else laid_out(network.with_nodes(xy=float("nan")))


def to_wntr(network: Network) -> Any:
    import wntr

    if needs_epanet_2_3(network):
        message = tr("A wntr model cannot hold the leak areas of the pipes.")
        remedy = tr("Give the loss in L/s (LEAKAGE), which becomes emitters.")
        raise QaudalError(Finding("wntr_leaks", message, remedy))
    network = power_law_as_emitters(network)
    # wntr converts pressures by the flow unit alone, and knows neither kPa nor specific gravity.
    if network.operations:
        network = replace(network, operations=replace(network.operations, pressure_unit="METERS"))
    if has_pressures(network) or network.nodes.emitter.any():
        network = replace(network, specific_gravity=1.0)
    with tempfile.TemporaryDirectory(prefix="qaudal-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on unused curves, and on the choice of formula
        path = Path(folder, "model.inp")
        write_inp(network, path)
        model = wntr.network.WaterNetworkModel(str(path))
    model.name = None  # it would be the scratch file's
    return model
