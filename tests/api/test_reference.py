"""The reference pages say what the declarations do."""

import re

from qaudal.engine.api import jobs
from qaudal.scripts import reference


def test_the_pages_are_current():
    kept = {path.name: path.read_text(encoding="utf-8") for path in reference.FOLDER.glob("*.md")}
    made = reference.pages()
    stale = sorted(name for name in {*kept, *made} if kept.get(name) != made.get(name))
    assert stale == [], "run python -m qaudal.scripts.reference"


def test_every_name_in_processing_is_on_its_jobs_page(provider):
    pages = reference.pages()
    for name, job in jobs().items():
        if algorithm := provider.algorithm(job.algorithm):
            text = pages[f"{name}.md"]
            text += pages["network.md"] * ("(network.md)" in text)
            parts = (*algorithm.parameterDefinitions(), *algorithm.outputDefinitions())
            assert {part.name() for part in parts} <= set(re.findall(r"^\| `(\w+)`", text, re.M))
