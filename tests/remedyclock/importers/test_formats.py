import io
import random
import zipfile

import pytest

from models.errors import InputError
from tests.remedyclock.importers.files import old_workbook, workbook, zipped
from tests.remedyclock.importers.test_areas import HOLE, SQUARE, kml
from tests.remedyclock.importers.test_patterns import nsma

CLEAN = (
    "Site,Operator,Height (m),Sector,Channel,On Air\nPeña,ours,45.72,a,A1,2018-04-23\nPeña,,,b,A2,"
)
HTML = """<html><head><meta charset="macintosh"><style>td {color: red}</style></head><body>
<table><tr><td colspan=6>Our sites</td></tr>
<tr><th>Site<th>Operator<th>Height<br>(m)<th>Sector<th>Channel<th>On&nbsp;Air
<tr><td rowspan="2"><b>Peña</b><td>ours<td x:num="45.72">46<td>a<td>A1<td x:num="43213">4/23/2018
<tr><td colspan="2"><td>b<td>A2</table></body></html>"""
XML = """<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
 xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="Sites"><Table>
<Row ss:Index="3">{headings}</Row>
<Row><Cell ss:MergeDown="1"><Data ss:Type="String">Peña</Data></Cell><Cell><Data>ours</Data></Cell>
<Cell ss:Formula="=150*0.3048"><Data ss:Type="Number">45.72</Data></Cell>
<Cell><Data>a</Data></Cell><Cell><Data>A1</Data></Cell>
<Cell><Data ss:Type="DateTime">2018-04-23T00:00:00.000</Data></Cell></Row>
<Row><Cell ss:Index="4"><Data>b</Data></Cell><Cell><Data>A2</Data></Cell></Row>
</Table></Worksheet></Workbook>""".format(
    headings="".join(f"<Cell><Data>{h}</Data></Cell>" for h in CLEAN.split("\n")[0].split(","))
)
OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)


@pytest.mark.parametrize(
    "data",
    [HTML, HTML.encode("mac-roman"), HTML.encode("utf-16"), XML, XML.encode("utf-16")],
    ids=range(5),
)
def test_html_and_xml_tables_read_as_the_clean_file_does(importer, data):
    assert importer.events("stations", data) == importer.events("stations", CLEAN)


def with_formula(result, cell_type="", calculated=False):
    rows = [["Site", "Operator", "Height (m)", "Cost"], ["s", "ours", "=150*0.3048", "=1+1"]]
    with zipfile.ZipFile(io.BytesIO(workbook({"Sites": rows}))) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = members["xl/worksheets/sheet1.xml"].replace("<v></v>", "<v />")
    sheet = sheet.replace('<c r="C2"', f'<c r="C2" {cell_type}').replace("<v />", result, 1)
    members["xl/worksheets/sheet1.xml"] = sheet
    if calculated:
        members["xl/workbook.xml"] = members["xl/workbook.xml"].replace('fullCalcOnLoad="1"', "")
    return zipped(members)


@pytest.mark.parametrize(
    ("data", "cell"),
    [
        (with_formula("<v />"), "C2"),
        (with_formula(""), "C2"),
        (with_formula("<v>0</v>"), "C2"),
        (XML.replace('<Data ss:Type="Number">45.72</Data>', ""), "C4"),
        (HTML.replace('x:num="45.72">46', 'x:fmla="=150*0.3048">'), "C3"),
    ],
    ids=["empty", "absent", "a stand-in zero", "XML", "HTML"],
)
def test_a_formula_with_no_saved_result_is_refused(importer, data, cell):
    (line,) = importer.refusal("stations", data).splitlines()
    assert f"cell {cell} has the formula '=150*0.3048', but no saved result" in line


@pytest.mark.parametrize(
    ("result", "cell_type", "height_m"),
    [("<v>45.72</v>", "", 45.72), ("<v>0</v>", "", 0), ("<v></v>", 't="str"', None)],
)
def test_a_formulas_saved_result_is_read(importer, result, cell_type, height_m):
    (event,) = importer.events("stations", with_formula(result, cell_type, calculated=True))
    assert event.get("height_m") == height_m


def test_an_old_workbooks_empty_result_counts_only_if_the_formula_could_give_it(importer):
    headings = ["Site", "Operator", "Height (m)"]
    forty_five, empty_text = b"\x1e\x2d\x00", b"\x17\x00\x00"
    refusal = importer.refusal("stations", old_workbook([headings, ["s", "ours", forty_five]]))
    assert "cell C2 has the formula" in refusal
    (event,) = importer.events("stations", old_workbook([headings, ["s", "ours", empty_text]]))
    assert "height_m" not in event


