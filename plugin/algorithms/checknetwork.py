from typing import Any

from ...engine.runtime.i18n import tr, translatable
from .. import inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import POINTS
from ..styles.problems import by_severity


class CheckNetwork(Algorithm):
    job = "check"
    title = translatable("Check network")
    section = Section.NETWORK

    def help(self) -> list[str]:
        return [
            tr(
                "Maps every problem in a network at once: gaps, crossings with no node, empty "
                "values, doubtful units and demand that no source reaches. Your layers are not "
                "changed."
            ),
            tr(
                "Each point has a severity and a remedy in the attribute table. Problems of a "
                "whole layer, such as a missing field, are rows with no point."
            ),
            inputs.network_help(),
        ]

    def inputs(self) -> list[Any]:
        return [*inputs.network(), *inputs.advanced(inputs.junction_limits()[0])]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.Layer("problems", tr("Problems"), POINTS, by_severity),
            outputs.Value("errors", tr("Errors"), int),
            outputs.Value("warnings", tr("Warnings"), int),
        ]
