"""A policy or a placement that is given by its columns. Each is loaded as the one row of a file."""

import csv
import re
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from sqlalchemy import Connection

from treatybook.books.load.kinds import FACULTATIVE, POLICIES, AnyKind
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.run import load_within
from treatybook.books.load.sources import open_records
from treatybook.books.load.work import Options
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.files.book import BookFiles
from treatybook.intake.values.fields import folded
from treatybook.terms.company import Company
from treatybook.terms.layout import Layout
from treatybook.terms.treaty import Treaty

AS_GIVEN = "as given"  # stands for the file that such a record came from
POLICY_ID = "TRIAL"
# The columns that have options of their own, which is how messages name them.
OPTIONS = {
    "plan": "--plan",
    "face_amount": "--face",
    "issue_age": "--age",
    "birth_date": "--born",
    "sex": "--sex",
    "risk_class": "--class",
    "issue_date": "--issued",
    "annual_premium": "--premium",
    "table_rating": "--table",
    "flat_extra": "--flat-extra",
    "flat_extra_years": "--flat-extra-years",
    "amount": "--placed",
}
_OURS = [one for one in POLICIES.fields if one.name not in ("company", "void")]
_NAMES = {folded(name): one.name for one in _OURS for name in (*one.synonyms.split(","), one.name) if name}
_NAMES |= {folded(option): name for name, option in OPTIONS.items() if name in _NAMES.values()}
_EXAMPLES = {"face_amount": "1000000", "issue_age": "45", "sex": "M", "annual_premium": "2400"}


def by_column(given: Mapping[str, object], own_fields: Mapping[str, object] = {}) -> dict[str, str]:
    """Any name that a file's header could have will do. One that is not known is left as it is."""
    names, columns = _NAMES | {folded(name): name for name in own_fields}, {}
    for name, value in given.items():
        column = names.get(folded(name), name)
        if value is not None and column in columns:
            raise Refused(f"The policy's {column} is given twice", "Keep one.")
        if value is not None:
            columns[column] = str(value)
    return columns


def typed(name: str, value: str) -> str:
    return f"{OPTIONS[name]} {value}" if name in OPTIONS else f"--set {name}={value}"


def completed(given: Mapping[str, object], company: Company, treaty: Treaty) -> dict[str, str]:
    """Every column of the policy's row. Only its number, its issue date and a sole plan are ever assumed."""
    columns, known = by_column(given, company.fields), [*(one.name for one in _OURS), *company.fields]
    remedy = f"A field of the company's own is declared under [fields] in the file of {company.code}."
    if unknown := [name for name in columns if name not in known]:
        message = "is not a column of a policy"
        raise Refused(Problem(message, f"{suggestion(name, known)} {remedy}", value=name) for name in unknown)
    row = dict.fromkeys(known, "") | {"policy_id": POLICY_ID, "issue_date": str(_issue_date(treaty))}
    row |= {"plan": next(iter(company.plans))} if len(company.plans) == 1 else {}
    row |= columns
    if not row["coverage_id"]:
        _require(row, company, treaty)
    return row


def _issue_date(treaty: Treaty) -> date:
    """Today, or the nearest day on which the treaty is open to new business."""
    cover = treaty.covers()[-1][1] if treaty.is_proportional else None
    return min(max(date.today(), (cover and cover.issued_from) or date.min), (cover and cover.issued_to) or date.max)


def _require(row: dict[str, str], company: Company, treaty: Treaty) -> None:
    """All at once, and as something to type. The load would name them one round after another."""
    plans = [code for code, plan in company.plans.items() if plan.insures != "waiver"]
    covered = [code for code in plans if treaty.is_proportional and code in (treaty.cover.plans or ())]
    classes = list(treaty.premium.class_pct or ())
    examples = {"plan": next(iter(covered or plans), "PLAN"), **_EXAMPLES, "risk_class": next(iter(classes), "")}
    needed = ["plan", "face_amount", "sex", *["issue_age"] * (not row["birth_date"]), *["risk_class"] * bool(classes)]
    needed += ["annual_premium"] * (treaty.is_coinsurance and treaty.bills_premiums)
    needed += [name for name, field in company.fields.items() if field.default is None]
    if lacking := [name for name in needed if not row[name].strip()]:
        remedy = f"Add such as: {' '.join(typed(name, examples.get(name, 'VALUE')) for name in lacking)}"
        for name, noun, choices in (("plan", "plans", plans), ("risk_class", "classes", classes)):
            remedy += f". The {noun} are {', '.join(choices)}" * (name in lacking and len(choices) > 1)
        remedy += ". For a policy that is in the books, give just --policy ID."
        raise Refused(Problem(f"The policy needs its {', '.join(lacking)}", remedy, kind="empty"))


def load_given(books: Connection, company: Company, policy: Mapping[str, str], placed: Mapping[str, str]) -> None:
    """Either may be empty."""
    with tempfile.TemporaryDirectory() as folder:
        rows = ((POLICIES, policy), (FACULTATIVE, placed))
        files = [(kind, _written(Path(folder) / f"{kind.name}.csv", kind, row)) for kind, row in rows if row]

        def hand_over(loader: RecordLoader) -> None:
            for kind, path in files:
                reading = open_records(path, kind.name, kind.fields, {company.code: _plainly(company)}, company.code)
                file = loader.load.add_file(AS_GIVEN, path, kind.name)
                loader.take(kind, file.source_key, reading.blocks(), company.code)
                loader.load.problems += reading.problems

        try:
            load_within(books, BookFiles(), Options(amend=True, opening=True), hand_over)
        except Refused as refused:
            ours = (AS_GIVEN, folder)
            raise Refused(_as_typed(one) if one.file.startswith(ours) else one for one in refused.problems) from None


def _written(path: Path, kind: AnyKind, row: Mapping[str, str]) -> Path:
    numbers = {one.name for one in kind.fields if one.is_number}
    # Amounts may be written as in a treaty's file.
    cells = [re.sub(r"(?<=\d)_(?=\d)", "", value) if name in numbers else value for name, value in row.items()]
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows([list(row), cells])
    return path


def _plainly(company: Company) -> Company:
    """Its codes and its order of dates hold here too, and the shape of its files does not."""
    theirs = (company.layout or Layout()).of(POLICIES.name)
    layout = Layout(encoding="utf-8", delimiter=",", decimal=".", date_order=theirs.date_order, codes=theirs.codes)
    return company.model_copy(update={"layout": layout})


def _as_typed(problem: Problem) -> Problem:
    remedy = " ".join(one for one in re.split(r"(?<=\.) (?=[A-Z])", problem.remedy) if "[layout" not in one)
    problem = replace(problem, file="", row=None, remedy=remedy)
    if not problem.column:
        problem = replace(problem, message=f"The policy {problem.message}")
    if problem.kind == "convention":
        problem = replace(problem, remedy="Write a date as 2025-12-31, and an amount as 1250000.50.")
    if problem.column and (problem.value == "" or problem.remedy == "Fill it in."):
        problem = replace(problem, remedy=f"{problem.remedy} Give it as {typed(problem.column, 'VALUE')}.")
    return replace(problem, column=OPTIONS.get(problem.column, problem.column))
