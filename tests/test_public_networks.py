"""A missing public network is a skip for a developer, and a failure in CI."""

import pytest

from qaudal.tests.support.public import all_public, public


@pytest.mark.parametrize(
    ("required", "outcome"), [("", pytest.skip.Exception), ("1", pytest.fail.Exception)]
)
def test_a_missing_network_skips_unless_it_is_required(monkeypatch, required, outcome):
    monkeypatch.setenv("QAUDAL_REQUIRE_NETWORKS", required)
    (name,) = all_public("no such folder/*.inp")
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception)) as caught:
        public(name)
    assert caught.type is outcome
