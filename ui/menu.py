"""The menu and the toolbar, and the windows that they open."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

from qgis.core import Qgis
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QMenu, QPushButton

from ..engine.api.job import Section
from ..engine.runtime.errors import QaudalError, listed
from ..engine.runtime.i18n import tr
from ..plugin import dependencies
from ..plugin.algorithm import Algorithm
from ..plugin.icons import icon
from ..plugin.model import DESIGN_NETWORK, SECTORISE, TITLES
from .compiler import Compiler
from .dialogs import adapt_the_rest, open_dialog, open_model
from .example import STEEP, add_example, add_raw_example, add_utility_example, load_example
from .install_dialog import InstallDialog

# In the order of the work. The menu has every algorithm, these first.
ON_TOOLBAR = (
    "preparenetwork",
    "checknetwork",
    "simulate",
    "sizepipes",
    "placevalves",
    "pipefailures",
)


class Menu:
    def __init__(self, iface: Any, provider: Any) -> None:
        self.iface = iface
        self.installer: InstallDialog | None = None
        self.explorer: Any = None
        self.dock: Any = None
        self.compiler = Compiler(iface)
        self._notice: Any = None
        self._pending: Callable[[], object] | None = None  # what waits for the installation
        self.menu = QMenu("Qaudal", iface.mainWindow())
        self.menu.setIcon(icon("qaudal"))
        iface.pluginMenu().addMenu(self.menu)
        self.toolbar = iface.addToolBar("Qaudal")
        self.toolbar.setObjectName("qaudal_toolbar")
        soon = QTimer(self.menu)  # an algorithm hears of its dialog just before that is made
        soon.setSingleShot(True)
        soon.timeout.connect(lambda: adapt_the_rest(iface.mainWindow()))
        Algorithm.dialog_opens = soon.start

        self.toolbar.addAction(self._add("open_qaudal", tr("Qaudal panel"), self._open_dock))
        self.examples = [
            self._add("example", tr("Load example"), self._load_example),
            self._add("steep_example", tr("Load example of a steep town"), self._load_steep),
            self._add("raw_example", tr("Load example as raw layers"), self._load_raw_example),
            self._add(
                "utility_example", tr("Load example of a utility's layers"), self._load_utility
            ),
        ]
        self.toolbar.addAction(self.examples[0])
        order = {name: place for place, name in enumerate(ON_TOOLBAR)}
        algorithms = sorted(provider.algorithms(), key=lambda a: order.get(a.name(), len(order)))
        actions = {}
        for section in (Section.NETWORK, Section.DESIGN, Section.ANALYSIS):
            self.menu.addSeparator()
            for algorithm in algorithms:
                if algorithm.groupId() == section.name.lower():
                    name, title = algorithm.name(), f"{algorithm.displayName()}…"
                    actions[name] = self._add(name, title, partial(open_dialog, algorithm.id()))
        self.toolbar.addActions([actions[name] for name in ON_TOOLBAR if name in actions])
        self.toolbar.addAction(self._add("explorer", tr("Failure explorer"), self._open_explorer))
        self.menu.addSeparator()
        self._add("model", f"{tr(TITLES[DESIGN_NETWORK])}…", partial(open_model, DESIGN_NETWORK))
        title = f"{tr(TITLES[SECTORISE])}…"
        self._add("model_designsectors", title, partial(open_model, SECTORISE))
        self.menu.addSeparator()
        install = self.menu.addAction(icon("install"), tr("Install dependencies"))
        install.setObjectName("qaudal_install")
        install.triggered.connect(lambda: self._install())
        if dependencies.missing_required():
            self._offer_installation()
        self.compiler.start()

    def remove(self) -> None:
        Algorithm.dialog_opens = None
        self.compiler.shut_down()
        if self.dock is not None:
            self.dock.shut_down()
        self._dismiss_notice()
        if self.installer is not None:
            self.installer.shut_down()
        if self.explorer is not None:
            self.explorer.shut_down()
            self.iface.removeDockWidget(self.explorer)
            self.explorer.deleteLater()
        self.iface.pluginMenu().removeAction(self.menu.menuAction())
        # At once, not later: a reload makes new ones with the same names straight away.
        sip.delete(self.toolbar)
        sip.delete(self.menu)

    def _add(self, name: str, title: str, work: Callable[[], object]) -> Any:
        action = self.menu.addAction(icon(name.rpartition("_")[2]), title)
        action.setObjectName(f"qaudal_{name}")
        action.triggered.connect(lambda: self._attempt(work))
        return action

    def _attempt(self, work: Callable[[], object]) -> None:
        if dependencies.missing_required():
            self._pending = work
            self._offer_installation()
        elif problem := dependencies.obstacle():
            self._show(self.iface.messageBar().createMessage("Qaudal", escape(problem)))
        else:
            try:
                work()
            except QaudalError as error:
                self._show(self.iface.messageBar().createMessage("Qaudal", escape(str(error))))

    def _offer_installation(self) -> None:
        missing = dependencies.missing_required() + dependencies.missing_optional()
        text = tr(
            "{names:This Python package is|These Python packages are} missing: {names}.",
            names=listed(missing),
        )
        notice = self.iface.messageBar().createMessage("Qaudal", text)
        button = QPushButton(tr("Install"), notice)
        button.setObjectName("qaudal_install_button")
        button.clicked.connect(lambda: self._install())
        notice.layout().addWidget(button)
        self._show(notice)

    def _show(self, notice: Any, level: Any = Qgis.MessageLevel.Warning) -> None:
        self._dismiss_notice()
        self._notice = self.iface.messageBar().pushWidget(notice, level, 0)

    def _dismiss_notice(self) -> None:
        if self._notice in self.iface.messageBar().items():
            self.iface.messageBar().popWidget(self._notice)
        self._notice = None

    def _install(self) -> None:
        self._dismiss_notice()
        if self.installer is None:
            self.installer = InstallDialog(self.iface.mainWindow())
            self.installer.installed.connect(self._resume)
        self.installer.show()
        self.installer.start()

    def _resume(self) -> None:
        self.compiler.start()
        work, self._pending = self._pending, None
        if work is not None:
            self._attempt(work)

    def _load_example(self) -> None:
        load_example(self.iface, add_example)
        self._tell(tr("The example is ready. Choose Size pipes, and press Run."))

    def _load_steep(self) -> None:
        load_example(self.iface, partial(add_example, fall=STEEP))
        self._tell(
            tr("The low streets have too much pressure. Choose Place pressure-reducing valves.")
        )

    def _load_raw_example(self) -> None:
        load_example(self.iface, add_raw_example)
        self._tell(tr("Choose Prepare network to make a model of these layers."))

    def _load_utility(self) -> None:
        load_example(self.iface, add_utility_example)
        self._tell(tr("Choose Prepare network to make a model of these layers."))

    def _tell(self, text: str) -> None:
        self.iface.messageBar().pushMessage("Qaudal", text, Qgis.MessageLevel.Success, 12)

    def _open_dock(self) -> None:
        if self.dock is None:
            from .dock import Dock

            self.dock = Dock(self.iface, self.examples, ON_TOOLBAR, self._attempt)
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.show()
        self.dock.raise_()

    def _open_explorer(self) -> None:
        if self.explorer is None:
            from .explorer import ExplorerDock

            self.explorer = ExplorerDock(self.iface)
            # As a tab: stacked under Processing's panels it has no room for its list.
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.explorer)
        self.explorer.show()
        self.explorer.raise_()
