"""The pages of a treaty, of a statement, and of the lines behind a statement's total."""

from dataclasses import replace

import numpy as np

from treatybook.books import queries, settlement
from treatybook.books.explaining.account import explain_accounts
from treatybook.books.explaining.figures import decimal, words
from treatybook.books.listings import ClosedQuarter
from treatybook.books.lookups import PARTS, closed_rows, ledger_page, with_parts
from treatybook.books.occasions import Sitting
from treatybook.books.wording import treaty_in_words
from treatybook.codes import ALLOWANCE_ITEMS, BENEFIT_ITEMS, PREMIUM_ITEMS, Item
from treatybook.columns import Columns
from treatybook.problems import Problem, Refused, suggestion
from treatybook.quarters import quarter_name
from treatybook.rules.occasion import Occasion
from treatybook.rules.records import Viewpoint
from treatybook.terms.programme import Share
from treatybook.web import parameters
from treatybook.web.home import SIGNS
from treatybook.web.page import Link, Page, Paging, Picture, Row, Table, line_id, linked, plain, rows_of, url
from treatybook.web.pictures import by_period
from treatybook.web.visit import Visit

_GROUPS = {"premiums": PREMIUM_ITEMS, "allowances": ALLOWANCE_ITEMS, "claims_and_benefits": BENEFIT_ITEMS}
_WHOSE = ("quarter", "company", "treaty", "reinsurer", "currency")


def _closed(visit: Visit, company: str, quarter: str) -> ClosedQuarter:
    """For its listings, which need nothing of the close before it."""
    close, nothing = visit.close(company, quarter), Columns()
    now = Viewpoint(close.quarter, close.source_mark)
    occasion = Occasion(visit.programme(company, now.mark), now, now.mark, False, nothing, nothing)
    return ClosedQuarter(visit.connection, Sitting(close.company_key, occasion, close.terms_digest, None, close))


def _total(rows: Columns) -> int:
    return int(rows.amount_cents.sum())


def treaty(visit: Visit, asked: parameters.Treaty) -> Page:
    """A treaty's terms in plain words, its balances, its accounts by quarter, and its profit commission."""
    shares, programme = visit.shares(asked.company, asked.treaty, None), visit.programme(asked.company)
    terms, closes = programme.treaty(asked.treaty), visit.closes(asked.company)
    assert terms is not None
    whose = {"company": asked.company, "treaty": asked.treaty}
    question = visit.asked(asked.company, queries.Question(treaty=asked.treaty), None)
    totals, others = (
        closed_rows(visit.connection, name, question.company_key, list(shares))
        for name in ("statement_line", "ledger_treaty_line")
    )
    accounts = []
    for quarter in reversed(closes):
        for key, (_, share) in shares.items():
            ours, own = (rows.take((rows.quarter == quarter) & (rows.share_key == key)) for rows in (totals, others))
            if not (len(ours) or len(own) or _is_listed(visit, asked.company, closes[quarter].source_mark, share)):
                continue
            name = quarter_name(quarter)
            accounts.append(
                {
                    "quarter": Link(name, url("/statement", **whose, reinsurer=share.reinsurer, quarter=name)),
                    "reinsurer": share.reinsurer,
                    **{
                        group: decimal(_total(ours.take(np.isin(ours.item, items)))) for group, items in _GROUPS.items()
                    },
                    "profit_commission": decimal(_total(own.take(own.item == "profit_commission"))),
                    "other": decimal(_total(own.take(own.item != "profit_commission"))),
                    "net": decimal(_total(ours) + _total(own)),
                }
            )
    balances = rows_of(Columns.stack(settlement.balances(question)))
    return Page(
        f"Treaty {terms.code}{terms.header.name and f': {terms.header.name}'}",
        f"Ceded by {programme.company.name}. Amounts are in {programme.company.header.currency}.",
        blocks=[
            Table("terms", [{"topic": topic, "terms": told} for topic, told in treaty_in_words(terms).items()]),
            Table("balances", balances, note=SIGNS, hidden=("company", "treaty", "currency")),
            *(_profit(visit, asked, quarter_name(max(closes))) if closes and terms.profit_commission else []),
            Table("accounts", accounts, "No quarter is closed yet, so there is no statement.", "Accounts by quarter"),
        ],
        actions=[Link("Its cessions", url("/cessions", **whose)), Link("Its claims", url("/claims", **whose))]
        * terms.is_proportional,
    )


def _is_listed(visit: Visit, company: str, mark: int, share: Share) -> bool:
    terms = visit.programme(company, mark).treaty(share.treaty)
    return terms is not None and share.reinsurer in terms.reinsurer_codes()


def _profit(visit: Visit, asked: parameters.Treaty, quarter: str) -> list[Table | Picture]:
    listing = _closed(visit, asked.company, quarter).profit_commission()
    listing = listing.take(listing.treaty == asked.treaty)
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
            hidden=("quarter", "company", "treaty"),
        ),
        by_period("Results, deficits and refunds of all reinsurers together", periods, series),
    ]


def _account(visit: Visit, asked: parameters.Statement) -> tuple[ClosedQuarter, int, Columns]:
    """The close, the account's share key, and its totals."""
    (key,) = visit.shares(asked.company, asked.treaty, asked.reinsurer)
    closed = _closed(visit, asked.company, asked.quarter)
    totals = closed.stored("statement_line")
    if key not in closed.accounts().share_key:
        message = f"{asked.treaty} had no account with {asked.reinsurer} in {asked.quarter}"
        raise Refused(Problem(message, "Choose a quarter on the treaty's page.", kind="absent"))
    return closed, key, with_parts(totals.take(totals.share_key == key), closed.quarter)


