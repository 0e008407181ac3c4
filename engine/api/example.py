from dataclasses import replace
from functools import partial

from ..example import price_list, raw, scenery, town
from ..example.history import history
from ..example.town import plan
from ..network.features import Role
from ..network.io.tabulate import tabulate
from ..runtime.feedback import Feedback
from .frame import Result, job, network_files


@job("network", "inp", "catalogue", "contours", "houses", "streets", "source", "terrain")
def example(
    *, pipe_count: int = 320, fall: float = 70.0, seed: int = 0, feedback: Feedback
) -> Result:
    """Make the example: an invented hillside town, and a price list with invented prices."""
    network = town(pipe_count, fall, seed)
    mapped, hillside = tabulate(network), plan(pipe_count, fall, seed)[0]
    pipes = mapped.tables[Role.PIPES]
    aged = {name: values.tolist() for name, values in history(network, seed).items()}
    pipes = replace(pipes, columns={**pipes.columns, **aged})
    mapped = replace(mapped, tables={**mapped.tables, Role.PIPES: pipes})
    layers = {
        **{role.value: table for role, table in mapped.tables.items() if len(table)},
        "catalogue": price_list(network),
        "contours": scenery.contours(hillside),
        "houses": scenery.houses(network, seed),
        "streets": raw.streets(network),
        "source": raw.source(network),
    }
    files = network_files(mapped) | {"terrain": partial(raw.write_terrain, hillside, network)}
    values = {"demand_lps": round(1000 * float(network.nodes.demand.sum()), 3)}
    return Result(values, layers, files, details=network)
