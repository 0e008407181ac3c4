import re
from pathlib import Path

from qaudal.scripts import field_tables


def test_the_page_of_fields_is_the_field_table():
    current = field_tables.PAGE.read_text(encoding="utf-8") == field_tables.page()
    assert current, "run python -m qaudal.scripts.field_tables"


def test_every_case_names_a_test_that_exists():
    here = Path(__file__).parent
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", (here / "CASES.md").read_text(encoding="utf-8"))
    assert named
    for file, test in named:
        assert f"def {test}(" in (here.parent / file).read_text(encoding="utf-8"), (file, test)
