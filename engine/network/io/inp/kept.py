"""Sections that Qaudal does not use, and hands back to EPANET word for word."""

from collections.abc import Iterator, Mapping, Sequence

KEPT_SECTIONS = (
    *("TITLE", "TAGS", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT"),
    *("LABELS", "BACKDROP"),
)


def kept_lines(
    section: str, lines: Sequence[Sequence[str]], names: Mapping[str, Mapping[str, str]]
) -> Iterator[str]:
    """The lines with today's ids, less those about parts that are gone.

    `names` gives the written id of each "node", "link", "pattern" and "curve".
    """
    for line in lines:
        words = list(line)
        if section == "REPORT" and words[0].upper().startswith("FILE"):
            continue  # a path on somebody else's machine
        if section == "REPORT" and _lists_parts(words):
            known = names[words[0][:4].lower()]
            words[1:] = [known[word] for word in words[1:] if word in known]
            if words[1:]:
                yield " ".join(words)
            continue
        references = {n: kind for n, kind in _references(section, words).items() if n < len(words)}
        if all(words[n] in names[kind] for n, kind in references.items()):
            for n, kind in references.items():
                words[n] = names[kind][words[n]]
            quoted = (
                f'"{word}"' if " " in word or not word or (section, n) == ("LABELS", 2) else word
                for n, word in enumerate(words)
            )
            yield words[0] if section == "TITLE" else " ".join(quoted)


def _lists_parts(words: Sequence[str]) -> bool:
    about_parts = words[0].upper().startswith(("NODE", "LINK"))
    return about_parts and words[-1].upper() not in ("ALL", "NONE")


def _references(section: str, words: Sequence[str]) -> dict[int, str]:
    """Which words are ids, and of what."""
    stems = [word[:4].upper() for word in words] + ["", ""]
    last = len(words) - 1
    if section == "TAGS":
        return {1: "node" if stems[0] == "NODE" else "link"}
    if section == "MIXING" or (section == "QUALITY" and last == 1):
        return {0: "node"}
    if section == "SOURCES":
        return {0: "node"} | ({3: "pattern"} if words[-1] not in ("*", "") else {})
    if section == "REACTIONS" and last == 2 and stems[0] in ("BULK", "WALL", "TANK"):
        return {1: "node" if stems[0] == "TANK" else "link"}
    if section == "ENERGY":
        pump = {1: "link"} if stems[0] == "PUMP" else {}
        if stems[last - 1] == "PATT":
            return pump | {last: "pattern"}
        return pump | ({last: "curve"} if pump and stems[2] == "EFFI" else {})
    if section == "OPTIONS" and stems[:2] == ["QUAL", "TRAC"]:
        return {2: "node"}
    return {}
