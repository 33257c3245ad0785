"""Dated news that is loaded after a listing which should have known of it, and did not."""

import numpy as np

from treatybook.books.load.listings.our_policies import can_be_worked_out, some_as_we_have_them
from treatybook.books.load.work import Cedant, Row
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, Columns, locate
from treatybook.core.periods import NEVER, as_date, day_number
from treatybook.core.text import coverage_name, money, words
from treatybook.store.bulk import fetch
from treatybook.store.listings import Compared, ListingSources, listings_compared
from treatybook.store.record_lookups import of_company
from treatybook.store.schema import table

_OPPOSITES = {"lapse": "reinstatement", "reinstatement": "lapse", "face_change": "face_change"}


def warn_of_later_listings(cedant: Cedant) -> None:
    """Had the news come first, the listing would have derived its opposite."""
    load, name = cedant.load, "policy_transaction"
    if "transactions" not in cedant.written.kinds or not can_be_worked_out(load):
        return
    listings = listings_compared(cedant.connection, cedant.company.code)
    if not (listings := [one for one in listings if one.last_source < load.first_source]):
        return
    column = table(name).c
    wanted = column.source_key >= load.first_source, column.type.in_(_OPPOSITES), of_company(name, cedant.key)
    rows = fetch(cedant.connection, name, None, *wanted)
    rows = rows.take((rows["void"] == 0) & ~ListingSources(cedant.connection).are_ours(rows["source_key"]))
    known = np.maximum(rows["effective_day"], np.where(rows["reported_day"] == NEVER, 0, rows["reported_day"]))
    rows = rows.plus(known_day=known)
    for listing in sorted(listings):
        if len(due := rows.take(rows["known_day"] <= day_number(listing.day))):
            rows = rows.take(~np.isin(rows["policy_key"], _contradicted(cedant, due, listing)))


def _contradicted(cedant: Cedant, rows: Columns, listing: Compared) -> Array:
    """Warns of them, and gives their policies' keys."""
    day, keys = day_number(listing.day), rows["policy_key"]
    then, now = (some_as_we_have_them(cedant, keys, day, source) for source in (listing.last_source, None))
    rows = rows.take((locate(keys, then.policy_key) != BLANK) & (locate(keys, now.policy_key) != BLANK))
    then, now = (one.take(locate(rows["policy_key"], one.policy_key)) for one in (then, now))
    was_live, is_live = then.end_day > day, now.end_day > day
    differs = {
        "lapse": was_live & ~is_live & (now.end_cause == Cause.lapse),
        "reinstatement": ~was_live & is_live,
        "face_change": was_live & is_live & (then.face_cents != now.face_cents) & ~now.decreases,
    }
    rows = rows.plus(policy_id=now.policy_id, coverage_id=now.coverage_id, face_cents=then.face_cents)

    def message(row: Row) -> str:
        states = {"lapse": "in force", "reinstatement": "ended", "face_change": f"at {money(row['face_cents'])}"}
        return (
            f"the later listing of {listing.day} has policy {coverage_name(row['policy_id'], row['coverage_id'])} "
            f"{states[row['type']]}, but this {words(row['type'])} of {as_date(row['effective_day'])} stands"
        )

    found = []
    for kind, opposite in _OPPOSITES.items():
        own = rows.take((rows["type"] == kind) & differs[kind]).sorted_by("effective_day").last_of("policy_key")
        remedy = f"If the listing is right, load a {opposite} with its date, or else dated {listing.day}."
        cedant.load.warn(own, "later listing", message, remedy)
        found.append(own["policy_key"])
    return np.concatenate(found)
