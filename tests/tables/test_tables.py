"""Numbers, files and catalogues as people save them."""

import json
import zipfile

import numpy as np
import openpyxl
import pytest

from qaudal.engine.analysis.limits import limits_for
from qaudal.engine.network.model import Headloss
from qaudal.engine.runtime.errors import QaudalError
from qaudal.engine.sizing.inputs.catalogue_series import SERIES, built_in, choose_catalogue
from qaudal.engine.sizing.inputs.catalogue_table import read_catalogue
from qaudal.engine.sizing.inputs.load_cases import read_load_cases
from qaudal.engine.sizing.problem.problem import LoadCase
from qaudal.engine.tables.files import read_table
from qaudal.engine.tables.numbers import read_numbers
from qaudal.engine.tables.table import Table
from qaudal.engine.tables.units import Quantity
from qaudal.tests.support.layers import built, told, town

HW, DW = Headloss.HAZEN_WILLIAMS, Headloss.DARCY_WEISBACH
SPANISH = """Lista de precios, año 2026;;;;
Fecha:;15/01/2026;;;

Material;Diámetro nominal;Diámetro interior (mm);Precio (€/m);Rugosidad
PVC;160;144,6;1.250,50 €;150
;;;;
PVC;63;57;12,50 €;150
PVC;110;99,4;  27 €;150
Precios sin IVA;;;;
"""
GRID = [
    ["Lista de precios"],
    [],
    [None, "Material", "DN", "Diámetro interior", "Costo unitario", "C"],
    [None, "PVC", 110, 99.4, 27, 150],
    [],
    [None, "PVC", 63, 57, 12.5, 150],
    [None, "PVC", 160, "144,6", 1250.5, 150],
]


def assert_is_the_price_list(table):
    catalogue = read_catalogue(table, HW)
    assert catalogue.diameter == pytest.approx([0.057, 0.0994, 0.1446])
    assert list(catalogue.unit_cost) == [12.5, 27, 1250.5]
    assert list(catalogue.roughness) == [150] * 3
    assert catalogue.label == ("PVC 63", "PVC 110", "PVC 160")


def catalogue_of(headloss=HW, **columns):
    return read_catalogue(Table("prices", columns), headloss)


@pytest.mark.parametrize(("text", "value"), [
    ("12,5", 12.5), ("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1 234,5", 1234.5),
    ("1'234.5", 1234.5), ("1.234.567", 1234567), ("0,125", 0.125), ("1234,567", 1234.567),
    ("−3", -3), (",5", 0.5), ("1,5E+03", 1500), ("1.234E+03", 1234), ("S/. 12.50", 12.5),
    ("US$ 7", 7), ("12,50\xa0€", 12.5), ("110 mm", 110), ("DN110", 110),
    ('4"', 101.6), ('1 1/2"', 38.1), ("1½″", 38.1), ("3/4 pulg", 19.05), ("0,11 m", 110),
])  # fmt: skip
def test_numbers(text, value):
    assert read_numbers([text], Quantity.DIAMETER).in_si(1e-3)[0] == pytest.approx(value / 1000)


@pytest.mark.parametrize(
    "cell",
    [
        "abc",
        "12 kg",
        "1,2,3",
        "1.2.3,4",
        "110-160",
        "15/01/2026",
        "12%",
        "(5)",
        "inf",
        np.inf,
        True,
        "1e999",
    ],
)
def test_what_is_not_a_number(cell):
    read = read_numbers([cell], Quantity.DIAMETER)
    assert read.unreadable[0] and np.isnan(read.values[0])


def test_the_column_settles_what_a_comma_is():
    assert read_numbers(["1,234"]).ambiguous[0]
    assert read_numbers(["1,234", "12,5"]).values[0] == 1.234
    assert read_numbers(["1,234", "12.5"]).values[0] == 1234
    assert read_numbers(["1,234", "12.5", "12,5"]).ambiguous[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("delimiter", "newline"), [(";", "\r\n"), ("\t", "\n"), ("|", "\r")])
