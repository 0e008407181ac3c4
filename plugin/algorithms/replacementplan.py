from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import design_inputs, inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, TABLE
from ..styles.design import by_replacement_year


class ReplacementPlan(Algorithm):
    job = "replacement_plan"
    title = translatable("Replacement plan")
    section = Section.DESIGN

    def help(self) -> list[str]:
        return [
            tr(
                "Finds the cheapest year in which to replace each pipe: when a year of mending its "
                "breaks comes to cost more than the interest on a new one (Kleiner's method)."
            ),
            inputs.network_help(),
            tr(
                "Pipes need install_yr or age, and may have breaks: how many there were in the "
                "years of the record. These can also come in a table with the pipes' ids."
            ),
        ]

    def inputs(self) -> list[Any]:
        prior = tr("0 trusts each pipe's own count. More leans on the whole network's rate.")
        return [
            *inputs.network(),
            design_inputs.catalogue(),
            inputs.number("BREAK_COST", tr("Cost of one break"), 3000.0),
            inputs.layer(
                "HISTORY", tr("Ages and breaks, if not in the pipes (id, install_yr, breaks)")
            ),
            inputs.number("RECORD_YEARS", tr("Years of the record of breaks"), 10.0, decimals=1),
            design_inputs.interest_rate(),
            *inputs.advanced(
                inputs.integer("YEAR", tr("First year of the plan (empty: this one)")),
                inputs.integer("HORIZON", tr("Years in the schedule"), 30, minimum=1),
                inputs.number("BREAK_GROWTH", tr("Growth of the break rate (% a year)"), 5.0),
                inputs.number(
                    "NEW_BREAK_RATE",
                    tr("Breaks per km a year of a new 100 mm pipe"),
                    0.05,
                    decimals=4,
                ),
                inputs.number(
                    "BREAK_EXPONENT", tr("Breaks fall as the diameter to this power"), 1.27
                ),
                inputs.number(
                    "PRIOR_BREAKS", tr("Weight of the network's rate (breaks)"), 1.0, tip=prior
                ),
                *design_inputs.price_law(),
            ),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("pipes", tr("Replacement years"), LINES, by_replacement_year),
            outputs.Layer("schedule", tr("Replacements by year"), TABLE),
            outputs.Value("cost_now", tr("Cost of the pipes due now")),
            outputs.Value("cost_horizon", tr("Cost of the pipes due in the schedule")),
        ]
