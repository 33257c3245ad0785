"""From a sample file to a proposed layout, which is then tried on the whole of that file."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from sqlalchemy import Connection

from treatybook.books.layout.columns import Column
from treatybook.books.layout.framing import Sample, describe_trailer, sample_of
from treatybook.books.layout.matching import Match, known_by_header, matched
from treatybook.books.layout.proposal import Proposal
from treatybook.books.layout.values import describe_values
from treatybook.books.load.kinds import KINDS, AnyKind
from treatybook.books.load.sources import fields_of_policies
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake import limits
from treatybook.intake.columns.unused import could_hold
from treatybook.intake.files.opening import reaching
from treatybook.intake.known import Known
from treatybook.intake.reading import Reading
from treatybook.intake.records.listings import STATUSES
from treatybook.intake.sheets import letter
from treatybook.intake.values.fields import Field
from treatybook.store.database import Database
from treatybook.store.migrate import has_books
from treatybook.store.terms import company_keys, last_source_key, read_company, read_treaties
from treatybook.terms.company import Company

Codes = Mapping[str, Collection[str]]


def propose_layout(
    database: Database, path: Path, kind: str | None = None, company: str | None = None, sheet: str | None = None
) -> Proposal:
    """The books need not exist. If they do, the company's plans, treaties and fields make the guesses better."""
    names = [one.name for one in KINDS]
    if kind not in (None, *names):
        raise Refused(Problem("is not a kind of file", suggestion(str(kind), names), value=kind))
    companies, codes = _in_the_books(database, company)
    proposal = Proposal(kind or "")
    proposal.state("strict", True, "refuse whatever is doubtful")
    guess_layout(path, proposal, companies, codes, sheet)
    _try(path, _fields(path, KINDS[names.index(proposal.kind)], companies), companies, proposal)
    return proposal


def guess_layout(
    path: Path, proposal: Proposal, companies: Mapping[str, Company], codes: Codes, sheet: str | None
) -> tuple[Sample, dict[Column, Match]]:
    """Adds to what the proposal has already, and gives the columns with the field that each is taken to be."""
    kind = proposal.kind
    with reaching(path):
        limits.check_size(path, limits.TEXT_BYTES)
        sample = sample_of(path, proposal, sheet)
    named = [one for one in KINDS if one.name == kind or (not kind and path.name.lower().startswith(one.name))]
    tried = {one.name: _match(sample, _fields(path, one, companies), codes) for one in named or KINDS}
    chosen = max(named or KINDS, key=lambda one: _fit(one, tried[one.name]))
    proposal.kind, fields = chosen.name, _fields(path, chosen, companies)
    if not path.name.lower().startswith(chosen.name):
        pattern = re.sub(r"[-_ ]?\d[-\dQ_]{3,}|[\[\]?]", "*", path.name)
        why = "the files that this is for" + f", which seem to hold {chosen.name}" * (not named)
        proposal.guess("files", [pattern], why)
    _describe_columns(sample, tried[chosen.name], fields, proposal)
    placed = {column: match.field for column, match in tried[chosen.name].items()}
    describe_values(sample, placed, codes, proposal)
    describe_trailer(sample, {column: field.name for column, field in placed.items() if field.is_money}, proposal)
    return sample, tried[chosen.name]


def _in_the_books(database: Database, only: str | None) -> tuple[dict[str, Company], Codes]:
    if not has_books(database):
        return {}, {"company": [only]} if only else {}
    with database.reading() as connection:
        return companies_and_codes(connection, only)


def companies_and_codes(connection: Connection, only: str | None) -> tuple[dict[str, Company], Codes]:
    last, keys = last_source_key(connection), company_keys(connection, only)
    companies = {code: read_company(connection, key, last) for code, key in keys.items()}
    treaties = [treaty.code for key in keys.values() for treaty in read_treaties(connection, key, last)]
    plans = [plan for company in companies.values() for plan in company.plans]
    return companies, {"company": list(companies), "plan": plans, "treaty": treaties}


def _fields(path: Path, kind: AnyKind, companies: Mapping[str, Company]) -> Sequence[Field]:
    if kind.name != "policies":
        return kind.fields
    return [*fields_of_policies(path, kind.fields, companies, list(companies)), *STATUSES]


