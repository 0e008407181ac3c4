from dataclasses import replace
from functools import partial

from ..example import price_list, raw, scenery, town
from ..example.history import history
from ..example.town import plan
from ..network.features import Role
from ..network.io.tabulate import tabulate
from ..runtime.feedback import Feedback
from .declarations.editing import Town
from .results import Result, network_files


def run(asked: Town, feedback: Feedback) -> Result:
    network = town(asked.pipe_count, asked.fall, asked.seed)
    mapped, hillside = tabulate(network), plan(asked.pipe_count, asked.fall, asked.seed)[0]
    pipes = mapped.tables[Role.PIPES]
    aged = {name: values.tolist() for name, values in history(network, asked.seed).items()}
    pipes = replace(pipes, columns={**pipes.columns, **aged})
    mapped = replace(mapped, tables={**mapped.tables, Role.PIPES: pipes})
    layers = {
        **{role.value: table for role, table in mapped.tables.items() if len(table)},
        "catalogue": price_list(network),
        "contours": scenery.contours(hillside),
        "houses": scenery.houses(network, asked.seed),
        "streets": raw.streets(network),
        "source": raw.source(network),
    }
    files = network_files(mapped) | {"terrain": partial(raw.write_terrain, hillside, network)}
    values = {"demand_lps": float(network.nodes.demand.sum())}
    return Result(values, layers, files, details=network)
