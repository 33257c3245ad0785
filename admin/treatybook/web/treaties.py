"""A treaty's page."""

import numpy as np

from treatybook.books.query import queries, settlement
from treatybook.books.query.parties import share_keys_of
from treatybook.books.query.trends import statement_totals
from treatybook.core.columns import Columns
from treatybook.core.periods import Period
from treatybook.core.text import decimal
from treatybook.rules.closed import StatementLines, TreatyLines
from treatybook.store.closes import last_close_of
from treatybook.store.ledger import closed_rows
from treatybook.terms.wording import treaty_in_words
from treatybook.web import parameters
from treatybook.web.home import SIGNS
from treatybook.web.page import Link, Page, Picture, Table, rows_of, url
from treatybook.web.pictures import by_period
from treatybook.web.visit import Visit
from treatybook.web.worksheets import treaty_blocks


def treaty(visit: Visit, asked: parameters.Treaty) -> Page:
    """A treaty's terms in plain words, its balances, worksheets and profit commission, and its accounts by period."""
    visit.shares(asked.company, asked.treaty, None)
    programme, closes = visit.programme(asked.company), visit.closes(asked.company)
    terms = programme.terms_of(asked.treaty)
    assert terms is not None
    whose = {"company": asked.company, "treaty": asked.treaty}
    return Page(
        f"Treaty {terms.code}{terms.header.name and f': {terms.header.name}'}",
        f"Ceded by {programme.company.name}. Amounts are in {programme.company.header.currency}.",
        blocks=[
            Table("terms", [{"topic": topic, "terms": told} for topic, told in treaty_in_words(terms).items()]),
            balances(visit, asked),
            *(treaty_blocks(visit, asked, max(closes).name) if closes and not terms.is_void else []),
            *(profit(visit, asked, max(closes).name) if closes and terms.profit_commission else []),
            accounts_by_period(visit, asked),
        ],
        actions=[Link("Its cessions", url("/cessions", **whose)), Link("Its claims", url("/claims", **whose))]
        * terms.is_proportional,
        notices=visit.holds(asked.company, asked.treaty, max(closes)) if closes else [],
    )


def balances(visit: Visit, asked: parameters.Treaty) -> Table:
    rows = Columns.stack(settlement.balances(visit.asked(asked.company, queries.Question(treaty=asked.treaty), None)))
    return Table("balances", rows_of(rows), note=SIGNS, hidden=("company", "treaty", "currency"))


def accounts_by_period(visit: Visit, asked: parameters.Treaty) -> Table:
    shares, programme = visit.shares(asked.company, asked.treaty, None), visit.programme(asked.company)
    company_key, closes = visit.company_key(asked.company), visit.closes(asked.company)
    whose = {"company": asked.company, "treaty": asked.treaty}
    totals = closed_rows(visit.connection, StatementLines, company_key, list(shares))
    others = closed_rows(visit.connection, TreatyLines, company_key, list(shares))
    accounts = []
    has_months = any(period.length == "month" for period in closes)

    def statement(period: Period, reinsurer: str) -> Link | str:
        page = url("/statement", **whose, reinsurer=reinsurer, quarter=period.name)
        return Link(period.name, page) if last_close_of(closes, period) else period.name

    for period in reversed(closes):
        listed = share_keys_of(visit.site.programmes.of_close(visit.connection, closes[period]), asked.treaty)
        for key, (_, share) in shares.items():
            ours = totals.take((totals.month == period.last_month) & (totals.share_key == key))
            own = others.take((others.month == period.last_month) & (others.share_key == key))
            if not (len(ours) or len(own) or key in listed):
                continue
            month = statement(period, share.reinsurer) if period.length == "month" else ""
            cents = statement_totals(programme.items_of(asked.treaty), ours, own)
            accounts.append(
                {
                    "quarter": statement(period.within("quarter"), share.reinsurer),
                    **({"month": month} if has_months else {}),
                    "reinsurer": share.reinsurer,
                    **{name: decimal(one) for name, one in cents.items()},
                }
            )
    noun = max(closes, default=programme.company.calendar.first).noun
    return Table("accounts", accounts, f"No {noun} is closed yet, so there is no statement.", f"Accounts by {noun}")


def profit(visit: Visit, asked: parameters.Treaty, quarter: str) -> list[Table | Picture]:
    listing = visit.closed(asked.company, quarter).profit_commission()
    listing = listing.take(np.isin(listing.share_key, list(visit.shares(asked.company, asked.treaty, None))))
    if not len(listing):
        return []
    drawn = {"Result": "result_cents", "Deficit carried": "deficit_out_cents", "Refund": "refund_cents"}
    pool, rows = listing.totals(["period"], drawn.values()), rows_of(listing.sorted_by("period"))
    for row in rows:
        statement = url(
            "/statement", company=asked.company, treaty=asked.treaty, reinsurer=row["reinsurer"], quarter=quarter
        )
        row["period"] = Link(row["period"], f"{statement}#profit-{row['period']}")
    series = {name: list(map(decimal, pool[column])) for name, column in drawn.items()}
    periods = [row["period"] + " to date" * (row["status"] != "final") for row in pool.rows()]
    return [
        Table(
            "profit_commission",
            rows,
            note=f"As it stood at the close of {quarter}.",
            hidden=("quarter", "month", "company", "treaty"),
        ),
        by_period(
            "Results, deficits and refunds" + " of all reinsurers together" * (visit.scope.reinsurer is None),
            periods,
            series,
        ),
    ]
