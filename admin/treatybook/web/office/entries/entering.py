"""Entering a new record, or a claim's next status."""

from collections.abc import Mapping
from datetime import date

from treatybook.books.entering import entries
from treatybook.books.entering.entries import CONFIRMED, OF_THE_CLAIM, Entered
from treatybook.books.entering.records import Record, Records, Texts
from treatybook.books.load.kinds import CLAIMS, FIGURES, PAYMENTS
from treatybook.core.problems import Refused
from treatybook.web import parameters
from treatybook.web.forms import Button, Form, Input, Prose, Step, Steps
from treatybook.web.office.desk import Desk
from treatybook.web.office.entries import forms
from treatybook.web.office.entries.asking import Asked, address, companies_meant, opened
from treatybook.web.office.entries.balances import unpaid
from treatybook.web.office.entries.listing import listing
from treatybook.web.office.entries.showing import SEEN, note_shown, was_shown
from treatybook.web.office.entries.wording import WORDS
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import CLERK
from treatybook.web.office.sent import Done, Sent, Shown
from treatybook.web.office.uploads.outcome import in_suspense
from treatybook.web.page import Block, Link, Page, url

pages = Pages()

_LATEST = 10
# A claim's next status starts with these as they were.
_CARRIED = ("cause", "event_id", "agreed_by")


@pages.page("/enter", CLERK)
def entering(desk: Desk, asked: Asked) -> Page:
    """The form for a new record of a kind, filled in with any of its columns that the address gives."""
    with desk.reading() as connection:
        if not desk.companies(connection):
            return Page("Enter", "These books have no company yet, so there is nothing to enter.")
    given = asked.columns()
    with desk.visit() as visit:
        codes = companies_meant(visit, asked.company, given.get("policy_id", ""))
        if asked.kind is None or len(codes) > 1:
            menus: list[Block] = [
                Steps(f"company-{code}", _kinds(code, asked), f"{visit.programme(code).company.name} ({code})")
                for code in codes
            ]
            find = Link("Find a record to correct", url("/entries", company=asked.company))
            return Page(
                "Enter", "Type one record. It is checked and stored as a file's would be.", blocks=menus, actions=[find]
            )
    with opened(desk, asked) as (records, programme):
        words, company, earlier = WORDS[records.kind.name], records.company, _earlier(records, given)
        if records.kind is FIGURES and not any(one.figures for one in programme.treaties):
            lead = (
                f"No treaty of {company.name} declares a reported figure, so there is none to enter. An admin declares "
                "one under [figures] in the treaty's terms, which are reached from Set up."
            )
            return Page(f"Enter {words.one}", lead, actions=[Link("Set up", url("/setup", company=company.code))])
        values = {**records.next_id(), **given}
        if records.kind is PAYMENTS:
            values = {"payment_date": str(date.today()), **unpaid(desk, company.code, given), **values}
        title, facts, hidden = f"Enter {words.one}", {"company": company.name, "currency": company.header.currency}, {}
        if earlier:
            last = earlier[-1]
            values, hidden = {name: last.values[name] for name in _CARRIED} | given, {SEEN: last.seen}
            title = f"The next status of claim {given['claim_id']}"
            facts |= {name: last.values[name] for name in (*OF_THE_CLAIM[1:], "status") if last.values[name]}
        buttons = [
            Button("record", f"Record the {'status' if earlier else words.noun}"),
            Button("check", "Check it first", "plain"),
        ]
        inputs = forms.inputs(records, programme, values, OF_THE_CLAIM if earlier else ())
        inputs.append(Input(CONFIRMED, "It is right as typed", "checkbox", help="Needed only if it is queried here."))
        word = given["claim_id"] if earlier else given.get("policy_id") or given.get("name") or given.get("treaty", "")
        latest = listing(records, records.listed(word, slice(_LATEST))[0], "Already in the books")
        find = Link("Find one to correct", url("/entries", company=company.code, kind=records.kind.name))
        return Page(title, words.about, facts, [Form("entry", buttons, inputs, hidden=hidden), latest], actions=[find])


