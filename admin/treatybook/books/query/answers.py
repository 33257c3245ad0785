"""The rows of the queries on lives, claims and treaties."""

from datetime import date

import numpy as np
from sqlalchemy import Connection

from treatybook.books.query.coverages import BENEFITS, OfCoverage, are_accidents, names_in
from treatybook.books.query.parties import Parties, certificates_held, parties, share_keys_of
from treatybook.books.query.rows import EMPTY
from treatybook.core.codes import Movement
from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, locate, marked, match, picked, summed, texts, yes_or_no
from treatybook.core.periods import DAWN, EARLIEST, NEVER, Period, day_number
from treatybook.rules.ceding.portfolio import Portfolio, Spans
from treatybook.rules.closed import ExhibitLines, PlanTotals
from treatybook.rules.history.conditions import KEPT_WHOLE
from treatybook.rules.history.contests import is_contestable
from treatybook.rules.history.cover import life_death_days
from treatybook.rules.pricing.position import recoveries
from treatybook.rules.pricing.schedule import Window
from treatybook.store.ledger import read_closed
from treatybook.store.records import ids_as_loaded
from treatybook.terms.pool import OUTSIDE
from treatybook.terms.programme import Programme


class LifeRows(ColumnSet):
    """A life and a benefit, with the totals of its coverages on a day. A waiver insures no amount, and has no row."""

    company: Texts
    life_id: Texts
    name: Texts
    sex: Texts
    birth_day: Days
    policies: Integers  # issued by the day; a policy counts once, however many of its coverages are on the life
    in_force: Integers  # how many of them are
    face_amount_cents: Cents
    retained_amount_cents: Cents
    ceded_amount_cents: Cents
    retention_cents: Cents  # that of its latest coverage; EMPTY if the schedule has none for the benefit
    currency: Texts
    date_of_death_day: Days
    life_key: Integers
    benefit: Texts


class ClaimRows(Parties, OfCoverage):
    """A cession that shares a death, or with no treaty a claim that none shares."""

    claim_id: Texts
    policy_id: Texts
    status: Texts
    date_of_death_day: Days
    status_day: Days
    recoverable_cents: Cents  # this and the next two are EMPTY where a rate is missing
    amount_at_risk_cents: Cents
    outstanding_cents: Cents
    currency: Texts
    covered: Texts  # yes or no
    name: Texts
    cause: Texts
    certificate: Texts
    policy_key: Integers
    contestable: Texts  # yes or no


class _LivesOnPolicies(ColumnSet):
    row: Integers  # the policy's place
    life: Integers
    life_key: Integers
    benefit: Integers  # its place among BENEFITS
    name: Texts
    sex: Texts
    birth_day: Days


class _ClaimShares(ColumnSet):
    row: Integers  # the policy's place
    share_key: Integers
    at_risk_cents: Cents
    recovered_cents: Cents
    outstanding_cents: Cents
    status: Texts
    lacks_rate: Flags


def life_rows(book: Portfolio, day: int, policy_keys: Array | None, share_keys: list[int] | None) -> LifeRows:
    """The lives insured by the day; if asked, only those with one of the policies, or ceded to one of the shares."""
    policies, stages = book.policies, book.stages_in_force(day)
    size, every = len(policies), np.arange(len(policies))
    face, ceded = summed(size, stages.row, stages.face_cents), summed(size, stages.row, stages.all_ceded_cents)
    wanted = np.ones(size, bool) if policy_keys is None else np.isin(policies.policy_key, policy_keys)
    if share_keys is not None:
        spans = Spans.stacked(book.in_force(block, day) for block in book.blocks)
        wanted &= marked(size, spans.row[np.isin(spans.share_key, share_keys)])
    first = _LivesOnPolicies(
        row=every,
        life=policies.life,
        life_key=policies.life_key,
        benefit=book.insured.by_plan([BENEFITS.index(plan.insures) for plan in book.insured.plans]),
        name=book.insured.particulars.name,
        sex=policies.sex,
        birth_day=policies.birth_day,
    )
    second = first.replace(
        life=policies.life_2, life_key=policies.life_key_2, name="", sex=policies.sex_2, birth_day=policies.birth_day_2
    )
    on = _LivesOnPolicies.stacked([first, second.take(second.life != BLANK)])
    on, key = on.take(policies.issue_day[on.row] <= day), ("life_key", "benefit")
    on = on.take(on.benefit != BENEFITS.index("waiver"))
    lives = on.totals(key, ())
    latest = on.take(np.argsort(policies.issue_day[on.row], kind="stable")).last_of(*key)
    places = match(on, lives, *key)
    held = Columns(place=places, policy=policies.base[on.row], live=(face[on.row] > 0) * 1).totals(
        ("place", "policy"), ["live"]
    )

    def total(by_policy: Array) -> Array:
        return summed(len(lives), places, by_policy[on.row].astype(np.int64))

    life_face, life_ceded = total(face), total(ceded)
    died, retention = life_death_days(book.insured)[lives.life], policies.retention_cents[latest.row]
    return LifeRows(
        company=book.programme.company.code,
        life_id="",
        name=lives.name,
        sex=lives.sex,
        birth_day=lives.birth_day,
        policies=np.bincount(held["place"], minlength=len(lives)),
        in_force=np.bincount(held["place"][held["live"] > 0], minlength=len(lives)),
        face_amount_cents=life_face,
        retained_amount_cents=life_face - life_ceded,
        ceded_amount_cents=life_ceded,
        retention_cents=np.where(retention == KEPT_WHOLE, EMPTY, retention),
        currency=book.programme.company.header.currency,
        date_of_death_day=np.where(died <= day, died, NEVER),
        life_key=lives.life_key,
        benefit=texts(BENEFITS)[lives.benefit],
    ).take(total(wanted) > 0)


