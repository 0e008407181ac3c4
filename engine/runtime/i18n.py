"""Translation without Qt, so that the plugin, the library and the reports share one catalogue.

`i18n/<language>/*.json` map each English message to its translation.
"""

import ctypes
import json
import os
import sys
from functools import cache
from locale import windows_locale
from pathlib import Path
from string import Formatter

CATALOGUES = Path(__file__).resolve().parents[2] / "i18n"

_chosen: str | None = None


def set_language(locale: str | None) -> None:
    """Speak this language (`es`, `es_PE`) from now on; None follows the environment."""
    global _chosen
    _chosen = locale


def language() -> str:
    """The two-letter code of the language that messages come out in."""
    asked = _chosen or next(
        (os.environ[name] for name in ("LC_ALL", "LC_MESSAGES", "LANG") if os.environ.get(name)), ""
    )
    code = (asked or _language_of_windows())[:2].lower()
    return code if _catalogue(code) else "en"


def tr(message: str, /, **values: object) -> str:
    """Translate a message and fill its `{named}` fields. Values are never read as a template.

    `{count:pipe|pipes}` is the first word if `count` is one, or a list of one name.
    """
    template = _catalogue(language()).get(message, message)
    return _Plurals().vformat(template, (), values) if values else template


class NameList(str):
    """Names joined for a message, which still know how many they are."""

    size = 0


class _Plurals(Formatter):
    def format_field(self, value: object, format_spec: str) -> str:
        if "|" not in format_spec:
            return format(value, format_spec)
        singular, plural = format_spec.split("|")
        count = value.size if isinstance(value, NameList) else value
        return singular if count in (1, "1") else plural  # a number may come formatted


def translatable(message: str) -> str:
    """Mark a constant for the catalogue; `tr` translates it where it is shown."""
    return message


@cache
def _language_of_windows() -> str:
    """Windows does not put it in the environment."""
    if sys.platform != "win32":
        return ""
    return windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "")


@cache
def _catalogue(code: str) -> dict[str, str]:
    messages: dict[str, str] = {}
    if code.isalpha():
        for path in sorted((CATALOGUES / code).glob("*.json")):
            messages.update(json.loads(path.read_text(encoding="utf-8")))
    return messages
