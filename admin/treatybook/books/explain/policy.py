"""Explaining a policy."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection, select

from treatybook.books.explain.figures import Adjusted, Billed, Line, PolicyExplanation
from treatybook.books.explain.inquiry import Inquiry
from treatybook.books.explain.retention import retention_steps, splits
from treatybook.books.explain.sources import Sources
from treatybook.books.explain.subject import Subject, one_row
from treatybook.books.query.coverages import coverages_of
from treatybook.books.query.programmes import Programmes
from treatybook.core.codes import Cause, Reason
from treatybook.core.periods import LATEST, Period, as_date
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.text import decimal
from treatybook.rules.closed import TreatyLines
from treatybook.rules.history.records import KnownAt
from treatybook.store.bulk import fetch_keyed
from treatybook.store.closes import Close, last_close_of
from treatybook.store.ledger import closed_rows
from treatybook.store.records import find_policy
from treatybook.store.schema import table
from treatybook.store.settlement import adjusted_policies
from treatybook.store.terms import company_keys
from treatybook.store.undo import policy_is_in_the_books
from treatybook.terms.clauses.settlement import ADJUSTMENT
from treatybook.terms.programme import Share

T = TypeVar("T")
_BENEFITS = {
    "life": "",
    "accidental_death": ", of accidental death",
    "waiver": ", a waiver of premium that follows the base's cessions",
}


def locate_policy(
    connection: Connection, policy_id: str, company: str | None, among: Container[str] | None = None
) -> tuple[int, int]:
    """The keys of the company and of the policy that has or had a number, if need be `among` some companies only."""
    companies = company_keys(connection, company, undone_too=True)
    companies = {code: key for code, key in companies.items() if among is None or code in among}
    found = {code: (key, one) for code, key in companies.items() if (one := find_policy(connection, key, policy_id))}
    if len(found) > 1:
        # Policies that were loaded for the wrong company, and undone, give way to the right one's.
        there = select(table("policy").c.key).where(*policy_is_in_the_books(connection))
        found = {code: one for code, one in found.items() if connection.scalar(there.filter_by(key=one[1]))} or found
    return the_only(found, policy_id, company)


def the_only(found: dict[str, T], policy_id: str, company: str | None) -> T:
    """Of what a policy's number found in each company."""
    if not found:
        remedy = "Give the number as it is in the policy file, with any leading zeros."
        raise Refused(Problem(f"is not a policy in {company or 'these books'}", remedy, value=policy_id, kind="absent"))
    if len(found) > 1:
        raise Refused(Problem(f"is a policy of {' and of '.join(found)}", "Name the company.", value=policy_id))
    return next(iter(found.values()))


def locate_coverages(
    connection: Connection, policy_id: str, company: str | None, coverage: str | None
) -> tuple[int, list[int]]:
    """The company's key, and those of one coverage of the policy, or of all with the base first."""
    company_key, base_key = locate_policy(connection, policy_id, company)
    return company_key, chosen_coverages(coverages_of(connection, company_key, base_key), policy_id, coverage)


def chosen_coverages(keys: dict[str, int], policy_id: str, coverage: str | None) -> list[int]:
    if coverage is None:
        return list(keys.values())
    if coverage not in keys:
        riders = [name for name in keys if name]
        remedy = f"Its riders are {', '.join(riders)}." if riders else "It has no riders, so name no coverage."
        raise Refused(Problem(f"is not a coverage of policy {policy_id}", remedy, value=coverage, kind="absent"))
    return [keys[coverage]]


def require_closed(closes: dict[Period, Close], period: Period, company: str) -> Close:
    """The close that ends the period."""
    if close := last_close_of(closes, period):
        return close
    for quarter in (one for one in closes if period in one):
        message = f"{period} has no accounts of its own, since those of {company} were by quarter"
        raise Refused(Problem(message, f"Name {quarter}.", kind="absent"))
    nouns = " or ".join(dict.fromkeys(one.noun for one in closes))
    remedy = f"Name a {nouns} from {min(closes)} to {max(closes)}." if closes else f"Close a {period.noun} first."
    raise Refused(Problem(f"{period} is not closed for {company}", remedy, kind="absent"))


def chosen_shares(shares: Iterable[Share], where: str, treaty: str | None, reinsurer: str | None) -> list[Share]:
    """A code that names none of them is refused."""
    chosen = list(shares)
    for name, wanted in (("treaty", treaty), ("reinsurer", reinsurer)):
        choices = {getattr(share, name) for share in chosen}
        if wanted is not None and wanted not in choices:
            raise Refused(
                Problem(f"is not a {name} in {where}", suggestion(wanted, choices), value=wanted, kind="absent")
            )
        chosen, where = [share for share in chosen if wanted in (None, getattr(share, name))], treaty or where
    return chosen


def explain_policy(
    connection: Connection,
    policy_id: str,
    company: str | None = None,
    period: Period | None = None,
    programmes: Programmes | None = None,
    treaty: str | None = None,
    reinsurer: str | None = None,
    coverage: str | None = None,
    sources: type[Sources] = Sources,
) -> PolicyExplanation:
    """The split of the risk and every posted line; or a closed period's lines, and the split that it knew.

    Without `coverage` it is the base with all its riders. The base alone is the coverage "".
    """
    company_key, keys = locate_coverages(connection, policy_id, company, coverage)
    programmes = programmes or Programmes()
    inquiries = (Inquiry(connection, company_key, key, programmes, sources) for key in keys)
    first, *riders = (_explained(inquiry, period, treaty, reinsurer) for inquiry in inquiries)
    return replace(first, riders=[one for one in riders if one.lines or _was_known(one)])


