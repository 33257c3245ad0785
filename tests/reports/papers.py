"""Reading back what an export wrote."""

import zipfile

import pypdf
from python_calamine import CalamineWorkbook

FORMATS = ("csv", "xlsx", "pdf", "parquet", "json", "beancount")
EVERY_FORMAT = [word for name in FORMATS for word in ("--format", name)]


def pdf_text(path):
    """All the words, with single spaces between them."""
    return " ".join(word for page in pypdf.PdfReader(path).pages for word in page.extract_text().split())


def sheets(path):
    workbook = CalamineWorkbook.from_path(path)
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def labelled(rows):
    """The filled cells of each row, under the first row that has its label."""
    return {row[0]: [cell for cell in row[1:] if cell != ""] for row in reversed(rows)}


def workbook_xml(path):
    with zipfile.ZipFile(path) as archive:
        return "\n".join(archive.read(name).decode() for name in archive.namelist())
