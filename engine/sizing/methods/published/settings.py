"""A method's settings are the fields of its dataclass. Users write them as `name=value`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ....runtime.errors import Finding, QaudalError
from ....runtime.i18n import tr

NAME = re.compile(r"([^\W\d]\w*)\s*=")
SEPARATORS = " \t\r\n,;"
YES, NO = ("yes", "true", "1", "sí", "si"), ("no", "false", "0")


@dataclass(frozen=True)
class Allowed:
    """A number in a range, one of some words, or either."""

    words: Mapping[str, Any]
    low: float | None = None
    high: float | None = None
    whole: bool = False

    def __str__(self) -> str:
        span = [] if self.low is None else [f"{self.low:.10g} … {self.high:.10g}"]
        return ", ".join([*span, *self.words])

    def read(self, name: str, text: str) -> Any:
        word = "auto" if text == "None" else text.lower()
        if "yes" in self.words and word in YES + NO:
            return word in YES
        if word in self.words:
            return self.words[word]
        try:
            value = float(word.replace(",", "."))
        except ValueError:
            value = float("nan")
        inside = self.low is not None and self.high is not None and self.low <= value <= self.high
        if inside and (value.is_integer() or not self.whole):
            return int(value) if self.whole else value
        message = tr("The setting {name} cannot be '{value}'.", name=name, value=text)
        remedy = tr("It takes: {values}.", values=self)
        raise QaudalError(Finding("setting_value", message, remedy, field=name))


def within(
    default: float | None, low: float, high: float, auto: bool = False, whole: bool = False
) -> Any:
    """A number, whole also if its default is; `auto` is held as None."""
    allowed = Allowed({"auto": None} if auto else {}, low, high, whole or isinstance(default, int))
    return field(default=default, metadata={"allowed": allowed})


def one_of(default: str, words: Sequence[str]) -> Any:
    return field(default=default, metadata={"allowed": Allowed({word: word for word in words})})


def switch(default: bool) -> Any:
    return field(default=default, metadata={"allowed": Allowed({"yes": True, "no": False})})


def allowed_settings(kind: Any) -> dict[str, Allowed]:
    return {each.name: each.metadata["allowed"] for each in fields(kind) if each.metadata}


def split_settings(text: str) -> dict[str, str]:
    """Split at the names and not at the commas, which may be decimal ones."""
    before, *parts = NAME.split(text)
    names = [name.lower() for name in parts[::2]]
    if before.strip(SEPARATORS) or len(set(names)) < len(names):
        message = tr("The method settings '{text}' cannot be read.", text=text)
        remedy = tr("Write each one once, as in: sag=0.1, particles=50")
        raise QaudalError(Finding("settings", message, remedy))
    return {name: value.strip(SEPARATORS) for name, value in zip(names, parts[1::2], strict=True)}


def configured(kind: Any, given: Mapping[str, str], *arguments: Any) -> Any:
    """A method with those of the settings that are its own."""
    allowed = allowed_settings(kind)
    own = {name: allowed[name].read(name, text) for name, text in given.items() if name in allowed}
    return kind(*arguments, **own)


def written(method: Any) -> str:
    """A method's settings as a user would write them."""

    def text(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if value is None:
            return "auto"
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name}={text(getattr(method, name))}" for name in allowed_settings(method))
