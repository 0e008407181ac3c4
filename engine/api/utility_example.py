from functools import partial

from ..example import price_list, raw, scenery
from ..example.records import utility_town
from ..example.town import plan
from ..runtime.feedback import Feedback
from .declarations.editing import Town
from .results import Result


def run(asked: Town, feedback: Feedback) -> Result:
    """The result's `details` are the true network, which the layers draw badly."""
    network, layers = utility_town(asked.pipe_count, asked.fall, asked.seed)
    hillside = plan(asked.pipe_count, asked.fall, asked.seed)[0]
    layers |= {"catalogue": price_list(network), "contours": scenery.contours(hillside)}
    files = {"terrain": partial(raw.write_terrain, hillside, network)}
    return Result({}, layers, files, details=network)
