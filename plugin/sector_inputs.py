"""What the algorithms by sector add to those that they are built on."""

from collections.abc import Collection, Sequence
from typing import Any

from qgis.core import QgsProcessingParameterFile

from ..engine.runtime.i18n import tr
from . import inputs, outputs
from .compat import FOLDER, POLYGONS, TABLE


def sector_inputs(base: Sequence[Any], keep: Collection[str]) -> list[Any]:
    """The network, the sectors, then those of the base's other parameters that are kept."""
    network = inputs.network()
    first = [definition.name() for definition in network]
    columns = "sector, min_p_m, max_p_m, min_vel, max_vel"
    checkpoints = QgsProcessingParameterFile(
        "CHECKPOINTS", tr("Folder in which to keep finished sectors"), FOLDER, optional=True
    )
    checkpoints.setHelp(tr("Left empty, they are kept only until the run is complete."))
    return [
        *network,
        inputs.layer("SECTORS", tr("Sectors, as polygons"), POLYGONS),
        inputs.text(
            "SECTOR_FIELD",
            tr("Field that names the sector"),
            tip=tr("Of the polygons or, with none, of the pipes or junctions."),
        ),
        inputs.layer("SECTOR_LIMITS", tr("Limits by sector"), tip=columns),
        *(d for d in base if d.name() in keep and d.name() not in first),
        *inputs.advanced(checkpoints, inputs.scheduler()),
    ]


def sector_help() -> list[str]:
    return [
        tr(
            "Give the sectors as polygons, or as a field of the pipes or junctions. A table may "
            "give each one its own limits."
        ),
        tr(
            "A sector with faulty data is reported in the summary, and the rest go on. If the run "
            "is cancelled or killed, run it again: finished sectors are not repeated unless their "
            "inputs have changed."
        ),
    ]


def sector_outputs(
    base: Sequence[outputs.Output], drop: Collection[str] = ()
) -> list[outputs.Output]:
    return [
        outputs.Layer("summary", tr("Summary by sector"), TABLE),
        *(output for output in base if output.name not in drop),
        outputs.Value("sector_count", tr("Sectors"), int),
        outputs.Value("sectors_failed", tr("Sectors with no result"), int),
        outputs.Value("sectors_resumed", tr("Sectors resumed"), int),
    ]
