"""The reinsurers' part of the policies' own reserves, at the ends of the periods that its terms are worked by."""

from collections import Counter

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers
from treatybook.core.columns import BLANK, Array, distinct, match, picked
from treatybook.core.corrections import Correction
from treatybook.core.dates import add_months, policy_year
from treatybook.core.periods import NEVER
from treatybook.formulas.figures import Calculation, Figure, Unit, money
from treatybook.rules.accounts.measures import BatchCessions, Lookups, in_force_on, spans_of
from treatybook.rules.accounts.participation import oversize_rows
from treatybook.rules.ceding.portfolio import CESSION, Portfolio, Spans
from treatybook.rules.history.context import CloseContext
from treatybook.rules.pricing.cessions import account_values, is_reported, reported_reserves
from treatybook.rules.pricing.lookup import Found, as_column
from treatybook.rules.pricing.paid_up import paid_up_until
from treatybook.rules.pricing.run_off import RunOff, reserves, run_offs
from treatybook.rules.version import corrected
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.treaty import Treaty

POLICY_RESERVE = Calculation(
    Figure("ceded", "Ceded", Unit.money),
    Figure("face", "Face", Unit.money),
    Figure("is_reported", "The reserve is reported", Unit.test),
    Figure("reported", "Reported reserve", Unit.money),
    Figure("account_value", "Account value", Unit.money),
    Figure("earlier", "Reserve per 1,000 at the last anniversary", Unit.number),
    Figure("later", "Reserve per 1,000 at the next", Unit.number),
    Figure("days_gone", "Days of the policy year gone", Unit.number),
    Figure("days_left", "Days left", Unit.number),
    Figure(
        "policy_reserve",
        "Policy reserve",
        Unit.money,
        """IF(is_reported, reported * ceded / face,
           IF(account_value > 0, account_value * ceded / face,
              ceded * (earlier * days_left + later * days_gone) / (days_left + days_gone) / 1_000))""",
        "rule 15",
    ),
)


class ValuedSpans(Spans):
    policy_key: Integers
    case: Integers  # the same for policies whose reserves per 1,000 are
    paid_up: Days  # by `paid_up_until`
    takes_part: Flags  # in profit commission


class Valued(ValuedSpans, Lookups):
    """A cession in force on a day, with its reserve as the next day starts."""

    reserve_cents: Cents


class PolicyReserves(ColumnSet):
    """A total of a reinsurer's reserves at the end of a day."""

    share_key: Integers
    day: Days
    takes_part: Flags  # in profit commission
    reserve_cents: Cents


@corrected(Correction.universal_life_reserve)
def reserved_by_account(seen: Portfolio) -> Array:
    return seen.insured.by_plan([plan.kind == "universal_life" for plan in seen.insured.plans])


class Valuation:
    """One treaty's cessions, or some other spans of it, ready to be valued on many days."""

    def __init__(self, seen: Portfolio, treaty: Treaty, spans: Spans | None = None) -> None:
        self.seen, spans = seen, spans_of(seen, treaty) if spans is None else spans
        paid_up = paid_up_until(seen, spans.stage)
        issued_if_extended = seen.policies.issue_day[spans.row] * ((paid_up != BLANK) & (paid_up < NEVER))
        lives = seen.policies.only("plan_number", "sex", "risk_class", "age_1", "sex_2", "risk_class_2", "age_2", "age")
        self.spans = ValuedSpans.of(
            spans,
            policy_key=seen.policies.policy_key[spans.row],
            case=distinct(*lives.take(spans.row).arrays().values(), paid_up, issued_if_extended)[1],
            paid_up=paid_up,
            takes_part=~np.isin(spans.row, oversize_rows(seen, treaty)),
        )

    def on(self, day: int) -> Valued:
        return self.of(in_force_on(self.seen, self.spans, day), day)

    def of(self, spans: ValuedSpans, day: Array | int) -> Valued:
        insured, issued = self.seen.insured, self.seen.policies.issue_day[spans.row]
        year = policy_year(issued, day)
        began, ends = add_months(issued, (year - 1) * 12), add_months(issued, year * 12)
        extended = np.flatnonzero(spans.paid_up != BLANK)
        if len(extended):
            # An extended term that is valued as one runs off by the day on which it expires.
            is_computed = insured.by_plan([bool(plan.paid_up_basis(is_extended=True)) for plan in insured.plans])
            extended = extended[is_computed[spans.row[extended]]]
            ends[extended] = np.minimum(ends[extended], spans.paid_up[extended])
        gone, left = day + 1 - began, ends - day - 1
        # On the eve of an anniversary the earlier reserve has no weight, so its cell is not asked for.
        earlier, later = self._terminal(spans, np.where(left > 0, year - 1, BLANK)), self._terminal(spans, year)
        given = {
            "ceded": money(spans.ceded_cents),
            "face": money(self.seen.stages.face_cents[spans.stage]),
            "is_reported": is_reported(self.seen)[spans.row],
            "reported": reported_reserves(self.seen, spans.row, day),
            "account_value": money(
                account_values(self.seen, spans.row, day) * reserved_by_account(self.seen)[spans.row]
            ),
            "earlier": reserves(earlier),
            "later": reserves(later),
            "days_gone": gone,
            "days_left": left,
        }
        working = POLICY_RESERVE.work(given, len(spans))
        missing = as_column(working.missing("policy_reserve"), len(spans))
        return Valued.of(spans, day=day, reserve_cents=working.cents("policy_reserve"), missing_rate=missing)

    def _terminal(self, spans: ValuedSpans, years: Array) -> Found[RunOff]:
        some, which = distinct(spans.case, years)
        found = run_offs(self.seen, spans.row[some], years[some], years[some] != BLANK, spans.paid_up[some])
        return Found(found.values, found.which[which])


