"""The rows of the queries on lives, claims and treaties."""

from datetime import date

import numpy as np
from sqlalchemy import Connection

from treatybook.books.query.parties import certificates, parties, share_keys_of
from treatybook.books.query.rows import EMPTY
from treatybook.core.codes import Cause, Movement
from treatybook.core.columns import BLANK, Array, Columns, locate, marked, picked, summed, texts
from treatybook.core.periods import DAWN, EARLIEST, NEVER, Period, day_number
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.cover import life_death_days
from treatybook.rules.pricing.position import recoveries
from treatybook.rules.pricing.schedule import Window
from treatybook.store.bulk import fetch_keyed
from treatybook.store.ledger import read_closed
from treatybook.terms.programme import Programme


def life_rows(book: Portfolio, day: int, policy_keys: Array | None, share_keys: list[int] | None) -> Columns:
    """The lives insured by the day; if asked, only those with one of the policies, or ceded to one of the shares."""
    policies, stages = book.policies, book.stages_in_force(day)
    size, every = len(policies), np.arange(len(policies))
    face, ceded = summed(size, stages.row, stages.face_cents), summed(size, stages.row, stages.all_ceded_cents)
    wanted = np.ones(size, bool) if policy_keys is None else np.isin(policies.policy_key, policy_keys)
    if share_keys is not None:
        spans = Columns.stack(
            [Columns.empty("row", "share_key"), *(book.in_force(block, day) for block in book.blocks)]
        )
        wanted &= marked(size, spans.row[np.isin(spans.share_key, share_keys)])
    first = Columns(
        row=every,
        life=policies.life,
        life_key=policies.life_key,
        name=book.insured.particulars.name,
        sex=policies.sex,
        birth_day=policies.birth_day,
    )
    second = first.plus(
        life=policies.life_2, life_key=policies.life_key_2, name="", sex=policies.sex_2, birth_day=policies.birth_day_2
    )
    on = Columns.stack([first, second.take(second.life != BLANK)])
    on = on.take(policies.issue_day[on.row] <= day)
    latest = on.plus(issue_day=policies.issue_day[on.row]).sorted_by("issue_day").last_of("life_key")
    sums = {
        "policies": 1,
        "in_force": (face[on.row] > 0) * 1,
        "face": face[on.row],
        "ceded": ceded[on.row],
        "wanted": wanted[on.row] * 1,
    }
    lives = on.plus(**sums).totals(["life_key"], sums)
    died = life_death_days(book.insured)[lives.life]
    return Columns(
        company=book.programme.company.code,
        life_id="",
        name=lives.name,
        sex=lives.sex,
        birth_day=lives.birth_day,
        policies=lives.policies,
        in_force=lives.in_force,
        face_amount_cents=lives.face,
        retained_amount_cents=lives.face - lives.ceded,
        ceded_amount_cents=lives.ceded,
        retention_cents=policies.retention_cents[latest.row],
        currency=book.programme.company.header.currency,
        date_of_death_day=np.where(died <= day, died, NEVER),
        life_key=lives.life_key,
    ).take(lives.wanted > 0)


def with_life_ids(connection: Connection, lives: Columns) -> Columns:
    stored = fetch_keyed(connection, "life", ("key", "life_id"), lives.life_key, by="key")
    return lives.plus(life_id=stored.life_id[locate(lives.life_key, stored.key)])


def claim_rows(book: Portfolio, day: int) -> Columns:
    """A row for each cession that shares a death, and one without a treaty for a claim that none shares."""
    policies, claims = book.policies, book.insured.claims
    window = Window(np.full(len(policies), DAWN), day)
    names = ("row", "share_key", "at_risk_cents", "recovered_cents", "outstanding_cents", "missing_rate")
    shared = recoveries(book, window).only(*names)
    alone = claims.row[~marked(len(policies), shared.row)[claims.row]]
    rows = Columns.stack([shared, Columns(dict.fromkeys(names, 0), row=alone, share_key=BLANK)]).sorted_by(
        "row", "share_key"
    )
    claim, keys, unknown = locate(rows.row, claims.row), policies.policy_key[rows.row], rows.missing_rate.astype(bool)
    recovered = rows.recovered_cents
    return parties(book.programme, rows.share_key).plus(
        claim_id=picked(claims.claim_id, claim, ""),
        policy_id=policies.policy_id[rows.row],
        status=picked(claims.status, claim, "pending"),
        date_of_death_day=policies.death_day[rows.row],
        status_day=picked(claims.status_day, claim, NEVER),
        recoverable_cents=np.where(unknown, EMPTY, recovered + rows.outstanding_cents),
        amount_at_risk_cents=np.where(unknown, EMPTY, rows.at_risk_cents),
        outstanding_cents=np.where(unknown, EMPTY, rows.outstanding_cents),
        currency=book.programme.company.header.currency,
        covered=texts(["no", "yes"])[(policies.end_cause[rows.row] == Cause.death) * 1],
        name=book.insured.particulars.name[rows.row],
        cause=picked(claims.cause, claim, ""),
        certificate=certificates(book.programme, rows.share_key, keys),
        policy_key=keys,
    )


def treaty_rows(
    connection: Connection, company_key: int, programme: Programme, as_of: date, closed: list[Period]
) -> Columns:
    """A row for each treaty and reinsurer: its terms for new business on the day, and its last closing in-force."""
    keys = np.array(share_keys_of(programme), np.int64)
    shares = [programme.shares[key] for key in keys.tolist()]
    treaties = {treaty.code: treaty for treaty in programme.treaties}
    terms = [treaties[share.treaty].on(as_of) for share in shares]
    last = max((period for period in closed if period.last_day <= day_number(as_of)), default=None)
    exhibit = read_closed(connection, "exhibit_line", company_key, last or EARLIEST)
    closing = exhibit.take(exhibit.movement == Movement.closing)
    found, nothing = locate(keys, closing.share_key), 0 if last else EMPTY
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
        last_closed=last.name if last else "",
        cessions=picked(closing.count_change, found, nothing),
        ceded_amount_cents=picked(closing.change_cents, found, nothing),
        currency=programme.company.header.currency,
    )
