"""Checks of payments and manual adjustments."""

from collections import Counter, defaultdict

import numpy as np

from treatybook.books.load.checks.policy_checks import day_in
from treatybook.books.load.keys import keys_of
from treatybook.books.load.spool import Spool
from treatybook.books.load.work import Cedant, Row
from treatybook.core.columns import BLANK, Columns, is_among
from treatybook.core.periods import LATEST, Period, parse_period
from treatybook.core.problems import suggestion
from treatybook.core.text import money
from treatybook.rules.accounts.records import AdjustmentVersions, OfAccounts, PaymentVersions
from treatybook.rules.closed import StatementLines, TreatyLines
from treatybook.rules.history.records import KnownAt
from treatybook.store.bulk import among, fetch
from treatybook.store.ledger import read_closed
from treatybook.store.record_lookups import of_company
from treatybook.store.schema import table
from treatybook.store.settlement import booked, versions
from treatybook.store.terms import last_source_key, read_programme, share_keys
from treatybook.terms.pool import OUTSIDE
from treatybook.terms.programme import Share, shares_listed
from treatybook.terms.succession import successions


def link_to_company(cedant: Cedant, spool: Spool) -> list[Spool]:
    linked = Spool(spool.shelf)
    for block in spool.drain():
        linked.add(block.plus(company_key=cedant.key).take(block["sound"]))
    return [linked] if linked.rows else []


def link_adjustments(cedant: Cedant, spool: Spool) -> list[Spool]:
    linked = Spool(spool.shelf)
    for block in spool.drain():
        keys, is_named = keys_of(cedant, block, "policy_id", "coverage_id"), block["policy_id"] != ""
        lone, remedy = ~is_named & (block["coverage_id"] != ""), "Give the policy's number too, or leave this empty."
        cedant.load.flag(block, lone, "value", "coverage_id", "coverage_id", "is given with no policy_id", remedy)
        linked.add(block.plus(policy_key=keys).take((keys != BLANK) | ~is_named))
    return link_to_company(cedant, linked)


def stored_for_company(cedant: Cedant, name: str, _: Columns) -> Columns:
    return versions(cedant.connection, name, cedant.key)


def _check_account(cedant: Cedant, rows: OfAccounts, day: str) -> None:
    flag, company, shares = cedant.load.flag, cedant.company, share_keys(cedant.connection, cedant.key)
    known = is_among(rows.treaty, cedant.loaded)
    message = f"is not a treaty of {company.code}"
    flag(rows, ~known, "treaty", "treaty", "treaty", message, lambda row: suggestion(row["treaty"], cedant.treaties))
    flag(
        rows,
        known & np.array([pair not in shares for pair in zip(rows.treaty, rows.reinsurer, strict=True)], bool),
        "reinsurer",
        "reinsurer",
        "reinsurer",
        lambda row: f"is not a reinsurer of {row['treaty']}",
        lambda row: suggestion(row["reinsurer"], [code for treaty, code in shares if treaty == row["treaty"]]),
    )
    early = rows[f"{day}_day"] < company.calendar.first_day
    flag(rows, early, "dates", f"{day}_date", day_in(f"{day}_day"), *_before_the_accounts(cedant))


def check_have_accounts(cedant: Cedant) -> None:
    """On the books as they would be, so that putting a share outside is checked against what stands on its account."""
    connection, listed = cedant.connection, shares_listed(cedant.loaded.values())
    everything = KnownAt(LATEST, last_source_key(connection))
    remedy = (
        "Record it where the share is administered, and void it here if it is already loaded. "
        "Or else remove outside from the treaty."
    )
    for kind in (PaymentVersions, AdjustmentVersions):
        rows = booked(connection, kind, cedant.key, everything)
        named = list(map(Share, rows.treaty, rows.reinsurer))
        if any(listed.get(share, True) for share in named):
            programme = read_programme(connection, cedant.key, everything.last_source)
            cedant.load.flag(
                rows,
                np.array([programme.share_keys.get(share) in programme.outside_keys for share in named]),
                "outside",
                "reinsurer",
                "reinsurer",
                lambda row: f"has no account under {row['treaty']}, since its share is {OUTSIDE}",
                remedy,
            )


def _before_the_accounts(cedant: Cedant) -> tuple[str, str]:
    noun = cedant.company.calendar.first.noun
    return (
        f"is before accounts_from, {cedant.company.header.accounts_from}, and all before that counts as settled",
        f"Bring a balance that was still unpaid in as an adjustment, dated in that {noun}.",
    )


def check_payments(cedant: Cedant, rows: PaymentVersions) -> None:
    _check_account(cedant, rows, "payment")
    flag, for_claim, for_period = cedant.load.flag, rows.claim_id != "", rows.for_period != ""
    remedy = "Give a positive amount for cash from the ceding company, and a negative one for cash from the reinsurer."
    flag(rows, rows.amount_cents == 0, "value", "amount", None, "is 0", remedy)
    named = {name: parse_period(name) for name in set(rows.for_period) - {""}}
    early = [name for name, period in named.items() if period.ends_by(cedant.company.calendar.opening)]
    flag(rows, is_among(rows.for_period, early), "dates", "quarter", "for_period", *_before_the_accounts(cedant))
    remedy = "Keep one: cash for a claim goes against the statement that recovers it."
    flag(rows, for_claim & for_period, "value", "quarter", "for_period", "is given as well as claim_id", remedy)
    if cedant.closed and named:
        _warn_of_signs(cedant, rows.take(for_period), named)
    if for_claim.any():
        _check_cash_claims(cedant, rows.take(for_claim & is_among(rows.treaty, cedant.treaties)))


