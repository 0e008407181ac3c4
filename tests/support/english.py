"""A fixture for every test. It is apart from conftest.py, which needs QGIS, for make test-wine."""

import pytest

from qaudal.engine.runtime.i18n import set_language


@pytest.fixture(autouse=True)
def english():
    """Tests read messages in English, whatever the machine's locale."""
    set_language("en")
    yield
    set_language(None)