def policy_reserves(batch: BatchCessions, treaty: Treaty) -> PolicyReserves:
    """The opening position gives the first.

    A cession that is held for want of a cell keeps the reserve it last had, so that nothing moves on a guess.
    """
    context, now = batch.context, Valuation(batch.now, treaty)
    before = Valuation(batch.opening, treaty).on(context.opening.period.last_day)
    batch.note_missing(batch.opening, before)
    unknown = before.policy_key[before.missing_rate.astype(bool)]
    now.spans = now.spans.take(~np.isin(now.spans.policy_key, unknown))
    before = before.take(~np.isin(before.policy_key, unknown))
    totals = [_summed(before)]
    for day in _valued_days(context, treaty):
        valued = now.on(day)
        lacking = valued.missing_rate.astype(bool)
        if lacking.any():
            batch.note_missing(batch.now, valued)
            valued.reserve_cents[lacking] = picked(
                before.reserve_cents, match(valued.take(lacking), before, *CESSION), 0
            )
        totals.append(_summed(valued))
        before = valued
    return PolicyReserves.stacked(totals)


def _valued_days(context: CloseContext, treaty: Treaty) -> list[int]:
    """The ends of quarters, or of months if a term is worked by month; and the days of the profit statements."""
    profit = treaty.profit_commission
    profit = profit if profit and profit.reserves == "policy" else None
    lengths = [clause.period_in(treaty) for clause in CLAUSES if clause.charges_in(treaty) and clause.reads_reserves]
    monthly = "month" in (*lengths, profit and profit.period)
    ends = {one.last_day for one in context.calendar.worked_by("month" if monthly else "quarter", context.period)}
    stated = treaty.periods(profit, context.calendar, context.last_day) if profit else []
    days = {day for day in ends if day <= context.last_day} | {min(one.last_day, context.last_day) for one in stated}
    return sorted(day for day in days if day < treaty.end_day)


def _summed(valued: Valued) -> PolicyReserves:
    return PolicyReserves.of(valued).totals(("share_key", "takes_part"), ["reserve_cents"])


def by_day(reserves: PolicyReserves, share_key: int) -> Counter[int]:
    rows = reserves.take(reserves.share_key == share_key).totals(["day"], ["reserve_cents"])
    return Counter(dict(zip(rows.day.tolist(), rows.reserve_cents.tolist(), strict=True)))


def reads_reserves(treaty: Treaty) -> bool:
    if treaty.worksheets or treaty.charges:
        return True
    if not treaty.is_coinsurance:
        return treaty.premium.nar in ("pro_rata", "top_triangle")
    return settles_reserves(treaty)


def settles_reserves(treaty: Treaty) -> bool:
    """Whether a term of its account, other than a worksheet, follows them."""
    in_profit = treaty.profit_commission is not None and treaty.profit_commission.reserves == "policy"
    return in_profit or any(one.reads_reserves and one.charges_in(treaty) for one in CLAUSES)