def _match(sample: Sample, fields: Sequence[Field], codes: Codes) -> dict[Column, Match]:
    known = known_by_header(sample.sheet, sample.columns, fields) if sample.sheet and sample.has_header else {}
    spare = [column for column in sample.columns if column in known or not _is_checked(column)]
    return matched(spare, fields, known, codes)


def _is_checked(column: Column) -> bool:
    """A load checks a currency or a scale, so it is never proposed to ignore one. Units that vary are of cover."""
    what = could_hold(column.header)
    return what == "a currency" or (what == "a scale" and len(column.values) == 1)


def _fit(kind: AnyKind, found: dict[Column, Match]) -> float:
    """A header that we know counts most, and a needed field that no column fills counts against the kind."""
    lacking = {one.name for one in kind.fields if one.needed} - {"company"} - {one.field.name for one in found.values()}
    return sum(match.strength for match in found.values()) - len(lacking)


def _describe_columns(sample: Sample, found: dict[Column, Match], fields: Sequence[Field], proposal: Proposal) -> None:
    spare = [column for column in sample.columns if column not in found]
    if sample.sheet is None:
        for column, match in found.items():
            proposal.guess(("positions", match.field.name), list(column.span or ()), match.why)
        for column, span in ((column, list(column.span)) for column in spare if column.span):
            proposal.guess(("positions", f"filler_{span[0]}"), span, f"it holds {column.example}")
            proposal.guess("ignore", f"filler_{span[0]}", "if it is one of our columns, give it that name instead")
    else:
        names = {column: column.header or f"column {letter(at)}" for at, column in enumerate(sample.columns)}
        if not sample.has_header:
            header = [found[column].field.name if column in found else names[column] for column in sample.columns]
            proposal.guess("header", header, "the file has none, so each is named from what it holds")
        for column, match in found.items() if sample.has_header else ():
            if match.why or column.header != match.field.name:
                (proposal.guess if match.why else proposal.state)(
                    ("columns", match.field.name), names[column], match.why
                )
        _describe_spare({column: names[column] for column in spare}, found, proposal)
    used = {match.field.name for match in found.values()}
    for field in (one for one in fields if one.needed and one.name not in {*used, "company"}):
        proposal.questions.append(f"No column seems to be {field.name}. Name one, or make it with derive.")


def _describe_spare(spare: dict[Column, str], found: dict[Column, Match], proposal: Proposal) -> None:
    keys = [column.cells for column, match in found.items() if match.field.key or match.field.name == "coverage_id"]
    has_repeats = bool(keys) and len(set(zip(*keys, strict=True))) < len(keys[0])
    classes = [column.header for column, match in found.items() if match.field.name == "risk_class" and column.header]
    ignored = [one.value for one in proposal.settings if one.key == ("ignore",)]
    for column, name in spare.items():
        if _is_checked(column) or not (column.header or column.filled) or name in ignored:
            continue
        if has_repeats and re.search("(?i)reins|^re ?co", name) and not proposal.has("repeated_for"):
            proposal.guess("repeated_for", [name], "a record has a row for each reinsurer")
        elif could_hold(name) == "a smoker flag" and classes and not proposal.has("derive"):
            joined = " & ".join('COLUMN("{}")'.format(one.replace('"', '""')) for one in (classes[0], name))
            proposal.guess(("derive", "risk_class"), joined, "the smoker flag is taken to be part of the class")
            proposal.settings = [one for one in proposal.settings if one.key != ("columns", "risk_class")]
        elif what := could_hold(name):
            proposal.guess("ignore", name, f"it could be {what}, so check that it does not matter: {column.example}")
        elif not column.header:
            proposal.guess("ignore", name, f"it holds {column.example}")
        else:
            proposal.state("ignore", name, "it is none of ours")


def _try(path: Path, fields: Sequence[Field], companies: Mapping[str, Company], proposal: Proposal) -> None:
    """Only the reading is tried. Whether the records fit the books is for a load to say."""
    owner = {"company": next(iter(companies)) if len(companies) == 1 else ""}
    known = Known({code: one.header.currency for code, one in companies.items()})
    try:
        reading = Reading(path, fields, proposal.layout(), owner, proposal.kind, known=known)
        proposal.problems = reading.problems
        for block in reading.blocks():
            proposal.read += int(block["sound"].sum())
    except Refused as refused:
        proposal.problems = [*proposal.problems, *refused.problems]
