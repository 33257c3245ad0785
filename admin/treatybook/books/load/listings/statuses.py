"""The columns status and termination_date, in a listing or a file of policies. Each status is applied, or named."""

from datetime import date

import numpy as np

from treatybook.books.load.keys import keys_of
from treatybook.books.load.listings.listed import Changes, Statuses
from treatybook.books.load.listings.our_policies import OurPolicies, some_as_we_have_them
from treatybook.books.load.listings.precedence import ENDINGS
from treatybook.books.load.work import Cedant, Words
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, Columns, is_among, locate, picked
from treatybook.core.periods import DAWN, NEVER, as_date, day_number
from treatybook.core.problems import Problem
from treatybook.core.text import counted, coverage_name, words
from treatybook.intake import limits
from treatybook.intake.records.listings import OF_A_LISTING
from treatybook.store.bulk import among
from treatybook.store.listings import ListingSources
from treatybook.store.record_lookups import in_order, of_company, policy_keys_where, standing
from treatybook.store.records import bases_of, ids_as_loaded, riders_of
from treatybook.store.schema import table

# Cover goes on, on terms that only a dated transaction can give.
_NEED_TRANSACTIONS = {"paid_up": "paid_up", "extended_term": "paid_up", "on_waiver": "disability"}
_ENDED = (*ENDINGS, "death", "converted", "expiry")
_CAUSES = {name: Cause[name] for name in (*ENDINGS, "death")}
# An office may date an expiry or a conversion on the last day of cover, or at the month's end.
_NEAR = 31
_NAMED = 20


def claim_id_of(policy_id: str) -> str:
    return f"LISTED-{policy_id}"[: limits.IDENTIFIER_CHARACTERS]


def set_statuses_aside(cedant: Cedant, rows: Columns) -> Columns:
    """Gives rows of policies without those columns."""
    if "termination_day" not in rows:
        return rows
    statuses = Statuses.of(rows if "listing_day" in rows else rows.plus(listing_day=DAWN))
    stated = say_anything(statuses)
    if cedant.had_policies and "listing_day" not in rows:
        stated |= statuses.status == "in_force"
    if (stated := stated & rows["sound"] & (rows["void"] == 0)).any():
        cedant.statuses.append(statuses.take(stated))
    return rows.without("listing_day", *(one.column for one in OF_A_LISTING))


def say_anything(rows: Statuses) -> Array:
    """Marks the rows that say more than that their coverage is in force."""
    more: Array = ((rows.status != "") & (rows.status != "in_force")) | (rows.termination_day != NEVER)
    return more | (rows.surrender_cents > 0)


def has_ended(rows: Statuses) -> Array:
    """Marks the rows which say that their coverage had ended by the listing's day. A file of policies is of today."""
    says_so, is_plain = is_among(rows.status, _ENDED), rows.listing_day == DAWN
    is_past = rows.termination_day <= _days(rows)
    is_plain_date = is_past & ~is_among(rows.status, _NEED_TRANSACTIONS)
    ended: Array = is_plain_date | (says_so & (is_plain | (rows.termination_day == NEVER)))
    return ended


def _days(rows: Statuses) -> Array:
    return np.where(rows.listing_day == DAWN, day_number(date.today()), rows.listing_day)


def is_in_the_books(rows: Statuses, ours: OurPolicies) -> Array:
    """Marks the endings that the books have already, or that they have a firmer reason to put aside."""
    is_dated, days = rows.termination_day != NEVER, _days(rows)
    causes = np.select([rows.status == name for name in _CAUSES], list(_CAUSES.values()), ours.end_cause)
    same = (ours.end_cause == causes) & ((ours.end_day == rows.termination_day) | (causes == Cause.not_taken))
    may_be_derived = np.isin(ours.end_cause, list(_CAUSES.values())) & (rows.status != "expiry")
    latest = rows.termination_day + _NEAR * is_among(rows.status, ("expiry", "converted"))
    stays = ~is_dated | same | (~may_be_derived & (ours.end_day <= latest))
    stays &= (ours.end_day <= np.where(is_dated, np.maximum(days, latest), days)) | ours.lapsed_today
    known: Array = np.where(rows.status == "death", same | (~is_dated & (ours.death_day <= days)), stays)
    return known & has_ended(rows)


