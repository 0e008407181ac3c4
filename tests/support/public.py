"""The public benchmark networks, which carry no licence and so live outside the repository."""

import os
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
NETWORKS = Path(os.environ.get("QAUDAL_NETWORKS", CHECKOUT.parent / "shared" / "networks"))


def public(relative):
    """The path of a public file, or a skipped test that says why."""
    path = NETWORKS / relative
    if not path.exists():
        pytest.skip(f"{relative} is not in {NETWORKS}: set QAUDAL_NETWORKS to the public networks")
    return path
