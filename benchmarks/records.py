"""The designs in benchmarks/designs: saving them, and checking them with none of Qaudal's code.

Each file gives a bore in millimetres for the pipes of the public file that are decisions.
Zero is a duplicate that is not built.
"""

import csv
import tempfile
from pathlib import Path

from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN

from qaudal.tests.support.problems import public_facts, public_rows
from qaudal.tests.support.public import public

FOLDER = Path(__file__).parent / "designs"
FOOT, INCH = 0.3048, 25.4


def save_if_cheaper(name, sizing):
    path, facts = FOLDER / f"{name}.csv", public_facts(name)
    if path.exists() and checked(name)[0] <= sizing.cost:
        return
    problem = sizing.problem
    twin = {f"{old}_dup": new for new, old in facts.get("duplicate_of", {}).items()}
    bores = 1000 * problem.laid_diameters(sizing.design)[0]
    kept = set(facts["fixed_pipes"])
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["pipe", "diameter_mm"])
        links = problem.network.links
        for pipe, is_pipe, bore in zip(links.id, links.is_pipe, bores, strict=True):
            if is_pipe and pipe not in kept:
                writer.writerow([twin.get(pipe, pipe), f"{bore:g}"])


def checked(name):
    """A saved design's cost, and the most by which it breaks a limit (m or m/s) in EPANET."""
    facts = public_facts(name)
    sizes = {float(row["diameter_mm"]): row for row in public_rows(name, "catalogue.csv")}
    with (FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        design = {row["pipe"]: float(row["diameter_mm"]) for row in csv.DictReader(stream)}
    metre, millimetre = (FOOT, INCH) if facts["flow_units"] in ("GPM", "CFS") else (1.0, 1.0)

    with tempfile.TemporaryDirectory() as scratch:
        epanet, cost = _opened(name, Path(scratch)), 0.0
        for pipe, bore in design.items():
            link = epanet.ENgetlinkindex(pipe)
            epanet.ENsetlinkvalue(link, EN.INITSTATUS, bool(bore))
            if bore:
                major = pipe in facts.get("major_road_pipes", ())
                price = float(sizes[bore]["unit_cost_major_road" if major else "unit_cost"])
                cost += price * metre * epanet.ENgetlinkvalue(link, EN.LENGTH)
                epanet.ENsetlinkvalue(link, EN.DIAMETER, bore / millimetre)
                epanet.ENsetlinkvalue(link, EN.ROUGHNESS, float(sizes[bore]["roughness"]))
        epanet.ENopenH()
        epanet.ENinitH(0)
        epanet.ENrunH()
        misses = list(_misses(epanet, facts, design, metre))
        epanet.ENcloseH()
        epanet.ENclose()
    return cost, max(misses)


def _opened(name, scratch):
    """The public file, with only its accuracy changed."""
    source = public(f"sizing/{name}/network.inp")
    mended = source.with_name("network_clean.inp")
    text = (mended if mended.exists() else source).read_text("latin-1").split("[END]")[0]
    text += "[OPTIONS]\nAccuracy 0.00001\nTrials 500\n"
    (scratch / "network.inp").write_text(text, "latin-1")
    epanet = ENepanet()
    epanet.ENopen(str(scratch / "network.inp"), str(scratch / "report"), "")
    return epanet


def _misses(epanet, facts, design, metre):
    for node in range(1, epanet.ENgetcount(EN.NODECOUNT) + 1):
        name = epanet.ENgetnodeid(node)
        if epanet.ENgetnodetype(node) == EN.JUNCTION:
            head, ground = (epanet.ENgetnodevalue(node, code) for code in (EN.HEAD, EN.ELEVATION))
            pressure = metre * (head - ground)
            if name not in facts.get("unconstrained_nodes", ()):
                yield facts["min_pressure_m"] - pressure
            yield pressure - facts.get("max_pressure_by_node_m", {}).get(name, float("inf"))
    for pipe in design if facts.get("max_velocity_ms") else ():
        speed = metre * epanet.ENgetlinkvalue(epanet.ENgetlinkindex(pipe), EN.VELOCITY)
        yield speed - facts["max_velocity_ms"]
