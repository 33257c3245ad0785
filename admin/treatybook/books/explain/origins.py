"""A calculation's steps as users get them: each given figure with the file and row that it came from.

Nothing is worked out here. Values and formulas are those of the calculation that billed.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from treatybook.books.explain.figures import Step
from treatybook.books.explain.subject import Row, Subject, one_row
from treatybook.core.columns import BLANK, match
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import money
from treatybook.formulas import figures
from treatybook.rules.history import disability
from treatybook.rules.history.policy_names import FOR_LIFE
from treatybook.rules.pricing.charges import Billing
from treatybook.rules.pricing.events import paid_after_lapse
from treatybook.rules.pricing.lookup import TableCell
from treatybook.terms.amendment import Amendment
from treatybook.terms.clause import Charge, Due
from treatybook.terms.clauses.benefits import DECLINED_CONTEST
from treatybook.terms.treaty import Treaty


def shown(step: figures.Step, name: str = "", note: str = "", source: str = "") -> Step:
    """A formula that is only a value is left out, and so is a rule that is."""
    is_constant = step.rule == step.formula
    rule = "; ".join(part for part in ("" if is_constant else step.rule, note) if part)
    formula = "" if is_constant or step.formula == step.value else step.formula
    return Step(name or step.label, step.value, rule, formula, source, step.clause if step.formula else "")


@dataclass(frozen=True)
class CessionSteps:
    """For one row of a billing."""

    subject: Subject
    billing: Billing
    row: int

    @cached_property
    def due(self) -> Row:
        return one_row(self.billing.dates, self.row)

    def of_charge(self, charge: Charge) -> list[Step]:
        """The last one gives the amount."""
        *steps, last = self.allowed(self.billing.steps(charge, self.row))
        result = replace(self.told(last), formula=last.formula)
        return list(dict.fromkeys([*self.opening(), *self.all_told(steps), result]))

    def outstanding(self, name: str) -> list[Step]:
        *steps, last = self.allowed(self.billing.row(self.row).steps("outstanding"))
        return list(dict.fromkeys([*self.opening(), *self.all_told(steps), shown(last, name)]))

    def allowed(self, steps: list[figures.Step]) -> list[figures.Step]:
        return steps

    @property
    def treaty(self) -> Treaty:
        return self.billing.block.treaty

    @property
    def is_waiver(self) -> bool:
        return self.billing.due in (Due.waiver, Due.disability)

    @property
    def ceded_on(self) -> Subject:
        return self.subject.base if self.is_waiver else self.subject

    @property
    def stage(self) -> Row:
        return self.ceded_on.stages[self.due["stage"]]

    def opening(self) -> Iterator[Step]:
        """What happened, which terms applied, and how much was ceded."""
        due, treaty, working = self.due, self.treaty, self.billing.row(self.row)
        if self.billing.due is Due.death:
            claim = f"claim {due['claim_id']} is {due['claim_status']}" if due["claim_id"] else "no claim has come yet"
            if due["status"] == "pending" != due["claim_status"]:
                claim = f"claim {due['claim_id']} was {due['claim_status']}, and is pending again"
            claim += ", and this reinsurer declined to contest it" * (due["status"] == DECLINED_CONTEST)
            yield Step("Death", str(as_date(due["day"])), claim, source=self.subject.claim_source())
        if self.billing.due is Due.reinstatement:
            yield Step(
                "Reinstatement", str(as_date(due["day"])), source=self.subject.changed_by(due["day"], "reinstatement")
            )
        yield Step("Terms", treaty.code, self.edition(), source=self.subject.treaty_file(treaty.code))
        yield self.told(working.step("ceded"))
        yield self.told(working.step("policy_year"))

    def amendments_applied(self) -> list[Amendment]:
        return [one for bit, one in enumerate(self.treaty.amendments) if self.billing.block.edition >> bit & 1]

    def edition(self) -> str:
        applied = [f"{one.effective}{f' ({one.note})' if one.note else ''}" for one in self.amendments_applied()]
        if applied:
            return f"as amended on {' and '.join(applied)}"
        return "as first written" * bool(self.treaty.amendments)

    def all_told(self, steps: Iterable[figures.Step]) -> Iterator[Step]:
        return (self.told(step) for step in steps if step.value)

    def told(self, step: figures.Step) -> Step:
        if isinstance(step.source, TableCell):
            return shown(step, source=self.subject.sources.cell(*step.source, self.subject.last_source))
        origin = _ORIGINS.get(step.figure) or _ORIGINS.get(step.figure.removesuffix("_1"))
        note, source = origin(self, step) if origin else ("" if step.formula or step.rule else step.clause, "")
        return shown(step, note=note, source=source)

    def changed_by(self, *types: str) -> str:
        return self.subject.changed_by(self.stage["from_day"], *types)

    def placed(self, column: str) -> str:
        """The place of the facultative row, if it gives the reinsurer's own value."""
        placed = self.ceded_on.placement(self.treaty.code)
        return self.subject.sources.of(placed) if placed and placed[column] != BLANK else ""


