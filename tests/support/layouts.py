"""Checks a layout of sectors from what its user gets, with wntr and EPANET and none of Qaudal."""

import warnings

import networkx as nx  # comes with wntr
import wntr

from qaudal.tests.support.period_file import run_file


def faults_of(result, original, written, count, pressure, hours=None, tolerance=0.3):
    """All that is wrong with a design, by demand, of a whole network. Costs are the defaults."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = wntr.network.WaterNetworkModel(str(written))
    sector = dict(zip(result.junctions["id"], result.junctions["sector"], strict=True))
    action = dict(zip(result.devices["link_id"], result.devices["action"], strict=True))
    controlled = {part.name for _, control in model.controls() for part in control.requires()}
    faults, graph = [], nx.Graph()
    graph.add_nodes_from(model.node_name_list)
    for name, link in model.links():
        ends = link.start_node_name, link.end_node_name
        shut = str(link.initial_status) == "Closed" and name not in controlled
        if action.get(name) == "close" and not (shut and link.link_type == "Pipe"):
            faults.append(f"{name} is not closed")
        if not shut and name not in action:
            graph.add_edge(*ends)
    pieces = [{sector[n] for n in piece if n in sector} for piece in nx.connected_components(graph)]
    if sorted(map(len, pieces)) != [1] * count or len(set(sector.values())) != count:
        faults.append("the devices do not part the network into these sectors")
    size = dict.fromkeys(sector.values(), 0.0)
    for name, junction in model.junctions():
        size[sector[name]] += max(sum(d.base_value for d in junction.demand_timeseries_list), 0)
    if any(abs(each * count / sum(size.values()) - 1) > tolerance + 1e-6 for each in size.values()):
        faults.append("a sector is outside the size band")
    if result.cost != sum(5 if each == "meter" else 1 for each in action.values()):
        faults.append("the cost is not that of the devices")
    return faults + service_faults(run_file(written), run_file(original, hours or 0), pressure)


def service_faults(after, before, pressure):
    faults = [f"tank {name} runs dry" for name in after.dry - before.dry]
    if after.hours != before.hours:
        faults.append(f"EPANET stops at hour {after.hours:g}")
    for name, today in before.lowest.items():
        if after.lowest[name] < (pressure if today >= pressure else today - 0.5) - 1e-3:
            faults.append(f"{name} has {after.lowest[name]:.2f} m")
    return faults
