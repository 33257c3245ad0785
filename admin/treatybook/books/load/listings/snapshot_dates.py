"""Whether a listing's date can be right."""

from datetime import date

from treatybook.books.load.work import Cedant
from treatybook.core.periods import day_number
from treatybook.core.problems import Problem, Refused
from treatybook.store.listings import has_standing_records, listings_of

# Far enough ahead to suggest the wrong year.
_DAYS_AHEAD = 300


def check_date(cedant: Cedant, day: date, file: str) -> None:
    code, calendar = cedant.company.code, cedant.company.calendar
    listings = listings_of(cedant.connection, code)
    for later in reversed([one for one in listings if one.day > day]):
        if has_standing_records(cedant.connection, later):
            message = f"{code}'s listing of {later.day} is already loaded, and this one is older"
            remedy = (
                "Load listings in order of date, and earlier news as transactions. "
                f"If that one had the wrong date, take it back with `treatybook undo {later.load_key}`."
            )
            raise Refused(message, remedy)
    period = calendar.after(cedant.closed[-1]) if cedant.closed else calendar.first
    reached = max([period.last_day, *(day_number(one.day) for one in listings if one.day <= day)])
    if day_number(day) > reached + _DAYS_AHEAD:
        message = f"is taken as of {day}, long after {code}'s first open period, {period}"
        remedy = "If the year is wrong, take the load back with `treatybook undo`."
        cedant.load.report.warnings.append(Problem(message, remedy, file, kind="listing date"))
