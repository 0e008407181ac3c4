"""A machine set up in Spain: Spanish messages, and a decimal comma in the C library."""

import shutil
import subprocess

import pytest

from qaudal.tests.support.real_qgis import Qgis

LOCALE = "es_ES.UTF-8"


def spanish_locale(cache):
    """Environment variables. The locale is compiled into a folder, as few machines have it."""
    if not (cache / LOCALE).exists() and shutil.which("localedef"):
        command = ["localedef", "-i", "es_ES", "-f", "UTF-8", cache / LOCALE]
        subprocess.run(command, capture_output=True, check=False)
    if not (cache / LOCALE / "LC_NUMERIC").exists():
        pytest.skip("localedef cannot make a Spanish locale: install the package `locales`")
    return {"LOCPATH": str(cache), "LC_ALL": LOCALE, "LANG": LOCALE}


def spanish_qgis(folder, cache):
    """Its profile, the plugin and its temporary files are all in the folder."""
    qgis = Qgis(folder / "QGIS", "es")
    qgis.environment |= spanish_locale(cache) | {"TMPDIR": str(folder)}
    return qgis
