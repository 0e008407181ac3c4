"""The automatic method: against the best-known costs, against other methods, and on dense grids.

    python -m qaudal.benchmarks search [targets] [race] [grids] [--full] [--only NAME]

`--full` gives the runs of docs/figures.md, redraws its chart, and saves any design
that is cheaper than the one in benchmarks/designs. Every run starts from blank diameters.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qaudal.benchmarks.parts import run_parts
from qaudal.benchmarks.records import save_if_cheaper
from qaudal.benchmarks.solver import header
from qaudal.benchmarks.stock_genetic import stock_genetic
from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.runtime.budget import Budget
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.sizing.job import size
from qaudal.engine.sizing.methods.published import methods_for
from qaudal.engine.sizing.methods.published.plan import METHODS
from qaudal.engine.sizing.problem.new_pipes import sizing_problem
from qaudal.tests.support.generated import catalogue, grid
from qaudal.tests.support.problems import public_facts
from qaudal.tests.support.rehabilitation import any_problem

SMALL = (
    *("two_loop", "gessler_14_pipe", "bakryan", "new_york", "blacksburg"),
    *("goyang", "taichung", "hanoi", "new_york_doubled"),
)
SECONDS = dict.fromkeys(SMALL, 3) | {
    "pescara": 10,
    "modena": 45,
    "balerma": 45,
    "exeter": 60,
    "kl": 60,
}
RACED = ("hanoi", "modena", "balerma")
RACE_SECONDS = 20
CHART = Path(__file__).parents[1] / "docs" / "images" / "cost_against_time.png"


def feasible_steps(history):
    return np.array([(c.seconds, c.cost) for c in history if c.feasible]).reshape(-1, 2)


def seconds_to(cost, sizing):
    steps = feasible_steps(sizing.history)
    return steps[steps[:, 1].round() <= cost, 0].min(initial=np.inf)


def confirmed_cost(sizing):
    return sizing.cost if sizing.feasible else np.inf


def targets(full, only):
    header(
        *("Problem", "Decisions", "Best known", "Target", "Seconds", "Median", "Lowest"),
        *("Median against best known", "Seconds to target: median", "Slowest"),
    )
    for name in [only] if only else SECONDS:
        problem, facts = any_problem(name), public_facts(name)
        seconds = SECONDS[name] / (1 if full else 3)
        runs = [size(problem, budget=Budget(seconds, seed=s)) for s in range(5 if full else 1)]
        costs, known = [confirmed_cost(run) for run in runs], facts["best_known_cost"]
        waits = [seconds_to(facts["target_cost"], run) for run in runs]
        print(
            f"| {name} | {len(problem.choices):,} | {known:,} | {facts['target_cost']:,} "
            f"| {seconds:.0f} | {np.median(costs):,.0f} | {min(costs):,.0f} "
            f"| {np.median(costs) / known - 1:+.2%} | {np.median(waits):.2f} | {max(waits):.2f} |",
            flush=True,
        )
        if full and min(costs) < known - 1:
            save_if_cheaper(name, min(runs, key=confirmed_cost))


def every_method(problem, seconds):
    """Each method's title and its run, or None if it declines the problem."""
    for name, (title, _) in METHODS.items():
        try:
            yield title, size(problem, methods_for(problem, name), Budget(seconds))
        except QaudalError:
            yield title, None


def race(full, only):
    seconds, names = RACE_SECONDS if full else 2, [only] if only else RACED
    figure = Figure((11, 5), layout="constrained")
    header("Problem", "Method", "Cost", "Against best known", "Found after, s")
    for name, axes in zip(names, np.ravel(figure.subplots(1, len(names))), strict=True):
        problem, known = any_problem(name), public_facts(name)["best_known_cost"]
        histories = {
            title: run.history if run else () for title, run in every_method(problem, seconds)
        }
        histories["pymoo's genetic algorithm on EPANET"] = stock_genetic(problem, seconds)
        for number, (title, history) in enumerate(histories.items()):
            time, cost = feasible_steps(history).T
            found = "none feasible | |"
            if len(cost):
                found = f"{cost[-1]:,.0f} | {cost[-1] / known - 1:+.2%} | {time[-1]:.2f}"
            print(f"| {name} | {title} | {found} |", flush=True)
            above = 100 * (np.append(cost, cost[-1:]) / known - 1)
            time = np.append(time, seconds)[: len(above)]
            axes.step(time, above, where="post", label=title, linewidth=1.2 if number else 2.5)
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(title=name.title(), xscale="log", xlim=(0.01, seconds), xlabel="Seconds")
        axes.axhline(0, color="black", linewidth=0.6)
    figure.axes[0].set_ylabel("Cheapest feasible design, % above the best known")
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="lower center", ncols=4, frameon=False)
    figure.get_layout_engine().set(rect=(0, 0.11, 1, 0.89))
    if full and not only:
        figure.savefig(CHART, dpi=90)


def grids(full, _only):
    """Every street is looped, and the highest junction has 5 m to spare with no flow at all."""
    header("Pipes", "Seconds", "Median", "Spread of seeds", "Best published method", "Its cost")
    for side, seconds in ((6, 2), (10, 4), (20, 10)) if full else ((10, 1),):
        network = grid(side, side, source_above=25.0)
        problem = sizing_problem(network, catalogue(), limits_for(network, 20))
        runs = [size(problem, budget=Budget(seconds, seed=seed)) for seed in range(1, 5)]
        (_, first), *others = every_method(problem, seconds)
        costs = [confirmed_cost(run) for run in (first, *runs)]
        rival, title = min((confirmed_cost(run), title) for title, run in others if run)
        print(
            f"| {len(problem.choices)} | {seconds} | {np.median(costs):,.0f} "
            f"| {max(costs) / min(costs) - 1:.2%} | {title} "
            f"| {rival / np.median(costs) - 1:+.1%} |",
            flush=True,
        )


def main():
    run_parts(__doc__, generated=[grids], public=[targets, race])


if __name__ == "__main__":
    main()
