"""The claims on which a reinsurer must be consulted, and has not yet answered."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from treatybook.core.columns import BLANK, Array, Columns, highest, match, picked
from treatybook.core.periods import DAWN, as_date
from treatybook.core.text import money
from treatybook.formulas.evaluate import Result
from treatybook.formulas.figures import Unit
from treatybook.formulas.own import with_values
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, listed
from treatybook.rules.history.contests import is_contestable, is_named, named_in
from treatybook.rules.history.cover import life_death_days
from treatybook.rules.pricing.charges import Billing
from treatybook.rules.pricing.claims import Deaths, as_billed
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.policy_values import PolicyValues
from treatybook.rules.pricing.position import billing
from treatybook.rules.pricing.schedule import Window
from treatybook.terms.base import cents
from treatybook.terms.clause import Due
from treatybook.terms.clauses.benefits import DECLINED_CONTEST


def unconsulted(portfolio: Portfolio, day: int) -> Findings:
    programme, insured = portfolio.programme, portfolio.insured
    if not (found := [one for one in _passing(portfolio, day) if len(one)]):
        return Findings.none()
    told = Columns.stack(found)
    told = told.plus(pool=_on_the_death(portfolio, told))
    # What was decided before the accounts began counts as settled.
    is_open = (insured.claims.status == "pending") | (insured.claims.status_day >= programme.company.calendar.first_day)
    answered = named_in(insured, "agreed_by") | named_in(insured, DECLINED_CONTEST)
    waits = (told["pool"] > told["limit"]) & ~is_named(programme, answered, told["row"], told["share_key"])
    waits &= np.isin(told["row"], insured.claims.row[is_open]) & ~np.isin(told["share_key"], programme.outside_keys)

    def message(row: dict[str, Any]) -> str:
        stake = f"{row['treaty']} has {money(row['pool'])} at risk on the life's"
        why = f"is contestable, and {stake} contestable policies"
        if row["failure"]:
            why = f"could not be tested, as {with_values(row['failure'])}. {stake} claims"
        elif row["test"]:
            why = f"passes the test {' '.join(row['test'].split())}, and {stake} claims that do"
        why += f", above its {money(row['limit'])}" if row["limit"] or not row["test"] else ""
        reinsurer = programme.shares[row["share_key"]].reinsurer
        return f"Claim {row['claim_id']} {why}. Consult {reinsurer}, and name it in agreed_by once it agrees."

    return listed(told.take(waits), "claim_needs_agreement", message, standing=True)


def _passing(portfolio: Portfolio, day: int) -> Iterator[Columns]:
    """The cessions whose claims pass their treaty's test on the terms of the day of death, or cannot be tested."""
    window = Window(np.full(len(portfolio.policies), DAWN), day)
    for seen, block in as_billed(portfolio):
        treaty = portfolio.programme.treaty(block.treaty.code)
        asking = [one.settlement for one in treaty.editions()] if treaty else []
        asking = [one for one in asking if one.consult_when or one.consult_above is not None]
        if not (treaty and asking and len(died := (claims := billing(seen, block, Due.death, window)).dates)):
            continue
        assert isinstance(died, Deaths)
        under = [treaty.on(as_date(one)).settlement for one in died.day.tolist()]
        for terms in (one for place, one in enumerate(asking) if one not in asking[:place]):
            passes, failure = _tested(claims, terms.consult_when)
            failure = as_column(failure, len(died))
            yield (
                died.only("row", "share_key", "claim_id", "day")
                .plus(
                    policy_key=portfolio.policies.policy_key[died.row],
                    at_risk_cents=claims.at_risk_cents,
                    treaty=np.full(len(died), treaty.code, object),
                    limit=np.full(len(died), cents(terms.consult_above) if terms.consult_above else 0),
                    test=np.full(len(died), terms.consult_when or "", object),
                    failure=failure,
                )
                .take((passes | failure.astype(bool)) & np.array([one == terms for one in under]))
            )


def _tested(claims: Billing, test: str | None) -> Result:
    insured, died, cessions = claims.portfolio.insured, claims.dates, claims.cessions
    contestable = is_contestable(insured, died.row, died.day)
    if test is None:
        return Result(contestable, None)
    pool = replace(cessions, spans=died.replace(ceded_cents=cessions.pool_cents), is_pooled=True)
    names = PolicyValues(pool, {"is_contestable": contestable, "is_contested": _is_contested(claims)})
    return names.work("[settlement] consult_when", "Consulted", Unit.test, test).result


def _is_contested(claims: Billing) -> Array:
    """It has been refused or settled for less, has had expenses, or has a reinsurer that declined the contest."""
    rows, died = claims.portfolio.insured.claim_rows, claims.dates
    assert isinstance(died, Deaths)
    shows = np.isin(rows.status, ("denied", "rescinded")) | (rows.expenses_cents > 0) | (rows.declined_contest != "")
    for_less = (died.claim_status == "paid") & (died.amount_paid_cents != BLANK)
    for_less &= died.amount_paid_cents < claims.working.cents("paid_in_full")
    contested: Array = np.isin(died.row, rows.row[shows]) | for_less
    return contested


def _on_the_death(portfolio: Portfolio, cessions: Columns) -> Array:
    """For each, what its treaty has at risk on all those that the same life's death ended."""
    policies, died = portfolio.policies, life_death_days(portfolio.insured)
    each = cessions.only("treaty", "at_risk_cents", "day").plus(place=np.arange(len(cessions)))
    lives = Columns.stack([each.plus(life=life[cessions["row"]]) for life in (policies.life, policies.life_2)])
    lives = lives.take(picked(died, lives["life"], DAWN) == lives["day"])
    pools = lives.totals(("life", "treaty"), ["at_risk_cents"])
    return highest(len(cessions), lives["place"], pools["at_risk_cents"][match(lives, pools, "life", "treaty")], 0)