@pytest.mark.parametrize(
    ("kind", "data", "words"),
    [
        ("stations", OLE + "EncryptedPackage".encode("utf-16-le"), "a workbook with a password"),
        ("notices", OLE + "__substg1.0_".encode("utf-16-le"), "import it as mail"),
        ("stations", zipped({"content.xml": ""}), "an OpenDocument file"),
        ("stations", zipped({"xl/workbook.bin": ""}), "(.xlsb)"),
        ("stations", zipped({"sites.csv": CLEAN}), "a zip archive"),
        ("notices", "%PDF-1.7\n1 0 obj", "a PDF document"),
        ("stations", '<?xml version="1.0"?>\n<kml></kml>', "a KML map; import it as areas"),
        ("stations", "<html><frameset></frameset></html>", "a web page with no table"),
        ("stations", HTML[:-30], "cut short"),
        ("stations", HTML.replace('rowspan="2"', 'rowspan="900000"'), "more than the limit"),
        ("stations", 'ID;PWXL;N;E\nC;Y1;X1;K"Site"\nE\n', "a SYLK table"),
        ("stations", b"\x03\x7e\x0c\x15" + bytes(28) + b"SITE", "a dBASE table"),
        ("notices", "Received: by mx.example\nFrom: a@b.example\n\nHello", "import it as mail"),
        ("stations", '{"id": "1", "type": "station.registered"}', "`remedyclock submit`"),
        ("stations", '[{"station": "A"}]', "JSON, and not a table"),
        ("stations", '<?xml version="1.0"?>\n<sites><site id="A"/></sites>', "XML, but not"),
        ("areas", zipped({"a.gdb/a01.gdbtable": ""}), "file geodatabase"),
        ("areas", '<?xml version="1.0"?><gpx></gpx>', "a GPX file"),
        ("patterns", zipped({"antenna.paf": "", "a.pap": ""}), "PAFX"),
        ("patterns", "-3.5\r\n" * 720, "Radio Mobile"),
        ("patterns", "90.0\n" + "".join(f"{a} 0.9\n" for a in range(360)), "SPLAT! azimuth"),
        ("patterns", "1.1 130\n" + "".join(f"{a} 0.9\n" for a in range(-10, 91)), "SPLAT! elev"),
    ],
    ids=range(22),
)
def test_a_format_that_is_not_read_is_named(importer, kind, data, words):
    assert words in importer.refusal(kind, data)


@pytest.mark.parametrize(
    "data",
    [
        "ID;Priority;Received\nN;high;2026-01-21",
        "Received: January 2026\r\n\r\nTicket,Received\r\nN,2026-01-21",
    ],
    ids=["like SYLK", "like a message"],
)
def test_a_table_that_only_starts_like_another_format_is_read(importer, data):
    assert [each["notice"] for each in importer.events("notices", data)] == ["N"]


def test_a_hidden_xml_sheet_is_read_only_on_request(importer):
    sheet = XML[XML.index("<Worksheet") : XML.index("</Worksheet>")]
    options = "<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>"
    hidden = f"{sheet.replace('Sites', 'Old').replace('Peña', 'Gone')}{options}</Worksheet>"
    data = XML.replace("</Workbook>", f"{hidden}</Workbook>")
    assert importer.events("stations", data)[0]["station"] == "Peña"
    assert importer.events("stations", data, sheet="old")[0]["station"] == "Gone"


@pytest.mark.parametrize("kind", ["stations", "patterns", "areas", "notices"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(importer, kind):
    samples = {
        "stations": [HTML, XML],
        "patterns": [nsma()],
        "areas": [kml(SQUARE, HOLE, kind="LineString"), kml(SQUARE)],
        "notices": ["Times in PT\nTicket,Date (UTC),Time,TZ\n,UTC\nN,2026-01-21 07:42,07:42,UTC"],
    }
    chance, outcomes = random.Random(14), set()
    for sample in samples[kind] * 60:
        data = bytearray(sample.encode())
        data[chance.randrange(len(data))] = chance.choice(b'<>/"!,;:.-+e09 \n\0')
        try:
            importer.plan(kind, bytes(data), licensee="ours")
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
