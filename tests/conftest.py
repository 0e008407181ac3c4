import pytest

from qaudal.engine.i18n import set_language


@pytest.fixture(autouse=True)
def english():
    """Tests read messages in English, whatever the machine's locale."""
    set_language("en")
    yield
    set_language(None)