def with_life_ids(connection: Connection, lives: LifeRows) -> LifeRows:
    return lives.replace(life_id=ids_as_loaded(connection, "life", lives.life_key))


def claim_rows(book: Portfolio, day: int) -> ClaimRows:
    policies, claims = book.policies, book.insured.claims
    window = Window(np.full(len(policies), DAWN), day)
    shared = recoveries(book, window)
    alone = claims.row[~marked(len(policies), shared.row)[claims.row]]
    parts = (
        _ClaimShares.of(shared, lacks_rate=shared.missing_rate.astype(bool)),
        _ClaimShares(
            row=alone,
            status=claims.status[locate(alone, claims.row)],
            share_key=BLANK,
            at_risk_cents=0,
            recovered_cents=0,
            outstanding_cents=0,
            lacks_rate=False,
        ),
    )
    rows = _ClaimShares.stacked(parts).sorted_by("row", "share_key")
    claim, keys, unknown = locate(rows.row, claims.row), policies.policy_key[rows.row], rows.lacks_rate
    recovered = rows.recovered_cents
    return ClaimRows.of(
        parties(book.programme, rows.share_key),
        names_in(policies, rows.row),
        claim_id=picked(claims.claim_id, claim, ""),
        status=rows.status,
        date_of_death_day=policies.death_day[rows.row],
        status_day=picked(claims.status_day, claim, NEVER),
        recoverable_cents=np.where(unknown, EMPTY, recovered + rows.outstanding_cents),
        amount_at_risk_cents=np.where(unknown, EMPTY, rows.at_risk_cents),
        outstanding_cents=np.where(unknown, EMPTY, rows.outstanding_cents),
        currency=book.programme.company.header.currency,
        covered=yes_or_no(policies.is_claim[rows.row]),
        contestable=yes_or_no(is_contestable(book.insured, rows.row, policies.death_day[rows.row])),
        name=book.insured.particulars.name[rows.row],
        cause=picked(claims.cause, claim, ""),
        certificate=certificates_held(book.programme, rows.share_key, keys),
    )


def treaty_rows(
    connection: Connection, company_key: int, programme: Programme, as_of: date, closed: list[Period]
) -> Columns:
    """A row for each treaty and reinsurer: its terms for new business on the day, and its last closing in-force.

    `ceded_amount` is of life cover alone, though `cessions` counts accidental death too.
    """
    keys = np.array(share_keys_of(programme, outside_too=True), np.int64)
    shares = [programme.shares[key] for key in keys.tolist()]
    treaties = {treaty.code: treaty for treaty in programme.treaties}
    terms = [treaties[share.treaty].on(as_of) for share in shares]
    last = max((period for period in closed if period.last_day <= day_number(as_of)), default=None)
    exhibit = read_closed(connection, ExhibitLines, company_key, last or EARLIEST)
    closing = programme.inherited(exhibit.take(exhibit.movement == Movement.closing))
    closing = closing.totals(["share_key"], ("count_change", "change_cents"))
    plans = programme.inherited(read_closed(connection, PlanTotals, company_key, last or EARLIEST))
    plans = plans.take(are_accidents(programme.company, plans.plan)).totals(["share_key"], ["ceded_cents"])
    accidents = picked(plans.ceded_cents, locate(closing.share_key, plans.share_key), 0)
    outside = np.isin(keys, programme.outside_keys)
    found = locate(keys, closing.share_key)

    def closed_with(values: Array) -> Array:
        return np.where(outside, EMPTY, picked(values, found, 0 if last else EMPTY))

    return parties(programme, keys).plus(
        reinsurer_name=texts(treaties[share.treaty].reinsurer_names()[share.reinsurer] for share in shares),
        share_pct=texts(
            next((f"{one.share_pct:f}" for one in treaty.reinsurers if one.code == share.reinsurer), "0")
            for treaty, share in zip(terms, shares, strict=True)
        ),
        basis=texts(treaty.basis for treaty in terms),
        method=texts(treaty.cover.method if treaty.is_proportional else "" for treaty in terms),
        priority=np.array([treaty.header.priority for treaty in terms], np.int64),
        mode=texts(treaty.premium.mode if treaty.is_proportional else "" for treaty in terms),
        profit_commission=texts(
            treaty.profit_commission.period if treaty.profit_commission else "" for treaty in terms
        ),
        last_closed=texts([last.name if last else "", OUTSIDE])[outside * 1],
        cessions=closed_with(closing.count_change),
        ceded_amount_cents=closed_with(closing.change_cents - accidents),
        currency=programme.company.header.currency,
        accidental_death_amount_cents=closed_with(accidents),
    )
