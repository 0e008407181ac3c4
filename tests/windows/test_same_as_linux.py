"""Every job under a Windows Python, against what `wine_test.sh` has just found on Linux."""

import json
from pathlib import Path

import pytest

from qaudal.tests.released.samples import RUNS
from qaudal.tests.windows.answers import answer

ON_LINUX = Path(__file__).parents[2] / "build" / "on_linux.json"


@pytest.mark.parametrize("run", RUNS)
def test_a_job_gives_the_same_answer(run):
    expected = json.loads(ON_LINUX.read_text(encoding="utf-8"))[run]
    assert expected and answer(run) == pytest.approx(expected, rel=1e-4, abs=1e-4, nan_ok=True)
