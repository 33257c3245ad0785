"""Writing each kind of workbook from {sheet name: rows}."""

import re
import struct
import zipfile
from datetime import date
from typing import NamedTuple
from xml.sax.saxutils import escape

import xlsxwriter
import xlwt

SUFFIXES = (".xlsx", ".xlsb", ".xls", ".ods")
NOT_AVAILABLE, UNWORKED = object(), object()  # an error, and a formula that was never worked out


class Formatted(NamedTuple):
    number: float | str
    format: str
    shown: str | None = None  # what an OpenDocument saves beside the number


class Extras(NamedTuple):
    """They apply to every sheet. Rows and columns are counted from 0."""

    merged: tuple = ()  # top, left, bottom, right
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()
    hidden_sheets: tuple = ()
    far: tuple = ()  # row, column, cell
    from_1904: bool = False


def write_workbook(path, sheets, **extras):
    {".xlsx": _xlsx, ".xlsb": _xlsb, ".xls": _xls, ".ods": _ods}[path.suffix](path, sheets, Extras(**extras))
    return path


def rewritten(path, change):
    """Passes each part of a zipped workbook, with its name, through a function."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(name, content))
    return path


def prefixed(name, content):
    if not re.match(r"xl/(worksheets/)?\w+\.xml", name):
        return content
    return re.sub(rb"<(/?)(\w+[ />])", rb"<\1x:\2", content).replace(b" xmlns=", b" xmlns:x=")


def _cells(rows, extras):
    near = [(r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell not in ("", None)]
    return sorted([*near, *extras.far], key=lambda cell: cell[:2])


def _xlsx(path, sheets, extras):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy", "date_1904": extras.from_1904}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for area in extras.merged:
                sheet.merge_range(*area, "")
            for r, c, cell in _cells(rows, extras):
                if isinstance(cell, Formatted):
                    sheet.write(r, c, cell.number, book.add_format({"num_format": cell.format}))
                elif cell in (NOT_AVAILABLE, UNWORKED):
                    sheet.write_formula(r, c, "=2+2", None, 0 if cell is UNWORKED else "#N/A")
                else:
                    sheet.write(r, c, cell)
            for row in extras.hidden_rows:
                sheet.set_row(row, options={"hidden": True})
            for column in extras.hidden_columns:
                sheet.set_column(column, column, options={"hidden": True})
            if name in extras.hidden_sheets:
                sheet.hide()


def _xls(path, sheets, extras):
    book, dated, plain = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY"), xlwt.easyxf()
    book.dates_1904 = extras.from_1904
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for top, left, bottom, right in extras.merged:
            sheet.merge(top, bottom, left, right)
        for r, c, cell in _cells(rows, extras):
            if isinstance(cell, Formatted):
                sheet.write(r, c, cell.number, xlwt.easyxf(num_format_str=cell.format))
            elif cell is NOT_AVAILABLE:
                sheet.row(r).set_cell_error(c, 42)
            else:
                sheet.write(
                    r, c, xlwt.Formula("2+2") if cell is UNWORKED else cell, dated if isinstance(cell, date) else plain
                )
        for line in (*map(sheet.row, extras.hidden_rows), *map(sheet.col, extras.hidden_columns)):
            line.hidden = True
        sheet.visibility = int(name in extras.hidden_sheets)
    book.save(str(path))


def _record(kind, body=b""):
    def seven_bits_at_a_time(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + seven_bits_at_a_time(number >> 7)

    return seven_bits_at_a_time(kind) + seven_bits_at_a_time(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text.encode("utf-16-le")) // 2) + text.encode("utf-16-le")


def _xlsb_sheet(rows, extras, formats, strings):
    records, last = [_record(129), _record(148, bytes(16)), _record(390)], None
    records += [_record(60, struct.pack("<IIIIH", at, at, 2000, 0, 1)) for at in extras.hidden_columns]
    records += [_record(391), _record(145)]
    for r, c, cell in _cells(rows, extras):
        if r != last:
            records.append(
                _record(0, struct.pack("<IIHBBBI", last := r, 0, 300, 0, 16 * (r in extras.hidden_rows), 0, 0))
            )
        if isinstance(cell, date):
            cell = Formatted((cell - (date(1904, 1, 1) if extras.from_1904 else date(1899, 12, 30))).days, "dd/mm/yyyy")
        value, code = cell[:2] if isinstance(cell, Formatted) else (cell, "General")
        place = struct.pack("<II", c, formats.setdefault(code, len(formats)))
        if value is NOT_AVAILABLE:
            records.append(_record(3, place + bytes([42])))
        elif value is UNWORKED:
            records.append(_record(9, place + struct.pack("<dHIBHI", 0, 0, 3, 0x1E, 4, 0)))
        elif isinstance(value, str):
            records.append(_record(7, place + struct.pack("<I", strings.setdefault(value, len(strings)))))
        elif isinstance(value, int) and abs(value) < 2**29:
            records.append(_record(2, place + struct.pack("<i", value << 2 | 2)))
        else:
            records.append(_record(5, place + struct.pack("<d", value)))
    records += [_record(146), _record(177, struct.pack("<I", len(extras.merged)))]
    records += [
        _record(176, struct.pack("<IIII", top, bottom, left, right)) for top, left, bottom, right in extras.merged
    ]
    return b"".join([*records, _record(178), _record(130)])


def _xlsb(path, sheets, extras):
    def related(parts):
        kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        listed = "".join(
            f'<Relationship Id="r{at}" Type="{kinds}/{kind}" Target="{to}"/>' for at, (kind, to) in enumerate(parts)
        )
        return f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{listed}</Relationships>'

    formats, strings = {"General": 0}, {}
    parts = [("worksheet", f"worksheets/sheet{at}.bin") for at in range(len(sheets))]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        book = _record(131) + _record(153, struct.pack("<III", extras.from_1904, 0, 0)) + _record(143)
        for at, (name, rows) in enumerate(sheets.items()):
            archive.writestr(f"xl/{parts[at][1]}", _xlsb_sheet(rows, extras, formats, strings))
            book += _record(
                156, struct.pack("<II", name in extras.hidden_sheets, at + 1) + _wide(f"r{at}") + _wide(name)
            )
        book += _record(144) + _record(157, struct.pack("<IIIdIH", 0, 1, 100, 0.001, 1, 1)) + _record(132)
        archive.writestr("xl/workbook.bin", book)
        count = struct.pack("<I", len(formats))
        styles = [_record(278), _record(615, count)]
        styles += [_record(44, struct.pack("<H", 164 + at) + _wide(code)) for code, at in formats.items()]
        styles += [_record(616), _record(617, count)]
        styles += [_record(47, struct.pack("<HH", 0, 164 + at) + bytes(12)) for at in formats.values()]
        archive.writestr("xl/styles.bin", b"".join([*styles, _record(618), _record(279)]))
        texts = [
            _record(159, struct.pack("<I", len(strings)) * 2),
            *(_record(19, b"\0" + _wide(one)) for one in strings),
        ]
        archive.writestr("xl/sharedStrings.bin", b"".join([*texts, _record(160)]))
        parts += [("styles", "styles.bin"), ("sharedStrings", "sharedStrings.bin")]
        archive.writestr("xl/_rels/workbook.bin.rels", related(parts))
        archive.writestr("_rels/.rels", related([("officeDocument", "xl/workbook.bin")]))


def _ods_cell(cell, spans=""):
    if cell in ("", None):
        return f"<table:table-cell{spans}/>"
    if isinstance(cell, str):
        given, shown = 'office:value-type="string"', cell
    elif isinstance(cell, date):
        given, shown = f'office:value-type="date" office:date-value="{cell}"', None
    elif isinstance(cell, Formatted):
        given = f'office:value-type="{"percentage" if "0%" in cell.format else "float"}" office:value="{cell.number}"'
        shown = cell.shown or str(cell.number) + "%" * cell.format.endswith('"%"')
    elif cell in (NOT_AVAILABLE, UNWORKED):
        given, shown = 'table:formula="of:=2+2"', None if cell is UNWORKED else "#N/A"
    else:
        given, shown = f'office:value-type="float" office:value="{cell}"', None
    return f"<table:table-cell {given}{spans}>{f'<text:p>{escape(shown)}</text:p>' if shown else ''}</table:table-cell>"


def _ods_sheet(name, rows, extras):
    spans = {
        (
            top,
            left,
        ): f' table:number-rows-spanned="{bottom - top + 1}" table:number-columns-spanned="{right - left + 1}"'
        for top, left, bottom, right in extras.merged
    }
    hidden, by_row = ' table:visibility="collapse"', {}
    for r, c, cell in _cells(rows, extras):
        by_row.setdefault(r, []).append((c, cell))
    xml = (
        f'<table:table table:name="{name}" table:style-name="{"hidden" if name in extras.hidden_sheets else "shown"}">'
    )
    for column in range(max(extras.hidden_columns, default=0) + 1):
        xml += f"<table:table-column{hidden * (column in extras.hidden_columns)}/>"
    next_row = 0
    for r, cells in by_row.items():
        xml += f'<table:table-row table:number-rows-repeated="{r - next_row}"/>' * (r > next_row)
        xml += f"<table:table-row{hidden * (r in extras.hidden_rows)}>"
        next_row, next_column = r + 1, 0
        for c, cell in cells:
            xml += f'<table:table-cell table:number-columns-repeated="{c - next_column}"/>' * (c > next_column)
            xml += _ods_cell(cell, spans.get((r, c), ""))
            next_column = c + 1
        xml += "</table:table-row>"
    return xml + "</table:table>"


def _ods(path, sheets, extras):
    tables = "".join(_ods_sheet(name, rows, extras) for name, rows in sheets.items())
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    hidden = '<style:style style:name="hidden" style:family="table"><style:table-properties table:display="false"/>'
    body = f"<office:automatic-styles>{hidden}</style:style></office:automatic-styles>"
    body += f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
