"""A plan's pages, as a PDF and as a layout that stays in the project."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from datetime import date
from itertools import count
from math import ceil
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMarginsF, QRectF
from qgis.PyQt.QtGui import QColor, QPageLayout, QPageSize, QPainter, QPdfWriter

from ...engine.network.plane import DEGREES
from ...engine.report.content import BLACK, SKY, Sheet
from ...engine.report.plan import MAP_SIZE, Drawing, Plan, View
from ...engine.report.provenance import qaudal_version
from ...engine.report.text import number, table_cells
from ...engine.runtime.errors import Finding, QaudalError
from ...engine.runtime.files import replacing
from ...engine.runtime.i18n import tr
from .. import compat
from ..project import RESULT_PROPERTY
from .items import KEY_MAP, WHOLE_MAP, Page, row_height, text_height
from .layers import plan_layers, remove_stored, unused_beside

PAPER, MARGIN, GAP = (420, 297), 10, 4  # mm: A3
MAP = QRectF(MARGIN, MARGIN, *MAP_SIZE)
LEFT = MAP.right() + GAP  # of the panel beside the map
WIDTH = PAPER[0] - MARGIN - LEFT
TITLE_BLOCK = MAP.bottom() - 44  # its top
TEXT_POINTS, HEADING, LEGEND_ROW = 8, 6, 4.6
# The verdict's text and background.
VERDICTS = {True: ("#00563f", "#e0f3ec"), False: ("#ffffff", "#b3261e"), None: (BLACK, "#ffffff")}

Space = tuple[Page, QRectF]


def publish(plan: Plan, path: Path, project: Any = None) -> None:
    """Write the PDF and, given a project, leave the layout in it. On the main thread only."""
    for _ in publishing(plan, path, project):
        pass


def publishing(plan: Plan, path: Path, project: Any = None) -> Generator[None, None, None]:
    """`publish` a page at a time, so that QGIS can hear a cancel in between.

    Closed before its end, it leaves nothing in the project or on the disk.
    """
    home: Any = project or core.QgsProject()
    with ExitStack() as undoing:
        if not project:
            undoing.callback(sip.delete, home)  # here, not on the thread that collects garbage
            # With none, PROJ complains on the console; each map has its own.
            home.setCrs(core.QgsCoordinateReferenceSystem(DEGREES))
        stored = unused_beside(path) if project else None
        if stored:
            undoing.callback(remove_stored, stored)
        layers = plan_layers(plan.drawing, stored) if plan.drawing else {}
        home.addMapLayers(list(layers.values()), False)
        undoing.callback(home.removeMapLayers, [layer.id() for layer in layers.values()])
        pages = _Pages(plan, home, layers)
        undoing.callback(sip.delete, pages.layout)
        yield from pages.laid_out()
        yield from _exported(pages.layout, path)
        if project:
            undoing.pop_all()
            _add_to(project, pages.layout, plan.title, layers)


def _add_to(project: Any, layout: Any, title: str, layers: dict[str, Any]) -> None:
    names = (f"{title} {n}" if n > 1 else title for n in count(1))
    layout.setName(next(n for n in names if project.layoutManager().layoutByName(n) is None))
    project.layoutManager().addLayout(layout)
    if layers:
        group = project.layerTreeRoot().addGroup(layout.name())
        group.setCustomProperty(RESULT_PROPERTY, "plan")
        for layer in layers.values():
            group.addLayer(layer)
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)


def _exported(layout: Any, path: Path) -> Iterator[None]:
    """`exportToPdf` would draw every page in one call."""
    exporter, context = core.QgsLayoutExporter(layout), layout.renderContext()
    context.setTextRenderFormat(compat.TEXT_AS_TEXT)  # so that a reader can search for an id
    with replacing(path) as draft:
        writer, painter = QPdfWriter(str(draft)), QPainter()
        paper = QPageSize(QPageSize.PageSizeId.A3)
        writer.setPageLayout(QPageLayout(paper, QPageLayout.Orientation.Landscape, QMarginsF()))
        writer.setResolution(round(context.dpi()))
        try:
            if not painter.begin(writer):
                raise QaudalError(Finding("unwritable", tr("Cannot write {path}.", path=path)))
            for page in range(layout.pageCollection().pageCount()):
                yield
                if page:
                    writer.newPage()
                exporter.renderPage(painter, page)
        finally:
            if painter.isActive():
                painter.end()
            sip.delete(writer)  # which holds the file open


class _Pages:
    """The whole network, then its sheets, then the text and tables that are left."""

    def __init__(self, plan: Plan, project: Any, layers: dict[str, Any]) -> None:
        self.plan, self.layers = plan, layers
        self.layout: Any = core.QgsPrintLayout(project)
        self.drawn = [layer for kind, layer in layers.items() if kind != "sheets"]

    def laid_out(self) -> Iterator[None]:
        """Adds the pages, and pauses before each."""
        plan, undo = self.plan, self.layout.undoStack()
        undo.blockCommands(True)
        left = list(plan.blocks)
        if drawing := plan.drawing:
            yield
            left = _flow(left, self._map_page(drawing, drawing.whole))
            for view in drawing.sheets:
                yield
                self._map_page(drawing, view)
        left, spaces = [*left, *plan.annexes], self._columns()
        while left:
            yield
            left = _flow(left, next(spaces), split=True)
        undo.blockCommands(False)

    def _page(self, subject: str, scale: str = "") -> Page:
        """With the title block, which carries the verdict so that no page goes without it."""
        page, plan = Page(self.layout, *PAPER), self.plan

        def box(top: float, height: float, start: float = 0, share: float = 1) -> QRectF:
            return QRectF(LEFT + start * WIDTH, TITLE_BLOCK + top, share * WIDTH, height)

        ink, background = VERDICTS[None if plan.passed is None else bool(plan.passed)]
        fits = (n for n in (9, 8, 7, 6) if text_height(plan.verdict, WIDTH - 3, n, True) <= 11)
        verdict = page.cell(plan.verdict, box(0, 14), next(fits, 5), True, ink)
        verdict.setBackgroundEnabled(True)
        verdict.setBackgroundColor(QColor(background))
        page.cell(f"{plan.title} · {subject}", box(14, 9), 12, True)
        page.cell("", box(23, 7, 0, 0.5), 7).setText(f"{tr('Project')}: [%@project_title%]")
        page.cell(f"{tr('Checked by')}:", box(23, 7, 0.5, 0.5), 7)
        page.cell(scale, box(30, 7), 7)
        page.cell(f"{date.today().isoformat()} · Qaudal {qaudal_version()}", box(37, 7, 0, 0.5), 7)
        pages = tr("Page {page} of {pages}", page="[%@layout_page%]", pages="[%@layout_numpages%]")
        page.cell("", box(37, 7, 0.5, 0.5), 7).setText(pages)
        return page

    def _map_page(self, drawing: Drawing, view: View) -> Space:
        """Returns what is left of its panel."""
        subject = tr("Sheet {name}", name=view.name) if view.name else tr("General view")
        scale = tr("Scale 1:{scale} on A3", scale=number(view.scale))
        system = self.drawn[0].crs().description() if drawing.crs else tr("No coordinate system")
        page = self._page(
            subject, f"{scale if drawing.to_scale else tr('Not to scale')} · {system}"
        )
        is_index = bool(drawing.sheets) and not view.name
        layers = list(self.layers.values()) if is_index else self.drawn
        shown = page.map(layers, view, MAP, WHOLE_MAP if is_index else subject)
        if drawing.to_scale:
            page.scale_bar(shown, LEFT, TITLE_BLOCK - 11)
        if drawing.crs:
            page.north_arrow(shown, QRectF(LEFT + WIDTH - 12, TITLE_BLOCK - 14, 12, 12))

        longest = max(len(marks.look.label) for marks in drawing.marks)
        columns = 3 if longest <= 18 else 2 if longest <= 34 else 1
        height = LEGEND_ROW * ceil(len(drawing.marks) / columns) + GAP
        page.text(tr("Legend"), QRectF(LEFT, MARGIN, WIDTH, HEADING), 10, True)
        page.legend(self.drawn[::-1], QRectF(LEFT, MARGIN + HEADING, WIDTH, height), columns)
        top = MARGIN + HEADING + height + GAP
        free = QRectF(LEFT, top, WIDTH, TITLE_BLOCK - 15 - top)
        if view.name and (side := min(WIDTH, free.height())) > 30:
            every = [layer for kind, layer in self.layers.items() if kind != "points"]
            key = page.map(every, drawing.whole, QRectF(LEFT, top, side, side), KEY_MAP)
            key.overview().setLinkedMap(shown)
            key.overview().frameSymbol().setColor(QColor(SKY))
            key.overview().frameSymbol().setOpacity(0.4)
        return page, free

    def _columns(self) -> Iterator[Space]:
        while True:
            page = self._page(tr("Tables"))
            for column in range(3):
                bottom = TITLE_BLOCK - GAP if column == 2 else MAP.bottom()
                left = MARGIN + column * (LEFT - MARGIN) / 2
                yield page, QRectF(left, MARGIN, WIDTH, bottom - MARGIN)


def _flow(blocks: Sequence[Any], space: Space, split: bool = False) -> list[Any]:
    """Fill a space from the top, and return what did not fit. `split` lets a table run on."""
    page, free = space[0], QRectF(space[1])
    for place, block in enumerate(blocks):
        if isinstance(block, str):
            height = text_height(block, free.width(), TEXT_POINTS) + 1
            if height > free.height() and not (split and place == 0):
                return list(blocks[place:])
            page.text(block, QRectF(free.x(), free.y(), free.width(), height), TEXT_POINTS)
        else:
            sheet, rows = (block, table_cells(block)) if isinstance(block, Sheet) else block
            room = int((free.height() - HEADING) / row_height())
            if room < (min(4, len(rows)) if split else len(rows)):
                return list(blocks[place:])
            page.text(sheet.title, QRectF(free.x(), free.y(), free.width(), HEADING), 10, True)
            height = HEADING + row_height() * len(rows[:room]) + 0.2
            box = QRectF(free.x(), free.y() + HEADING, free.width(), height - HEADING)
            page.table(sheet, rows[:room], box)
            if rows[room:]:
                return [(sheet, [rows[0], *rows[room:]]), *blocks[place + 1 :]]
        free.setTop(free.top() + height + GAP / 2)
    return []
