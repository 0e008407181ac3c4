from typing import Any

from ...engine.network.io.options import CUSTOMER_UNITS, LENGTH_UNITS
from ...engine.runtime.i18n import tr, translatable
from .. import inputs, outputs
from ..algorithm import Algorithm, Section
from ..compat import LINES, POINTS, POLYGONS


class PrepareNetwork(Algorithm):
    job = "prepare"
    title = translatable("Prepare network")
    section = Section.NETWORK

    def help(self) -> list[str]:
        return [
            tr(
                "Makes a model from as little as a pipe or street layer and a source, and saves it "
                "as a GeoPackage that every other algorithm takes. Your layers are not changed."
            ),
            tr(
                "Junctions go at ends and tees, with elevations from the DEM. Pipes with no "
                "roughness get one from their material and age."
            ),
            tr(
                "Demand comes from customers, from population, or from a total that is spread by "
                "length. A total given with customers or population is shared in their proportions."
            ),
        ]

    def inputs(self) -> list[Any]:
        units = {"": tr("Automatic")} | {unit: unit for unit in CUSTOMER_UNITS}
        front = [
            inputs.layer("PIPES", tr("Pipes or streets"), LINES),
            inputs.flag("JOIN_CROSSINGS", tr("Join lines that cross, as streets do")),
            inputs.layer("RESERVOIRS", tr("Sources"), POINTS),
            inputs.number("SOURCE_HEAD", tr("Head of sources that have none (m)"), minimum=-1000),
            inputs.raster("DEM", tr("Terrain (DEM)")),
            inputs.layer("CUSTOMERS", tr("Customers"), POINTS),
            inputs.layer("POPULATION", tr("Population areas"), POLYGONS, POINTS),
            inputs.number("TOTAL_DEMAND", tr("Total average demand (L/s)")),
            inputs.number("PEAK_FACTOR", tr("Peak factor"), 1.0),
        ]
        shown = {definition.name() for definition in front}
        return [
            *front,
            *inputs.advanced(
                inputs.field(
                    "CUSTOMER_FIELD", tr("Field with each customer's demand"), "CUSTOMERS"
                ),
                inputs.choice("CUSTOMER_UNIT", tr("Unit of the customers' demand"), units),
                inputs.number(
                    "PER_CUSTOMER", tr("Litres a day for a customer, if no field says"), 600
                ),
                inputs.field(
                    "POPULATION_FIELD", tr("Field with each area's population"), "POPULATION"
                ),
                inputs.number("PER_CAPITA", tr("Litres a day for a person"), 150),
                inputs.integer(
                    "YEAR", tr("Year in which pipes' age is reckoned (empty: this one)")
                ),
                inputs.choice(
                    "DEM_UNIT",
                    tr("Unit of the DEM, if its file names none"),
                    {unit: unit for unit in LENGTH_UNITS},
                ),
                *(definition for definition in inputs.network() if definition.name() not in shown),
            ),
        ]

    def outputs(self) -> list[outputs.Output]:
        return [
            outputs.network_file(load=True),
            outputs.inp_file(),
            outputs.Value("pipe_count", tr("Pipes"), int),
            outputs.Value("junction_count", tr("Junctions"), int),
            outputs.Value("demand", tr("Total demand (L/s)")),
        ]
