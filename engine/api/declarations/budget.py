"""How long a search may take, and where it runs."""

from dataclasses import dataclass

from ..job import LAST, MAIN, parameter


@dataclass(frozen=True, eq=False)
class BudgetInput:
    title = "Computing"

    time_limit: float | None = parameter(
        "Time limit",
        "For the whole run: the search, EPANET's check and the outputs, but not the printed plan. "
        "You get the best answer found in that time. Empty: a time that suits the network's size.",
        None,
        "s",
        positive=True,
        decimals=1,
        shown=MAIN,
    )
    max_evaluations: int | None = parameter(
        "Most hydraulic solves",
        "The search stops after this many. The same seed and number of solves give the same "
        "answer.",
        least=1,
    )
    seed: int = parameter(
        "Random seed",
        "Fixes the random choices, so that a run can be repeated. Another seed may give another "
        "answer.",
        0,
    )


@dataclass(frozen=True, eq=False)
class Cluster:
    title = "Computing"

    scheduler: str = parameter(
        "Dask scheduler",
        "The address of a cluster, such as tcp://host:8786. Use Dask on a trusted network only. "
        "Empty: this computer.",
        "",
        shown=LAST,
    )
