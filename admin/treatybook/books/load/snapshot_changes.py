"""What must have happened to a company's policies, for its listing of those in force on a day to be true."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.batching import overlapped
from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers, Texts
from treatybook.core.columns import BLANK, Array, highest, locate, marked, texts
from treatybook.core.periods import DAWN, LATEST, NEVER
from treatybook.core.progress import tracked
from treatybook.intake.rows import SnapshotRows
from treatybook.rules.history import policy_changes
from treatybook.rules.history.cover import cover_ends, last_days_to_reinstate
from treatybook.rules.history.policies import insured
from treatybook.rules.history.records import KnownAt, Records
from treatybook.rules.history.timeline import Timeline
from treatybook.store.records import NO_LIVES, batches, read_records
from treatybook.store.terms import last_source_key
from treatybook.terms.company import Company

PARTICULARS = {
    "plan": "plan",
    "issue_date": "issue_day",
    "sex": "sex",
    "birth_date": "birth_day",
    "risk_class": "risk_class",
    "table_rating": "table_rating",
    "flat_extra": "flat_extra_micros",
}
_ENDINGS = ("lapse", "surrender", "not_taken")


class OurPolicies(ColumnSet):
    """A coverage as the books have it on the listing's day."""

    policy_key: Integers
    policy_id: Texts  # its latest number
    coverage_id: Texts
    base_key: Integers
    is_waiver: Flags
    own_fields: Texts
    plan: Texts
    issue_day: Days
    sex: Texts
    birth_day: Days
    risk_class: Texts
    table_rating: Integers
    flat_extra_micros: Integers
    face_cents: Cents
    face_day: Days  # of its latest change by then; DAWN if there is none
    account_cents: Cents  # BLANK if none has been reported
    has_account: Flags  # by its plan
    decreases: Flags  # its plan lowers the face by itself
    end_day: Days
    end_cause: Integers  # a Cause
    has_died: Flags  # before that day, so that it cannot be reinstated
    lapsed_today: Flags  # it has a lapse of that day, which a later claim or reinstatement may have undone
    own_lapse: Flags  # it has a lapse of its own, and not just its policy's, that nothing has undone


class Changes(ColumnSet):
    """A record that the listing implies."""

    policy_id: Texts
    coverage_id: Texts
    type: Texts  # of transaction, or new_business
    effective_day: Days
    was_cents: Cents  # what the books had, or BLANK
    amount_cents: Cents
    source_key: Integers
    source_row: Integers  # 0 for the lapse of a policy that is not listed


def as_we_have_them(connection: Connection, company_key: int, company: Company, day: int) -> OurPolicies:
    """Every policy as it stands on the day, by all that is loaded, in order of key."""
    last_source, parts = last_source_key(connection), batches(connection, company_key) or [NO_LIVES]
    tasks = (
        partial(_standing, company, day, last_source, read_records(connection, one.keys, last_source)) for one in parts
    )
    ours = OurPolicies.stacked(tracked(f"Reading {company.code}", overlapped(tasks), len(parts)))
    return ours.sorted_by("policy_key")


def _standing(company: Company, day: int, last_source: int, records: Records) -> OurPolicies:
    booked = records.seen_from(KnownAt(LATEST, last_source))
    covered = insured(company, booked)
    policies, moves, ends = covered.policies, covered.transactions, cover_ends(covered)
    size, every, values = len(policies), np.arange(len(policies)), covered.of_type("account_value")
    state = policy_changes.state_on(policies, moves, covered.premiums_ended, every, np.full(size, day))
    lapses = covered.of_type("lapse")

    def latest(kind: str) -> Array:
        own = booked.transactions.take((booked.transactions.type == kind) & (booked.transactions.effective_day <= day))
        rows = locate(own.policy_key, policies.policy_key)
        return highest(size, rows[rows != BLANK], own.effective_day[rows != BLANK], DAWN)

    return OurPolicies.of(
        policies,
        is_waiver=policies.benefit == "waiver",
        own_lapse=latest("lapse") > latest("reinstatement"),
        plan=_shared(policies.plan),
        risk_class=_shared(state.risk_class),
        table_rating=state.table_rating,
        flat_extra_micros=state.flat_extra_micros,
        face_cents=covered.face_on(every, day),
        face_day=latest("face_change"),
        account_cents=Timeline(values.row, values.effective_day, values.amount_cents).on(
            every, day, np.full(size, BLANK)
        ),
        has_account=covered.by_plan([plan.kind == "universal_life" for plan in covered.plans]),
        decreases=covered.by_plan([plan.decreases for plan in covered.plans]),
        end_day=ends.end_day,
        end_cause=ends.end_cause,
        has_died=last_days_to_reinstate(covered, ends.death_day) < day,
        lapsed_today=marked(size, lapses.row[lapses.effective_day == day]),
    )


