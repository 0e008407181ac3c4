"""The zip in the real desktop."""

from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def seen(real_qgis):
    return real_qgis.desktop(Path(__file__).with_name("in_desktop.py"), 900)


def test_the_example_is_sized_with_nothing_to_choose_and_drawn_by_size(seen):
    assert seen["cost"] > 0 and all(label.startswith("PVC") for label in seen["legend"])
    assert seen["top"][:3] == ["Pressures", "Sized pipes", "Reservoirs"]


def test_it_unloads_without_a_trace_and_works_again(seen):
    assert seen["loaded"]["menus"] == 1 and seen["loaded"]["widgets"] == ["qaudal_toolbar"]
    assert not any(seen["unloaded"].values()), str(seen["unloaded"])
    assert seen["reloaded"] | {"modules": []} == seen["loaded"] | {"modules": []}
    assert seen["cost_again"] == seen["cost"]
