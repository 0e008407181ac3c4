"""The network that a sizing job works on: as it is given, or with an extension."""

from functools import partial

import numpy as np

from ...network.checks.solvable import require_solvable
from ...network.features import MappedNetwork
from ...network.model import Network, PipeState
from ...runtime.errors import Finding, QaudalError, Severity
from ...runtime.feedback import Feedback
from ...runtime.i18n import tr
from ...sizing.inputs.extension import extended
from ..declarations.criteria import Extension
from ..source import NetworkInput, load_network


def network_to_size(source: NetworkInput, asked: Extension, feedback: Feedback) -> MappedNetwork:
    if asked.new_pipes is None:
        if asked.new_customers is not None:
            message = tr("There are new customers, but no new pipes.")
            remedy = tr("Give NEW_PIPES, or leave NEW_CUSTOMERS empty.")
            raise QaudalError(Finding("bad_parameter", message, remedy, field="NEW_PIPES"))
        return load_network(source, feedback, sizing=True)
    change = partial(
        extended, pipes=asked.new_pipes, customers=asked.new_customers, options=source.options()
    )
    mapped = load_network(source, feedback, sizing=True, change=change)
    require_solvable(mapped.network, sizing=True)  # pipes that are kept need their diameters
    return mapped


def warn_of_laid_pipes(network: Network, asked: Extension, feedback: Feedback) -> list[Finding]:
    """If pipes have diameters and none is kept, the model may be of a network that is built.

    The log says so now, while the search can be cancelled. The finding is for the verdict.
    """
    links = network.links
    state = links.state[links.is_pipe]
    count = np.count_nonzero((state == PipeState.DESIGN) & (links.diameter[links.is_pipe] > 0))
    if not count or asked.new_pipes is not None or (state == PipeState.EXISTING).any():
        return []
    message = tr(
        "{count} of {total} {total:pipe|pipes} already {count:has|have} a diameter, but "
        "{count:is|are} sized and priced as new.",
        count=count,
        total=len(state),
    )
    remedy = tr(
        "To keep a pipe that is in the ground, set its Design state (the field state) to Already "
        "laid (existing). If the network is an EPANET file, import it first."
    )
    finding = Finding("sized_as_new", message, remedy, Severity.WARNING, field="state")
    feedback.warn(str(finding))
    return [finding]