def _warn_of_signs(cedant: Cedant, rows: PaymentVersions, named: dict[str, Period]) -> None:
    """A bank statement shows cash received as positive, and here that is negative."""
    first, last = min(named.values()).within("quarter"), max(named.values()).within("quarter")
    posted = defaultdict[int, Counter[int]](Counter)
    for kind in (StatementLines, TreatyLines):
        for line in read_closed(cedant.connection, kind, cedant.key, last, since=first).rows():
            posted[line["share_key"]][line["month"]] += line["amount_cents"]
    shares = share_keys(cedant.connection, cedant.key)

    def net(row: Row) -> int:
        """0 unless the payment names statements that have all been drawn up."""
        period, treaty = named[row["for_period"]], cedant.loaded.get(row["treaty"])
        statement = treaty and treaty.statement_calendar(cedant.company.calendar).period_of(period.last_month)
        if not statement or statement not in period or not period.ends_by(cedant.closed[-1]):
            return 0
        return period.total(posted[shares.get(Share(row["treaty"], row["reinsurer"]), BLANK)])

    nets = np.array([net(row) for row in rows.rows()], np.int64)
    cedant.load.warn(
        rows.plus(net_cents=nets).take(np.sign(nets) * np.sign(rows.amount_cents) < 0),
        "sign",
        lambda row: (
            f"{money(row['amount_cents'])} adds to what is unpaid of the {row['for_period']} "
            f"statement, which is for {money(row['net_cents'])}"
        ),
        "Cash from the ceding company is positive, and cash from the reinsurer negative.",
    )


def _check_cash_claims(cedant: Cedant, rows: PaymentVersions) -> None:
    flag, wanted = cedant.load.flag, among(cedant.connection, table("claim").c.claim_id, set(rows.claim_id))
    claims = set(fetch(cedant.connection, "claim", ["claim_id"], wanted, of_company("claim", cedant.key))["claim_id"])
    message, remedy = f"is not a claim of {cedant.company.code}", "Check the number, or load the claim with it."
    flag(rows, ~is_among(rows.claim_id, claims), "unknown claim", "claim_id", "claim_id", message, remedy)
    allowing = {
        code
        for code, treaty in cedant.treaties.items()
        if any(one.settlement.cash_claims_above is not None for one in treaty.editions())
    }
    flag(
        rows,
        ~is_among(rows.treaty, allowing),
        "value",
        "claim_id",
        "claim_id",
        lambda row: f"names a claim, and {row['treaty']} settles none in cash",
        "Add cash_claims_above under the treaty's [settlement], or leave this empty.",
    )


def check_adjustments(cedant: Cedant, rows: AdjustmentVersions) -> None:
    _check_account(cedant, rows, "effective")
    cedant.warn_of_void(rows)
    flag, reverses, priced = cedant.load.flag, rows.reverses != "", rows.amount_cents != 0
    remedy = "Give the amount, or name in reverses the adjustment to undo."
    flag(rows, ~reverses & ~priced, "empty", "amount", None, "is empty or 0", remedy)
    remedy = "Leave it empty: a reversal takes back the whole of the adjustment that it names."
    flag(rows, reverses & priced, "value", "amount", None, "is given in a reversal", remedy)


def check_reversals(cedant: Cedant) -> None:
    """On the books as they would be, so that amending or withdrawing a reversed adjustment is checked too."""
    everything = KnownAt(LATEST, last_source_key(cedant.connection))
    rows = booked(cedant.connection, AdjustmentVersions, cedant.key, everything)
    by_id, times = {row["adjustment_id"]: row for row in rows.rows()}, Counter(rows.reverses)

    def account(row: Row) -> tuple[str, str]:
        """A successor may reverse what its predecessor was charged."""
        code = row["reinsurer"]
        for one in successions(cedant.loaded[row["treaty"]]) if row["treaty"] in cedant.loaded else ():
            code = one.successor if code == one.predecessor else code
        return row["treaty"], code

    def fault(row: Row) -> tuple[str, str] | None:
        original = by_id.get(row["reverses"])
        if original is None:
            return (
                "is not an adjustment in the books",
                "Check the id. To withdraw an adjustment, void its reversal too.",
            )
        if original["reverses"]:
            return "is itself a reversal", "Enter the amount again as a new adjustment."
        if account(original) != account(row):
            return f"is on the account of {original['treaty']} with {original['reinsurer']}", "Give the same account."
        if row["policy_key"] not in (BLANK, original["policy_key"]):
            return "is not about the policy that its reversal names", "Leave the reversal's policy_id empty."
        if original["effective_day"] > row["effective_day"]:
            return "is dated after its reversal", "Correct one of the two dates."
        return ("is reversed more than once", "Keep one reversal.") if times[row["reverses"]] > 1 else None

    for at, row in enumerate(rows.rows()):
        if row["reverses"] and (words := fault(row)):
            cedant.load.flag(rows, np.arange(len(rows)) == at, "reversal", "reverses", "reverses", *words)
