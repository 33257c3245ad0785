"""Erasing a person: what would go, and then the confirmation."""

from dataclasses import replace

from sqlalchemy import Connection

from treatybook.books.erasure.report import Erasure
from treatybook.books.erasure.run import erase, preview
from treatybook.core.problems import Problem, Refused
from treatybook.store.erasures import erasures
from treatybook.web.forms import Button, Form, Input, Prose
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import ADMIN
from treatybook.web.office.sent import Done, Sent
from treatybook.web.page import Block, Field, Link, Page, Table, url
from treatybook.web.parameters import Parameters, Text

pages = Pages()

_TITLE = "Erase a person"
_LEAD = "This removes a person's name and free text from the books for good. No figure changes."


class _Who(Parameters):
    company: Text | None = None
    life: Text | None = None


@pages.offer("/life")
def on_a_life(asked: _Who) -> list[Link]:
    return [Link("Erase this person", url("/erase", company=asked.company, life=asked.life))]


@pages.page("/erase", ADMIN)
def erasing(desk: Desk, asked: _Who) -> Page:
    """What erasing a person would remove and keep, and who has been erased."""
    with desk.reading() as connection:
        codes, blocks = list(desk.companies(connection)), list[Block]()
        if asked.life and (company := _company(asked, codes)):
            try:
                return _confirming(preview(connection, company, asked.life))
            except Refused as refused:
                blocks.append(Prose("problem", [str(one).partition(": ")[2] for one in refused.problems], style="bad"))
        elif asked.life:
            blocks.append(Prose("problem", ["Choose the company too."], style="bad"))
        form = [Field("company", "Company", codes), Field("life", "Life's id, or its policy's number if it has none")]
        return Page(_TITLE, _LEAD, blocks=[*blocks, _log(connection)], form=form)


def _company(asked: _Who, codes: list[str]) -> str:
    return asked.company or (codes[0] if len(codes) == 1 else "")


def _log(connection: Connection) -> Table:
    rows = [
        {
            "company": one.code,
            "life_id": Link(one.life_id, url("/erase", company=one.code, life="policy " * one.implied + one.life_id)),
            "erased_on": one.erased_at[:10],
            "erased_by": one.erased_by,
            "why": one.reason,
        }
        for one in erasures(connection)
    ]
    return Table("erasures", rows, "Nobody has been erased.", "Erased so far")


def _list(name: str, title: str, lines: list[str]) -> list[Block]:
    return [Prose(name, [one[0].upper() + one[1:] for one in lines], title, "list")] if lines else []


def _confirming(told: Erasure) -> Page:
    facts = {"company": told.company, "name": "; ".join(told.names), "policies": ", ".join(told.policies)}
    is_done = told.erased_at and not told.removed
    if is_done:
        title, lead = f"Erased: {told.life}", f"This person was erased on {told.erased_at[:10]}."
        note = "If the erasure was cut short, or could not finish, this finishes it. It does no harm otherwise."
        form = Form("erase", [Button("confirm", "Clear the database's files", "plain")], note=note)
    else:
        title, lead = f"Erase {told.life}", f"{_LEAD} Nothing has been erased yet."
        inputs = [
            Input(
                "reason",
                "Reason",
                help="For the log, such as the date of the request. Leave the name out.",
                required=True,
            ),
            Input("sure", "This is the right person, and I know that it cannot be undone", "checkbox", required=True),
        ]
        form = Form("erase", [Button("confirm", "Erase", "danger")], inputs, "Confirm")
    blocks = [
        *([Prose("notes", told.notes, style="notice")] if told.notes else []),
        *_list("removed", "The name and free text go from", told.removed),
        *_list("remaining", "Where the name stays", told.remaining),
        *_list("kept", "What is kept, since the money needs it", told.kept),
        *_list("out_of_reach", "What is out of reach, for you to see to", told.out_of_reach),
        replace(form, hidden={"code": told.code} | ({"reason": "Finishing", "sure": "yes"} if is_done else {})),
    ]
    return Page(title, lead, {name: value for name, value in facts.items() if value}, blocks)


@pages.action("/erase", "confirm", ADMIN, "Erasing", long=True)
def confirm(desk: Desk, asked: _Who, sent: Sent) -> Done:
    """Erase the person. `code` is the one that their page gave."""
    if not sent.ticked("sure"):
        raise Refused(Problem("Tick this to go on", column="sure"))
    with desk.reading() as connection:
        company = _company(asked, list(desk.companies(connection)))
    told = erase(desk.database, company, asked.life or "", sent["reason"], code=sent["code"])
    desk.office.forget()
    if told.unfinished:
        remedy = f"{told.unfinished} Then clear the database's files, with the button below."
        raise Refused("The name is out of the books, but may still be in the database's files", remedy)
    more = [*told.notes, *(f"The name is also in {one}." for one in told.remaining)]
    return Done("The person is erased, and the database's files are cleared.", more=more)
