import re
from pathlib import Path


def test_every_case_names_a_test_that_exists():
    here = Path(__file__).parent
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", (here / "CASES.md").read_text(encoding="utf-8"))
    assert named
    for file, test in named:
        assert f"def {test}(" in (here.parent / file).read_text(encoding="utf-8"), (file, test)
