"""Exceptions in what was paid on a claim, and in what the reinsurers have said of it."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.columns import BLANK, Array, Columns, highest, locate, lowest, marked, match, run_starts, texts
from treatybook.core.periods import DAWN, as_date
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, listed, with_policy
from treatybook.rules.history.booked import Claims
from treatybook.rules.history.claims import last_marked
from treatybook.rules.history.contests import is_named, named_in, naming
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.position import Recoveries, recoveries, whole_claims
from treatybook.rules.pricing.schedule import Window
from treatybook.terms.base import cents
from treatybook.terms.clauses.benefits import DECLINED_CONTEST
from treatybook.terms.programme import Programme


def of_payments(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    policies, claims = portfolio.policies, portfolio.insured.claims
    if not len(claims):
        return
    shared = recoveries(portfolio, Window(np.full(len(policies), DAWN), day))
    yield from _amounts(portfolio, claims.take((claims.status == "paid") & policies.is_claim[claims.row]), shared)
    yield from _falls(portfolio, claims.take(claims.status != "pending"))
    yield _unconsulted(portfolio, shared)
    yield from _strangers(portfolio, shared)


def _caps(portfolio: Portfolio, paid: Claims, shared: Recoveries) -> Array:
    """The most that counts of each payment; BLANK if it is not known. A treaty's own years may make it less."""
    whole, known = whole_claims(portfolio, paid), shared.take(~shared.missing_rate.astype(bool))
    of_cessions = lowest(len(portfolio.policies), known.row, known.in_full_cents, 2**62)[paid.row]
    lacking = as_column(whole.missing("paid_in_full"), len(paid)).astype(bool)
    return np.where(lacking, BLANK, np.minimum(whole.cents("paid_in_full"), of_cessions))


def _amounts(portfolio: Portfolio, paid: Claims, shared: Recoveries) -> Iterator[Findings]:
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


def _falls(portfolio: Portfolio, claims: Claims) -> Iterator[Findings]:
    """Only expenses count on a claim that is not paid."""
    rows, size = portfolio.insured.claim_rows, len(portfolio.policies)
    for name in ("amount_paid", "interest", "expenses"):
        earlier, now = (one.take((one.status == "paid") | (name == "expenses")) for one in (rows, claims))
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


def _unconsulted(portfolio: Portfolio, shared: Recoveries) -> Findings:
    programme, insured = portfolio.programme, portfolio.insured
    # What was decided before the accounts began counts as settled.
    is_open = (insured.claims.status == "pending") | (insured.claims.status_day >= programme.company.calendar.first_day)
    shared = shared.take(np.isin(shared.row, insured.claims.row[is_open]) & shared.is_contestable)
    parties = [programme.shares[key] for key in shared.share_key.tolist()]
    told = shared.plus(treaty=texts(one.treaty for one in parties), reinsurer=texts(one.reinsurer for one in parties))
    pools = told.totals(("row", "treaty"), ["at_risk_cents"])
    pool = pools["at_risk_cents"][match(told, pools, "row", "treaty")]
    limit = np.array([_consult_above(programme, row["treaty"], row["day"]) for row in told.rows()], np.int64)
    answered = named_in(insured, "agreed_by") | named_in(insured, DECLINED_CONTEST)
    waits = (limit != BLANK) & (pool > limit) & ~is_named(programme, answered, shared.row, shared.share_key)
    return listed(
        told.plus(pool=pool, limit=limit).take(waits & ~np.isin(shared.share_key, programme.outside_keys)),
        "claim_needs_agreement",
        lambda row: (
            f"Claim {row['claim_id']} is contestable, and {row['treaty']} has {money(row['pool'])} at risk, above its "
            f"{money(row['limit'])}. Consult {row['reinsurer']}, and name it in agreed_by once it agrees."
        ),
        standing=True,
    )


def _consult_above(programme: Programme, code: str, day: int) -> int:
    treaty = programme.treaty(code)
    limit = treaty.on(as_date(day)).settlement.consult_above if treaty else None
    return BLANK if limit is None else cents(limit)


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
