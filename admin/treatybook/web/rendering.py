"""A page as HTML, and as JSON."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import BaseModel, Field

from treatybook.books.explain.account import AccountExplanation
from treatybook.books.explain.figures import PolicyExplanation
from treatybook.books.explain.worksheets import WorksheetPeriod
from treatybook.core.text import as_label, words
from treatybook.web.forms import Form, Prose, Steps
from treatybook.web.page import Block, Link, Page, Table, Value, line_id, plain, url

# Columns that hold the product's own codes, which read better as words. Users' text is never touched.
_CODED = {"status", "item", "reason", "cause", "movement", "code", "method", "basis", "view", "outcome", "benefit"}
_HEADINGS = {
    "policy_id": "Policy",
    "coverage_id": "Coverage",
    "life_id": "Life",
    "claim_id": "Claim",
    "share_pct": "Share %",
    "overdue_1_30": "Overdue 1–30 days",
    "overdue_31_60": "31–60",
    "overdue_61_90": "61–90",
    "overdue_over_90": "Over 90",
    "sha256": "SHA-256",
    "cost_per_1000": "Cost per 1,000",
    "cost_per_1000_before_profit_commission": "Before profit commission",
}
_WORDS = {"yrt": "YRT", "modco": "modified coinsurance"}
_OPTIONS = {
    "amend": "corrections accepted",
    "opening": "opening records",
    "revert": "old values may be restored",
    "listing": "in-force listing",
    "undo": "undo of load {}",
    "snapshot": "{} in force on {}",
    "agreed": "{} agreed on {}",
}


def heading(name: str) -> str:
    return _HEADINGS.get(name) or as_label(name)


def shown(value: Value, column: str = "") -> str:
    if isinstance(value, Decimal):
        return f"{value:,.4f}" if column.startswith("cost_per") else f"{value:,f}"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, date) or value is None:
        return str(value or "")
    if column.endswith("_at"):
        return value.replace("T", " ").removesuffix("+00:00")
    if column == "options":
        return "; ".join(filter(None, map(_option, value.split())))
    return _WORDS.get(value, words(value)) if column in _CODED else value


def _option(stored: str) -> str:
    """One of a load's options, such as undo:21."""
    name, _, rest = stored.partition(":")
    parts, said = rest.rsplit(":", 1) if rest else [], _OPTIONS.get(name)
    return said.format(*parts) if said and said.count("{}") == len(parts) else stored


def _is_wordy(cell: Any) -> bool:
    """Text of several words may be wrapped. A code, a date or a figure never is."""
    text = plain(cell)
    return isinstance(text, str) and (" " in text or "_" in text)


templates = Environment(
    loader=PackageLoader("treatybook.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.filters |= {"heading": heading, "shown": shown, "words": words}
templates.tests |= {"link": lambda cell: isinstance(cell, Link), "wordy": _is_wordy}
templates.filters["kind"] = lambda block: type(block).__name__
templates.globals |= {"url": url, "line_id": line_id}


class Rows(BaseModel):
    rows: list[dict[str, Value]] = Field(description="Money is a string of digits, and a date is ISO 8601.")
    count: int = Field(description="Of the rows on all pages.")
    page: int
    pages: int
    total: dict[str, Value] | None


class Answer(BaseModel):
    """What a page shows."""

    title: str
    up_to_date: bool = Field(description="False while a recent load or close is still being read.")
    facts: dict[str, Value]
    tables: dict[str, Rows]
    policy: PolicyExplanation | None
    accounts: list[AccountExplanation]
    worksheet: dict[str, WorksheetPeriod] = Field(description="One period's workings, for each reinsurer.")
    notices: list[str] = Field(description="What the close could not work out, and left as it was.")


class Asked(BaseModel):
    actions: list[str] = Field(description="Each is posted to this page's address with /ACTION after its path.")
    values: dict[str, str] = Field(description="Each input's value now, with those that must be sent back unchanged.")


class OfficeAnswer(Answer):
    """What a working page shows."""

    forms: dict[str, Asked]
    texts: dict[str, list[str]]


def _plain(row: dict[str, Any]) -> dict[str, Value]:
    return {name: plain(cell) for name, cell in row.items()}


def as_office_answer(page: Page, stale: bool) -> OfficeAnswer:
    forms = {
        form.name: Asked(
            actions=[button.action for button in form.buttons],
            values={**{one.name: one.value for one in form.inputs}, **form.hidden},
        )
        for form in page.blocks
        if isinstance(form, Form)
    }
    texts = {block.name: list(block.lines) for block in page.blocks if isinstance(block, Prose)}
    steps: list[Block] = [
        Table(block.name, [vars(step) for step in block.steps]) if isinstance(block, Steps) else block
        for block in page.blocks
    ]
    return OfficeAnswer(**dict(as_answer(replace(page, blocks=steps), stale)), forms=forms, texts=texts)


def as_answer(page: Page, stale: bool) -> Answer:
    tables = {
        table.name: Rows(
            rows=list(map(_plain, table.rows)),
            count=table.paging.count if table.paging else len(table.rows),
            page=table.paging.page if table.paging else 1,
            pages=table.paging.pages if table.paging else 1,
            total=table.total and _plain(table.total),
        )
        for table in page.blocks
        if isinstance(table, Table)
    }
    facts = _plain(page.facts)
    return Answer(
        title=page.title,
        up_to_date=not stale,
        facts=facts,
        tables=tables,
        policy=page.policy,
        accounts=page.accounts,
        worksheet=page.worksheet,
        notices=page.notices,
    )