def endings_stated(cedant: Cedant) -> Changes:
    """The policies are stored by now."""
    rows = Statuses.stacked(cedant.statuses)
    ended = has_ended(rows)
    _name_dates(cedant, rows, ended)
    _name_revivals(cedant, rows, ended)
    unused = rows.take((rows.surrender_cents > 0) & (rows.status != "surrender"))
    for key in np.unique(unused.source_key).tolist():
        message = "has surrender values on policies that are not surrendered, and those are not used"
        cedant.load.report.warnings.append(Problem(message, "", cedant.load.label(key), kind="status"))
    rows = rows.take(ended | is_among(rows.status, _NEED_TRANSACTIONS))
    if not len(rows):
        return Changes.none()
    keys = keys_of(cedant, rows, "policy_id", "coverage_id")
    ours = some_as_we_have_them(cedant, keys, int(_days(rows).max()))
    at = locate(keys, ours.policy_key)
    rows, ours = rows.take(at != BLANK), ours.take(at[at != BLANK])
    ended = has_ended(rows)
    _name_other_terms(cedant, rows.take(~ended), ours.take(~ended))
    news = ended & ~is_in_the_books(rows, ours) & ~_follows_its_base(cedant, rows, ours, ended)
    return _endings(cedant, rows.take(news), ours.take(news))


def _follows_its_base(cedant: Cedant, rows: Statuses, ours: OurPolicies, ended: Array) -> Array:
    """A rider often has its policy's status. One that is marked as a death may then be on a life that has not died."""
    base = locate(ours.base_key, np.where(ended, ours.policy_key, -2 - np.arange(len(rows))))
    alike = (picked(rows.status, base, "?") == rows.status) & (rows.status != "converted")
    undated = rows.termination_day == NEVER
    alike &= undated | (picked(rows.termination_day, base, NEVER) == rows.termination_day)
    with_base = (ours.end_cause == Cause.base_ended) & (undated | (ours.end_day <= rows.termination_day + _NEAR))
    follows = (alike & (rows.surrender_cents <= 0)) | (with_base & (rows.status == "death"))
    is_dead_waiver = (rows.status == "death") & ours.is_waiver & ~follows & (ours.end_day > _days(rows))
    _say(cedant, rows, is_dead_waiver, "is a waiver, which has no claim, so it goes on", "Give its base that status.")
    needs_nothing: Array = follows | ((rows.status == "death") & ours.is_waiver)
    return needs_nothing


def _endings(cedant: Cedant, rows: Statuses, ours: OurPolicies) -> Changes:
    undated, is_plain = rows.termination_day == NEVER, rows.listing_day == DAWN
    unknown = undated & is_plain & (rows.status != "not_taken")
    cedant.load.flag(
        rows,
        unknown,
        "status",
        "termination_date",
        None,
        lambda row: f"is empty, though the status is {words(row['status'])}, and the books do not have that ending",
        "Give the date, or load the transaction or claim with it. With --snapshot it takes the listing's date.",
    )
    early = rows.termination_day < ours.issue_day
    cedant.load.flag(
        rows.plus(issue_day=ours.issue_day),
        early,
        "dates",
        "termination_date",
        lambda row: str(as_date(row["termination_day"])),
        lambda row: f"is before the policy's issue date, {as_date(row['issue_day'])}",
        "Correct one of the two dates.",
    )
    changes = Changes.of(
        rows,
        type=np.where(is_among(rows.status, _CAUSES), rows.status, "lapse"),
        effective_day=np.where(undated, np.maximum(rows.listing_day, ours.issue_day), rows.termination_day),
        was_cents=BLANK,
        amount_cents=np.where(rows.status == "surrender", rows.surrender_cents, BLANK),
    )
    both = rows.plus(day=changes.effective_day)
    for status, reason, remedy in (
        ("converted", "no policy is converted_from it", "The new policy replaces that when it is loaded."),
        ("expiry", "its plan runs on", "Check the plan's term, or load the paid_up transaction of an extended term."),
    ):
        _say(cedant, both, (rows.status == status) & ~unknown, _taken_as_lapse(reason), remedy)
    return changes.take(~unknown & ~early)


def name_deaths(cedant: Cedant, stored: Changes) -> None:
    _say(
        cedant,
        stored,
        stored.type == "death",
        lambda row: f"is listed as a death, and has no claim, so one is pending from {as_date(row['effective_day'])}",
        "The real claim takes its place when it is loaded.",
    )


def _taken_as_lapse(reason: str) -> Words:
    return lambda row: f"has the status {row['status']}, but {reason}, so it is taken to lapse on {as_date(row['day'])}"


