"""What is set up, what to set up next, and stored terms to read or download."""

from collections.abc import Iterator
from typing import Literal
from urllib.parse import quote

from fastapi import Response

from treatybook.books.drafting.current import current_company, current_treaties, current_treaty
from treatybook.books.drafting.keys import declared_in, keys_of, sections_in
from treatybook.books.drafting.text import text_of, written
from treatybook.books.drafting.usual import BASES, METHODS, STARTS
from treatybook.reports.files import safe_name
from treatybook.terms.base import Terms
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty
from treatybook.web import parameters
from treatybook.web.forms import Prose, Step, Steps
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import ADMIN, VIEWER
from treatybook.web.office.terms.review import read_back
from treatybook.web.office.terms.tables import users_of_tables
from treatybook.web.office.terms.writing import AMENDMENT, COMPANY, TEXT, TREATY
from treatybook.web.page import Block, Link, Page, Row, Table, url
from treatybook.web.parameters import Parameters, Text

pages = Pages()
_TERMS = "/setup/terms"


class Some(Parameters):
    company: Text | None = None


class OneCompany(Parameters):
    company: Text


class Stored(OneCompany):
    treaty: Text | None = None


class OfKind(Parameters):
    of: Literal["company", "treaty"] = "treaty"


@pages.page("/setup", VIEWER)
def setup(desk: Desk, asked: Some) -> Page:
    """The companies, treaties and rate tables."""
    with desk.reading() as connection:
        if asked.company:
            desk.company_key(connection, asked.company)
        codes = [asked.company] if asked.company else list(desk.companies(connection))
        companies = [current_company(connection, code) for code in codes]
        treaties = {code: list(current_treaties(connection, code).values()) for code in codes}
        tables = users_of_tables(desk, connection)
    may = desk.user.may_change_terms
    rates = [
        {"table": Link(name, url("/setup/rates", name=name)), "used_by": ", ".join(users) or "nothing yet"}
        for name, users in tables.items()
    ]
    blocks: list[Block] = [
        *[Steps("next", list(_steps(treaties, bool(tables))))] * may,
        Table("companies", [_company(one, may) for one in companies], "No company is set up yet."),
        Table("treaties", [_treaty(one, may) for some in treaties.values() for one in some], "There is no treaty yet."),
        Table("tables", rates, "There is no rate table yet.", "Rate tables"),
    ]
    lead = "The companies, treaties and rate tables that the accounts are worked from."
    return Page("Set up", lead + " Only an admin of all the companies can change them." * (not may), blocks=blocks)


def _steps(treaties: dict[str, list[Treaty]], has_tables: bool) -> Iterator[Step]:
    says = "Its currency and first period, its retention, and its plans."
    yield Step("Set up a company", says, COMPANY, "done" if treaties else "to_do")
    says = "Premium rates or reserves, from a workbook or CSV. A published SOA table needs no file."
    is_past = has_tables or any(treaties.values())
    yield Step("Add a rate table", says, "/setup/table", "done" if is_past else "to_do")
    for code, some in treaties.items():
        label, says = "Write a treaty" + f" for {code}" * (len(treaties) > 1), "Choose its kind, and fill in the terms."
        yield Step(label, says, url("/setup/templates", company=code), "done" if some else "to_do")
    if not treaties:
        yield Step("Write a treaty", "It needs a company first.", state="waiting")


def _company(company: Company, may: bool) -> Row:
    calendar = company.calendar
    return {
        "company": Link(company.code, url(_TERMS, company=company.code)),
        "name": company.header.name,
        "currency": company.header.currency,
        "books": "quarterly" if calendar.monthly_from is None else "monthly",
        "first_period": calendar.first.name,
        "approval": "needed" if company.header.approval else "not needed",
        "plans": len(company.plans),
    } | ({"change": Link("Change the company", url(COMPANY, company=company.code))} if may else {})


def _treaty(treaty: Treaty, may: bool) -> Row:
    whose = {"company": treaty.header.company, "treaty": treaty.code}
    method = f", {METHODS[treaty.cover.method].lower()}" * treaty.is_proportional
    changes = {
        "change": Link("Change the terms", url(TREATY, **whose)),
        "amend": Link("Amend", url(AMENDMENT, **whose)),
    }
    return {
        "company": treaty.header.company,
        "treaty": Link(treaty.code, url(_TERMS, **whose)),
        "name": treaty.header.name,
        "kind": "Void" if treaty.is_void else BASES[treaty.basis] + method,
        "reinsurers": ", ".join(one.code for one in treaty.editions()[-1].reinsurers),
    } | (changes if may else {})


