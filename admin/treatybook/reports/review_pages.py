"""A draft's review sheet, laid out for reading."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from operator import itemgetter
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from treatybook.books.query.rows import EMPTY, without_idle
from treatybook.core.codes import Movement
from treatybook.core.columns import Columns
from treatybook.core.items import Family
from treatybook.core.periods import Period, as_date
from treatybook.core.text import as_label, coverage_name
from treatybook.reports.layout import (
    Cell,
    Element,
    Facts,
    Listing,
    Note,
    Report,
    Section,
    Table,
    Verdict,
    amount,
    long_date,
)
from treatybook.reports.review import Review
from treatybook.reports.review_totals import NET

Row = dict[str, Any]

_ROWS_SHOWN = 25
# The workbook has the whole of each list that a page may cut short.
_LISTS = {
    "corrected": "Corrected policies",
    "changes": "Change list",
    "suspense": "Suspense list",
    "held": "Held list",
    "exceptions": "Exception list",
}


def review_pages(review: Review) -> Report:
    period, tables = review.period, review.tables()
    return Report(
        title=f"Review sheet, {period}",
        subtitle=f"{review.company_name} · {period.noun.capitalize()} to {long_date(period.last_day)}",
        header=review.company_name,
        footer=f"Amounts in {review.currency} · Draft code {review.draft_code} · For the ceding company only",
        dated=as_date(period.last_day),
        sections=[
            Section("Summary", list(_summary(review))),
            Section("Rates", list(_rates(review))),
            Section("Largest lines", list(_largest(review))),
            Section("Corrections", list(_corrections(review))),
            Section("Open items", list(_open_items(review))),
            Section("Accounts", list(_accounts(review))),
        ],
        listings=[Listing(sheet, [without_idle(tables[name])]) for name, sheet in _LISTS.items() if len(tables[name])],
    ).as_draft()


def _count(number: int) -> int | None:
    return None if number == EMPTY else number


def _rate(micros: int) -> Decimal | None:
    return None if micros == EMPTY else Decimal(micros).scaleb(-6).quantize(Decimal("0.001"), "ROUND_HALF_UP")


def _percent(now: int, then: int) -> Decimal | None:
    """By how much a figure has grown. There is no saying, from nothing or from the other sign."""
    return None if then in (EMPTY, 0) or now * then < 0 else Decimal(round(Fraction(now - then, then) * 100))


def _policy(row: Row) -> str:
    return coverage_name(row["policy_id"], row["coverage_id"])


def _account(row: Row) -> str:
    return f"{row['treaty']} {row['reinsurer']}".strip()


def _place(row: Row) -> str:
    name = PureWindowsPath(row["file"]).name
    return f"{name}, row {row['row']}" if name and row.get("row", EMPTY) != EMPTY else name


def _earlier(review: Review) -> list[tuple[str, str, Period]]:
    """Each with how its figures' columns start, and the column of the change."""
    both = (("previous", "change_cents", review.previous), ("year_ago", "change_on_year_cents", review.year_ago))
    return [(when, change, period) for when, change, period in both if period]


def _compared(review: Review, title: str, heading: str, rows: Sequence[Row], totals: Sequence[int]) -> Table:
    columns: list[tuple[str, list[Cell]]] = [
        (heading, [row["label"] for row in rows]),
        (review.period.name, [amount(row["amount_cents"]) for row in rows]),
    ]
    for when, change, period in _earlier(review):
        columns += [
            (period.name, [amount(row[f"{when}_cents"]) for row in rows]),
            ("Change", [amount(row[change]) for row in rows]),
            ("%", [_percent(row["amount_cents"], row[f"{when}_cents"]) for row in rows]),
        ]
    return _filled(title, columns, totals)


def _filled(title: str, columns: Iterable[tuple[str, list[Cell]]], totals: Sequence[int] = ()) -> Table:
    """Without the columns that have nothing in them."""
    names, cells = zip(*(one for one in columns if any(cell is not None for cell in one[1])), strict=True)
    return Table(title, names, list(zip(*cells, strict=True)), totals)


def _summary(review: Review) -> Iterator[Element]:
    totals = list(review.totals.take(review.totals.treaty == "").rows())
    movements = list(review.movements.take(review.movements.treaty == "").rows())
    net = totals[-1]["amount_cents"]
    figures: list[tuple[str, Cell]] = [
        ("Balance" if not net else "Due to reinsurers" if net > 0 else "Due to company", amount(abs(net))),
        ("Of earlier periods", amount(int(review.corrections.amount_cents.sum()))),
        ("Open items", len(review.suspense) + len(review.held)),
        ("Draft code", review.draft_code),
    ]
    yield Facts(figures, key=True)
    points = list(review.points)
    if (ends := as_date(review.period.last_day)) >= date.today():
        points.append(f"{review.period} runs until {ends}. The figures are for all of it, on the news so far.")
    yield from map(Verdict, points or ["No treaty's premiums, rates or amount in force stand out from earlier ones."])
    yield _compared(review, "All accounts", "Item", totals, [-1])
    yield Note("A positive amount is owed by the ceding company, and a negative one by the reinsurers.")
    if movements:
        closing = movements[-1]
        yield _compared(review, "Amounts ceded", "Movement", movements, [-1])
        then = "".join(f" For {one} it was {closing[f'{when}_count']:,}." for when, _, one in _earlier(review))
        yield Note(f"The number of cessions in force at the end is {closing['count']:,}.{then}")
    if len(review.periods) > 1:
        rows = [[row["period"], amount(row["net_cents"]), row["draft_code"]] for row in review.periods.rows()]
        yield Table("Open periods", ["Period", "Balance", "Draft code"], rows)
    yield Note(
        f"This is what a close would post after load {review.load}. The draft code changes if any figure does. "
        "Before you approve, see that the page shows the same code, or give it to the command."
    )


