"""Ids that EPANET accepts: the user's own wherever they are valid."""

import re
from collections.abc import Container, Iterable

MOST_BYTES = 31
UNSAFE = re.compile(r'[\s;"\x00-\x1f\x7f-\x9f\ud800-\udfff]|^\[')


def safe_names(ids: Iterable[str], misread: Container[str] = ()) -> dict[str, str]:
    """The written id of each id. `misread` are valid ids that need a prefix all the same."""
    ids = list(ids)
    if not misread and _are_plain(ids):
        return dict(zip(ids, ids, strict=True))
    names = {name: name for name in ids if name not in misread and _is_valid(name)}
    taken = dict.fromkeys(names, 1)
    for name in ids:
        if name not in names:
            names[name] = unused("_" * (name in misread) + UNSAFE.sub("_", name) or "_", taken)
    return names


def unused(wanted: str, taken: dict[str, int]) -> str:
    """A short enough id like the one wanted. `taken` counts how often each has been asked for."""
    name = stem = _cut(wanted, MOST_BYTES)
    while name in taken:
        taken[stem] += 1
        suffix = f"~{taken[stem]}"
        name = _cut(stem, MOST_BYTES - len(suffix)) + suffix
    taken[name] = 1
    return name


def comment(text: str) -> str:
    """Text that stays on its line, and within what EPANET reads of one."""
    text = _cut(re.sub(r"[\s\x00-\x1f]+", " ", text).strip(), 250)
    return f" ;{text}" if text else ""


def _are_plain(ids: list[str]) -> bool:
    """A quick test that nearly every network passes. Ids that fail it may still be valid."""
    text = "".join(ids)
    if not text.isascii() or "[" in text or UNSAFE.search(text):
        return False
    return all(ids) and max(map(len, ids), default=0) <= MOST_BYTES


def _is_valid(name: str) -> bool:
    return not UNSAFE.search(name) and 0 < len(name.encode()) <= MOST_BYTES


def _cut(text: str, size: int) -> str:
    return text.encode(errors="replace")[:size].decode(errors="ignore")