def _was_known(explained: PolicyExplanation) -> bool:
    return any(record.kind == "policy" for record in explained.records)


def _explained(inquiry: Inquiry, period: Period | None, treaty: str | None, reinsurer: str | None) -> PolicyExplanation:
    connection, header = inquiry.connection, inquiry.programme(inquiry.last_source).company.header
    close = require_closed(inquiry.closes, period, header.code) if period else None
    keys = inquiry.programme(inquiry.last_source).share_keys
    shares = {keys[one]: one for one in chosen_shares(keys, header.code, treaty, reinsurer)}
    known_at = KnownAt(LATEST, inquiry.last_source) if close is None else inquiry.at_close(close.period)
    policy_position = inquiry.latest() if close is None else inquiry.as_closed(close.period)
    subject, versions = policy_position.subject, inquiry.records.policies
    versions = versions.take(versions.policy_key == inquiry.policy_key).sorted_by("version")
    policy = subject.policy if subject else one_row(versions, -1)
    second = fetch_keyed(connection, "life", ("key", "life_id"), np.array([policy["life_key_2"]]), by="key")
    named = policy if subject else inquiry.names[inquiry.policy_key]
    noun = "coverage" if named["coverage_id"] else "policy"
    # A waiver has no face to share out.
    shared = subject if named["benefit"] != "waiver" else None
    return PolicyExplanation(
        company=header.code,
        policy_id=named["policy_id"],
        life_ids=[policy["life_id"], *second["life_id"]],
        name=policy["name"],
        currency=header.currency,
        quarter=None if period is None else period.name,
        cover=cover_in_words(subject) if subject else f"The {noun} is withdrawn, or was not yet booked.",
        records=inquiry.history(known_at),
        retention=retention_steps(shared) if shared else [],
        splits=splits(shared) if shared else [],
        outstanding=list(policy_position.outstanding()),
        lines=list(posted_lines(inquiry, period, shares)),
        coverage_id=named["coverage_id"],
        benefit=named["benefit"],
        adjustments=list(adjustments_on(inquiry, period, known_at, shares)),
    )


def cover_in_words(subject: Subject) -> str:
    policy = subject.policy
    plan = policy["plan"] + _BENEFITS[policy["benefit"]]
    cover = f"Plan {plan}, issued on {as_date(policy['issue_day'])} at age {policy['age']}"
    cover += f" as policy {policy['first_id']}" * (policy["first_id"] != policy["policy_id"])
    if policy["parent"] >= 0:
        cover += f", converted from policy {subject.book.policies.named(policy['parent'])}"
    if policy["end_cause"] == Cause.expiry:
        return f"{cover}. Its term runs to {as_date(policy['end_day'])}."
    if policy["end_cause"] == Cause.base_ended and subject.base.policy["end_cause"] == Cause.expiry:
        return f"{cover}. It runs with its base to {as_date(policy['end_day'])}."
    return f"{cover}. Cover ended on {subject.ending()}." if subject.ending() else f"{cover}."


def adjustments_on(
    inquiry: Inquiry, only: Period | None, known_at: KnownAt, shares: dict[int, Share]
) -> Iterator[Adjusted]:
    connection, company_key = inquiry.connection, inquiry.company_key
    named = adjusted_policies(connection, company_key, known_at)
    if not (references := set(named.adjustment_id[named.policy_key == inquiry.policy_key])):
        return
    for line in closed_rows(connection, TreatyLines, company_key, list(shares)).rows():
        period = inquiry.calendar.period_of(line["month"])
        if line["item"] == ADJUSTMENT.name and line["reference"] in references and (only is None or period in only):
            what = line["item"], as_date(line["effective_day"]), decimal(line["amount_cents"])
            treaty, reinsurer = shares[line["share_key"]]
            yield Adjusted(period.name, treaty, reinsurer, *what, Reason(line["reason"]).name, line["note"])


def posted_lines(inquiry: Inquiry, only: Period | None, shares: dict[int, Share]) -> Iterator[Line]:
    earlier: dict[tuple[int, int], list[tuple[int, Billed]]] = defaultdict(list)  # by day and item, with the share
    for posted in inquiry.posted.rows():
        period = inquiry.calendar.period_of(posted["month"])
        key = (posted["share_key"], posted["effective_day"], posted["item"])
        amount, reason = decimal(posted["amount_cents"]), Reason(posted["reason"])
        if (only is None or period in only) and key[0] in shares:
            now = inquiry.as_closed(period)
            billed = [one for share, one in earlier[key[1:]] if now.book.programme.holder(share) == key[0]]
            eve = inquiry.opening(period)
            if key[1] <= eve.period.last_day and (opening := inquiry.opening_position(period)).owed[key]:
                billed.insert(0, Billed("opening", decimal(opening.owed[key]), opening.steps(key)))
            yield Line(
                period.name,
                *shares[key[0]],
                item=now.book.programme.items.numbered(key[2]).name,
                effective_date=as_date(key[1]),
                amount=amount,
                reason=reason.name,
                owed=decimal(now.owed[key]),
                steps=now.steps(key),
                billed=billed,
                causes=inquiry.causes(period, key) if reason >= Reason.late else [],
            )
        earlier[key[1:]].append((key[0], Billed(period.name, amount, [])))