def test_delimited_text(encoding, delimiter, newline, tmp_path):
    path = tmp_path / "Año.CSV"
    path.write_bytes(SPANISH.replace(";", delimiter).replace("\n", newline).encode(encoding))
    assert_is_the_price_list(read_table(path))


def test_pesos_with_thousands_are_never_read_as_decimals(tmp_path):
    path = tmp_path / "pesos.csv"
    path.write_text("diametro;precio\n57,5;$ 12.500\n110;$ 27.000\n")
    assert list(read_catalogue(read_table(path), HW).unit_cost) == [12500, 27000]
    path.write_text("diametro;precio\n57;$ 12.500\n110;$ 27.000\n")
    with pytest.raises(QaudalError, match=r"'\$ 12.500' in row 1"):
        read_catalogue(read_table(path), HW)


def test_xlsx_after_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Portada"])
    sheet = book.create_sheet("Precios")
    for row in GRID:
        sheet.append(row)
    book.save(tmp_path / "prices.xlsx")
    assert_is_the_price_list(read_table(tmp_path / "prices.xlsx"))
    assert_is_the_price_list(read_table(f"{tmp_path}/prices.xlsx|layername=Precios"))
    with pytest.raises(QaudalError, match="Precios"):
        read_table(tmp_path / "prices.xlsx", "Tarifas")


def test_ods(tmp_path):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row or [None]))}</table:table-row>" for row in GRID
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(tmp_path / "prices.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f'<?xml version="1.0" encoding="UTF-8"?><office:document-content {spaces}><office:body>'
            f'<office:spreadsheet><table:table table:name="Hoja">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert_is_the_price_list(read_table(tmp_path / "prices.ods"))


def test_a_table_whose_reader_took_the_title_for_the_header():
    names = ["Lista de precios", *(f"Field{number}" for number in range(2, 7))]
    rows = [row or [None] * 6 for row in GRID[1:]]
    assert_is_the_price_list(
        Table("prices", dict(zip(names, zip(*rows, strict=True), strict=True)))
    )


@pytest.mark.parametrize("name", ["absent.csv", "bad.xlsx", "bad.ods", "bad.gpkg", "bad.shp"])
def test_missing_and_damaged_files_are_named(name, tmp_path):
    if name.startswith("bad"):
        (tmp_path / name).write_bytes(b"PK not really")
    with pytest.raises(QaudalError, match=name):
        read_table(tmp_path / name)


def test_units_walls_and_classes():
    us = catalogue_of(
        DW, diameter_in=[4, 6], **{"cost ($/ft)": [3.048, 6.096]}, roughness=[0.1, None]
    )
    assert (us.diameter[0], us.unit_cost[1], us.roughness[0]) == pytest.approx((0.1016, 20, 1e-4))
    assert np.isnan(us.roughness[1])
    walled = catalogue_of(diametro_exterior=[110], espesor=["5,3"], precio=[20])
    assert (walled.diameter[0], walled.label) == (pytest.approx(0.0994), ("110",))
    assert "nominal_as_bore" in told(catalogue_of(DN=[110], precio=[20]).notes)
    classes = catalogue_of(diameter_mm=[200, 100], unit_cost=[2, 1], unit_cost_major_road=[5, 4])
    assert list(classes.class_cost["major_road"]) == [4, 5]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"diameter_mm": [100]}, "no column 'unit_cost'"),
        ({"diameter_mm": [], "unit_cost": []}, "lists no sizes"),
        ({"diameter_mm": [100, 150], "unit_cost": [5, None]}, "'unit_cost' is empty .* rows 2"),
        ({"diameter_mm": [100, 150], "unit_cost": [5, "consultar"]}, "'consultar' in row 2"),
        ({"diameter_mm": [100, 100], "unit_cost": [5, 6]}, "same bore .* rows 1, 2"),
        ({"diameter": [0.1, 0.15], "unit_cost": [5, 6]}, "another unit"),
        ({"diameter": [12, 16, 24, 30], "unit_cost": [5, 6, 7, 8]}, "another unit"),
        ({"diameter_mm": [100], "unit_cost": [5], "roughness": [0.1]}, "does not suit the H-W"),
    ],
)
def test_an_unusable_catalogue_says_why(columns, words):
    with pytest.raises(QaudalError, match=words):
        catalogue_of(**columns)


