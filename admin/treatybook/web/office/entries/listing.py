"""Finding a record, to correct it."""

from dataclasses import replace
from decimal import Decimal

from treatybook.books.entering.records import ENTERED, MANY, Record, Records
from treatybook.books.load.kinds import CLAIMS, POLICIES
from treatybook.web.office.desk import Desk
from treatybook.web.office.entries import forms
from treatybook.web.office.entries.asking import KindName, address, companies_meant, records_of
from treatybook.web.office.entries.wording import WORDS
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import VIEWER
from treatybook.web.page import Block, Field, Link, Page, Paging, Row, Table, url
from treatybook.web.parameters import Paged, Text

pages = Pages()

_MOST_COLUMNS = 9


class _Finding(Paged):
    company: Text | None = None
    kind: KindName | None = None
    q: Text = ""


def listing(records: Records, found: list[Record], title: str) -> Table:
    words, fields = WORDS[records.kind.name], records.fields
    texts = [forms.shown(words, one.values, fields) for one in found]
    names = [name for name in words.help if any(one[name] for one in texts)][:_MOST_COLUMNS]
    money = {one.name for one in fields if one.column.endswith("_cents")}
    rows: list[Row] = []
    for one, said in zip(found, texts, strict=True):
        row: Row = {
            words.label(name): Decimal(said[name].replace(",", "")) if name in money and said[name] else said[name]
            for name in names
        }
        row["record"] = Link("Withdrawn" if one.void else "Open it", address(records, one.values))
        if records.kind is CLAIMS:
            row["then"] = None if one.void else Link("Next status", next_status(records, one))
        rows.append(row)
    return Table(f"{records.kind.name}-{records.company.code}", rows, title=title)


def next_status(records: Records, one: Record) -> str:
    claim = {name: one.values[name] for name in ("claim_id", "coverage_id")}
    return url("/enter", company=records.company.code, kind="claims", **claim)


@pages.page("/entries", VIEWER)
def finding(desk: Desk, asked: _Finding) -> Page:
    """A company's records, the last loaded first. `q` is a policy, a claim, a reference, a treaty or a figure."""
    with desk.visit() as visit:
        codes, blocks, word = companies_meant(visit, asked.company), list[Block](), asked.q.strip()
        for code in codes:
            for kind in [asked.kind] if asked.kind else sorted(ENTERED, key=lambda one: one != POLICIES.name):
                records = records_of(visit, code, kind)
                found, count = records.listed(word, Paging(asked.page, 1 << 40).cut)
                table = listing(records, found, kind.capitalize() + f" of {code}" * (len(codes) > 1))
                paging = Paging(asked.page, count)
                blocks += [replace(table, paging=paging if paging.pages > 1 else None)] * bool(found)
        form = [
            Field("company", "Company", ["", *visit.current]),
            Field("kind", "Kind", ["", *ENTERED]),
            Field("q", "Policy, claim, reference, treaty or figure"),
        ]
    lead = (
        "Open one to correct it or withdraw it. A policy and its transactions are found by the policy's whole number."
    )
    unasked = not word and (asked.kind is None or ENTERED[asked.kind] in MANY)
    empty = "Give a policy's number above, to list the policy or its transactions." if unasked else "No record matches."
    blocks = blocks or [Table("records", [], empty, "")]
    new = Link("Enter a new one", url("/enter", company=asked.company, kind=asked.kind))
    return Page("Records", lead, blocks=blocks, form=form, actions=[new])
