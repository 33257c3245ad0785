"""What is due on each account, with the payments that would settle it."""

from contextlib import suppress
from dataclasses import replace

from treatybook.books.entering.records import Texts
from treatybook.books.query import queries, settlement
from treatybook.core.columns import Columns
from treatybook.web.forms import Prose
from treatybook.web.kept import NotReady
from treatybook.web.office.desk import Desk
from treatybook.web.office.entries.asking import companies_meant, records_of
from treatybook.web.office.entries.listing import listing
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import CLERK, VIEWER
from treatybook.web.page import Block, Field, Link, Page, Row, Table, plain, rows_of, url
from treatybook.web.parameters import Parameters, Text
from treatybook.web.visit import Visit

pages = Pages()

_LATEST = 15
_SIGNS = "A positive amount is owed to the reinsurer, and a negative one by it."
_PAY = "Record the payment"


class _Whose(Parameters):
    company: Text | None = None


def _listed(visit: Visit, company: str, query: queries.Query) -> list[Row]:
    return rows_of(Columns.stack(query(visit.asked(company, queries.Question(), None))))


def _whose(row: Row) -> dict[str, str]:
    return {name: plain(row[name]) for name in ("company", "treaty", "reinsurer")}


def _paying(row: Row, amount: object, **named: str) -> Row:
    link = Link(_PAY, url("/enter", kind="payments", **_whose(row), amount=amount, **named))
    return row | {"payment": link if amount else None}


def unpaid(desk: Desk, company: str, given: Texts) -> dict[str, str]:
    """The amount that is left of the statement that a payment's form names, if it names one and no amount."""
    if "amount" in given or "quarter" not in given:
        return {}
    with desk.visit() as visit:
        rows = _listed(visit, company, settlement.open_statements)
    wanted = [given.get(name) for name in ("treaty", "reinsurer", "quarter")]
    found = (row for row in rows if [plain(row[name]) for name in ("treaty", "reinsurer", "statement")] == wanted)
    return next(({"amount": str(row["unpaid"])} for row in found), {})


@pages.page("/balances", VIEWER)
def balances(desk: Desk, asked: _Whose) -> Page:
    """Each account's balance by age, its unpaid statements and cash calls, and the latest payments."""
    with desk.visit() as visit:
        codes, calls = companies_meant(visit, asked.company), list[Row]()
        accounts = [_paying(row, row["balance"]) for code in codes for row in _listed(visit, code, settlement.balances)]
        statements = [
            _paying(row, row["unpaid"], quarter=row["statement"])
            | {"statement": Link(row["statement"], url("/statement", **_whose(row), quarter=row["statement"]))}
            for code in codes
            for row in _listed(visit, code, settlement.open_statements)
        ]
        waiting = []
        for code in codes:
            with suppress(NotReady):
                rows = rows_of(found) if len(found := visit.cash_calls(code)) else []
                calls += [_paying(row, -max(row["to_call"], 0), claim_id=row["claim_id"]) for row in rows]
                continue
            waiting = ["The cash calls are still being worked out. Reload in a few seconds."]
        hidden = ("company",) * (len(codes) == 1) + ("payment",) * (not desk.may(CLERK))
        blocks: list[Block] = [
            Table(
                "balances",
                accounts,
                "No treaty is loaded yet.",
                "By account and age",
                _SIGNS,
                hidden=(*hidden, "statements", "cash", "oldest_due_date"),
            ),
            Table("statements", statements, "No statement is unpaid.", "Unpaid statements", hidden=hidden),
            Prose("waiting", waiting, style="notice"),
            Table("cash_calls", calls, title="Claims to call for in cash", hidden=(*hidden, "status_date", "stated")),
        ]
        for code in codes:
            records = records_of(visit, code, "payments")
            latest = listing(
                records, records.listed("", slice(_LATEST))[0], "Latest payments" + f" of {code}" * (len(codes) > 1)
            )
            blocks.append(replace(latest, empty="No payment is recorded yet."))
        actions = [
            Link("Record another payment", url("/enter", company=asked.company, kind="payments")),
            Link("All payments", url("/entries", company=asked.company, kind="payments")),
        ]
        form = [Field("company", "Company", ["", *visit.current])] * (len(visit.current) > 1)
        return Page("Balances", f"On {visit.today}. Only a closed period has a statement.", {}, blocks, form, actions)
