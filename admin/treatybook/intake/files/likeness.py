"""Whether a file or a sheet that is not being loaded looks as if it should be."""

import gzip
import re
import zlib
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import zip_longest
from pathlib import Path

from treatybook.core.problems import Refused
from treatybook.intake.files.archives import names_of
from treatybook.intake.files.forms import DATA_SUFFIXES, WORKBOOK_SUFFIXES, ZIP_FAULTS, Form, form_of, listed
from treatybook.intake.files.opening import all_sheets, is_workbook
from treatybook.intake.limits import TOML_BYTES
from treatybook.intake.records import figure_formats, formats, settlement_formats
from treatybook.intake.sheets import HEAD_ROWS, Sheet, shown
from treatybook.intake.values.fields import folded
from treatybook.terms.layout import FileLayout

_FIELDS = {
    "policies": formats.POLICIES,
    "facultative": formats.FACULTATIVE,
    "offers": formats.OFFERS,
    "transactions": formats.TRANSACTIONS,
    "claims": formats.CLAIMS,
    "payments": settlement_formats.PAYMENTS,
    "adjustments": settlement_formats.ADJUSTMENTS,
    "figures": figure_formats.FIGURES,
}
RECORD_KINDS = tuple(_FIELDS)
_WIDTH_SEEN = 50
_IDENTIFIERS = {"policy_id", "claim_id", "payment_id", "adjustment_id"}
_DATE = re.compile(
    r"(?:19|20)\d\d[-/.]?[01]\d[-/.]?[0-3]\d|\d\d?[-/.](?:\d\d?|[^\W\d]{3})[-/.]\d\d(?:\d\d)?|[0-3]\d[0-3]\d(?:19|20)\d\d"
)
_PROSE = re.compile(
    r"\.(md|rst|adoc|tex|log|ini|cfg|conf|toml|ya?ml|env|lock|py|r|ipynb|sas|sql|sh|bat|cmd|ps1|js|css|svg|cpy|eml"
    r"|beancount|url|sha\d*|md5|sig)$|^(readme|licen[cs]e|makefile|changelog)"
)
_DOCUMENTS = re.compile(r"\.(pdf|docx?|odt|rtf|pptx?|odp|msg|png|jpe?g|gif|tiff?|bmp|lnk|exe|dll)$")
_FOREIGN_DATA = re.compile(r"\.(dbf|mdb|accdb|sas7bdat|xpt|dta|sav|rds|feather|arrow|avro|orc|numbers|fods|pgp|gpg)$")
_PUT_ASIDE = re.compile(
    r"(?<![a-z])(old|bak|bkp|back ?ups?|archived?|copy|prior|previous|prev|last.(year|quarter|month)|superseded"
    r"|obsolete|draft|orig|original|example|sample|template|test|scratch|do not \w+|rejected|rejects|excluded"
    r"|exclusions|deleted|deletions|removed|removals|errors)(?![a-z])"
)
_LISTS = re.compile(
    r"(?<![a-z])(agents?|agenc(y|ies)|brokers?|advis[eo]rs?|branch(es)?|staff|contacts|plans|products|codes|lookups?"
    r"|mappings?|holidays|calendar)(?![a-z])"
)
_CONTROL = re.compile(r"(?i)\b((sub)?totals?|totaux|sum|summe|checksum|count|anzahl|(number|no\.?) of|records|rows)\b")
_SUMMARY = re.compile(r"(?i)summary|control|total|recon|check|recap|overview")
_SUMMED = re.compile(r"(?i)\b(policies|lives|claims|transactions|face|amounts?|premiums?|in ?force)\b")
_NOT_IN_FORCE = re.compile(
    r"\b(?:policies)?(?:lapse[ds]?|surrender(?:s|ed)?|terminat(?:ed|ions?)|termed|cancel(?:s|l?ed|l?ations?)?|deaths?"
    r"|dead|died|deceased|expir(?:ed|y|ies|ations?)|matur(?:ed|ity|ities)|exit(?:s|ed)?|ended|inactive|closed|ceased"
    r"|claimed|forfeited|rescinded|withdrawn|void(?:s|ed)?|declin(?:e[ds]?|atures?)|postponed|pending|reject(?:s|ed)?"
    r"|quot(?:e[ds]?|ations?)|propos(?:als?|ed)|applications|pipeline|unissued|nt[ou]s?|offs|^off$|off risk"
    r"|(?:not|never|no longer|non|out of) ?(?:yet )?(?:taken|issued|placed|proceeded|active|(?:in ?)?force)"
    r"|storn[oi]\w*|gek[uü]e?ndigt\w*|abg[aä]e?nge?|r[eé]sili[eé]\w*|annul[eé]e?s?|(?:anul|cancel|caduc)ad[ao]s?|bajas"
    r"|vervallen)\b"
)
# The same words, said of a period, a column or a block of business, or of what has been left out.
_OF_OTHER_THINGS = re.compile(
    r"\b(?:(?:year|quarter|month|period|week|half)s? (?:ended|closed)|ended (?:on )?(?:\d\d? )?(?:jan|feb|mar|apr|may"
    r"|jun|jul|aug|sep|oct|nov|dec)|closed (?:block|book|fund|portfolio|to new)|(?:accidental|on|at|to|no) (?:death"
    r"|lapse|maturity|expiry)|(?:death|lapse|surrender|termination|expiry|expiration|maturity|exit) (?:benefit|date"
    r"|value|age|rate|cover|risk|sum|charge|and disability)|(?:excl\w*|ex|except|without|net of|less|after|no)\b.*"
    r"|\w+ (?:\w+ )?(?:are |is )?(?:excluded|omitted|left out|not included))"
)


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def seems_put_aside(name: str) -> bool:
    """Whether its name says that it is an old copy, or not meant."""
    return bool(_PUT_ASIDE.search(_spaced(name)))


