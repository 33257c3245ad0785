"""Whether a listing's date can be right."""

from datetime import date

from treatybook.books.load.listings.snapshot_book import Book
from treatybook.books.load.work import Cedant
from treatybook.core.columns import Columns
from treatybook.core.periods import as_date, day_number
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted, coverage_name
from treatybook.store.listings import has_standing_records, listings_of

# Far enough ahead to suggest the wrong year.
_DAYS_AHEAD = 300
# A listing may come a quarter late, and a policy may be dated some months ahead.
_DAYS_BEHIND, _DAYS_POSTDATED = 92, 183
_KIND, _UNDO = "listing date", "If the date is wrong, take the load back with `treatybook undo`."
_CHECK = "Give --snapshot the day on which the listed policies were in force."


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
        cedant.load.report.warnings.append(Problem(message, _UNDO, file, kind=_KIND))
    if not _is_stored(cedant, day):
        _check_not_early(cedant, day, file)


def _is_stored(cedant: Cedant, day: date) -> bool:
    """A date that was once accepted is not refused when its listing is loaded again."""
    return any(one.day == day for one in listings_of(cedant.connection, cedant.company.code))


def _check_not_early(cedant: Cedant, day: date, file: str) -> None:
    load, company, closed = cedant.load, cedant.company, cedant.closed
    strict = company.layout is not None and company.layout.of("policies").strict
    # The day before the accounts start is that of the opening position.
    if day_number(day) < company.calendar.first_day - 1:
        when, otherwise = f"before {company.code}'s accounts start in {company.calendar.first}", "give --opening"
        is_refused = (strict or bool(closed)) and not load.options.opening
    elif closed and day_number(day) < closed[-1].last_day - _DAYS_BEHIND:
        when, otherwise = f"long before the end of {company.code}'s last closed period, {closed[-1]}", "give --amend"
        is_refused = strict and not load.options.amend
    else:
        return
    remedy = f"{_CHECK} If that is the day, {otherwise}." if is_refused else _UNDO
    load.doubt(Problem(f"is taken as of {day}, {when}", remedy, file, kind=_KIND), is_refused)


def check_issue_dates(book: Book) -> None:
    rows = Columns.stack(book.postdated).sorted_by("issue_day")
    for last in rows.take(slice(-1, None)).rows():
        day, name = as_date(book.day), coverage_name(last["policy_id"], last["coverage_id"])
        message = (
            f"is taken as of {day}, but lists {counted(len(rows), 'policy', 'policies')} issued after that, "
            f"as late as {as_date(last['issue_day'])} ({name}, row {last['source_row']})"
        )
        file = book.load.label(last["source_key"])
        if last["issue_day"] > book.day + _DAYS_POSTDATED and not _is_stored(book.cedant, day):
            book.load.problems.append(Problem(message, f"{_CHECK} Or correct the issue date.", file, kind=_KIND))
        else:
            book.load.report.warnings.append(Problem(message, _UNDO, file, kind=_KIND))
