"""Without numba and HiGHS every main job still works, and says that it is slower."""

import json
import subprocess
import sys

import pytest

import qaudal
from qaudal.engine.example import town

SCRIPT = """
import json, sys
sys.modules["numba"] = sys.modules["highspy"] = None  # importing either now fails
import qaudal
from qaudal.engine.example import town

results = {
    "size": qaudal.size(town(24), max_evaluations=300),
    "place_valves": qaudal.place_valves(town(24, fall=60), max_evaluations=300),
    "pipe_failures": qaudal.pipe_failures(town(24)),
}
answer = {name: {**result.values, "log": " ".join(result.log)} for name, result in results.items()}
answer["unmet"] = list(results["pipe_failures"].pipes["unmet_lps"])
print(json.dumps(answer))
"""


@pytest.fixture(scope="module")
def plain():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("job", ["size", "place_valves", "pipe_failures"])
def test_the_log_says_why_it_is_slower(plain, job):
    assert "slower, because numba is not installed" in plain[job]["log"]


def test_the_answers_are_as_good(plain):
    assert plain["size"]["feasible"] and plain["place_valves"]["feasible"]
    assert plain["size"]["cost"] <= 1.05 * qaudal.size(town(24), max_evaluations=300).cost
    unmet = qaudal.pipe_failures(town(24)).pipes["unmet_lps"]
    assert plain["unmet"] == pytest.approx(list(unmet), abs=0.01)