def not_in_force(text: str) -> bool:
    """Whether a name or a title says that policies have ended, or were never issued."""
    clauses = (" ".join(re.findall(r"[^\W\d_]+|\d+", one)) for one in re.split(r"[;:()]", _spaced(text)))
    return any(_NOT_IN_FORCE.search(_OF_OTHER_THINGS.sub("/", one)) for one in clauses)


@cache
def _known() -> dict[str, str]:
    fields = (field for kind in _FIELDS.values() for field in kind)
    return {folded(name): one.name for one in fields for name in (*one.synonyms.split(","), one.name) if name}


def _is_header(cells: Sequence[str], is_first: bool) -> bool:
    names = {_known().get(folded(cell)) for cell in cells if len(cell) < 60} - {None}
    return len(names) > 2 or (bool(names & _IDENTIFIERS) and (is_first or len(names) > 1))


def _are_records(head: Iterable[Sequence[str]]) -> bool:
    """Rows under a header such as records have, or with no header, rows of several cells of which one is a date."""
    rows = [cells for row in head if (cells := [shown(cell) for cell in row if cell.strip()])]
    if any(_is_header(cells, not at) for at, cells in enumerate(rows[:-1])):
        return True
    dated = sum(len(cells) > 2 and any(map(_DATE.fullmatch, cells)) for cells in rows)
    return dated > 2 or 0 < len(rows) <= 2 * dated


def sheet_has_records(sheet: Sheet) -> bool:
    sheet = sheet.unheaded or sheet
    try:
        if sum(map(any, sheet.head)) > 2 or not sheet.name:
            return _are_records(sheet.head)
        # Its records may start far down.
        block = next(sheet.blocks(0, _WIDTH_SEEN), None)
        return bool(block and _are_records(map(block.row, range(min(len(block.rows), HEAD_ROWS)))))
    except Refused:
        return True


def control_in(sheet: Sheet) -> str:
    """The first count or total that a sheet of no records gives, beside its label or under it."""
    rows = [[shown(cell) for cell in row] for row in (sheet.unheaded or sheet).head]
    is_summary = bool(_SUMMARY.search(sheet.name))
    for row, below in zip_longest(rows, rows[1:], fillvalue=list[str]()):
        for at, cell in enumerate(row):
            if len(cell) < 60 and (_CONTROL.search(cell.replace("_", " ")) or (is_summary and _SUMMED.search(cell))):
                near = [*[one for one in row[at + 1 :] if one][:1], *below[at : at + 1]]
                if figure := next((one for one in near if re.fullmatch(r"\D{0,4}\d[\d,.' ]*\D{0,4}", one)), ""):
                    return f"{cell} {figure}"
                if re.search(r"(?i)[:=] *\D{0,4}\d[\d,.' ]*$|\d (records|rows)", cell):
                    return cell
    return ""


def is_statement(path: Path) -> bool:
    """A workbook that `export` or `statement` wrote. It has a sheet named Claims, which is not one of records."""
    try:
        names = [sheet.name for sheet in all_sheets(path, FileLayout())] if is_workbook(path) else []
    except Refused:
        return False
    is_ours = names[:1] == ["Account"] and bool({"Exhibit", "Premiums", "Claim list", "In force"} & set(names))
    return (is_ours and "policies" not in map(folded, names)) or (bool(names) and path.stem == "cost-to-reinsure")