def statement(visit: Visit, asked: parameters.Statement) -> Page:
    """One account's statement for a closed quarter, with its exhibit, claims and profit commission."""
    (closed, key, totals), whose = _account(visit, asked), asked.model_dump()
    explained = explain_accounts(
        visit.connection,
        asked.treaty,
        asked.company,
        asked.reinsurer,
        closed.quarter,
        None,
        visit.site.programmes,
        False,
    )[0]
    own = [line for line in explained.lines if line.quarter == asked.quarter]

    def cells(rows: Columns, item: str | None) -> Row:
        parts = {**{part: rows.take(rows.part == part) for part in PARTS}, "total": rows}
        return {
            part: Link(decimal(_total(ours)), url("/lines", **whose, item=item, part=part * (part in PARTS)))
            if len(ours)
            else None
            for part, ours in parts.items()
        }

    rows = [
        {"item": item.name, **cells(totals.take(totals.item == item), item.name)}
        for item in Item
        if item in totals.item
    ]
    rows += [{"item": "all_on_cessions", **cells(totals, None)}] * (len(rows) > 1)
    for item in dict.fromkeys(line.item for line in own):
        amount = Link(sum(line.amount for line in own if line.item == item), "#account-lines")
        rows.append({"item": item, **dict.fromkeys(PARTS), "total": amount})
    net = decimal(_total(totals)) + sum(line.amount for line in own)
    payer, payee = (asked.company, asked.reinsurer)[:: 1 if net > 0 else -1]
    owes = f"{payer} owes {payee} {explained.currency} {abs(net):,}" if net else "Nothing is owed either way"
    exhibit, claims = (listing.take(listing.share_key == key) for listing in (closed.exhibit(), closed.claims()))
    exhibit = exhibit.take(
        (exhibit["count"] != 0) | (exhibit.amount_cents != 0) | np.isin(exhibit.movement, ["opening", "closing"])
    )
    close, first = closed.sitting.close, Paging(1, len(claims))
    assert close is not None
    around = {"Previous quarter": closed.quarter - 1, "Next quarter": closed.quarter + 1}
    more = f"These are the first {len(first.rows)} of {len(claims):,}. The workbook has them all." * (first.pages > 1)
    return Page(
        f"Statement for {asked.quarter}: {asked.treaty} with {asked.reinsurer}",
        f"{owes} for the quarter.",
        linked(dict(whose))
        | {"currency": explained.currency, "closed_at": close.closed_at, "closed_by": close.closed_by},
        [
            Table(
                "account", rows, "Nothing was posted in this quarter.", note=SIGNS, total={"item": "net", "total": net}
            ),
            Table("exhibit", rows_of(exhibit), title="Policy exhibit", hidden=_WHOSE),
            Table("claims", rows_of(claims.take(first.cut)), note=more, hidden=(*_WHOSE, "certificate")),
        ],
        actions=[
            *(
                Link(label, url("/statement", **whose | {"quarter": quarter_name(one)}))
                for label, one in around.items()
                if one in visit.closes(asked.company)
            ),
            Link("Download PDF", url("/statement.pdf", **whose)),
            Link("Download workbook", url("/statement.xlsx", **whose)),
        ],
        accounts=[replace(explained, lines=own)],
    )


def lines(visit: Visit, asked: parameters.Lines) -> Page:
    """The ledger lines that make one total of a statement. Each amount leads to its explanation."""
    closed, key, totals = _account(visit, asked)
    if asked.item is not None and asked.item not in Item.__members__:
        raise Refused(Problem("is not an item on cessions", suggestion(asked.item, Item.__members__), value=asked.item))
    item = None if asked.item is None else int(Item[asked.item])
    totals = totals if item is None else totals.take(totals.item == item)
    totals = totals if asked.part is None else totals.take(totals.part == asked.part)
    paging = Paging(asked.page, int(totals.lines.sum()))
    found = ledger_page(
        visit.connection, closed.sitting.company_key, closed.quarter, key, item, asked.part, paging.rows
    )
    rows = rows_of(closed.cession_lines(found).without("note")) if len(found) else []
    for row in rows:
        line = line_id(asked.quarter, asked.treaty, asked.reinsurer, row["item"], row["effective_date"])
        page = url("/policy", company=asked.company, policy=plain(row["policy_id"]), quarter=asked.quarter, line=line)
        row["amount"] = Link(row.pop("amount"), f"{page}#{line}")
    what = ", ".join(words(name) for name in (asked.item, asked.part) if name) or "all on cessions"
    total = {"policy_id": "All pages" if paging.pages > 1 else "Total", "amount": decimal(_total(totals))}
    return Page(
        f"Lines: {what}",
        f"Posted in {asked.quarter} under {asked.treaty} with {asked.reinsurer}, "
        f"in {closed.programme.company.header.currency}. Follow an amount to its formula and its source rows.",
        blocks=[Table("lines", rows, "No such line was posted.", "", total=total, paging=paging, hidden=_WHOSE)],
        actions=[Link("The statement", url("/statement", **asked.model_dump(include=set(_WHOSE))))],
    )
