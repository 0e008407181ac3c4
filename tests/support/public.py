"""The public benchmark networks, which carry no licence and so live outside the repository."""

import os
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
NETWORKS = Path(os.environ.get("QAUDAL_NETWORKS", CHECKOUT.parent / "shared" / "networks"))


def public(relative):
    """The path of a public file. Without it a test skips, or fails where CI expects the file."""
    path = NETWORKS / relative
    if not path.exists():
        stop = pytest.fail if os.environ.get("QAUDAL_REQUIRE_NETWORKS") else pytest.skip
        stop(f"{relative} is not in {NETWORKS}: set QAUDAL_NETWORKS to the public networks")
    return path


def all_public(*patterns):
    """Names to parametrize by, for `public`. A pattern that matches nothing stays, to be missed."""
    found = {pattern: sorted(NETWORKS.glob(pattern)) for pattern in patterns}
    return [
        name
        for pattern, paths in found.items()
        for name in [path.relative_to(NETWORKS).as_posix() for path in paths] or [pattern]
    ]
