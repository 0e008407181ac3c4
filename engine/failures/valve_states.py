"""Which isolation valves are closed, and which do not work, by the fields of their layer."""

import numpy as np

from ..analysis.locate import row_names
from ..network.fields import CLOSED, IS_OPEN
from ..network.model import Status
from ..network.vocabulary import LIFE, OUT_OF_SERVICE, STATUSES
from ..runtime.arrays import Bools
from ..runtime.errors import Finding, Severity, listed
from ..runtime.feedback import Feedback
from ..runtime.i18n import tr
from ..tables.columns import YES_NO, aliases, matching_columns, meanings, texts
from ..tables.table import Table
from ..tables.units import plain

STUCK = (
    "stuck broken buried seized inoperable not_working does_not_work not_operable failed faulty "
    "defective damaged paved_over not_found atascada atascado trabada trabado averiada averiado "
    "rota roto enterrada enterrado tapada tapado dañada dañado malograda malogrado no_funciona "
    "no_opera no_operativa no_cierra no_localizada"
)
WORDS = meanings(
    {
        "open": f"{STATUSES[Status.OPEN]} {LIFE['in_service']} ok good works working operable "
        "buena bueno funciona",
        "closed": STATUSES[Status.CLOSED],
        "stuck": f"{STUCK} {LIFE[OUT_OF_SERVICE]}",
    }
)
STATE_COLUMNS = aliases("status state valve_status position estado posicion situacion")
# Fields of yes or no: their names, the answer that counts, and what it means.
FLAGS = (
    (CLOSED.aliases, True, "closed"),
    (IS_OPEN.aliases, False, "closed"),
    (aliases("stuck broken buried inoperable atascada averiada enterrada"), True, "stuck"),
    (aliases("operable works working funciona operativa maniobrable"), False, "stuck"),
)


def valve_states(table: Table, field: str, feedback: Feedback) -> tuple[Bools, Bools]:
    """The rows that are closed and those that are stuck, by `field` or by fields of usual names."""
    answers = meanings(YES_NO)
    read = dict.fromkeys(matching_columns(table.columns, STATE_COLUMNS), WORDS)
    for names, counts, meaning in FLAGS:
        flag = {word: meaning if answer == counts else "open" for word, answer in answers.items()}
        read |= dict.fromkeys(matching_columns(table.columns, names), WORDS | flag)
    if field:
        read = {name: read.get(name, WORDS) for name in matching_columns(table.columns, [field])}
    closed, stuck = np.zeros((2, len(table)), bool)
    for column, words in read.items():
        cells = np.array(texts(table, column), object)
        state = np.array([words.get(plain(cell), "") if cell else "open" for cell in cells], str)
        closed |= state == "closed"
        stuck |= state == "stuck"
        if (unknown := state == "").any():
            message = tr(
                "In the field '{field}' of {table}, {values} {values:is|are} not understood. Those "
                "valves are taken to be open and to work.",
                field=column,
                table=table.name,
                values=listed([f"'{cell[:40]}'" for cell in dict.fromkeys(cells[unknown])]),
            )
            remedy = tr("Write open, closed or stuck.")
            names = tuple(np.array(row_names(table))[unknown].tolist())
            where = Severity.WARNING, table.name, names, column
            feedback.report([Finding("valve_state_unknown", message, remedy, *where)])
    return closed, stuck