_Origin = tuple[str, str]  # a note, and a place in a file


def _ceded(cession: CessionSteps, _: figures.Step) -> _Origin:
    stage = cession.stage
    note = f"from {as_date(stage['from_day'])}, of a face of {money(stage['face_cents'])}"
    source = cession.placed("amount_cents") or cession.ceded_on.face_source(stage["from_day"])
    return "on the base coverage " * cession.is_waiver + note, source


def _policy_year(cession: CessionSteps, _: figures.Step) -> _Origin:
    origin = cession.subject.origin
    note = f"from the issue on {as_date(origin['issue_day'])}"
    if origin["policy_key"] != cession.subject.policy["policy_key"]:
        note += f" of policy {cession.subject.book.policies.named(origin['origin'])}, which this converts"
    if cession.treaty.premium.renewal == "calendar_year" and not cession.billing.events.by_anniversary:
        note += ", renewing each 1 January"
    return note, cession.subject.sources.of(origin)


def _issue_age(cession: CessionSteps, step: figures.Step) -> _Origin:
    born = cession.subject.origin["birth_day_2" if step.figure == "issue_age_2" else "birth_day"]
    basis = cession.treaty.premium.age_basis or cession.subject.book.programme.company.header.age_basis
    return "as given" if born == NEVER else f"{basis} birthday, born {as_date(born)}", ""


def _risk_class(cession: CessionSteps, _: figures.Step) -> _Origin:
    changed = cession.changed_by("class_change")
    return "as changed" if changed else "", changed


def _table_rating(cession: CessionSteps, _: figures.Step) -> _Origin:
    if placed := cession.placed("table_rating"):
        return "the reinsurer's own", placed
    return "", cession.changed_by("rating_change") or cession.subject.source


def _flat_extra(cession: CessionSteps, _: figures.Step) -> _Origin:
    years = cession.billing.row(cession.row).value("flat_extra_years")
    note = "permanent" if years == FOR_LIFE else f"for {years} years"
    return note, cession.placed("flat_extra_micros") or cession.changed_by(
        "flat_extra_change"
    ) or cession.subject.source


def _as_year_began(kind: str, cession: CessionSteps, step: figures.Step) -> _Origin:
    source = cession.subject.changed_by(step.source, kind) if isinstance(step.source, int) else ""
    return "" if source else "there is none", source


def _at_risk(cession: CessionSteps, step: figures.Step) -> _Origin:
    """Says why nothing comes off, where nothing does."""
    terms, plan = cession.treaty.premium, cession.subject.plan
    if step.formula != step.value or terms.at_risk:
        return "", ""
    if cession.treaty.is_coinsurance:
        return "coinsurance shares the reserve too", ""
    if terms.nar == "level":
        return "the treaty deducts no reserve", ""
    if plan.death_benefit != "face":
        return "the account value is paid on top of the face", ""
    if plan.reserves is None and plan.kind != "universal_life":
        return "the plan has no reserves", ""
    return f"reserves are ignored for {terms.ignore_reserve_years} years", ""


def _waived(cession: CessionSteps, step: figures.Step) -> _Origin:
    assert isinstance(step.source, tuple)
    return "", cession.subject.sources.of(dict(step.source))