@pytest.mark.parametrize(
    "sizes", ["400,100", "100, 400", "100 400", "100,0; 400", "100 mm, 400 mm", [100, 400]]
)
def test_a_price_law(sizes):
    assert choose_catalogue(
        None, HW, sizes=sizes, price_a=0.01, price_b=1.5
    ).unit_cost == pytest.approx([10, 80])


@pytest.mark.parametrize("series", SERIES)
def test_built_in_prices_are_marked_as_illustrative(series):
    catalogue = choose_catalogue(None, HW, series)
    assert catalogue.illustrative and "ILLUSTRATIVE" in catalogue.notes[0].message
    assert (np.diff(catalogue.unit_cost) > 0).all()
    assert not choose_catalogue(None, HW, series, price_a=0.01, price_b=1.5).illustrative


def test_built_in_bores_are_the_outside_less_two_walls():
    catalogue = built_in("PVC", DW)
    assert catalogue.diameter[catalogue.label.index("PVC 110")] == pytest.approx(0.110 - 2 * 0.0053)


@pytest.mark.parametrize(("unit", "bore"), [("cm", 0.16), ("(pulg)", 0.4064), ("mm", 0.016)])
def test_a_row_of_units_under_the_header_counts(unit, bore, tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text(f"Diámetro;Precio;Material\n{unit};US$/ft;-\n16;3,048;PVC\n25;6,5;PVC\n")
    catalogue = read_catalogue(read_table(path), HW)
    assert (catalogue.diameter[0], catalogue.unit_cost[0]) == pytest.approx((bore, 10))


def test_one_letter_in_another_encoding_spoils_no_other(tmp_path):
    path = tmp_path / "prices.csv"
    rows = "Diámetro,Precio,Material\n100,5,Fundicio\u0301n d".encode() + "úctil".encode("cp1252")
    path.write_bytes(rows)
    assert read_catalogue(read_table(path), HW).material == ("Fundición dúctil",)


def test_an_empty_file_is_said_to_be_empty(tmp_path):
    (tmp_path / "prices.csv").touch()
    with pytest.raises(QaudalError, match="has no rows"):
        read_catalogue(read_table(tmp_path / "prices.csv"), HW)


def test_load_cases_come_as_people_save_them(tmp_path):
    path = tmp_path / "casos.csv"
    rows = "Hipótesis de carga\n\nCaso;Nudo;Incendio;Presión mínima\n;;m³/h;bar\nFuego;J2;57,6;1\n"
    path.write_text(rows, "utf-16")
    network = built(town())
    normal = LoadCase("normal", network, limits_for(network, 15, None))
    (fire,), _ = read_load_cases(read_table(path), normal, (15, None))
    assert fire.network.nodes.demand[1] == pytest.approx(0.002 + 0.016)
    assert fire.limits.min_pressure[1] == pytest.approx(10.197, abs=1e-3)


@pytest.mark.parametrize("kind", ["Feature", "feature ", None])
def test_a_geojson_feature_is_never_skipped_in_silence(kind, tmp_path):
    point = {"properties": {"type": "burst"}, "geometry": {"type": "Point", "coordinates": [0, 1]}}
    features = [{"type": each, **point} for each in ("Feature", kind, "Feature")]
    path = tmp_path / "breaks.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    if kind == "Feature":
        assert len(read_table(path)) == 3
    else:
        with pytest.raises(QaudalError, match="feature #2 does not have"):
            read_table(path)
