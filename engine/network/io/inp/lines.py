"""An EPANET file as sections of lines of words, and what to say about a line that is wrong."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from typing import NamedTuple

from ....runtime.errors import Finding, Severity
from ....runtime.i18n import tr
from ....tables.sheets import decode
from ...schedule import DAY, HOUR

SECTIONS = {
    name[:4]: name
    for name in (
        *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "TAGS"),
        *("DEMANDS", "STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "ENERGY", "EMITTERS"),
        *("LEAKAGE", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "TIMES", "REPORT", "OPTIONS"),
        *("COORDINATES", "VERTICES", "LABELS", "BACKDROP", "ROUGHNESS", "END"),
    )
}
WORD = re.compile(r'"([^"]*)"?|([^ \t]+)')
LARGEST = 1e30  # beyond any network, and safe to convert and to square
TIME_UNITS = {"SEC": 1, "MIN": 60, "HOU": HOUR, "DAY": DAY}


class BadLine(Exception):
    """Why a line cannot be read, already translated."""


class Line(NamedTuple):
    section: str
    row: int
    words: list[str]
    comment: str

    def word(self, position: int) -> str:
        if position >= len(self.words):
            raise BadLine(tr("it has too few values"))
        return self.words[position]

    def number(self, position: int, default: float | None = None) -> float:
        if default is not None and position >= len(self.words):
            return default
        word = self.word(position)
        if (value := as_number(word)) is not None:
            return value
        if as_number(word.replace(",", ".")) is not None:
            raise BadLine(tr("“{word}” has a comma, and EPANET takes a decimal point", word=word))
        raise BadLine(tr("“{word}” is not a number", word=word))

    def positive(self, position: int) -> float:
        if (value := self.number(position)) < 1 / LARGEST:
            raise BadLine(tr("{word} must be above zero", word=self.words[position]))
        return value

    def not_negative(self, position: int, default: float | None = None) -> float:
        if (value := self.number(position, default)) < 0:
            raise BadLine(tr("{word} must not be negative", word=self.words[position]))
        return value

    def begins(self, position: int, stem: str) -> bool:
        return position < len(self.words) and self.words[position].upper().startswith(stem)

    def choice(self, position: int, stems: Iterable[str]) -> str:
        """The first keyword that the word begins with, as EPANET matches them."""
        word = self.word(position)
        for stem in stems:
            if word.upper().startswith(stem):
                return stem
        raise BadLine(tr("“{word}” is not a keyword that belongs there", word=word))

    def reference(self, position: int, known: Container[str]) -> str:
        if (word := self.word(position)) not in known:
            raise BadLine(tr("“{word}” is not defined in the file", word=word))
        return word

    def optional(self, position: int, known: Container[str]) -> str:
        """A reference that may be left out, or written as an empty pair of quotes."""
        given = position < len(self.words) and self.words[position]
        return self.reference(position, known) if given else ""

    def seconds(self, position: int) -> int:
        """A time: decimal hours or h:mm:ss, with a unit or AM or PM after it."""
        word = self.word(position)
        parts = [as_number(part) for part in word.split(":")]
        hours = sum(part / 60**n for n, part in enumerate(parts[:3]) if part is not None)
        unit = "HOU"
        if position + 1 < len(self.words):
            unit = self.choice(position + 1, ("AM", "PM", *TIME_UNITS))
        if None in parts or not 0 <= hours < (2**31 / TIME_UNITS[unit] if unit[2:] else 13):
            raise BadLine(tr("“{word}” is not a time", word=word))
        if unit in TIME_UNITS:
            return round(hours * TIME_UNITS[unit])
        return round((hours % 12 + 12 * (unit == "PM")) * HOUR)


def as_number(word: str) -> float | None:
    try:
        value = float(word)
    except ValueError:
        return None
    return value if abs(value) <= LARGEST and "_" not in word else None


class Source:
    """A file's lines by section, and the findings made while reading them."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        self.findings: list[Finding] = []
        self.sections: dict[str, list[Line]] = defaultdict(list)
        self._split(_decoded(data))

    def each(
        self, section: str, read: Callable[[Line], object], severity: Severity = Severity.ERROR
    ) -> None:
        """Read every line of a section, and note those that cannot be read."""
        for line in self.sections[section]:
            try:
                read(line)
            except BadLine as cause:
                self.complain(line, str(cause), severity)

    def complain(self, line: Line, cause: str, severity: Severity = Severity.ERROR) -> None:
        message = tr(
            "{file}, line {row}, [{section}] {name}: {cause}.",
            file=self.name,
            row=line.row,
            section=line.section,
            name=line.words[0][:40],
            cause=cause[:200],
        )
        stops = severity is Severity.ERROR
        remedy = tr("Correct that line.") if stops else tr("It was left out.")
        self.findings.append(
            Finding("inp_line", message, remedy, severity, features=(line.words[0],))
        )

    def _split(self, text: str) -> None:
        section = ""
        for row, whole in enumerate(text.split("\n"), 1):
            data, _, comment = whole.partition(";")
            if data.isascii() and '"' not in data:
                words = data.split()
            else:
                words = [quoted or plain for quoted, plain in WORD.findall(data)]
            if not words:
                continue
            if words[0].startswith("[") and not data.lstrip().startswith('"'):
                section = SECTIONS.get(words[0][1:5].upper().rstrip("]"), "")
                if section == "END":
                    return
                if not section:
                    cause = tr("EPANET has no such section")
                    self.complain(Line("?", row, words, ""), cause, Severity.WARNING)
            elif section == "TITLE":
                self.sections[section].append(Line(section, row, [whole.strip()], ""))
            elif section:
                self.sections[section].append(Line(section, row, words, comment.strip()))


def _decoded(data: bytes) -> str:
    text = decode(data).replace("\r\n", "\n").replace("\r", "\n")
    return re.sub("[\0\x1a].*", "", text)  # padding, and the end-of-file mark of DOS
