"""Opening a file of records: which kind it holds, whose it is, and so which layout it has."""

from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from treatybook.books.load.kinds import KINDS, AnyKind
from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.archives import names_of
from treatybook.intake.files.choosing import sheets_of_kind
from treatybook.intake.files.likeness import file_has_records
from treatybook.intake.files.opening import all_sheets, is_workbook, open_sheets
from treatybook.intake.files.sent import sent_as
from treatybook.intake.known import Known, spelling
from treatybook.intake.limits import refusal
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import COMPANY
from treatybook.intake.records.listings import with_statuses
from treatybook.intake.records.own_fields import columns_for
from treatybook.intake.sheets import Sheet
from treatybook.intake.values.fields import MONEY, Field, folded
from treatybook.terms.company import Company
from treatybook.terms.fields import Field as Declared
from treatybook.terms.layout import FileLayout

# The keys that hold for a file of several companies too.
_SHARED = {"strict", "ignore_files", "ignore_sheets"}


def kinds_in(path: Path, companies: Mapping[str, Company], stated: str | None, layout: FileLayout) -> list[AnyKind]:
    """By the option, a layout's patterns, the file's name, the names of a workbook's sheets, or its archive's name."""
    own, *outer = names_of(path)
    if (sent := sent_as(path)) is not None:
        stated = sent.kinds.get(str(path), stated)
    found = [kind for kind in KINDS if kind.name == stated] or _by_name(own, companies)
    if not found and is_workbook(path):
        sheets = {folded(sheet.name) for sheet in open_sheets(path, layout)}
        found = [kind for kind in KINDS if kind.name in sheets]
    if not found and outer and (found := _by_name(outer[0], companies)) and not file_has_records(path):
        return []
    return found


def _by_name(name: str, companies: Mapping[str, Company]) -> list[AnyKind]:
    sections = [section for one in companies.values() if one.layout for section in one.layout.sections().items()]
    claimed = {kind for kind, section in sections if section.claims_file(name)}
    found = [kind for kind in KINDS if kind.name in claimed]
    return found or [kind for kind in KINDS if name.lower().startswith(kind.name)]


class Opening:
    """A file under the layout of the company whose file it is. A file of several companies has no layout."""

    def __init__(
        self,
        path: Path,
        kind: str,
        fields: Sequence[Field],
        companies: Mapping[str, Company],
        owner: str | None = None,
        known: Known | None = None,
    ) -> None:
        self.path, self.kind = path, kind
        self.known = known or Known({code: one.header.currency for code, one in companies.items()})
        layouts = {code: one.layout.of(kind) for code, one in companies.items() if one.layout}
        general = {code: layout for code, layout in layouts.items() if not layout.files}
        claimants = [owner] if owner else [code for code, one in layouts.items() if one.claims_file(*names_of(path))]
        if len(claimants) > 1:
            message = f"fits the layout's files of both {claimants[0]} and {claimants[1]}"
            raise refusal(path, message, "Narrow the patterns, or say whose it is with --company.")
        if not claimants and len(companies) == 1:
            claimants = [code for code in companies if code in general or code not in layouts]
        matters = general or any(one.strict or one.ignore_sheets for one in layouts.values())
        named = companies_named(path, kind, fields, companies) if matters and not claimants else set()
        if len(named) == 1:
            claimants = list(named & general.keys())
        if kind == "policies":
            fields = fields_of_policies(path, fields, companies, claimants or sorted(named))
        self.fields, self.supplied = fields, {"company": claimants[0]} if claimants else {}
        self.warnings = [
            Problem(f"holds several companies, so the layout of {code} was not used", "", str(path), kind="layout")
            for code in sorted(named & general.keys())
            if not claimants and general[code].model_dump(exclude_defaults=True).keys() - _SHARED
        ]
        if claimants:
            self.layout = layouts.get(claimants[0], FileLayout())
        else:
            self.layout = _shared([layouts.get(code, FileLayout()) for code in sorted(named)])
        if kind == "policies":
            self.fields = with_statuses(self.fields, self.layout)

    def sheets(self) -> tuple[list[Sheet], list[Sheet]]:
        """Those that hold the records, and all of them."""
        sheets = all_sheets(self.path, self.layout)
        return sheets_of_kind(self.path, sheets, self.fields, self.layout, self.supplied, self.kind), sheets

    def reading(self, sheet: Sheet | None = None) -> Reading:
        reading = Reading(self.path, self.fields, self.layout, self.supplied, self.kind, sheet=sheet, known=self.known)
        reading.warnings += self.warnings
        self.warnings = []
        return reading


def open_records(
    path: Path,
    kind: str,
    fields: Sequence[Field],
    companies: Mapping[str, Company],
    owner: str | None = None,
    known: Known | None = None,
) -> Reading:
    """For a file that must have its records in one sheet."""
    return Opening(path, kind, fields, companies, owner, known).reading()


def _shared(layouts: list[FileLayout]) -> FileLayout:
    """For a file that is read with no layout: it is strict if any of its companies is, and ignores what all do."""
    strict = [one for one in layouts if one.strict]
    stated = [one for one in layouts if one.strict or one.ignore_sheets]
    sheets = [name for one in stated for name in one.ignore_sheets if all(name in two.ignore_sheets for two in stated)]
    columns = [name for one in strict for name in one.ignore if all(name in two.ignore for two in layouts)]
    return FileLayout(strict=bool(strict), ignore_sheets=tuple(sheets), ignore=tuple(columns))


def fields_of_policies(
    path: Path, ours: Sequence[Field], companies: Mapping[str, Company], codes: list[str]
) -> list[Field]:
    """Our columns, and the own fields of the companies whose policies the file holds."""
    if not codes and len(companies) > 1 and any(one.fields for one in companies.values()):
        codes = sorted(_in_company_column(path, "policies", ours, companies.keys(), FileLayout()))
    theirs = [companies[code] for code in codes if code in companies] or list(companies.values())
    declared: dict[str, Declared] = {}
    for company in theirs:
        for name, field in company.fields.items():
            if declared.setdefault(name, field).type != field.type:
                message = f"holds several companies, whose fields named {name} are of different types"
                raise refusal(path, message, "Load each company's rows apart.")
    # Many systems give a waiver a face of 0.
    if any(plan.insures == "waiver" for company in theirs for plan in company.plans.values()):
        ours = [replace(one, type=MONEY) if one.name == "face_amount" else one for one in ours]
    return [*ours, *columns_for(declared, all_rows=len(theirs) == 1)]


def _in_company_column(path: Path, kind: str, fields: Sequence[Field], codes: Set[str], layout: FileLayout) -> set[str]:
    with suppress(Refused):
        sheets = sheets_of_kind(path, all_sheets(path, layout), fields, layout, (), kind)
        readings = (Reading(path, [COMPANY], layout, sheet_name=kind, sheet=sheet) for sheet in sheets)
        blocks = (block for reading in readings for block in reading.blocks())
        return {spelling(name, codes) for block in blocks for name in set(block["company"].tolist())} & set(codes)
    return set()


def companies_named(path: Path, kind: str, fields: Sequence[Field], companies: Mapping[str, Company]) -> set[str]:
    """The companies in the file's company column, looked for plainly and then under each layout."""
    layouts = [(code, one.layout.of(kind)) for code, one in companies.items() if one.layout]
    for code, layout in [(None, FileLayout()), *(pair for pair in layouts if not pair[1].files)]:
        named = _in_company_column(path, kind, fields, companies.keys(), layout)
        if named == {code} or (named and code is None):
            return named
    return set()
