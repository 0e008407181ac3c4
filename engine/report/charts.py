"""Charts as SVG, drawn by matplotlib without pyplot, which belongs to QGIS's main thread."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np

from ..runtime.errors import Finding, QaudalError
from ..runtime.files import replacing
from ..runtime.i18n import tr
from .content import BLACK, Chart, FilePath, Series
from .text import escaped, writable

WIDTH, HEIGHT, RANKING_ROW = 7.6, 2.7, 0.2  # inches
A4, STATION_ROOM = (11.69, 8.27), 0.16
LONGEST_NAME = 28
MOST_TIMES = 10  # labels along a time axis
SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "qaudal",
    "font.size": 9,
    "font.sans-serif": ["Segoe UI", "Helvetica Neue", "Arial", "Liberation Sans", "DejaVu Sans"],
    "text.color": BLACK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e3e7eb",
}
# matplotlib's settings are the whole process's, and QGIS runs several jobs at once.
_drawing = threading.Lock()


def chart_svg(chart: Chart) -> str:
    text = io.StringIO()
    try:
        with _settings():
            no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            _figure(chart).savefig(text, format="svg", metadata=no_metadata)
    except QaudalError as error:
        return f"<p>{escaped(error)}</p>"
    drawing = text.getvalue().partition("<svg ")[2]
    return f'<svg role="img" aria-label="{escaped(chart.title)}" {drawing}'


def write_chart(chart: Chart, path: FilePath, notes: Sequence[str] = ()) -> None:
    """On a page of its own, with notes under its title, in the format that the suffix names."""
    if (kind := Path(path).suffix.lower()[1:]) not in ("pdf", "svg", "png"):
        message = tr("{path} must end in .pdf, .svg or .png.", path=path)
        raise QaudalError(Finding("unwritable", message))
    with _settings(), replacing(path) as draft:
        figure = _figure(chart, A4)
        warnings.simplefilter("ignore", PendingDeprecationWarning)  # its successor needs 3.6
        figure.set_constrained_layout_pads(w_pad=0.4, h_pad=0.25)
        heading = "\n".join(fill(line, 125) for line in (chart.title, *notes))
        figure.suptitle(_plain(heading), x=0.04, ha="left", fontsize=10, linespacing=1.5)
        figure.savefig(draft, format=kind, dpi=150)


@contextmanager
def _settings() -> Iterator[None]:
    try:
        from matplotlib import style
    except ImportError:
        message = tr("This chart needs matplotlib, which is not installed.")
        raise QaudalError(Finding("no_matplotlib", message)) from None
    with _drawing, style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser finds its own fonts
        yield


def _figure(chart: Chart, size: tuple[float, float] | None = None) -> Any:
    from matplotlib.figure import Figure

    ranked = max((len(s.x) for s in chart.series if s.style == "ranking"), default=0)
    height = 0.9 + RANKING_ROW * ranked if ranked else HEIGHT + 1.5 * bool(chart.stations)
    figure = Figure(size or (WIDTH, height), constrained_layout=True)
    axes = figure.add_subplot(xlabel=_plain(chart.x_label), ylabel=_plain(chart.y_label))
    bars = np.unique([x for series in chart.series if series.style == "bars" for x in series.x])
    width = 0.9 * np.diff(bars).min() if len(bars) > 1 else 0.9
    drawn = [(_draw(axes, each, width), each.label) for each in chart.series if len(each.x)]
    if chart.log_x:
        axes.set_xscale("log")
    axes.grid(axis="x" if ranked else "y")
    axes.xaxis.set_major_formatter(_tick)
    if not ranked:
        axes.yaxis.set_major_formatter(_tick)
    if any(series.style == "bars" and _whole(series.y) for series in chart.series):
        axes.yaxis.get_major_locator().set_params(integer=True)
    if not (chart.log_x or ranked) and all(_whole(series.x) for series in chart.series):
        axes.xaxis.get_major_locator().set_params(integer=True)
    if chart.by_clock:
        _by_clock(axes)
    named = [(artist, _plain(label)) for artist, label in drawn if label]
    if len(named) > 1:
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
        if chart.stations:  # their names take the top
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.5 / figure.get_figheight())}
            place["borderaxespad"] = 1.5
        axes.legend(
            *zip(*named, strict=True), ncol=3 if chart.stations else 4, frameon=False, **place
        )
    if chart.stations:
        _stations(axes, chart.stations, figure.get_figwidth())
    return figure


def _stations(axes: Any, stations: Sequence[tuple[float, str]], width: float) -> None:
    room, kept = np.ptp([x for x, _ in stations]) * STATION_ROOM / width, dict[float, str]()
    for x, name in stations:
        if all(abs(x - other) > room for other in kept):
            kept[x] = name
    places, names = list(kept), kept.values()
    axes.margins(x=0.01)
    top = axes.secondary_xaxis("top")
    top.set_xticks(places, [_plain(_short(name)) for name in names], rotation=90, fontsize=7)
    for place in places:
        axes.axvline(place, color=SETTINGS["grid.color"], linewidth=0.6, zorder=0)


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


def _by_clock(axes: Any) -> None:
    from matplotlib.ticker import MultipleLocator

    def label(hour: float, _: int) -> str:
        day, time = divmod(round(hour), 24)
        return f"{time:02}:00" if time else tr("day {day}", day=day + 1)

    axes.margins(x=0)
    least = np.ptp(axes.get_xlim()) / MOST_TIMES
    step = next((h for h in (1, 2, 3, 6, 12) if h >= least), 24 * np.ceil(least / 24))
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(label)
    axes.grid(axis="x")


def _draw(axes: Any, series: Series, bar_width: float) -> Any:
    x, y, colour = series.x, np.asarray(series.y, float), series.colour
    if series.style == "ranking":
        names = [_short(name) for name in x]
        place = -np.arange(len(names))
        axes.margins(y=0.02)
        return axes.barh(place, y, color=colour, tick_label=[_plain(name) for name in names])
    if series.style == "bars":
        return axes.bar(x, y, bar_width, color=colour)
    if series.style == "ground":
        floor = np.nanmin(y) - 0.05 * (np.nanmax(y) - np.nanmin(y) + 20)
        ground = axes.fill_between(x, y, floor, color=colour, linewidth=0)
        ground.sticky_edges.y.append(floor)
        return ground
    looks: dict[str, dict[str, Any]] = {
        "line": {},
        "steps": {"drawstyle": "steps-post"},
        "points": {"linestyle": "", "marker": "o", "markersize": 4.5},
        "limit": {"linestyle": "--", "linewidth": 1.2},
    }
    return axes.plot(x, y, color=colour, **looks[series.style])[0]


def _plain(text: str) -> str:
    """matplotlib reads what stands between dollar signs as a formula."""
    return writable(text).replace("$", r"\$")


def _tick(value: float, _: int) -> str:
    return f"{round(value, 9) + 0.0:,.12g}".replace(",", " ")


def _whole(values: Any) -> bool:
    return np.asarray(values).dtype.kind in "iu"
