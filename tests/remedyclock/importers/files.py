"""Files as other programs write them."""

import csv
import io
import zipfile

from openpyxl import Workbook

HEADINGS = "station,licensee,area,lat,lon,ground_m,height_m,commenced,sector,channels,eirp_dbm"
ROWS = [
    "007,ours,West,40.56,-100.2,91.44,45.72,2018-04-23,a,A1 A2 A3,60",
    "007,ours,West,40.56,-100.2,91.44,45.72,2018-04-23,b,A1 A2 A3,60",
    "Peña Hill,ours,West,40.68,-100.5,,30.48,2021-11-05,a,G1 G2,50",
]
STATIONS = "\n".join([HEADINGS, *ROWS, ""])


def table(*rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue()


def workbook(sheets, touch=lambda book: None):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    touch(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return saved.getvalue()
