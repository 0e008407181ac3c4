"""Every message has a Spanish translation with the same fields, and no translation is left over."""

import ast
import json
import re
from string import Formatter

import pytest

from qaudal.engine.api import jobs
from qaudal.engine.runtime.errors import listed
from qaudal.engine.runtime.i18n import CATALOGUES, language, set_language, tr
from qaudal.tests.support.public import CHECKOUT


def marked_calls():
    paths = [path for top in ("engine", "plugin", "ui") for path in (CHECKOUT / top).rglob("*.py")]
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in {
                "tr",
                "translatable",
            }:
                yield path.relative_to(CHECKOUT), node.args[0]


def messages():
    marked = {text.value: path for path, text in marked_calls() if isinstance(text, ast.Constant)}
    return {text: job.name for job in jobs().values() for text in job.texts()} | marked


def translations():
    for path in sorted((CATALOGUES / "es").glob("*.json")):
        for english, spanish in json.loads(path.read_text(encoding="utf-8")).items():
            yield path.name, english, spanish


def fields(template):
    """Without the choices of singular or plural, of which each language has its own."""
    parts = Formatter().parse(template)
    return {(name, spec) for _, name, spec, _ in parts if name is not None and "|" not in spec}


def test_every_message_is_translated():
    known = {english for _, english, spanish in translations() if spanish.strip()}
    assert [f"{path}: {text}" for text, path in messages().items() if text not in known] == []


def test_no_translation_is_left_over():
    used = messages()
    assert [
        f"{name}: {english}" for name, english, _ in translations() if english not in used
    ] == []


def test_translations_keep_their_fields():
    assert [row for row in translations() if fields(row[1]) != fields(row[2])] == []


def test_a_message_has_one_translation():
    merged = {english: spanish for _, english, spanish in translations()}
    assert [row for row in translations() if merged[row[1]] != row[2]] == []


def test_messages_are_not_assembled_before_translation():
    assembled = (ast.JoinedStr, ast.BinOp, ast.IfExp)
    assert [f"{p}:{text.lineno}" for p, text in marked_calls() if isinstance(text, assembled)] == []


def glossary():
    """The English terms, the Spanish ones, and the words that are not used for them."""
    page = (CHECKOUT / "docs" / "glossary.md").read_text(encoding="utf-8").lower()
    rows = [line.split("|")[1:-1] for line in page.splitlines() if line.startswith("| ")]
    return [[re.findall(r"[^, ][^,]*[^, ]", row[n]) for n in (0, 1, 3)] for row in rows[1:]]


def any_of(words):
    """Singular or plural."""
    phrases = (" ".join(f"{word}(e?s)?" for word in each.split()) for each in words)
    return re.compile(rf"\b({'|'.join(phrases)})\b", re.IGNORECASE)


@pytest.mark.parametrize(("terms", "used", "unused"), glossary(), ids=lambda t: "/".join(t[:1]))
def test_the_spanish_keeps_to_the_glossary(terms, used, unused):
    other_senses = any_of(["pérdida de carga", "pierden carga", "proceso de trabajo"])
    term, wrong = any_of(terms), []
    for _, english, spanish in translations():
        if term.fullmatch(english) and not any_of(used).match(spanish.replace("ones", "ón")):
            wrong.append(spanish)
        if unused and term.search(english) and any_of(unused).search(other_senses.sub("", spanish)):
            wrong.append(spanish)
    assert wrong == []


def test_the_spanish_has_one_way_to_write_numbers_and_quotes():
    odd = re.compile(r"\d,\d|[\d}] %|[“”]")
    assert [spanish for _, _, spanish in translations() if odd.search(spanish)] == []


def test_values_stay_text():
    set_language("es_PE")
    assert tr("{names} and {count} more", names="{count}", count=2) == "{count} y 2 más"


def test_unknown_language_falls_back_to_english():
    set_language("xx")
    assert language() == "en"


@pytest.mark.parametrize(
    ("code", "names", "said"),
    [
        ("en", ["J1"], "No water reaches junction J1."),
        ("en", ["J1", "J2"], "No water reaches junctions J1, J2."),
        ("es", ["J|1"], "No llega agua al nudo J|1."),
        ("es", ["J1", "J2"], "No llega agua a los nudos J1, J2."),
    ],
)
def test_one_name_is_singular(code, names, said):
    set_language(code)
    assert tr("No water reaches {names:junction|junctions} {names}.", names=listed(names)) == said


def test_no_message_takes_the_plural_for_granted():
    things = "junctions|pipes|valves|pumps|tanks|links|nodes|sectors|features|points|rows|sizes"
    plural = re.compile(rf"\b({things}) {{names}}|{{count}} ({things})\b", re.IGNORECASE)
    assert [text for text in messages() if plural.search(text)] == []