def _rates(review: Review) -> Iterator[Element]:
    earlier = _earlier(review)
    starts = ["", *(f"{when}_" for when, _, _ in earlier)]
    names = [f"{start}{name}_micros" for name in ("average", "highest") for start in starts]
    headings = [
        text for name in ("Average", "Highest") for text in (f"{name} rate", *(f"In {one[2]}" for one in earlier))
    ]
    rows: list[list[Cell]] = [
        [row["treaty"], row["ages"], row["lines"], amount(row["premium_cents"]), *(_rate(row[name]) for name in names)]
        for row in review.rates.rows()
    ]
    columns = ["Treaty", "Attained ages", "Lines", "Premium", *headings]
    yield Table("Rates charged, per 1,000 a year", columns, rows, empty="No premium fell due.")
    if rows:
        yield Note("These are the standard premiums that fell due or were billed late, without extras or refunds.")


def _largest(review: Review) -> Iterator[Element]:
    if not len(review.largest):
        yield Table("Largest lines", ["Line"], [])
    for family, members in groupby(review.largest.rows(), itemgetter("family")):
        own = list(members)
        cells: dict[str, list[Cell]] = {
            "Policy": [_policy(row) or "Whole account" for row in own],
            "Account": [_account(row) for row in own],
            "Item": [row["label"] for row in own],
            "Dated": [as_date(row["effective_day"]) for row in own],
            "Reason": [as_label(row["reason"]) for row in own],
            "Attained age": [_count(row["attained_age"]) for row in own],
            "At risk": [amount(row["amount_at_risk_cents"] or EMPTY) for row in own],
            "Rate per 1,000": [_rate(row["rate_micros"]) for row in own],
            "Amount": [amount(row["amount_cents"]) for row in own],
        }
        yield _filled(f"Largest lines: {Family[family].label.lower()}", cells.items())


def _first_of(title: str, columns: list[str], rows: Columns, cells: Callable[[Row], list[Cell]]) -> Iterator[Element]:
    yield Table(title, columns, [cells(row) for row in rows.take(slice(_ROWS_SHOWN)).rows()])
    if len(rows) > _ROWS_SHOWN:
        yield Note(f"These are the first {_ROWS_SHOWN}. The workbook's list and the data file have {len(rows):,}.")


def _corrections(review: Review) -> Iterator[Element]:
    def dated(row: Row) -> list[Cell]:
        return [as_date(row["from_day"]), as_date(row["to_day"])]

    rows: list[list[Cell]] = [
        [row["cause"], row["treaty"], *dated(row), row["policies"] or None, row["lines"], amount(row["amount_cents"])]
        for row in review.corrections.rows()
    ]
    if rows:
        lines, cents = (int(review.corrections[name].sum()) for name in ("lines", "amount_cents"))
        rows.append(["Total", None, None, None, None, lines, amount(cents)])
    columns = ["Cause", "Treaty", "Dated from", "To", "Policies", "Lines", "Amount"]
    yield Table("Corrections of earlier periods", columns, rows, totals=[-1])
    if len(review.corrected):
        yield Note(
            "Each policy is put under one cause. If it has news of its own and the terms changed too, it is the news."
        )
        yield from _first_of(
            "Policies with the largest corrections",
            ["Policy", "Treaty", "Cause", "Loaded from", "Dated from", "To", "Amount"],
            review.corrected,
            lambda row: [
                _policy(row),
                row["treaty"],
                row["cause"],
                _place(row),
                *dated(row),
                amount(row["amount_cents"]),
            ],
        )
    yield from _first_of(
        "Terms and tables loaded since the last close",
        ["What", "Change", "File", "Load", "On", "By"],
        review.changes,
        lambda row: [
            f"{as_label(row['kind'])} {row['name']}",
            as_label(row["change"]),
            _place(row),
            str(row["load"]),
            row["loaded_at"][:10],
            row["loaded_by"],
        ],
    )


def _open_items(review: Review) -> Iterator[Element]:
    yield from _first_of(
        "Rows in suspense",
        ["Record", "ID", "From", "Problem"],
        review.suspense,
        lambda row: [row["record"] or as_label(row["kind"]), str(row["id"]), _place(row), row["reason"]],
    )
    yield from _first_of(
        "Held cessions and terms",
        ["Why", "Policy", "Account"],
        review.held,
        lambda row: [row["message"], _policy(row), _account(row)],
    )
    kinds = Counter(review.exceptions.code.tolist())
    if len(review.exceptions) > _ROWS_SHOWN:
        yield Table("Exceptions by kind", ["Kind", "Number"], [[as_label(code), n] for code, n in kinds.most_common()])
    # A rare kind comes first, or one that stands on thousands of policies would crowd it out.
    order = np.argsort([kinds[code] for code in review.exceptions.code.tolist()], kind="stable")
    yield from _first_of(
        "Exceptions",
        ["What", "Kind", "Policy", "Account"],
        review.exceptions.take(order),
        lambda row: [row["message"], as_label(row["code"]), _policy(row), _account(row)],
    )


def _accounts(review: Review) -> Iterator[Element]:
    whose = itemgetter("treaty", "reinsurer")
    closing = review.movements.take(review.movements.item == Movement.closing.name)
    in_force = {whose(row): row | {"label": "Ceded and in force"} for row in closing.rows()}
    for account, members in groupby(review.totals.take(review.totals.treaty != "").rows(), whose):
        rows = [*members, *([in_force[account]] if account in in_force else [])]
        nets = [place for place, row in enumerate(rows) if row["item"] == NET]
        yield _compared(review, "Treaty {}, reinsurer {}".format(*account), "Item", rows, nets)
