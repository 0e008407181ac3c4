"""The manual's commands run, and its links lead somewhere."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from qaudal.engine.api import job_names
from qaudal.engine.cli import main
from qaudal.tests.support.public import CHECKOUT

DOCS = CHECKOUT / "docs"
HOW_TO = DOCS / "how-to"
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in (CHECKOUT / "README.md", *sorted(DOCS.rglob("*.md")))
}
TUTORIAL = DOCS / "tutorial.md"
TASKS = [page for page in PAGES if page.parent == HOW_TO and page.name != "README.md"]


def blocks(page, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.S | re.M))


def commands(page):
    return [shlex.split(line) for line in blocks(page, "sh").replace("\\\n", "").splitlines()]


def run(page, capsys):
    """The values that each command prints. A csv block is the file named just above it."""
    for name, text in re.findall(r"`([\w-]+\.csv)`:\n\n```csv\n(.*?)```", PAGES[page], re.S):
        Path(name).write_text(text, encoding="utf-8")
    found = []
    for program, *arguments in commands(page):
        status = main(arguments)
        printed = capsys.readouterr()
        assert (program, status) == ("qaudal", 0), f"{shlex.join(arguments)}\n{printed.err}"
        found.append(json.loads(printed.out))
        assert found[-1].get("feasible", True), f"{shlex.join(arguments)}\n{printed.err}"
    return found


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(HOW_TO, folder, ignore=shutil.ignore_patterns("*.md"), dirs_exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert [main(words[1:]) for words in commands(HOW_TO / "README.md")] == [0]
    return folder


@pytest.fixture
def in_the_example(example, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(example, tmp_path / "work"))


@pytest.mark.parametrize("page", TASKS, ids=lambda page: page.stem)
def test_each_how_to_has_commands_that_run(page, in_the_example, capsys):
    assert run(page, capsys)


def test_the_python_examples_run(in_the_example, capsys):
    names = {}
    exec(blocks(HOW_TO / "scripts.md", "python"), names)
    assert names["result"].feasible and names["grown"].feasible
    assert names["finding"].features == ("J1",)
    assert "Presión más baja" in capsys.readouterr().out


def test_the_tutorial_gives_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _, prepared, simulated, sized = run(TUTORIAL, capsys)
    lowest = round(simulated["lowest_pressure"])
    share = int(prepared["length_used"] * 10) / 10
    for page in (TUTORIAL, DOCS / "es" / "tutorial.md"):
        assert re.search(rf"\b{prepared['joins_made']} (joins|uniones)", PAGES[page])
        assert f"{share}%" in PAGES[page]
        assert re.search(rf"(pressure is|baja es de) {lowest} m", PAGES[page])
    assert prepared["joins_pending"] == 2 and sized["feasible"]


def test_every_job_has_a_command():
    shown = {words[1].replace("-", "_") for page in PAGES for words in commands(page)}
    assert sorted(set(job_names()) - shown) == []


def links():
    for page, text in PAGES.items():
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text):
            path, _, anchor = link.partition("#")
            yield page, (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_and_pictures_exist():
    broken = [
        f"{page.relative_to(CHECKOUT)}: {target.name}#{anchor}"
        for page, target, anchor in links()
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_page_and_picture_is_linked_to():
    files = {path for path in DOCS.rglob("*") if path.is_file()}
    assert sorted(files - {target for page, target, _ in links() if target != page}) == []


def test_the_pages_that_the_code_names_exist():
    folders = ("engine", "plugin", "ui", "benchmarks", "scripts")
    code = (path for folder in folders for path in (CHECKOUT / folder).rglob("*.py"))
    named = {n for path in code for n in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert named and [name for name in named if not (CHECKOUT / name).exists()] == []
