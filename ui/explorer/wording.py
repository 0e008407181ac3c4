"""What the dock says. Everything from the user's layers is escaped."""

from collections.abc import Mapping
from html import escape
from math import isnan, nan
from typing import Any

from ...engine.runtime.errors import listed
from ...engine.runtime.i18n import tr
from ...engine.tables.si import from_si
from ...plugin.styles.symbols import BLACK, BLUE, ORANGE, PURPLE, VERMILION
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


def impacts(views: Mapping[str, View], now: Mapping[str, Any], shown: str) -> str:
    """A table with a column for each network, which is also the map's legend."""
    found = {name: impact for name, impact in now.items() if impact is not None}
    if shown not in found:
        return ""
    titles = {EXISTING: tr("Existing"), DESIGN: tr("Design")}
    rows: list[tuple[str, list[Any]]] = [
        (_key("■", BLACK, tr("Junctions cut off")), [i.cut for i in found.values()]),
        (_key("◆", ORANGE, tr("Junctions with low pressure")), [i.low for i in found.values()]),
        (tr("Unserved demand (L/s)"), [f"{from_si(i.extra, 'L/s'):.2f}" for i in found.values()]),
    ]
    rows += _repair_rows([views[name] for name in found])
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
        lines.append(escape(tr("Click a valve if it is stuck or buried.")))
    lines += map(escape, impact.notes)
    if impact.shapes.get("empty"):
        lines.append(_key("●", BLUE, tr("Tanks that have run empty")))
    return f"{'<br>'.join(lines)}<table width='100%' cellspacing='3'>{table}</table>"


def _repair_rows(views: list[Any]) -> list[tuple[str, list[Any]]]:
    """The whole repair. A network that has a period shows dots until its timeline comes."""
    lost, usual, first = [], [], []
    for view in views:
        volumes, hours = (nan, nan), "—"
        if timeline := view.timeline:
            volumes = timeline.lost, timeline.usual
            hours = "—" if isnan(timeline.first) else f"{from_si(timeline.first, 'h'):.1f}"
        elif view.exploration.repair is None:
            volumes = view.exploration.lost_at_the_instant(view.impact)
        lost.append("…" if isnan(volumes[0]) else f"{volumes[0]:.0f}")
        usual.append("…" if isnan(volumes[1]) else f"{volumes[1]:.0f}")
        first.append(hours)
    rows = [(tr("Not delivered during the repair (m³)"), lost)]
    if set(usual) - {"0", "…"}:
        rows.append((tr("The same, with nothing broken (m³)"), usual))
    if any(view.exploration.repair for view in views):
        rows.append((tr("First short after (h)"), first))
    return rows


def _key(symbol: str, colour: str, text: str) -> str:
    return f"<span style='color:{colour}'>{symbol}</span> {escape(text)}"
