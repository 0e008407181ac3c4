"""The manual's examples run, and its links lead somewhere."""

import re
import shlex

from qaudal.engine.api import job_names
from qaudal.engine.cli import main
from qaudal.tests.support.public import CHECKOUT

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
LIBRARY = (CHECKOUT / "docs" / "library.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", LIBRARY, re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_librarys_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("sh")).splitlines():
        assert main(shlex.split(line)[1:]) == 0
    names = {}
    exec("".join(blocks("python")), names)
    assert names["result"].feasible and names["grown"].feasible
    assert names["finding"].features == ("J1",)
    assert "Presión más baja" in capsys.readouterr().out


def test_the_library_page_names_every_job():
    unnamed = [job for job in job_names() if f"`{job}`" not in LIBRARY]
    assert unnamed == []


def test_links_and_pictures_exist():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(CHECKOUT)}: {link}")
    assert broken == []
