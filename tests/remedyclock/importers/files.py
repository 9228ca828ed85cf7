"""Files as other programs write them."""

import csv
import io
import struct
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


def old_workbook(rows):
    """An .xls file of one sheet. A cell is text, or a compiled formula whose result is empty."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def section(kind, records):
        return record(0x809, struct.pack("<HH12x", 0x600, kind)) + records + record(0x0A)

    cells = b""
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            place = struct.pack("<HHH", row, column, 0)
            if isinstance(value, str):
                cells += record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
            else:
                cells += record(
                    0x06, place + struct.pack("<B5xH6xH", 3, 0xFFFF, len(value)) + value
                )
    sheet_starts_at = 37
    listing = record(0x85, struct.pack("<IHBB", sheet_starts_at, 0, 1, 0) + b"S")
    stream = section(0x05, listing) + section(0x10, cells)
    return _compound_file("Workbook", stream.ljust(4096, b"\0"))


def _compound_file(name, stream):
    """Sector 0 is the allocation table, 1 the directory, and the stream fills the next eight."""
    end, free = -2, -1

    def entry(title, kind, child, start, size):
        encoded = f"{title}\0".encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xiQ", encoded, len(encoded), kind, 1, -1, -1, child, start, size
        )

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10xii4xiiiii109i",
        0x3E,
        3,
        0xFFFE,
        9,
        6,
        1,
        1,
        4096,
        end,
        0,
        end,
        0,
        0,
        *[free] * 108,
    )
    table = struct.pack("<128i", -3, end, *range(3, 10), end, *[free] * 118)
    directory = entry("Root Entry", 5, 1, end, 0) + entry(name, 2, -1, 2, len(stream))
    return header + table + directory.ljust(512, b"\0") + stream
