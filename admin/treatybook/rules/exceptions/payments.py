"""Exceptions in what was paid on a claim, and in what the reinsurers have said of it."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.columns import (
    BLANK,
    Array,
    Columns,
    highest,
    locate,
    lowest,
    marked,
    picked,
    run_starts,
    texts,
)
from treatybook.core.periods import DAWN, as_date
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.consulting import unconsulted
from treatybook.rules.exceptions.findings import Findings, listed, with_policy
from treatybook.rules.exceptions.proportion import death_benefits
from treatybook.rules.history.booked import StandingClaims
from treatybook.rules.history.claims import last_marked
from treatybook.rules.history.contests import named_in, naming
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.position import Recoveries, recoveries, whole_claims
from treatybook.rules.pricing.schedule import Window
from treatybook.terms.clauses.benefits import DECLINED_CONTEST


def of_payments(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    policies, claims = portfolio.policies, portfolio.insured.claims
    if not len(claims):
        return
    shared = recoveries(portfolio, Window(np.full(len(policies), DAWN), day))
    yield from _amounts(portfolio, claims.take((claims.decision == "paid") & policies.is_claim[claims.row]), shared)
    yield from _falls(portfolio, claims.take(claims.decision != "pending"))
    yield _taken_back(portfolio)
    yield _not_paid(portfolio)
    yield _declined_for_another_sum(portfolio, shared)
    yield unconsulted(portfolio, day)
    yield from _strangers(portfolio, shared)


def _caps(portfolio: Portfolio, paid: StandingClaims, shared: Recoveries) -> Array:
    """The most that counts of each payment; BLANK if it is not known. A treaty's own years may make it less."""
    whole, known = whole_claims(portfolio, paid), shared.take(~shared.missing_rate.astype(bool))
    of_cessions = lowest(len(portfolio.policies), known.row, known.in_full_cents, 2**62)[paid.row]
    lacking = as_column(whole.missing("paid_in_full"), len(paid)).astype(bool)
    return np.where(lacking, BLANK, np.minimum(whole.cents("paid_in_full"), of_cessions))


def _amounts(portfolio: Portfolio, paid: StandingClaims, shared: Recoveries) -> Iterator[Findings]:
    if not len(paid):
        return
    size, cap, amount = len(portfolio.policies), _caps(portfolio, paid, shared), paid.amount_paid_cents
    told = with_policy(portfolio, paid.plus(cap=cap))
    yield listed(
        told.take((amount > cap) & (cap != BLANK)),
        "claim_above_benefit",
        lambda row: (
            f"Claim {row['claim_id']} pays {money(row['amount_paid_cents'])}, and only the benefit of "
            f"{money(row['cap'])} is shared. If more was properly payable, give that as benefit_due."
        ),
    )
    yield listed(
        told.take(amount == 0),
        "claim_paid_nothing",
        lambda row: (
            f"Claim {row['claim_id']} is paid for 0.00, so none of the benefit is recovered. Give the amount paid, "
            "or record the claim as denied."
        ),
    )
    rows = portfolio.insured.claim_rows
    rows = rows.take(rows.status == "paid")
    is_given = rows.amount_paid_cents != BLANK
    given, is_part = rows.take(is_given), (amount > 0) & (amount < cap)
    as_before = ~run_starts(given.row) & (given.amount_paid_cents == np.roll(given.amount_paid_cents, 1))
    latest = given.plus(as_before=as_before).last_of("row")
    repeats = marked(size, latest["row"][latest["as_before"]])[paid.row]
    yield listed(
        told.take(is_part & repeats),
        "claim_part_repeated",
        lambda row: (
            f"Claim {row['claim_id']} gives {money(row['amount_paid_cents'])} as paid twice, of a benefit of "
            f"{money(row['cap'])}, and it counts once. Give the total to date, or leave it empty if no more was paid."
        ),
    )
    was_whole = marked(size, rows.row[last_marked(rows, is_given) == BLANK])[paid.row]
    yield _fallen(told.plus(most=cap).take(is_part & was_whole), "amount_paid")


