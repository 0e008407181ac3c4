import pytest

from qaudal.engine.sectors import checkpoints


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """Where a run with no CHECKPOINTS keeps its sectors, instead of the user's own cache."""
    monkeypatch.setattr(checkpoints, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"
