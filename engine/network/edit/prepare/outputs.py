"""What Prepare network hands over: the network with its filled values marked, and its pieces."""

from dataclasses import replace

import numpy as np
import shapely

from ....tables.columns import find_column, texts
from ....tables.table import Table
from ...features import MappedNetwork, Role, role_rows
from ...fields import MATERIAL
from ...io.layers.snapping import labels
from ...io.tabulate import link_lines
from ...model import Network
from ...results import common, preparing, result_table
from .model import Preparation


def marked_network(network: Network, done: Preparation) -> MappedNetwork:
    """Its pipes and junctions have a field that says which values did not come from the layers."""
    rows, tables, feature = role_rows(network), dict(done.tables), {}
    for role, parts in ((Role.PIPES, network.links), (Role.JUNCTIONS, network.nodes)):
        # A row for each link and junction, as those that Qaudal made have marks too.
        table, own = tables.get(role, Table(role.value, {})), parts.feature[rows[role]].tolist()
        columns = {
            name: [cells[row] if row >= 0 else None for row in own]
            for name, cells in table.columns.items()
        }
        name = find_column(table, [preparing.FILLED.name]) or preparing.FILLED.name
        earlier = texts(Table("", columns), name) if name in columns else [""] * len(own)
        marks = [text.split("; ") if text else [] for text in earlier]
        for place, row in enumerate(own):
            if role is Role.PIPES and row in done.added:
                marks[place].append(f"pipe={done.added[row] or 'source'}")
                if column := done.drawing.layers[role].column("id"):
                    columns[column][place] = None  # it may be a field of numbers
        for each in (each for each in done.filled if each.role is role):
            for place in np.flatnonzero(each.rows[rows[role]]):
                marks[place].append(f"{each.field}={each.origin.value}")
                if each.field == MATERIAL.name:
                    column = done.drawing.layers[role].column(MATERIAL)
                    columns[column][place] = each.values[rows[role][place]]
        columns[name] = ["; ".join(dict.fromkeys(mark)) or None for mark in marks]
        tables[role] = replace(table, columns=columns, geometry=None)
        feature[role] = parts.feature.copy()
        feature[role][rows[role]] = np.arange(len(own))
    network = network.with_links(feature=feature[Role.PIPES])
    return MappedNetwork(network.with_nodes(feature=feature[Role.JUNCTIONS]), tables, done.coverage)


def piece_table(done: Preparation) -> Table:
    """One feature for each connected part, the longest first."""
    nodes, links = done.whole.nodes, done.whole.links
    piece = labels(len(nodes), np.column_stack([links.start, links.end]))
    lines = link_lines(done.whole, np.arange(len(links)))
    drawn = np.flatnonzero(shapely.length(lines) > 0)
    drawn = drawn[np.argsort(piece[links.start[drawn]], kind="stable")]
    shown, index = np.unique(piece[links.start[drawn]], return_inverse=True)
    shapes = shapely.multilinestrings(lines[drawn], indices=index) if len(drawn) else lines[:0]
    length = np.bincount(piece[links.start], np.nan_to_num(links.length) * links.is_pipe)[shown]
    order = np.argsort(-length, kind="stable")
    columns = {
        preparing.PIECE: np.arange(1, len(order) + 1),
        preparing.SUPPLIED: (np.bincount(piece, done.reached) > 0)[shown[order]],
        common.LENGTH: length[order].round(1),
        common.DEMAND: np.bincount(piece, nodes.demand)[shown[order]],
    }
    return result_table("pieces", columns, shapes[order], done.whole.crs)
