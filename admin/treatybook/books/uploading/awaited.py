"""What a company sent for its last closed period, and has not yet sent for the open one."""

from collections.abc import Mapping

from sqlalchemy import Connection, func, select

from treatybook.books.load.kinds import KINDS
from treatybook.books.load.typed import TYPED
from treatybook.core.periods import Period, day_number
from treatybook.store.closes import Close
from treatybook.store.listings import REMARK, listings_compared
from treatybook.store.schema import table
from treatybook.store.undo import undone_loads

LISTING = "listing"
# An adjustment puts one thing right, and is not to be expected again.
_REGULAR = [kind.name for kind in KINDS if kind.name != "adjustments"]


def awaited(connection: Connection, company: str, company_key: int, closes: Mapping[Period, Close]) -> list[str]:
    """The kinds of file, with LISTING for one. Corrections and typed rows are not files that are due."""
    if not closes:
        return []
    last = closes[max(closes)]
    # Periods that were closed together had their files together.
    start = max((one.last_source for one in closes.values() if one.last_source < last.last_source), default=0)
    source, place, load, whose = map(table, ("source_file", "source_place", "load", "load_company"))
    query = (
        select(source.c.key, source.c.kind, source.c.load_key)
        .select_from(source.join(load).join(whose, whose.c.load_key == load.c.key).outerjoin(place))
        .where(whose.c.company_key == company_key, source.c.key > start, source.c.added > 0)
        .where(source.c.kind.in_(_REGULAR), ~load.c.options.contains(REMARK), ~load.c.options.contains("opening"))
        .where(~func.coalesce(place.c.place, "").startswith(TYPED))
    )
    undone, due, come = undone_loads(connection), set[str](), set[str]()
    for key, kind, load_key in connection.execute(query):
        if load_key not in undone:
            (due if key <= last.last_source else come).add(kind)
    days = [day_number(one.day) for one in listings_compared(connection, company)]
    if any(last.period.first_day <= day <= last.period.last_day for day in days):
        due.add(LISTING)
    if days and max(days) > last.period.last_day:
        # A listing brings the new policies too.
        come |= {LISTING, "policies"}
    return [kind for kind in (*_REGULAR, LISTING) if kind in due - come]
