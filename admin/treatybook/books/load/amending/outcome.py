"""The end of a load that has no problems: where its files were, and what it does to closed periods."""

from collections import Counter
from collections.abc import Iterable

from sqlalchemy import select

from treatybook.books.load.amending.corrected import place_of
from treatybook.books.load.report import AccountCost, LoadReport, Restatement
from treatybook.books.load.work import Cedant, Load
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted
from treatybook.store.listings import REMARK, agreed_remark, listed_in, listings_compared, remark_of
from treatybook.store.load_companies import note_companies
from treatybook.store.schema import table
from treatybook.store.terms import last_source_key, read_company
from treatybook.terms.programme import Share

_MOST_MONTHS_AHEAD = 36


def conclude(load: Load) -> None:
    source, report = table("source_file").c, load.report
    files = {file.source_key: file for file in report.files}
    for row in load.connection.execute(
        select(source.key, source.load_key).where(source.key >= load.first_source)
    ).all():
        file = files[row.key]
        place = load.places.get(file.label) or place_of(file.label, file.path)
        load.connection.execute(table("source_place").insert().values(source_key=row.key, place=load.discreet(place)))
        report.load = None if report.dry_run else row.load_key
    if (load.options.amend or load.options.revert) and report.added + report.amended:
        tell_restatements(report, load.cedants.values(), load.first_source)
    elif REMARK in load.remarks:
        tell_restatements(report, [one for one in load.cedants.values() if one.written.restated_in], load.first_source)
    if REMARK in load.remarks and not report.added + report.amended:
        note_agreement(load)
    if (key := load.entered) is not None:
        with_records = [one.key for one in load.cedants.values() if one.written.kinds or _is_listed(load, one)]
        note_companies(load.connection, key, load.first_source, with_records)


def _is_listed(load: Load, cedant: Cedant) -> bool:
    code = cedant.company.code
    return any(one.startswith((remark_of(code), agreed_remark(code))) for one in load.remarks)


def note_agreement(load: Load) -> None:
    """A listing that changes nothing is entered once by its date, so that later loads can be held against it."""
    load.remarks[:] = [
        agreed_remark(code, day)
        for code, day in listed_in(load.remarks)
        if all(one.day != day for one in listings_compared(load.connection, code))
    ]
    if load.remarks:
        load.number()


def tell_restatements(report: LoadReport, cedants: Iterable[Cedant], first_source: int) -> None:
    """A dry run previews the close with and without the sources from `first_source` on, and takes the difference."""
    for cedant in (one for one in cedants if one.closed):
        written, last, company = cedant.written, cedant.closed[-1], cedant.company
        month = min(max([last.last_month + 1, *written.restated_in]), last.last_month + _MOST_MONTHS_AHEAD)
        posted_by, accounts = company.calendar.period_of(month), None
        if report.dry_run and (written.restated_in or written.kinds or cedant.terms_changed):
            accounts = _costs(report, cedant, posted_by, first_source)
        if accounts is not None or written.restated_in:
            report.restatements.append(Restatement(company.code, last.name, posted_by.name, accounts))


def _costs(report: LoadReport, cedant: Cedant, until: Period, first_source: int) -> list[AccountCost] | None:
    company = cedant.company
    try:
        before, held_before = _previewed(cedant, until, first_source - 1)
        after, held = _previewed(cedant, until, None)
    except Refused as refused:
        message = f"The cost to {company.code} could not be worked out: {refused.problems[0].message}"
        report.warnings.append(Problem(message, refused.problems[0].remedy, kind="cost"))
        return None
    if held or held_before:
        unpriced = counted(max(held, held_before), "cession or term", "cessions or terms")
        message = f"The cost to {company.code} leaves out {unpriced} that could not be worked out"
        report.warnings.append(
            Problem(message, f"`treatybook close {until} --dry-run` names what they lack.", kind="cost")
        )
    after.subtract(before)
    return [
        AccountCost(*share, after[share, True], after[share, False], company.header.currency)
        for share in sorted({share for (share, _), cents in after.items() if cents})
    ]


def _previewed(cedant: Cedant, until: Period, last_source: int | None) -> tuple[Counter[tuple[Share, bool]], int]:
    """What closing up to a period would post on each account, for closed periods or not, and how much it would hold."""
    from treatybook.books.close.context import company_period
    from treatybook.books.close.period import work_period

    connection, last = cedant.connection, cedant.closed[-1]
    calendar = read_company(connection, cedant.key, last_source or last_source_key(connection)).calendar
    periods = calendar.through(calendar.period_of(until.last_month), since=calendar.after(last))
    cents, held = Counter[tuple[Share, bool]](), 0
    with connection.begin_nested() as savepoint:
        for period in periods:
            due = company_period(connection, cedant.key, period, last_source=last_source)
            # Each period builds on the one before, so all but the last are really posted.
            closed = work_period(connection, due, hold_errors=True, post=period != periods[-1], name_causes=False)
            shares, worked = due.context.programme.shares, closed.worked
            for line in worked.statement_lines.rows():
                cents[shares[line["share_key"]], line["effective_month"] <= last.last_month] += line["amount_cents"]
            for line in worked.treaty_lines.rows():
                cents[shares[line["share_key"]], line["effective_day"] <= last.last_day] += line["amount_cents"]
            held = closed.held + len(worked.holds)
        savepoint.rollback()
    return cents, held
