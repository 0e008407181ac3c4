"""Layers as they stand, unsaved edits included, for another thread to read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProject, QgsVectorLayer, QgsVectorLayerFeatureSource

from ...engine.runtime.feedback import Feedback

if TYPE_CHECKING:
    from ...engine.failures.exploration import Exploration


class Snapshot:
    """Made on the main thread. It outlives its layer, and answers as a feature source does."""

    def __init__(self, layer: QgsVectorLayer, like: Snapshot | None = None) -> None:
        """A design that does not say its units or its head-loss formula has those of `like`."""
        from ...plugin.reading import layer_properties

        self._features = QgsVectorLayerFeatureSource(layer)
        self._type, self._name = layer.wkbType(), layer.name()
        self.count = layer.featureCount()
        self.properties: dict[str, str] = like.properties.copy() if like else {}
        self.properties |= layer_properties(layer, QgsProject.instance())

    def getFeatures(self) -> Any:
        return self._features.getFeatures()

    def fields(self) -> Any:
        return self._features.fields()

    def sourceCrs(self) -> Any:
        return self._features.crs()

    def wkbType(self) -> Any:
        return self._type

    def sourceName(self) -> str:
        return self._name


def explore(
    layers: Mapping[str, Snapshot],
    min_pressure: float,
    options: Mapping[str, Any],
    feedback: Feedback,
) -> Exploration:
    # Imported here, off the main thread: numba and scipy take seconds.
    from ...engine.analysis.closures.service import open_service
    from ...engine.analysis.limits import limits_for
    from ...engine.analysis.locate import Locator
    from ...engine.api.source import NetworkInput, load_network
    from ...engine.failures.analysis import already_short, short_anyway
    from ...engine.failures.exploration import Exploration
    from ...engine.failures.request import Isolation, Timing
    from ...engine.failures.taps import read_taps
    from ...engine.tables.size_limit import refuse_oversize
    from ...plugin.layers import Originals

    tables: dict[str, Any] = {}
    for keyword, layer in layers.items():
        refuse_oversize(layer.sourceName(), layer.count)
        tables[keyword] = Originals().read(layer, layer.properties, feedback)
    timing = dict(options)
    isolation = Isolation(
        tables.pop("isolation_valves", None), valve_links=timing.pop("valve_links")
    )
    tapping = [tables.pop(keyword, None) for keyword in ("customers", "hydrants")]
    source = NetworkInput(**tables, hour=timing["hour"], pattern=timing.pop("pattern"))
    asked, valved = Timing(**timing), isolation.fitted(load_network(source, feedback), feedback)
    mapped = valved.mapped
    period = asked.period(mapped.network, feedback)
    limits = limits_for(mapped.network, min_pressure, period=period)
    service = open_service(mapped.network, limits, feedback)
    repair = asked.repair(mapped.network, limits, feedback) if period else None
    feedback.report([*already_short(service), *short_anyway(repair)])
    locator = Locator(mapped)
    taps = (read_taps(locator, table, feedback) for table in tapping)
    return Exploration(valved, service, repair, asked.repair_days, *taps)
