from dataclasses import replace

from ..network.checks.coverage import all_used
from ..network.checks.solvable import require_solvable
from ..network.io.inp import write_inp
from ..network.io.inp.write import filled_sheet
from ..network.model import Network
from ..network.operations import at_hour
from ..runtime.errors import Finding, QaudalError, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from .results import Result
from .source import NetworkInput, read_network


def run(source: NetworkInput, feedback: Feedback) -> Result:
    network = read_network(source, feedback).network
    shares = all_used(network) if source.is_model else []
    network = source.patterned(network)
    if source.hour is not None:
        network = at_hour(network, source.hour)
    feedback.report([*shares, *network.notes, *_unfinished(network), *_adaptations(network)])
    network = source.leaking(network, feedback)
    return Result(
        {"nodes": len(network.nodes), "links": len(network.links)},
        files={"inp": lambda path: write_inp(network, path)},
        details=network,
    )


def _unfinished(network: Network) -> list[Finding]:
    """What would stop a solve does not stop an export: the model may be finished in EPANET."""
    try:
        return list(require_solvable(network))
    except QaudalError as error:
        return [replace(finding, severity=Severity.WARNING) for finding in error.findings]


def _adaptations(network: Network) -> list[Finding]:
    sheet, findings = filled_sheet(network), []
    names = (*sheet.node.items(), *sheet.link.items())
    if renamed := [f"{own} → {written}" for own, written in names if own != written]:
        message = tr(
            "EPANET does not accept these ids, so they are renamed: {names}.", names=listed(renamed)
        )
        findings.append(Finding("inp_renamed", message, severity=Severity.NOTE))
    if added := sheet.network.links.id[len(network.links) :]:
        message = tr(
            "{names:Pipe|Pipes} {names}, 1 cm long, {names:is|are} added where EPANET would "
            "refuse a valve or a loose part.",
            names=listed(added),
        )
        findings.append(Finding("inp_stubs", message, severity=Severity.NOTE))
    return findings