def may_be_an_extract(path: Path) -> bool:
    """Whether it looks like records, and has no ending or one that older systems give theirs."""
    suffix = Path(names_of(path)[0]).suffix.lower()
    ending = re.fullmatch(r"|\.(\d+|[a-z]\d[\da-z]+|prn|asc|fix|fwf|ebc|seq|out|data|ext|flat)", suffix)
    return bool(ending) and not seems_put_aside(path.name) and file_has_records(path)


def is_all_documents(path: Path) -> bool:
    """Whether a zip lists only such as letters and scans. It may be large, or have a password, and no harm done."""
    try:
        with listed(path) as archive:
            names = [re.split(r"[/\\]", name)[-1].lower() for name in archive.namelist()]
    except ZIP_FAULTS:
        return False
    return all((_DOCUMENTS.search(one) or _PROSE.search(one)) and not one.endswith(".toml") for one in names if one)


def holds_terms(path: Path) -> bool:
    """Settings and studies may lie in a book's folder, and are no mistake."""
    with path.open("rb") as file:
        return bool(re.search(rb"(?m)^\W*\[ *(company|treaty) *\]", file.read(TOML_BYTES).replace(b"\0", b"")))


def file_has_records(path: Path, or_figures: bool = True) -> bool:
    """Or terms, or any table of figures. What cannot be looked into is taken to, unless it is named as a document."""
    name = path.name.lower()
    if _DOCUMENTS.search(name):
        return False
    try:
        return (
            path.is_file() and _has_records(path, name, or_figures) if path.exists() else name.endswith(DATA_SUFFIXES)
        )
    except (Refused, OSError, EOFError, zlib.error):
        return True


def _has_records(path: Path, name: str, or_figures: bool) -> bool:
    match form_of(path):
        case Form.document | Form.database:
            return False
        case Form.parquet | Form.other_archive:
            return True
        case Form.zip:
            return not is_all_documents(path)
        case Form.workbook:
            sheets = all_sheets(path, FileLayout())
            is_named = name.startswith(RECORD_KINDS) and name.endswith(WORKBOOK_SUFFIXES)
            return is_named or (not is_statement(path) and any(map(sheet_has_records, sheets)))
        case Form.gzip:
            with gzip.open(path) as packed:
                return _text_has_records(packed.read(2**16), name.removesuffix(".gz"), or_figures) or ".tar" in name
    with path.open("rb") as file:
        start = file.read(2**16)
    is_prose = _PROSE.search(name) and not name.endswith(".toml")
    return (not is_prose and holds_terms(path)) or _text_has_records(start, name, or_figures)


def _text_has_records(start: bytes, name: str, or_figures: bool) -> bool:
    is_ebcdic = not re.search(rb"[0-9]", start) and bool(re.search(rb"[\xf0-\xf9]{6}", start))
    text = start.decode("cp037") if is_ebcdic else start.replace(b"\0", b"").decode("utf-8-sig", "ignore")
    lines = [line[:5000] for line in text.splitlines() if line.strip()][:HEAD_ROWS]
    cut = [[cell.strip("\"' {}[]") for cell in re.split(r"[,;|\t]", line)] for line in lines]
    if _PROSE.search(name):
        return len(cut) > 1 and len(cut[0]) > 1 and _is_header(cut[0], True)
    if name.startswith(RECORD_KINDS) or _FOREIGN_DATA.search(name) or re.search("<XTbML|<Workbook", text):
        return True
    if re.match(r"\s*[\[{<]", text):
        keys = re.findall(r'"([^"]+)"\s*:\s*["\d]|<(\w+)>[^<\s]|<t[dh][^>]*>([^<]+)', text)
        return _is_header(["".join(key) for key in keys], False)
    if not or_figures and _LISTS.search(name) and cut and not any(map(_DATE.fullmatch, cut[0])) and len(cut[0]) > 1:
        # A list of agents or of plans may well have dates.
        return any(_known().get(folded(cell)) in _IDENTIFIERS for row in cut for cell in row)
    if _are_records(cut) or _are_records(line.split() for line in lines if re.search(r"\S  +\S", line)):
        return True
    # Any other table with figures in it, or the long runs of digits that fixed-width records have.
    is_table = len(cut) > 1 and len(cut[0]) > 1 and len(set(map(len, cut))) == 1
    if is_table and any(re.fullmatch(r"[-\d.]+", cell) for cell in cut[-1]):
        return or_figures
    return 0 < len(lines) <= 2 * sum(bool(re.search(r"[A-Z ]\d{8}|\d{12}", line)) for line in lines)
