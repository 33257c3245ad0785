"""Opening a file of records: which kind it holds, whose it is, and so which layout it has."""

from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from treatybook.books.load.kinds import KINDS, AnyKind
from treatybook.core.problems import Problem, Refused
from treatybook.intake.fields import MONEY, Field, folded
from treatybook.intake.formats import COMPANY
from treatybook.intake.limits import refusal
from treatybook.intake.opening import is_workbook, open_sheets
from treatybook.intake.own_fields import columns_for
from treatybook.intake.reading import Reading
from treatybook.terms.company import Company
from treatybook.terms.fields import Field as Declared
from treatybook.terms.layout import FileLayout


def kinds_in(path: Path, companies: Mapping[str, Company], stated: str | None) -> list[AnyKind]:
    """By the option, a layout's patterns, the file's name, or the names of a workbook's sheets."""
    sections = [section for one in companies.values() if one.layout for section in one.layout.sections().items()]
    claimed = {stated} if stated else {kind for kind, section in sections if section.claims_file(path.name)}
    found = [kind for kind in KINDS if kind.name in claimed]
    found = found or [kind for kind in KINDS if path.name.lower().startswith(kind.name)]
    if not found and is_workbook(path):
        sheets = {folded(sheet.name) for sheet in open_sheets(path, FileLayout())}
        found = [kind for kind in KINDS if kind.name in sheets]
    return found


def open_records(
    path: Path, kind: str, fields: Sequence[Field], companies: Mapping[str, Company], owner: str | None = None
) -> Reading:
    """A reading under the layout of the company whose file it is. A file of several companies has no layout."""
    layouts = {code: one.layout.of(kind) for code, one in companies.items() if one.layout}
    claimants = [owner] if owner else [code for code, layout in layouts.items() if layout.claims_file(path.name)]
    if len(claimants) > 1:
        message = f"fits the layout's files of both {claimants[0]} and {claimants[1]}"
        raise refusal(path, message, "Narrow the patterns, or say whose it is with --company.")
    if not claimants and len(companies) == 1:
        claimants = [code for code, layout in layouts.items() if not layout.files]
    named = set() if claimants else _companies_named(path, kind, companies.keys(), layouts)
    if len(named) == 1 and not any(layouts[code].files for code in named & layouts.keys()):
        claimants = list(named & layouts.keys())
    if kind == "policies":
        fields = _of_policies(path, fields, companies, claimants or sorted(named))
    if claimants:
        return Reading(path, fields, layouts.get(claimants[0]), {"company": claimants[0]}, kind)
    reading = Reading(path, fields, sheet_name=kind)
    for code in sorted(named & layouts.keys()):
        if not layouts[code].files:
            message = f"holds several companies, so the layout of {code} was not used"
            reading.warnings.append(Problem(message, "", str(path), kind="layout"))
    return reading


def _of_policies(path: Path, ours: Sequence[Field], companies: Mapping[str, Company], codes: list[str]) -> list[Field]:
    """Our columns, and the own fields of the companies whose policies the file holds."""
    if not codes and len(companies) > 1 and any(one.fields for one in companies.values()):
        codes = sorted(_in_company_column(path, "policies", companies.keys(), None))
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


def _in_company_column(path: Path, kind: str, codes: Set[str], layout: FileLayout | None) -> set[str]:
    with suppress(Refused):
        blocks = Reading(path, [COMPANY], layout, sheet_name=kind).blocks()
        return {name for block in blocks for name in set(block["company"].tolist()) if name in codes}
    return set()


def _companies_named(path: Path, kind: str, codes: Set[str], layouts: Mapping[str, FileLayout]) -> set[str]:
    """The companies in the file's company column, looked for plainly and then under each layout."""
    general = [(code, layout) for code, layout in layouts.items() if not layout.files]
    for code, layout in [(None, None), *general] if general else ():
        named = _in_company_column(path, kind, codes, layout)
        if named == {code} or (named and code is None):
            return named
    return set()
