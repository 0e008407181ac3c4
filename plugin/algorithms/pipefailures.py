from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import failure_inputs, inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, POINTS
from ..styles import failures as styles


class PipeFailures(Algorithm):
    job = "pipe_failures"
    title = translatable("Pipe failures")
    section = Section.ANALYSIS

    def help(self) -> list[str]:
        return [
            tr(
                "Closes every pipe in turn, and maps which pipes matter most and which junctions "
                "suffer worst."
            ),
            inputs.network_help(),
            tr(
                "A junction gets all of its demand from the minimum pressure up, less below it, "
                "and nothing at zero pressure or when it is cut off."
            ),
            tr(
                "With isolation valves, a break takes out its whole segment, and the segments "
                "layer lists the valves to shut."
            ),
            tr(
                "The yearly volume and cost rest on the break rate, repair time and prices under "
                "Advanced. Put in your utility's own."
            ),
        ]

    def inputs(self) -> list[Any]:
        return [
            *inputs.network(),
            inputs.min_pressure(failure_inputs.MIN_PRESSURE),
            *failure_inputs.isolation_valves(),
            *inputs.advanced(
                inputs.hour(),
                failure_inputs.close_layer(tr("Close only these pipes")),
                failure_inputs.close_ids(),
                inputs.flag("CLOSE_PUMPS", tr("Also stop each pump in turn")),
                inputs.flag("CLOSE_SOURCES", tr("Also shut each reservoir and tank in turn")),
                inputs.field(
                    "CUSTOMERS_FIELD", tr("Field with each junction's customers"), "JUNCTIONS"
                ),
                *failure_inputs.break_rates(),
                *failure_inputs.break_prices(),
                inputs.flag("SOLVE_ALL", tr("Solve even the closures that can change no result")),
                *inputs.junction_limits(),
                inputs.scheduler(),
            ),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("pipes", tr("Critical pipes"), LINES, styles.by_criticality),
            outputs.Layer("junctions", tr("Worst deficits"), POINTS, styles.by_worst_deficit),
            outputs.Layer("segments", tr("Segments"), LINES, styles.by_criticality, ticked=False),
            outputs.Layer("valves", tr("Valves between segments"), POINTS, styles.isolation_valves),
            outputs.Layer(
                "facilities", tr("Critical pumps and sources"), POINTS, styles.facilities
            ),
            *outputs.report_files(),
            outputs.Value("todini", tr("Todini's index")),
            outputs.Value("resilience", tr("Network resilience")),
            outputs.Value("entropy", tr("Flow entropy")),
            outputs.Value("path_entropy", tr("Flow entropy with independent paths")),
            outputs.Value("yearly_cost", tr("Expected cost of failures a year")),
            outputs.Value("yearly_volume", tr("Expected unserved volume a year (m³)")),
            outputs.Value("critical", tr("Closures that leave someone with less water"), int),
            outputs.Value("unconverged", tr("Solves with no answer"), int),
        ]
