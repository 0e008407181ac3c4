"""Invented cities in sectors: districts joined by mains, or one town cut up by polygons."""

from dataclasses import replace

import numpy as np
import shapely

from qaudal.engine.example.town import town
from qaudal.engine.network.features import Role
from qaudal.engine.network.io.inp import write_inp
from qaudal.engine.network.io.tabulate import tabulate
from qaudal.engine.network.model import Links, NodeKind
from qaudal.engine.network.topology.graph import subnetwork
from qaudal.engine.tables.table import Table


def districts(count=12, pipes=30, fall=12.0, step=4.0, own_source=(), twice=()):
    """District 1 has the reservoir, and district n is fed by a main from district n // 2.

    Each is `step` metres below its feeder. Those in `own_source` stand alone, and those in
    `twice` have a second main. Ids start with the district's name: `S3-J7`.
    """
    city = None
    for number in range(1, count + 1):
        part, level = town(pipes, fall, seed=number), number.bit_length() - 1
        nodes, links = part.nodes, part.links
        span = np.ptp(town(pipes, fall, seed=1).nodes.xy, axis=0) * 1.5
        shift = span * [number - 1.5 * 2**level, -level]
        lower = nodes.elevation[nodes.is_junction].max() - 500 + step * level
        part = part.with_nodes(
            id=[f"S{number}-{name}" for name in nodes.id],
            xy=nodes.xy + shift,
            elevation=nodes.elevation - lower,
            head=nodes.head - lower,
        ).with_links(id=[f"S{number}-{name}" for name in links.id], vertices=None)
        alone = number == 1 or number in own_source
        if not alone:
            junctions = nodes.kind != NodeKind.RESERVOIR
            part = subnetwork(part, junctions, junctions[links.start])
        city = part if city is None else _beside(city, part)
        for main in () if alone else range(1 + (number in twice)):
            start, end = (
                city.nodes.index[f"S{n}-J{at}"]
                for n, at in ((number // 2, 5 + 7 * main + number % 2), (number, 1 + 9 * main))
            )
            ends = {"start": start, "end": end, "length": 250.0, "roughness": 140.0}
            more = Links.of([f"S{number}-M{main + 1}"], diameter=0.2, **ends)
            city = replace(city, links=city.links.extended(more))
    feeders = np.array([int(sector_of(name)[1:]) <= count // 2 for name in city.links.id])
    return city.with_links(diameter=np.where(feeders, 0.45, city.links.diameter.clip(0.15)))


def sector_of(name):
    return name.partition("-")[0]


def layers(network):
    """Keywords for a job, with a field `sector` on the pipes."""
    tables = {role.value: table for role, table in tabulate(network).tables.items() if len(table)}
    pipes = tables[Role.PIPES.value]
    sector = [sector_of(name) for name in pipes.columns["id"]]
    return tables | {"pipes": replace(pipes, columns={**pipes.columns, "sector": sector})}


def tagged_inp(network, path):
    """An EPANET file whose tags name the sectors."""
    write_inp(network, path)
    tags = "".join(f"LINK {name} {sector_of(name)}\n" for name in network.links.id)
    path.write_text(path.read_text().replace("[END]", f"[TAGS]\n{tags}[END]"))
    return path


def changed(tables, layer, name, **cells):
    """The same keywords, with other values in one feature's row."""
    table = tables[layer]
    row, columns = list(table.columns["id"]).index(name), dict(table.columns)
    for column, value in cells.items():
        columns[column] = [*columns[column][:row], value, *columns[column][row + 1 :]]
    return tables | {layer: replace(table, columns=columns)}


def squares(network, across, down):
    """Polygons that cut the streets wherever they fall, with about as many junctions in each."""
    xy = network.nodes.xy
    boxes = []
    xs = _cuts(xy[:, 0], across)
    for west, east in zip(xs, xs[1:], strict=False):  # noqa: RUF007
        ys = _cuts(xy[(xy[:, 0] >= west) & (xy[:, 0] <= east), 1], down)
        boxes += [shapely.box(west, ys[n], east, ys[n + 1]) for n in range(down)]
    names = [f"Q{number + 1}" for number in range(len(boxes))]
    return Table("squares", {"name": names}, np.array(boxes, object), network.crs)


def _cuts(values, count):
    cuts = np.quantile(values, np.linspace(0, 1, count + 1))
    cuts[[0, -1]] += [-1e4, 1e4]
    return cuts


def _beside(city, part):
    first = len(city.nodes)
    links = replace(part.links, start=part.links.start + first, end=part.links.end + first)
    return replace(city, nodes=city.nodes.extended(part.nodes), links=city.links.extended(links))