def _kinds(company: str, asked: Asked) -> list[Step]:
    return [
        Step(words.one.capitalize(), words.about, url("/enter", company=company, kind=kind, **asked.columns()))
        for kind, words in WORDS.items()
        if asked.kind in (None, kind)
    ]


def _earlier(records: Records, given: Texts) -> list[Record]:
    return records.statuses(given) if records.kind is CLAIMS and "claim_id" in given else []


def _entered(desk: Desk, asked: Asked, sent: Sent, keep: bool) -> tuple[Records, Entered]:
    with opened(desk, asked) as (records, _):
        earlier = _earlier(records, asked.columns()) if sent[SEEN] else []
    shared = {name: one.values[name] for one in earlier[-1:] for name in OF_THE_CLAIM}
    with forms.in_a_forms_words():
        typed = forms.signed(WORDS[records.kind.name], {**sent.values, **shared})
        code, kind, confirmed = records.company.code, records.kind.name, sent.ticked(CONFIRMED)
        confirmed = confirmed and was_shown(desk, asked, sent)
        try:
            return records, entries.enter(desk.database, code, kind, typed, sent[SEEN], keep, confirmed)
        except Refused as refused:
            if refused.problems[0].kind == "query":
                note_shown(desk, asked, sent)
            raise


def warnings(entered: Entered) -> list[str]:
    told = [str(forms.for_a_form(one)) for one in entered.report.warnings]
    return [*told, *entered.notes, *in_suspense(entered.report)]


@pages.action("/enter", "record", CLERK, "Recording")
def record(desk: Desk, asked: Asked, sent: Sent) -> Done:
    """Store the record. It is a conflict if the books have one with its key. One that is queried needs `confirmed`."""
    records, entered = _entered(desk, asked, sent, keep=True)
    message = f"The {WORDS[records.kind.name].noun} is recorded, as load {entered.report.load}."
    return Done(message, address(records, entered.after or {}), warnings(entered))


@pages.action("/enter", "check", CLERK, "Checking")
def check(desk: Desk, asked: Asked, sent: Sent) -> Shown:
    """Run every check, and store nothing."""
    _, entered = _entered(desk, asked, sent, keep=False)
    entered.report.dry_run = True
    passed = Prose("checked", ["It passes the checks. It is not recorded yet."], style="good")
    return Shown([passed, Prose("warnings", warnings(entered), style="notice")])


@pages.offer("/policy")
def on_a_policy(asked: parameters.Policy) -> list[Link]:
    whose = {"company": asked.company, "policy_id": asked.policy, "coverage_id": asked.coverage}
    return [
        Link("Enter a transaction", url("/enter", kind="transactions", **whose)),
        Link("Enter a claim", url("/enter", kind="claims", **whose)),
        *placing(whose),
        Link("Correct a record", url("/entries", company=asked.company, q=asked.policy)),
    ]


def placing(whose: Mapping[str, str | None]) -> list[Link]:
    return [
        Link("Enter facultative cover", url("/enter", kind="facultative", **whose)),
        Link("Enter an offer", url("/enter", kind="offers", **whose)),
    ]


@pages.offer("/claims")
def on_the_claims(asked: parameters.Claims) -> list[Link]:
    return [
        Link("Enter a claim", url("/enter", company=asked.company, kind="claims")),
        Link("Update a claim", url("/entries", company=asked.company, kind="claims")),
    ]


@pages.offer("/statement")
def on_a_statement(asked: parameters.Statement) -> list[Link]:
    whose = asked.model_dump(include={"company", "treaty", "reinsurer"})
    return [
        Link("Record a payment", url("/enter", kind="payments", quarter=asked.quarter, **whose)),
        Link("Enter an adjustment", url("/enter", kind="adjustments", **whose)),
    ]


@pages.offer("/worksheet")
def on_a_worksheet(asked: parameters.Worksheet) -> list[Link]:
    return [Link("Enter a figure", url("/enter", company=asked.company, kind="figures", treaty=asked.treaty))]
