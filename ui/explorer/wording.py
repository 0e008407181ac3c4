"""What the dock says. Everything from the user's layers is escaped."""

from collections.abc import Mapping
from html import escape
from typing import Any

from ...engine.runtime.errors import listed
from ...engine.runtime.i18n import tr
from ...engine.tables.si import from_si
from ...plugin.styles.symbols import BLACK, ORANGE, PURPLE, VERMILION
from .chooser import DESIGN, EXISTING
from .session import View


def status(view: View | None) -> str:
    if view is None:
        return tr("Choose the network's layers.")
    if view.error or view.impact_error:
        return view.error or view.impact_error
    if view.exploration is None:
        return tr("Reading the network… The first time on a computer takes up to a minute.")
    return tr("Click a pipe to break it, and again to repair it. A right click repairs them all.")


def ranking_title(view: View | None) -> str:
    if view is None or view.error:
        return tr("Critical pipes")
    if view.critical is None:
        return tr("Ranking the pipes…")
    return (
        tr("Critical pipes") if view.critical else tr("No closure leaves anyone with less water.")
    )


def impacts(views: Mapping[str, View], shown: str) -> str:
    """A table with a column for each network, which is also the map's legend."""
    found = {name: view.impact for name, view in views.items() if view.impact is not None}
    if shown not in found:
        return ""
    titles = {EXISTING: tr("Existing"), DESIGN: tr("Design")}
    rows: list[tuple[str, list[Any]]] = [
        (_key("■", BLACK, tr("Junctions cut off")), [i.cut for i in found.values()]),
        (_key("◆", ORANGE, tr("Junctions with low pressure")), [i.low for i in found.values()]),
        (tr("Unserved demand (L/s)"), [f"{from_si(i.extra, 'L/s'):.2f}" for i in found.values()]),
    ]
    if len(views) > 1:
        rows.insert(0, ("", [titles[name] for name in found]))
    table = "".join(
        f"<tr><td>{label}</td>"
        + "".join(
            f"<td align='right'>{f'<b>{cell}</b>' if name == shown else cell}</td>"
            for name, cell in zip(found, cells, strict=True)
        )
        + "</tr>"
        for label, cells in rows
    )
    impact = found[shown]
    lines = [_key("▬", VERMILION, tr("Closed: {names}.", names=listed(impact.pipes) or "—"))]
    if impact.to_shut:
        count, names = len(impact.to_shut), listed(impact.to_shut)
        text = tr("Valves to shut ({count}): {names}", count=count, names=names)
        lines.append(_key("◆", PURPLE, text))
    return f"{'<br>'.join(lines)}<table width='100%' cellspacing='3'>{table}</table>"


def _key(symbol: str, colour: str, text: str) -> str:
    return f"<span style='color:{colour}'>{symbol}</span> {escape(text)}"
