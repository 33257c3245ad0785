"""Trying a treaty that is not yet stored on one policy."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from treatybook.books.drafting import typed
from treatybook.books.drafting.current import current_company
from treatybook.books.drafting.drafts import Draft
from treatybook.books.drafting.trying import try_text
from treatybook.books.explain.text import SIGNS
from treatybook.books.trial import text
from treatybook.books.trial.figures import Trial
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import as_label, coverage_name
from treatybook.store.record_lookups import has_policies
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty
from treatybook.web.forms import Button, Form, Input, Prose
from treatybook.web.office.desk import Desk
from treatybook.web.office.sent import Sent
from treatybook.web.page import Block, Table

_OWN = "field."


def forms(desk: Desk, treaty: Treaty) -> list[Block]:
    if treaty.is_void or not treaty.is_proportional:
        return []
    with desk.reading() as connection:
        company = current_company(connection, treaty.header.company)
        is_loaded = has_policies(connection, desk.company_key(connection, company.code))
    both = [Input("placed", "Amount placed", "number", help="Under this treaty.")] * (not treaty.cover.is_automatic)
    both.append(Input("year", "Policy year", "number", help="The one to work out in full. Empty is the first."))
    real = [Input("policy", "Policy number", required=True), *both]
    described = [*_policy(company, treaty), *both]
    return [
        *[Form("real", [Button("try", "Try it on this policy", "plain")], real, "Try it on a policy in the books")]
        * is_loaded,
        Form("described", [Button("try", "Try it", "plain")], described, "Try it on a policy that you describe"),
    ]


def _policy(company: Company, treaty: Treaty) -> Iterator[Input]:
    plans = [code for code, plan in company.plans.items() if plan.insures != "waiver"]
    first = next((code for code in plans if code in (treaty.cover.plans or plans)), "")
    classes = {name: name for name in treaty.premium.class_pct or ()}
    yield Input("plan", "Plan", "choice", first, required=True, choices={code: code for code in plans})
    yield Input("face_amount", "Face amount", "number", required=True)
    yield Input("issue_age", "Age at issue", "number", required=True)
    yield Input("sex", "Sex", "choice", "M", required=True, choices={"M": "Male", "F": "Female"})
    yield Input("risk_class", "Risk class", required=bool(classes), choices=classes)
    yield Input("issue_date", "Issued on", "date", help="Empty is today, or the nearest day that the treaty covers.")
    yield Input("annual_premium", "The policy's annual premium", "number", required=treaty.shares_premium)
    yield Input("table_rating", "Table rating", help="Such as 2 or B. Empty is standard.")
    yield Input("flat_extra", "Flat extra per 1,000", "number")
    yield Input("flat_extra_years", "Years of flat extra", "number", help="Empty is for life.")
    for name, field in company.fields.items():
        yield Input(_OWN + name, name, required=field.default is None, choices=dict.fromkeys(field.values or (), ""))


def tried(desk: Desk, draft: Draft, sent: Sent) -> list[Block]:
    treaty = draft.terms()
    if not isinstance(treaty, Treaty):
        raise Refused("Only a treaty can be tried on a policy")
    with desk.reading() as connection:
        company = current_company(connection, treaty.header.company)
    if "policy" in sent.values and not sent["policy"]:
        raise Refused(Problem("This is needed", column="policy"))
    year, placed = _read("whole", "year", sent), _read("amount", "placed", sent)
    given = {one.name.removeprefix(_OWN): sent[one.name] for one in _policy(company, treaty) if sent[one.name]}
    try:
        trial = try_text(
            desk.database, draft.text, sent["policy"] or given, year, "" if placed is None else str(placed)
        )
    except Refused as refused:
        own = {name: _OWN + name for name in company.fields}
        raise Refused(replace(one, column=own.get(one.column, one.column)) for one in refused.problems) from None
    return list(_shown(trial))


def _read(kind: str, name: str, sent: Sent) -> Any:
    try:
        return typed.read(kind, sent[name]) if sent[name] else None
    except Refused as refused:
        raise Refused(replace(one, column=name) for one in refused.problems) from None


def _shown(trial: Trial) -> Iterator[Block]:
    yield Prose("lacking", [f"{one}\n{one.shown}".strip() for one in trial.problems], style="bad")
    note = f"Amounts are in {trial.currency}, for each treaty's whole pool. {SIGNS}"
    for number, one in enumerate(trial.coverages):
        rows, ending = list(text.year_rows([one], for_reading=True)), f"-{number + 1}" * bool(number)
        title = f"What it does with policy {coverage_name(one.policy_id, one.coverage_id)}, year by year"
        figures = {name: as_label(name) for name in (rows[0] if rows else ()) if name not in ("from date", "treaty")}
        yield Table(f"years{ending}", rows, "No treaty takes any part of it.", title, note, figures=figures)
        lines = "\n".join(text.coverage_text(trial, one)).strip("\n").split("\n")
        yield Prose(f"working{ending}", lines, "How each amount arises", "code")
