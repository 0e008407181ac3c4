"""EPANET on a file exactly as it stands, through wntr's wrapper: none of Qaudal's code."""

import ctypes
import shutil
import tempfile
from pathlib import Path

import numpy as np

HEAD, FLOW_UNITS_IN_FEET = 10, range(5)
TRIALS, ACCURACY, ITERATIONS = 0, 1, 0


def epanet_heads(path, accuracy=None, steps=1):
    """Heads in metres by node id: at the first instant or, as arrays, at each of several steps.

    None if EPANET does not converge. Without `accuracy`, the file's own options hold.
    """
    from wntr.epanet.toolkit import ENepanet

    with tempfile.TemporaryDirectory() as folder:
        epanet = ENepanet()
        epanet.ENopen(str(shutil.copy(path, Path(folder, "a.inp"))), f"{folder}/a.rpt", "")
        library, project = epanet.ENlib, epanet._project
        value, name = ctypes.c_double(), ctypes.create_string_buffer(64)
        if accuracy:
            library.EN_setoption(project, ACCURACY, ctypes.c_double(accuracy))
            library.EN_setoption(project, TRIALS, ctypes.c_double(200))
        unit = 0.3048 if epanet.ENgetflowunits() in FLOW_UNITS_IN_FEET else 1.0
        nodes = range(1, epanet.ENgetcount(0) + 1)
        ids = []
        for node in nodes:
            library.EN_getnodeid(project, node, name)
            ids.append(name.value.decode(errors="replace"))
        epanet.ENopenH()
        epanet.ENinitH(0)
        heads, converged = [], True
        while len(heads) < steps and (not heads or epanet.ENnextH() > 0):
            epanet.ENrunH()
            library.EN_getstatistic(project, ITERATIONS, ctypes.byref(value))
            converged &= value.value <= 200
            heads.append([epanet.ENgetnodevalue(node, HEAD) * unit for node in nodes])
        epanet.ENcloseH()
        epanet.ENclose()
    columns = np.transpose(heads)
    return (
        dict(zip(ids, columns[:, 0] if steps == 1 else columns, strict=True)) if converged else None
    )


def head_gap(network, head, reference):
    """The largest difference from heads by id, over the nodes that have water."""
    return np.nanmax(np.abs(head - [reference[name] for name in network.nodes.id]))