@pages.page("/setup/templates", ADMIN)
def templates(desk: Desk, asked: OneCompany) -> Page:
    """The kinds of treaty to start from."""
    with desk.reading() as connection:
        desk.company_key(connection, asked.company)
    steps = [
        Step(one.title, one.says, url(TREATY, company=asked.company, template=name)) for name, one in STARTS.items()
    ]
    steps.append(Step("Any other, as text", "Such as a stop loss, or a treaty whose file you have already.", TEXT))
    lead = "Choose the kind that is nearest. Whatever its form lacks can be added as text."
    return Page(f"Write a treaty for {asked.company}", lead, blocks=[Steps("templates", steps)])


def _stored(desk: Desk, asked: Stored) -> Company | Treaty:
    with desk.reading() as connection:
        desk.company_key(connection, asked.company)
        if asked.treaty:
            return current_treaty(connection, asked.company, asked.treaty)
        return current_company(connection, asked.company)


@pages.page(_TERMS, VIEWER)
def terms(desk: Desk, asked: Stored) -> Page:
    """A company's or a treaty's terms, in plain words and as a file."""
    found, whose = _stored(desk, asked), asked.model_dump()
    actions = [
        Link("Change the terms", url(TREATY if asked.treaty else COMPANY, **whose)),
        *[Link("Amend from a date", url(AMENDMENT, **whose))] * bool(asked.treaty),
        Link("Edit as text", url(TEXT, **whose)),
        Link("Download", url(f"{_TERMS}.toml", **whose)),
    ]
    blocks: list[Block] = [read_back(found), Prose("file", text_of(found).splitlines(), "As a file", "code")]
    title = f"The terms of {'treaty' if asked.treaty else 'company'} {found.code}"
    return Page(title, found.header.name, blocks=blocks, actions=actions)


@pages.download(f"{_TERMS}.toml", VIEWER)
def terms_file(desk: Desk, asked: Stored) -> Response:
    """A company's or a treaty's file, which `treatybook load` reads."""
    found = _stored(desk, asked)
    name = quote(f"{safe_name(found.code)}.toml")
    disposition = f"attachment; filename*=utf-8''{name}" if "%" in name else f'attachment; filename="{name}"'
    return Response(text_of(found), media_type="application/toml", headers={"Content-Disposition": disposition})


@pages.page("/setup/keys", VIEWER)
def keys(desk: Desk, asked: OfKind) -> Page:
    """Every key that a company's or a treaty's file may have."""
    file = Company if asked.of == "company" else Treaty
    lead = "For writing terms as text. Each heading is written as it stands here, with its keys on the lines under it."
    return Page(f"Every term of a {asked.of}", lead, blocks=list(_sections(file, file, "", set())))


def _sections(file: type[Terms], holder: type[Terms], place: str, told: set[type[Terms]]) -> Iterator[Block]:
    for key, annotation in keys_of(holder).items():
        about, section = declared_in(file, holder, key), next(sections_in(annotation), None)
        inner = f"{place}{key}" + ".NAME" * (about.kind == "pairs" and section is not None)
        is_told = section in told or (place == "amendments." and key in keys_of(file))
        if is_told or (section is None and place) or about.kind in ("number", "reserves"):
            continue
        yield Prose(f"about-{inner}", [about.description], f"[[{inner}]]" if about.kind == "list" else f"[{inner}]")
        if section:
            told.add(section)
            yield Table(inner, [_key(file, section, name) for name in keys_of(section)], title="")
            yield from _sections(file, section, f"{inner}.", told)


def _key(file: type[Terms], section: type[Terms], name: str) -> Row:
    key = declared_in(file, section, name)
    says = key.description + f" It is one of {', '.join(map(written, key.choices))}." * bool(key.choices)
    default = (
        "" if key.default is None else str(key.default) if isinstance(key.default, float) else written(key.default)
    )
    return {"key": name, "if_left_out": "It is needed" if key.required else default, "says": says}


@pages.offer("/treaty")
def on_a_treaty(asked: parameters.Treaty) -> list[Link]:
    whose = {"company": asked.company, "treaty": asked.treaty}
    return [Link("Change the terms", url(TREATY, **whose)), Link("Download the terms", url(f"{_TERMS}.toml", **whose))]