def _falls(portfolio: Portfolio, claims: StandingClaims) -> Iterator[Findings]:
    """Only expenses count on a claim that is not paid."""
    rows, size = portfolio.insured.claim_rows, len(portfolio.policies)
    last = rows.take(rows.status != "pending").last_of("row")
    for name in ("amount_paid", "interest", "expenses"):
        earlier = rows.take((rows.status == "paid") | (name == "expenses"))
        earlier = earlier.take(earlier.status_day <= picked(last.status_day, locate(earlier.row, last.row), DAWN))
        now = claims.take((claims.decision == "paid") | (name == "expenses"))
        most, total = highest(size, earlier.row, earlier[f"{name}_cents"], 0)[now.row], now[f"{name}_cents"]
        yield _fallen(with_policy(portfolio, now.plus(most=most).take((total != BLANK) & (total < most))), name)


def _fallen(told: Columns, name: str) -> Findings:
    return listed(
        told,
        "claim_total_fell",
        lambda row: (
            f"On claim {row['claim_id']}, {name} has fallen from {money(row['most'])} to "
            f"{money(row[f'{name}_cents'])}, which is what is shared. Each row must give the total to date."
        ),
    )


def _taken_back(portfolio: Portfolio) -> Findings:
    rows, claims = portfolio.insured.claim_rows, portfolio.insured.claims
    paid = rows.take(rows.status == "paid")
    paid_day = highest(len(portfolio.policies), paid.row, paid.status_day, DAWN)[claims.row]
    return listed(
        claims.plus(paid_day=paid_day).take((paid_day > DAWN) & np.isin(claims.decision, ("denied", "rescinded"))),
        "claim_total_fell",
        lambda row: (
            f"Claim {row['claim_id']} was paid on {as_date(row['paid_day'])} and then {row['decision']}, so the "
            "benefit and interest are no longer recovered. If the payment stands and only a further sum was refused, "
            "record that as paid, with the total to date."
        ),
    )


def _not_paid(portfolio: Portfolio) -> Findings:
    """The last amount_paid of a claim, where its row is not a paid one and another sum is what counts."""
    rows, claims = portfolio.insured.claim_rows, portfolio.insured.claims
    given = rows.take(rows.amount_paid_cents != BLANK).last_of("row")
    given = given.take((given.status != "paid") & (given.amount_paid_cents > 0))
    claims = claims.take(locate(given.row, claims.row))
    cap = np.where(claims.benefit_due_cents == BLANK, death_benefits(portfolio, claims), claims.benefit_due_cents)
    counts = np.where(claims.amount_paid_cents == BLANK, cap, claims.amount_paid_cents) * (claims.decision == "paid")
    return listed(
        given.take(given.amount_paid_cents != counts),
        "no_effect",
        lambda row: (
            f"Claim {row['claim_id']} gives {money(row['amount_paid_cents'])} as amount_paid on its {row['status']} "
            f"row of {as_date(row['status_day'])}, which changes nothing. If that much of the benefit was paid, as "
            "in a compromise, give it on a paid row."
        ),
    )


def _declined_for_another_sum(portfolio: Portfolio, shared: Recoveries) -> Findings:
    programme, claims = portfolio.programme, portfolio.insured.claims
    out = shared.take((shared.status == DECLINED_CONTEST) & ~np.isin(shared.share_key, programme.outside_keys))
    claims = claims.take(locate(out.row, claims.row))
    due, benefit = claims.claimed_cents, death_benefits(portfolio, claims)
    return listed(
        out.plus(due=due, benefit=benefit).take((due != BLANK) & (benefit != BLANK) & (due != benefit)),
        "declined_benefit_differs",
        lambda row: (
            f"{programme.shares[row['share_key']].reinsurer} declined to contest claim {row['claim_id']}, so it is "
            f"billed its whole amount at risk on the death benefit of {money(row['benefit'])}, though the benefit_due "
            f"is {money(row['due'])}. If it has agreed to another sum, make an adjustment."
        ),
    )


def _strangers(portfolio: Portfolio, shared: Recoveries) -> Iterator[Findings]:
    claims, cessions = portfolio.insured.claims, list(zip(shared.row.tolist(), shared.share_key.tolist(), strict=True))
    for column in (DECLINED_CONTEST, "agreed_by"):
        every = named_in(portfolio.insured, column)
        named = sorted(set(every).difference(*(naming(portfolio.programme, every, *one) for one in cessions)))
        told = claims.take(locate(np.array([row for row, _ in named], np.int64), claims.row))
        yield listed(
            told.plus(reinsurer=texts(code for _, code in named), column=texts([column] * len(named))),
            "no_effect",
            lambda row: (
                f"Claim {row['claim_id']} names {row['reinsurer']} in {row['column']}, which changes nothing: "
                "that reinsurer has no part in the claim."
            ),
        )
