"""The parameters that choose and repeat sizing methods. All of them belong under Advanced."""

from typing import Any

from ..engine.runtime.i18n import tr
from . import inputs, outputs
from .compat import TABLE


def method_inputs() -> list[Any]:
    """One for each field of the engine's `Strategy`."""
    methods = {
        "automatic": tr("Automatic"),
        "greedy": tr("OPUS with greedy"),
        "rad": tr("OPUS with RAD"),
        "surface": tr("Pressure surface with constraint programming"),
        "swarm": tr("Particle swarm"),
        "genetic": tr("Genetic algorithm"),
    }
    return inputs.advanced(
        inputs.choice(
            "METHOD",
            tr("Method"),
            methods,
            tip=tr("Automatic finds the cheapest designs. The others are published methods."),
        ),
        inputs.text(
            "CHAIN",
            tr("Methods to run after it"),
            tip=tr("Names in order, with commas between: {names}.", names=", ".join(methods)),
        ),
        inputs.text(
            "METHOD_SETTINGS",
            tr("Method settings"),
            tip=tr(
                "As in: sag=0.1, particles=50. Empty for the defaults. The log lists those in use."
            ),
        ),
        inputs.flag("START_FROM_MAP", tr("Start from the diameters on the map")),
        inputs.integer(
            "RUNS",
            tr("Number of runs"),
            1,
            minimum=1,
            tip=tr("Each has the next seed, and an equal share of the time and the evaluations."),
        ),
        inputs.integer("ALTERNATIVE", tr("Alternative to map (1 is the best)"), 1, minimum=1),
        inputs.layer(
            "ALTERNATIVES",
            tr("Alternatives from an earlier run"),
            tip=tr("Maps and checks the chosen alternative of this table, with no new search."),
        ),
    )


def alternatives_output() -> outputs.Layer:
    return outputs.Layer("alternatives", tr("Alternative designs"), TABLE, by_default=False)