def _turn_of_waiver(cession: CessionSteps) -> _Origin | None:
    """What started or stopped a waiver's premium or claim on the day, unless that was a change of the cession."""
    subject, day = cession.subject, cession.due["day"]
    book, own = subject.book, [subject.row, subject.base.row]
    records = book.insured.of_type(*disability.TYPES)
    records = records.take((book.policies.base[records.row] == subject.base.row) & (records.effective_day == day))
    records = records.take(match(records, book.waived.idle, "row", "type", "effective_day") == BLANK)
    if len(records):
        record = one_row(records.sorted_by("type"), -1)
        return f"the {record['type']} of {as_date(day)}", subject.sources.of(record)
    if day in disability.premiums_end(book.insured, np.array(own)):
        paid_up = subject.base.changed_by(day, "paid_up") or subject.changed_by(day, "paid_up")
        return "premiums ended", paid_up or subject.company_file
    return None


def _refund(cession: CessionSteps, _: figures.Step) -> _Origin:
    ended = cession.subject.base if cession.billing.due is Due.disability else cession.subject
    return f"cover ended on {ended.ending()}", ended.ending_source()


def _part(cession: CessionSteps, _: figures.Step) -> _Origin:
    if cession.is_waiver and (turn := _turn_of_waiver(cession)):
        return turn
    if cession.due["days_left"] >= 0:
        return "", ""
    if cession.due["day"] == cession.treaty.end_day:
        return "the treaty was terminated", cession.subject.treaty_file(cession.treaty.code)
    return "the cession changed", ""


def _paid(kind: str) -> Callable[[CessionSteps, figures.Step], _Origin]:
    return lambda cession, _: ("", cession.subject.changed_by(cession.due["day"], kind))


def _cash_value(cession: CessionSteps, step: figures.Step) -> _Origin:
    subject = cession.subject
    if len(late := subject.own(paid_after_lapse(subject.book))):
        paid = one_row(late, 0)
        return f"paid on {as_date(paid['effective_day'])}, and shared as of the lapse", subject.sources.of(paid)
    return _paid("surrender")(cession, step)


def _from_claim(column: str, cession: CessionSteps, _: figures.Step) -> _Origin:
    """The row that gave it, where that is not the latest."""
    rows = cession.subject.own(cession.subject.book.insured.claim_rows)
    giving = rows.take(rows[column] == cession.due[column])
    if not len(giving) or rows[column][-1] == cession.due[column]:
        return "", ""
    given = one_row(giving, -1)
    return f"as given on {as_date(given['status_day'])}", cession.subject.sources.of(given)


def _expenses(cession: CessionSteps, step: figures.Step) -> _Origin:
    note, source = _from_claim("expenses_cents", cession, step)
    if cession.due["status"] == DECLINED_CONTEST:
        note = ", ".join(filter(None, ["up to the day on which this reinsurer declined", note]))
    return note, source


_ORIGINS: dict[str, Callable[[CessionSteps, figures.Step], _Origin]] = {
    "ceded": _ceded,
    "policy_year": _policy_year,
    "issue_age": _issue_age,
    "issue_age_2": _issue_age,
    "risk_class": _risk_class,
    "table_rating": _table_rating,
    "flat_extra_rate": _flat_extra,
    "account_value": partial(_as_year_began, "account_value"),
    "reported_reserve": partial(_as_year_began, "reserve"),
    "stated_benefit": partial(_as_year_began, "death_benefit"),
    "at_risk": _at_risk,
    "account_at_death": partial(_as_year_began, "account_value"),
    "amount_paid": partial(_from_claim, "amount_paid_cents"),
    "benefit_due": partial(_from_claim, "benefit_due_cents"),
    "interest_paid": partial(_from_claim, "interest_cents"),
    "expenses_paid": _expenses,
    "cash_value": _cash_value,
    "dividend_declared": _paid("dividend"),
    **dict.fromkeys(("annual_premium", "table_rating_2"), lambda cession, step: (step.clause, cession.subject.source)),
    **dict.fromkeys(
        ("reserve_per_1000", "benefit_per_1000", "face_at_maturity"),
        lambda cession, _: ("", cession.subject.company_file),
    ),
    "part": _part,
    "refund": _refund,
    "waived": _waived,
}
