"""The plan as its reader gets it: the PDF's text, and the layout in the project."""

import re
import shutil
import subprocess
import unicodedata

import pytest
from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)

import qaudal
from qaudal.engine.runtime.i18n import set_language
from qaudal.plugin.layout import plan
from qaudal.tests.released.samples import TOWN, isolation_valves

ODD = "[%1+1%] $CURRENT_DATE"


def pages(path):
    if not shutil.which("pdftotext"):
        pytest.skip("reading a PDF needs pdftotext, from poppler-utils")
    done = subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, text=True)
    text = unicodedata.normalize("NFKC", done.stdout)  # "fi" is one glyph
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def test_the_pdf_from_qgis_process_has_the_verdict_and_the_bill(real_qgis, town, tmp_path):
    path = tmp_path / "Año 1.pdf"
    done = real_qgis.run("sizepipes", **town, MAX_EVALUATIONS=200, OUTPUT_PLAN=path)
    assert [*tmp_path.iterdir()] == [path] and done.results["FEASIBLE"]
    text = pages(path)
    assert all("EPANET confirms" in page for page in text)
    assert f"{done.results['COST']:,.2f}".replace(",", " ") in text[0]
    assert f"Page 1 of {len(text)}" in text[0] and "Schedule of pipes" in text[-1]


def test_a_design_that_fails_says_so_on_every_page_and_text_stays_text(process, tmp_path):
    set_language("es")
    prices, path = tmp_path / "prices.csv", tmp_path / "plan.pdf"
    prices.write_text(f"size,diameter_mm,unit_cost\n{ODD},100,10\n")
    process("sizepipes", NETWORK=TOWN, CATALOGUE=prices, MIN_PRESSURE=500, OUTPUT_PLAN=path)
    text = pages(path)
    assert all("no lo construya" in page for page in text)
    assert ODD in text[-1] and not re.search(r"\b2 \$CURRENT|%\] \d{4}|'", " ".join(text))


def test_the_layout_is_saved_with_the_project_and_labels_every_pipe(provider, town, tmp_path):
    project, context = QgsProject(), QgsProcessingContext()
    project.setTitle(ODD)
    context.setProject(project)
    given = {name: str(value) for name, value in town.items()} | {
        "MAX_EVALUATIONS": 200,
        "OUTPUT_PIPES": QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project),
        "OUTPUT_PLAN": str(tmp_path / "plan.pdf"),
    }
    for _ in range(2):
        assert provider.algorithm("sizepipes").run(given, context, QgsProcessingFeedback())[1]
    assert project.write(str(tmp_path / "town.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "town.qgz"))
    layouts = project.layoutManager().printLayouts()
    assert sorted(layout.name() for layout in layouts) == ["Pipe plan", "Pipe plan 2"]
    items = layouts[0].items()
    assert f"Project: {ODD}" in {i.currentText() for i in items if type(i) is QgsLayoutItemLabel}

    exporter = QgsLayoutExporter(layouts[0])
    exporter.exportToPdf(str(tmp_path / "again.pdf"), QgsLayoutExporter.PdfExportSettings())
    labelled = set()
    for shown in (item for item in items if type(item) is QgsLayoutItemMap):
        found = exporter.labelingResults()[shown.uuid()].labelsWithinRect(shown.extent())
        placed = [label for label in found if not label.isUnplaced]
        labelled |= {label.featureId for label in placed if label.labelText.endswith(" m")}
    assert len(labelled) == 60
    del exporter
    project.clear()


def test_a_shutdown_fits_one_page_with_its_valves_and_customers(process, tmp_path):
    gates, homes, path = (tmp_path / name for name in ("gates.gpkg", "homes.gpkg", "plan.pdf"))
    points = isolation_valves(TOWN)
    points.assign(id=[f"gate{row}" for row in range(len(points))]).to_file(gates)
    points.assign(address=ODD, geometry=points.translate(1, 1))[:12].to_file(homes)
    given = {"CLOSE": "P2", "ISOLATION_VALVES": gates, "CUSTOMERS": homes}
    process("failurescenario", NETWORK=TOWN, **given, OUTPUT_PLAN=path)
    (page,) = pages(path)
    found = qaudal.failure_scenario(TOWN, **{name.lower(): value for name, value in given.items()})
    assert f"Valves to close: {len(found.valves)}" in page and all(
        v in page for v in found.valves.id
    )
    assert page.count(ODD) == len(found.customers) > 0


@pytest.mark.parametrize("pages_drawn", [0, 1])
def test_a_cancel_stops_the_plan_and_leaves_none_of_it(
    pages_drawn, provider, town, tmp_path, monkeypatch
):
    project, context, feedback = QgsProject(), QgsProcessingContext(), QgsProcessingFeedback()
    context.setProject(project)
    drawn, exported = [], plan._exported

    def watched(layout, path):
        for _ in exported(layout, path):
            if len(drawn) == pages_drawn:
                feedback.cancel()
            yield
            drawn.append(path)

    monkeypatch.setattr(plan, "_exported", watched)
    given = {name: str(value) for name, value in town.items()} | {
        "MAX_EVALUATIONS": 50,
        "OUTPUT_PIPES": QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project),
        "OUTPUT_PLAN": str(tmp_path / "plan.pdf"),
    }
    results, done = provider.algorithm("sizepipes").run(given, context, feedback)
    assert done and results["FEASIBLE"] and "OUTPUT_PLAN" not in results
    assert len(drawn) == pages_drawn and "the plan is not printed" in feedback.textLog()
    assert not [*tmp_path.iterdir(), *project.mapLayers(), *project.layoutManager().layouts()]
