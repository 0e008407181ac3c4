"""A model of a built network is not resized without a word."""

import pandas as pd
import pytest

import qaudal
from qaudal.tests.released.samples import CITY, TAGS, TOWN, layers

QUICK = {"max_evaluations": 50}


def cautions(result):
    return [finding for finding in result.findings if finding.code == "sized_as_new"]


def test_it_is_said_before_the_search_with_the_verdict_and_in_the_report(tmp_path):
    result = qaudal.size(TOWN, **QUICK, output_report=tmp_path / "report.html")
    (caution,) = cautions(result)
    count = len(result.pipes)
    assert caution.message.startswith(f"{count} of {count} pipes already have a diameter")
    first, last = (n for n, line in enumerate(result.log) if line == str(caution))
    assert any(line.startswith("Method") for line in result.log[first:last])
    assert caution.message in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert str(caution) in result.plans["plan"]().blocks


def test_every_job_that_sizes_says_it():
    assert cautions(qaudal.resilience_front(**layers(TOWN), max_evaluations=200))
    assert cautions(qaudal.size_by_sector(CITY, **TAGS, max_evaluations=300))


@pytest.mark.parametrize("way", ["selection", "state", "options"])
def test_each_way_to_choose_keeps_the_other_pipes_and_needs_no_warning(way):
    given = layers(TOWN)
    pipes = given["pipes"]
    states = ["existing"] * (len(pipes) - 2) + ["design"] * 2
    chosen = {
        "selection": {"new_pipes": pipes[-2:]},
        "state": {"pipes": pipes.assign(state=states)},
        "options": {"pipe_options": pd.DataFrame({"id": pipes["id"], "state": states})},
    }
    result = qaudal.size(**given | chosen[way], **QUICK)
    assert not cautions(result) and (result.pipes["cost"] > 0).sum() == 2
    assert list(result.pipes["diam_mm"][:-2]) == pytest.approx(list(pipes["diam_mm"][:-2]))


def test_pipes_with_no_diameter_need_no_warning():
    given = layers(TOWN)
    given["pipes"]["diam_mm"] = None
    assert not cautions(qaudal.size(**given, **QUICK))