def _shared(words: Array) -> Array:
    """One string for each distinct word, which saves most of the memory."""
    once: dict[str, str] = {}
    return texts(once.setdefault(word, word) for word in words.tolist())


def ends_here(listed: SnapshotRows, day: int) -> Array:
    """The rows that say that their policy had ended by the day."""
    undated = (listed.status != "") & (listed.status != "in_force") & (listed.termination_day == NEVER)
    ended: Array = undated | (listed.termination_day <= day)
    return ended


def changes(listed: SnapshotRows, ours: OurPolicies, day: int) -> Iterator[Changes]:
    """For rows of the listing, each beside our own for its policy."""
    base = Changes.of(listed, type="reinstatement", effective_day=day, was_cents=BLANK, amount_cents=BLANK)
    ended, begun = ends_here(listed, day), ours.issue_day <= day
    back = ~ended & (ours.end_day <= day) & (ours.end_cause == Cause.lapse) & ~ours.has_died
    live = ~ended & begun & ((ours.end_day > day) | back)
    # A rider that lapsed with its policy comes back with it.
    yield base.take(back & ((ours.base_key == BLANK) | ours.own_lapse))
    faces = base.replace(type="face_change", was_cents=ours.face_cents, amount_cents=listed.face_cents)
    yield faces.take(live & (listed.face_cents != ours.face_cents) & ~ours.decreases & ~ours.is_waiver)
    values = base.replace(type="account_value", was_cents=ours.account_cents, amount_cents=listed.account_cents)
    yield values.take(
        live & ours.has_account & (listed.account_cents != BLANK) & (listed.account_cents != ours.account_cents)
    )
    yield endings(listed.take(ended & (ours.end_day > day) & ~ours.lapsed_today), day)


def endings(listed: SnapshotRows, day: int) -> Changes:
    """Rows that state their own end; not a death, which needs its claim, nor an expiry, which the plan gives."""
    stated = np.isin(listed.status, _ENDINGS)
    rows = Changes.of(
        listed,
        type=np.where(stated, listed.status, "lapse"),
        effective_day=np.where(
            listed.termination_day == NEVER, np.maximum(day, listed.issue_day), listed.termination_day
        ),
        was_cents=BLANK,
        amount_cents=np.where(listed.status == "surrender", listed.surrender_cents, BLANK),
    )
    return rows.take((listed.status != "death") & (listed.status != "expiry"))


def openings(listed: SnapshotRows, company: Company, day: int) -> Iterator[Changes]:
    """Policies that are new to us, and what goes with them."""
    yield Changes.of(
        listed, type="new_business", effective_day=listed.issue_day, was_cents=BLANK, amount_cents=listed.face_cents
    )
    ended = ends_here(listed, day)
    universal = np.isin(listed.plan, [code for code, plan in company.plans.items() if plan.kind == "universal_life"])
    values = Changes.of(
        listed, type="account_value", effective_day=day, was_cents=BLANK, amount_cents=listed.account_cents
    )
    yield values.take(~ended & universal & (listed.account_cents != BLANK) & (listed.issue_day <= day))
    yield endings(listed.take(ended), day)
