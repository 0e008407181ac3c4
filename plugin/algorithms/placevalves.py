from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, POINTS, POLYGONS, TABLE
from ..styles import valves as styles


class PlaceValves(Algorithm):
    job = "place_valves"
    title = translatable("Place pressure-reducing valves")
    section = Section.DESIGN

    def help(self) -> list[str]:
        return [
            tr(
                "Finds the fewest pressure-reducing valves, their settings, and the pipes to "
                "close, that keep every junction inside the pressure band at peak demand and at "
                "night. EPANET confirms the answer."
            ),
            inputs.network_help(),
            tr(
                "The trade-off table shows what each number of valves achieves. To map another of "
                "its rows in full, run again with that number as the alternative."
            ),
            tr(
                "The fewest valves give each zone one feed. Under Advanced you can ask for two, or "
                "for a fire flow. Cancel keeps the best plan so far."
            ),
        ]

    def inputs(self) -> list[Any]:
        methods = {"automatic": tr("Automatic"), "genetic": tr("Genetic (Guzmán)")}
        return [
            *inputs.network(),
            inputs.min_pressure(15.0),
            inputs.max_pressure(50.0),
            inputs.number("NIGHT_FACTOR", tr("Night demand, as a share of the peak"), 0.3),
            inputs.integer("MAX_VALVES", tr("Most new valves")),
            *inputs.budget(),
            *inputs.advanced(
                inputs.choice("METHOD", tr("Method"), methods),
                inputs.integer(
                    "ALTERNATIVE", tr("Alternative to give, by its valves (empty: the best)")
                ),
                inputs.layer("CANDIDATES", tr("Pipes that may take a valve (empty: all)")),
                inputs.flag("CLOSURES", tr("Pipes may be closed"), True),
                inputs.flag("RESET_VALVES", tr("Existing valves may be re-set"), True),
                inputs.layer("VALVE_PRICES", tr("Valve prices (diameter_mm, cost)")),
                inputs.flag("TWO_FEEDS", tr("Two feeds to each zone")),
                inputs.flag("SEAL_ZONES", tr("Close every pipe between zones")),
                inputs.number("FIRE_FLOW", tr("Fire flow to keep (L/s)")),
                inputs.number("FIRE_PRESSURE", tr("Least pressure during a fire (m)"), 14.0),
                inputs.layer("FIRE_JUNCTIONS", tr("Junctions with hydrants (empty: all)")),
                inputs.number("LEAK_EXPONENT", tr("Leakage exponent N1"), 1.0),
                inputs.hour(),
                *inputs.junction_limits(),
                *self._genetic(),
            ),
        ]

    def _genetic(self) -> list[Any]:
        order = tr(
            "Valves, mean excess, mean deficit, worst excess, worst deficit, junctions outside, "
            "negative pressures, closed valves."
        )
        return [
            inputs.text("PRIORITIES", tr("Genetic: priorities"), "2,1,1,0,0,3,1,1", tip=order),
            inputs.integer("POPULATION", tr("Genetic: population"), 100, minimum=2),
            inputs.integer("GENERATIONS", tr("Genetic: generations"), 300, minimum=1),
            inputs.number("CROSSOVER", tr("Genetic: crossover probability"), 1.0),
            inputs.number("MUTATION", tr("Genetic: mutation probability"), decimals=5),
            inputs.number(
                "INITIAL_SHARE", tr("Genetic: share of pipes that start with a valve"), decimals=4
            ),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("valves", tr("Valves and closures"), POINTS, styles.by_change),
            outputs.Layer("junctions", tr("Pressure band after"), POINTS, styles.by_band),
            outputs.Layer(
                "before", tr("Pressure band before"), POINTS, styles.by_band, ticked=False
            ),
            outputs.Layer("pipes", tr("Pipes by zone"), LINES, styles.pipes_by_zone),
            outputs.Layer("zones", tr("Pressure zones"), POLYGONS, styles.by_zone),
            outputs.Layer("tradeoff", tr("Trade-off by number of valves"), TABLE),
            outputs.Layer(
                "alternatives",
                tr("Valves of every alternative"),
                POINTS,
                styles.by_alternative,
                ticked=False,
            ),
            outputs.inp_file(),
            outputs.File("archive", tr("EPANET file of every alternative"), "Zip (*.zip)"),
            outputs.network_file(),
            *outputs.report_files(),
            outputs.Value("feasible", tr("Feasible in EPANET"), bool),
            outputs.Value("new_valves", tr("New valves"), int),
            outputs.Value("closed_pipes", tr("Pipes to close"), int),
            outputs.Value("outside", tr("Junctions outside the band"), int),
            outputs.Value("leakage_saved", tr("Leakage saved (%)")),
            outputs.Value("cost", tr("Construction cost")),
            outputs.Value("evaluations", tr("Hydraulic solves"), int),
        ]
