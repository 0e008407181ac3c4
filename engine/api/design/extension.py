"""The network that a sizing job works on: as it is given, or with an extension."""

from functools import partial

from ...network.checks.solvable import require_solvable
from ...network.features import MappedNetwork
from ...runtime.errors import Finding, QaudalError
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
