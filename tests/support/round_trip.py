"""A public file's heads in Qaudal, against EPANET's on the file itself."""

import re

import numpy as np

from qaudal.engine.hydraulics.confirm import confirm
from qaudal.engine.network.io.build import build
from qaudal.engine.network.io.geopackage import read_geopackage, write_geopackage
from qaudal.engine.network.io.inp import read_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.topology.graph import connected_to_source
from qaudal.tests.support.epanet import epanet_heads, head_gap

PLACEHOLDER = re.compile(rb"(?m)^(\s*(?:[^\s;]+[ \t]+){4})0?\.0001(?=\s)")


def round_trip_gaps(path, folder, tightest=False):
    """EPANET's accuracy, and the largest gap as read and after a GeoPackage, in metres.

    EPANET runs at the accuracy that Qaudal reached or, slower, at the tightest that converges.
    """
    network = read_inp(path)
    data = path.read_bytes()
    # Where placeholders leave demand with no pipe there are no heads to compare: give them a size.
    built = ~(network.links.is_pipe & np.isnan(network.links.diameter))
    if network.nodes.demand[~connected_to_source(network, built)].any():
        path = folder / "sized.inp"
        path.write_bytes(data := PLACEHOLDER.sub(rb"\g<1>900", data))
        network = read_inp(path)
    # EPANET 2.2 stops at coordinates of unknown nodes.
    if any(note.code == "inp_unknown_place" for note in network.notes):
        path = folder / "unmapped.inp"
        path.write_bytes(data.partition(b"[COORDINATES]")[0])
    direct = confirm(network)
    for accuracy in [10.0**-power for power in range(8, 2, -1)] if tightest else [direct.accuracy]:
        if reference := epanet_heads(path, accuracy):
            break
    write_geopackage(tabulate(network), folder / "network.gpkg")
    rebuilt = build(read_geopackage(folder / "network.gpkg")).network
    stored = confirm(rebuilt)
    assert direct.converged and stored.converged
    assert sorted(rebuilt.links.id) == sorted(network.links.id)
    for model, found in (network, direct), (rebuilt, stored):
        assert not (np.isnan(found.head) & (model.nodes.demand != 0)).any()
    gaps = head_gap(network, direct.head, reference), head_gap(rebuilt, stored.head, reference)
    return accuracy, *gaps
