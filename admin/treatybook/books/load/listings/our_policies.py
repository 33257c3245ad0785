"""A company's policies as the books have them on a day."""

from functools import partial

import numpy as np

from treatybook.books.load.work import Cedant, Load
from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers, Texts
from treatybook.core.columns import BLANK, Array, highest, locate, marked, texts
from treatybook.core.periods import DAWN, LATEST
from treatybook.core.progress import tracked
from treatybook.core.threads import overlapped
from treatybook.rules.history import policy_changes
from treatybook.rules.history.cover import cover_ends, last_days_to_reinstate
from treatybook.rules.history.policies import insured
from treatybook.rules.history.records import KnownAt, Records
from treatybook.rules.history.timeline import Timeline
from treatybook.store.records import NO_LIVES, POLICIES_A_BATCH, Batch, batches, batches_around, read_records
from treatybook.store.terms import last_source_key
from treatybook.terms.company import Company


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
    death_day: Days  # whether or not it ended the cover
    is_paying: Flags
    has_died: Flags  # before that day, so that it cannot be reinstated
    lapsed_today: Flags  # it has a lapse of that day, which a later claim or reinstatement may have undone
    own_lapse: Flags  # it has a lapse of its own, and not just its policy's, that nothing has undone


def can_be_worked_out(load: Load) -> bool:
    """Whether the rules can run on the books as they are. A bad row is mostly left out, and does not prevent that."""
    return all(problem.row and problem.kind not in ("retention", "formula") for problem in load.problems)


def as_we_have_them(cedant: Cedant, day: int) -> OurPolicies:
    """Every policy as it stands on the day, by all that is loaded, in order of key."""
    return _read(cedant, batches(cedant.connection, cedant.key), day)


def some_as_we_have_them(cedant: Cedant, keys: Array, day: int, last_source: int | None = None) -> OurPolicies:
    """These policies, among others. With `last_source`, by what had been loaded up to that one."""
    if len(keys) > POLICIES_A_BATCH:
        return _read(cedant, batches(cedant.connection, cedant.key), day, last_source)
    return _read(cedant, batches_around(cedant.connection, cedant.key, keys) if len(keys) else [], day, last_source)


def _read(cedant: Cedant, parts: list[Batch], day: int, last_source: int | None = None) -> OurPolicies:
    connection, company, parts = cedant.connection, cedant.company, parts or [NO_LIVES]
    last_source = last_source or last_source_key(connection)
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
        death_day=ends.death_day,
        is_paying=~state.paid_up,
        has_died=last_days_to_reinstate(covered, ends.death_day) < day,
        lapsed_today=marked(size, lapses.row[lapses.effective_day == day]),
    )


def _shared(words: Array) -> Array:
    """One string for each distinct word, which saves most of the memory."""
    once: dict[str, str] = {}
    return texts(once.setdefault(word, word) for word in words.tolist())