def _name_dates(cedant: Cedant, rows: Statuses, ended: Array) -> None:
    def dated(outcome: str) -> Words:
        return lambda row: (
            f"has {'the status ' + row['status'] if row['status'] else 'no status'} "
            f"and the termination_date {as_date(row['termination_day'])}, {outcome}"
        )

    is_past, remedy = rows.termination_day <= _days(rows), "Leave the date empty on a policy that is in force."
    _say(cedant, rows, ended & (rows.status == "in_force"), dated("and is taken to lapse then"), remedy, doubt=True)
    _say(cedant, rows, is_past & ~ended, dated("and is taken to be in force"), remedy, doubt=True)
    is_ahead = ~ended & ~is_past & (rows.termination_day != NEVER) & is_among(rows.status, ("", *_ENDED))
    _say(cedant, rows, is_ahead, dated("which is still to come, so it stays in force"), "")


def _name_other_terms(cedant: Cedant, rows: Statuses, ours: OurPolicies) -> None:
    """A policy's own transaction serves its riders, and a waiver's serves its policy."""
    policies = np.where(ours.base_key == BLANK, ours.policy_key, ours.base_key)
    keys = in_order(np.concatenate([policies, riders_of(cedant.connection, cedant.key, in_order(policies)).key]))
    moves = standing(cedant.connection, "policy_transaction", keys, ["type"])
    for status, needed in _NEED_TRANSACTIONS.items():
        told = bases_of(cedant.connection, moves["policy_key"][moves["type"] == needed])
        lacking = (rows.status == status) & ~np.isin(policies, told) & (ours.end_day > _days(rows))
        lacking &= ours.is_paying | (status != "paid_up")
        for key in np.unique(rows.source_key[lacking]).tolist():
            own = rows.take(lacking & (rows.source_key == key))
            names = ", ".join(map(coverage_name, own.policy_id[:_NAMED], own.coverage_id[:_NAMED]))
            more = f" and {len(own) - _NAMED:,} more" * (len(own) > _NAMED)
            message = (
                f"has {counted(len(own), 'policy', 'policies')} with the status {status} "
                f"but no {needed} transaction, and so reinsured as before: {names}{more}"
            )
            remedy = "Load that transaction for each, with its date."
            cedant.load.report.warnings.append(Problem(message, remedy, cedant.load.label(key), kind="status"))


def _name_revivals(cedant: Cedant, rows: Statuses, ended: Array) -> None:
    """A file of policies has no date for a reinstatement."""
    connection, live = cedant.connection, ~ended & (rows.listing_day == DAWN)
    sources = ListingSources(connection)
    if not live.any() or not (plain := sources.keys[sources.days == DAWN]).size:
        return
    once_ended = in_order(
        np.concatenate(
            [
                policy_keys_where(
                    connection, name, among(connection, table(name).c.source_key, plain), of_company(name, cedant.key)
                )
                for name in ("policy_transaction", "claim")
            ]
        )
    )
    numbers = set(ids_as_loaded(connection, "policy", once_ended).tolist())
    among_them = is_among(rows.policy_id, numbers)
    rows, ended, live = rows.take(among_them), ended[among_them], live[among_them]
    if not live.any():
        return
    keys, today = keys_of(cedant, rows, "policy_id", "coverage_id"), day_number(date.today())
    live &= np.isin(keys, once_ended) & ~np.isin(keys, keys[ended])
    ours = some_as_we_have_them(cedant, keys[live], today)
    end_days = picked(ours.end_day, locate(keys, ours.policy_key), NEVER)
    _say(
        cedant,
        rows.plus(day=end_days),
        live & (end_days <= today),
        lambda row: f"is in force in this file, but ended on {as_date(row['day'])}, and stays ended",
        "Load its reinstatement, or withdraw the ending with void = yes and --amend.",
    )


def _say(cedant: Cedant, rows: Columns, where: Array, message: Words, remedy: str, doubt: bool = False) -> None:
    layout, load = cedant.company.layout, cedant.load
    strict = doubt and layout is not None and layout.of("policies").strict
    for row in rows.take(where).take(slice(limits.PROBLEMS)).rows():
        name = coverage_name(row["policy_id"], row["coverage_id"])
        text = message if isinstance(message, str) else message(row)
        load.doubt(Problem(text, remedy, load.label(row["source_key"]), row["source_row"], "", name, "status"), strict)
