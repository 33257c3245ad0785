"""What a reinsurer's user is shown of each reading page.

A visit confines the rows. Each page is then made anew from the facts, tables and columns that are named here, so that
one which is added to a page is not theirs until it is named.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from treatybook.books.query.rows import field_columns, heading
from treatybook.core.columns import Columns, ranked, texts
from treatybook.core.problems import Problem, Refused
from treatybook.terms.pool import OUTSIDE
from treatybook.web import own_accounts, own_insured
from treatybook.web.page import Link, Page, Picture, Row, Table, plain
from treatybook.web.visit import Visit

View = Callable[[Visit, Any], Page]


@dataclass(frozen=True)
class _Shown:
    """`tables` has each one's columns. Only a `view` written for a reinsurer may give explanations or charts."""

    tables: Mapping[str, str]
    facts: str = ""
    view: View | None = field(default=None, kw_only=True)


# Any table may have these. They are printed as they are, since they are how the reinsurer knows its own business.
_WHOSE = frozenset(
    {"company", "treaty", "reinsurer", "policy_id", "coverage_id", "benefit", "quarter", "month", "currency"}
)
_AS_THEY_ARE = _WHOSE | {"name", "life", "life_id", "plan", "certificate", "claim_id", "reinsurer_name"}
_CESSIONS = "name life_id plan issue_date certificate status end_date face_amount ceded_amount amount_at_risk"
_CESSIONS_FILE = f"{_CESSIONS} sex risk_class table_rating birth_date issue_age rate_age policy_year"
_CLAIMS = (
    "claim_id name status date_of_death status_date recoverable amount_at_risk outstanding certificate contestable"
)
_IN_FORCE = "cessions ceded_in_force accidental_death_in_force"
_AGED = "balance not_due overdue_1_30 overdue_31_60 overdue_61_90 overdue_over_90 on_account"
_PARTS = "first_year renewal corrections total"
_PERIODS = "worksheet period first_date last_date posting_date status share_pct amount"
_FOUND = "name life_id plan issue_date"

OF_A_SHARE = {
    "home": _Shown(
        {
            "companies": f"name last_closed due_to_reinsurers due_from_reinsurers {_IN_FORCE} deficits_carried",
            "accounts": f"basis statement balance {_IN_FORCE} deficit_carried",
        }
    ),
    "cessions": _Shown({"totals": "cessions ceded_amount", "cessions": _CESSIONS}),
    "claims": _Shown({"totals": "recoverable outstanding", "claims": _CLAIMS}),
    "search": _Shown(
        {"certificates": f"certificate {_FOUND}", "lives": "life_id", "policies": _FOUND, "claims": _CLAIMS}
    ),
    "life": _Shown({"cessions": _CESSIONS}, view=own_insured.life),
    "policy": _Shown(
        {
            "cessions": _CESSIONS,
            "certificates": "certificate endorsement effective_date cause movement change ceded_amount",
            "claims": _CLAIMS,
        },
        "life",
        view=own_insured.policy,
    ),
    "treaties": _Shown(
        {
            "treaties": "reinsurer_name share_pct basis method mode profit_commission last_closed cessions "
            "ceded_amount accidental_death_amount"
        },
        view=own_accounts.treaties,
    ),
    "treaty": _Shown(
        {
            "terms": "topic terms",
            "balances": f"statements cash {_AGED} oldest_due_date",
            "worksheets": _PERIODS,
            "profit_commission": "period status reserve_in premiums claims allowances margin reserve_out result "
            "deficit_in forgiven interest deficit_out refund",
            "accounts": "premiums allowances claims_and_benefits profit_commission other net",
        },
        view=own_accounts.treaty,
    ),
    "worksheet": _Shown({"periods": _PERIODS}, view=own_accounts.worksheet),
    "statement": _Shown(
        {
            "account": f"item {_PARTS}",
            "benefits": f"family {_PARTS}",
            "settlement": f"brought_forward net cash {_AGED} due_date",
            "payments": "payment_id payment_date amount statement claim_id",
            "exhibit": "movement count amount life_count life_amount accidental_death_count accidental_death_amount",
            "claims": f"{_CLAIMS} posted_this_quarter posted_this_month",
            "waiver_claims": "certificate date_of_disability end_date waived_a_year amount",
        },
        view=own_accounts.statement,
    ),
    "lines": _Shown({"lines": "item effective_date amount certificate reason age policy_year amount_at_risk rate"}),
    "movements": _Shown({"movements": "certificate endorsement cause effective_date count amount"}),
}


def answer(view: View, visit: Visit, asked: Any) -> Page:
    """The page as the visit's user may see it."""
    if visit.scope.reinsurer is None:
        return view(visit, asked)
    if (shown := OF_A_SHARE.get(view.__name__)) is None:
        raise Refused(Problem("There is no such page", kind="absent"))
    page, company = (shown.view or view)(visit, asked), getattr(asked, "company", None)
    blocks = [
        _table(visit, company, block, shown.tables[block.name]) if isinstance(block, Table) else block
        for block in page.blocks
        if (block.name in shown.tables if isinstance(block, Table) else isinstance(block, Picture) and shown.view)
    ]
    own = Page(
        page.title, page.lead, _row(visit, company, page.facts, shown.facts.split()), blocks, page.form, page.actions
    )
    if shown.view:
        own.policy, own.accounts, own.worksheet, own.notices = page.policy, page.accounts, page.worksheet, page.notices
    return own


def _table(visit: Visit, company: str | None, table: Table, columns: str) -> Table:
    names = [*columns.split(), *table.fields]
    rows = [_row(visit, company, row, names) for row in table.rows]
    return replace(table, rows=rows, total=table.total and _row(visit, company, table.total, names))


def _row(visit: Visit, company: str | None, row: Row, names: list[str]) -> Row:
    reinsurer, company = visit.scope.reinsurer, row.get("company") or company or next(iter(visit.companies))
    if plain(row.get("reinsurer", reinsurer)) not in (reinsurer, f"{reinsurer} ({OUTSIDE})"):
        raise RuntimeError("A page for one reinsurer was given a row of another's")

    def discreet(cell: Any) -> Any:
        if isinstance(cell, Link):
            return replace(cell, value=discreet(cell.value))
        return visit.discreet(company, cell) if isinstance(cell, str) else cell

    return {
        name: cell if name in _AS_THEY_ARE else discreet(cell)
        for name, cell in row.items()
        if name in _WHOSE or name in names
    }


def cessions_file(visit: Visit, pieces: Iterator[Columns]) -> Iterator[Columns]:
    """Each piece is of one company."""
    names = _WHOSE.union(_CESSIONS_FILE.split())
    for rows in pieces:
        if visit.scope.reinsurer is not None:
            fields = field_columns(rows)
            rows = rows.only(*(name for name in rows.names if name in fields or heading(name) in names))
            for name in (name for name in fields if name.endswith("_text") and len(rows)):
                which, distinct = ranked(rows[name])
                rows = rows.plus(**{name: texts(visit.discreet(rows["company"][0], one) for one in distinct)[which]})
        yield rows
