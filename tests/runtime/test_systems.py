"""What differs on Windows and can be imitated anywhere."""

import ctypes
import io
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from qaudal.engine import cli
from qaudal.engine.runtime import i18n
from qaudal.engine.runtime.arrays import pair_keys


def test_pairs_of_32_bit_indices_get_different_keys_in_their_order():
    pairs = np.random.default_rng(0).integers(0, 2**31, (500, 2)).astype(np.int32)
    pairs[:250, 0] = pairs[250:, 0]
    keys = pair_keys(*pairs.T)
    assert len(set(keys)) == 500
    assert pairs[np.argsort(keys)].tolist() == sorted(pairs.tolist())


@pytest.mark.parametrize(("variable", "expected"), [("", "es"), ("en_GB.UTF-8", "en")])
def test_the_language_of_windows_counts_unless_one_is_asked_for(monkeypatch, variable, expected):
    peru = SimpleNamespace(kernel32=SimpleNamespace(GetUserDefaultUILanguage=lambda: 0x280A))
    monkeypatch.setattr(ctypes, "windll", peru, raising=False)
    monkeypatch.setattr(i18n, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(i18n, "_language_of_windows", i18n._language_of_windows.__wrapped__)
    monkeypatch.setattr(i18n, "_chosen", None)
    for name in ("LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.setenv(name, variable)
    assert i18n.language() == expected


def test_help_goes_to_a_file_whose_code_page_lacks_its_signs(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1251"))
    with pytest.raises(SystemExit):
        cli.main(["pipe-failures", "--help"])
    sys.stdout.flush()
    assert b"m?" in sys.stdout.buffer.getvalue()  # m³
