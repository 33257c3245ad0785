"""Erasing a person: what would go, and then the confirmation."""

from sqlalchemy import Connection

from treatybook.books.erasure.run import erase
from treatybook.core.problems import Refused
from treatybook.store.erasures import erasures
from treatybook.web.forms import Button, Form, Input, Prose
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import ADMIN
from treatybook.web.office.sent import Done, Sent, Shown
from treatybook.web.page import Block, Link, Page, Table, url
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
    """Who is to be erased and why, and who has been."""
    with desk.reading() as connection:
        codes, log = list(desk.companies(connection)), _log(connection)
    company = asked.company or (codes[0] if len(codes) == 1 else "")
    inputs = [
        Input("company", "Company", "choice", company, required=True, choices={code: code for code in codes}),
        Input(
            "life", "Life", value=asked.life or "", help="Its id, or its policy's number if it has none.", required=True
        ),
        Input(
            "reason", "Reason", help="For the log, such as the date of the request. Leave the name out.", required=True
        ),
    ]
    return Page(_TITLE, _LEAD, blocks=[Form("who", [Button("check", "Show what would go")], inputs), log])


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


@pages.action("/erase", "check", ADMIN, "Looking for the name", long=True)
def check(desk: Desk, asked: _Who, sent: Sent) -> Shown:
    """What erasing would remove and keep. It looks through all the books, and changes nothing."""
    told = erase(desk.database, sent["company"], sent["life"], sent["reason"], dry_run=True)
    hidden = {name: sent[name] for name in ("company", "life", "reason")} | {"code": told.code}
    if told.erased_at and not told.removed:
        title = f"This person was erased on {told.erased_at[:10]}"
        note = "If the erasure was cut short, or could not finish, this finishes it. It does no harm otherwise."
        button = Button("confirm", "Clear the database's files", "plain")
    else:
        title, note = f"Erase {told.life}", "Check that this is the right person. It cannot be undone."
        button = Button("confirm", f"Erase {told.life}", "danger")
    who = {"company": told.company, "name": "; ".join(told.names), "policies": ", ".join(told.policies)}
    return Shown(
        [
            Table("person", [who], title=title),
            Prose("notes", told.notes, style="notice"),
            *_list("removed", "The name and free text go from", told.removed),
            *_list("remaining", "Where the name stays", told.remaining),
            *_list("kept", "What is kept, since the money needs it", told.kept),
            *_list("out_of_reach", "What is out of reach, for you to see to", told.out_of_reach),
            Form("erase", [button], note=note, hidden=hidden),
        ]
    )


@pages.action("/erase", "confirm", ADMIN, "Erasing", long=True)
def confirm(desk: Desk, asked: _Who, sent: Sent) -> Done:
    """Erase the person. `code` is the one that `check` gave."""
    told = erase(desk.database, sent["company"], sent["life"], sent["reason"], code=sent["code"])
    desk.office.forget()
    if told.unfinished:
        remedy = f"{told.unfinished} Then choose the person again, and clear the database's files."
        raise Refused("The name is out of the books, but may still be in the database's files", remedy)
    more = [*told.notes, *(f"The name is also in {one}." for one in told.remaining)]
    return Done("The person is erased, and the database's files are cleared.", "/erase", more)
