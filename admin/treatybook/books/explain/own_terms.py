"""A treaty's terms in plain words, as they bear on one of its reinsurers."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from treatybook.books.query.own_shares import OwnShares
from treatybook.core.periods import NEVER, as_date, day_number
from treatybook.terms.amendment import Amendment
from treatybook.terms.pool import Reinsurer
from treatybook.terms.succession import as_held_on, successions
from treatybook.terms.treaty import Treaty
from treatybook.terms.wording import treaty_in_words

_TO_THE_LAST_ANNIVERSARY = timedelta(366)


def own_treaty(treaty: Treaty, reinsurer: str) -> Treaty | None:
    """With its own share as the only one, and the amendments that reach its business. None if it is not listed."""
    passes = next((one.day for one in successions(treaty) if one.predecessor == reinsurer), NEVER)
    held = as_held_on(treaty, passes - 1)
    if not any(_share(pool, reinsurer) for pool in held.pools()):
        return None
    amendments = [one for one in held.amendments if day_number(one.effective) < passes]
    first = held
    if not _share(held.reinsurers, reinsurer):
        joined = next((at for at, one in enumerate(amendments) if _share(one.reinsurers, reinsurer)), len(amendments))
        if amendments[joined:] and amendments[joined].applies_to == "new_business":
            # The terms before that day were for business in which it has no part.
            first, amendments = held.edition(2 ** (joined + 1) - 1), amendments[joined + 1 :]
    pool = _share(first.reinsurers, reinsurer)
    return first.model_copy(update={"reinsurers": pool, "amendments": tuple(_reaching(amendments, reinsurer, pool))})


def _share(pool: tuple[Reinsurer, ...] | None, reinsurer: str) -> tuple[Reinsurer, ...]:
    return tuple(one for one in pool or () if one.code == reinsurer)


def _reaching(amendments: list[Amendment], reinsurer: str, pool: tuple[Reinsurer, ...]) -> Iterator[Amendment]:
    """Each with only its changes to the terms, and to this share. Its note is the company's own."""
    has_left, last_day = False, date.max
    for one in amendments:
        given = {name: getattr(one, name) for name in (*one.sections, "charges", "worksheets") if getattr(one, name)}
        now = pool if one.reinsurers is None else _share(one.reinsurers, reinsurer)
        if now:
            has_left, last_day = False, date.max
        elif pool or (has_left and one.reinsurers):
            has_left = True
            if one.applies_to != "new_business":
                later = _TO_THE_LAST_ANNIVERSARY * (one.applies_to == "all")
                last_day = min(last_day, one.effective + later)
        if has_left and (one.applies_to == "new_business" or one.reinsurers or one.effective >= last_day):
            given = {}
        if [each.share_pct for each in now] != [each.share_pct for each in pool]:
            given["reinsurers"] = now or (Reinsurer.model_construct(code=reinsurer, share_pct=Decimal(0)),)
        pool = now
        if given:
            yield Amendment.model_construct(effective=one.effective, applies_to=one.applies_to, **given)


def own_terms(own: OwnShares, code: str) -> dict[str, str]:
    """As `treaty_in_words`."""
    written = own.programme.loaded[code]
    if written.is_void:
        return {"Basis": "The treaty is void: it was set up by mistake, and none of its terms applies."}
    if (treaty := own_treaty(written, own.reinsurer)) is None:
        return {"Reinsurers": f"{own.reinsurer} was listed by mistake, and has no share."}
    topics = treaty_in_words(treaty)
    if not treaty.reinsurers:
        topics["Reinsurers"] = f"{own.reinsurer} had no share at first."
    if "Cover" in topics:
        # Its place among the company's treaties says how many others there are.
        topics["Cover"] = topics["Cover"].replace(f", with priority {treaty.header.priority}.", ".", 1)
    for one in successions(written):
        if own.reinsurer in (one.predecessor, one.successor):
            does = "succeeds to this share" if one.successor == own.reinsurer else "passes this share to its successor"
            told = f"On {as_date(one.day)} {own.reinsurer} {does}, with all that is owed either way."
            topics["Succession"] = f"{topics.get('Succession', '')} {told}".lstrip()
    return {own.discreet(topic): own.discreet(told) for topic, told in topics.items()}
