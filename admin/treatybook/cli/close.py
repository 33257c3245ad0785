"""`treatybook close`."""

from typing import Annotated

import typer

from treatybook.books.close.approved import changed_from
from treatybook.books.close.companies import Closing, close_companies
from treatybook.books.close.context import CompanyPeriod
from treatybook.books.close.draft_codes import figures_read
from treatybook.books.close.period import Closed
from treatybook.books.close.unpriced import hold_problems
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.suspense import in_words
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, PeriodArgument, RowFormat
from treatybook.cli.output import say
from treatybook.cli.signed import own_company, signed
from treatybook.cli.signing_in import TokenFile, UserName
from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused
from treatybook.core.text import counted, money, printable
from treatybook.rules.pricing.lines import Lines
from treatybook.store.approvals import latest_approval
from treatybook.store.database import Database


def close(
    quarter: PeriodArgument,
    company: CompanyCode = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be posted, and keep nothing.")] = False,
    lines: Annotated[bool, typer.Option("--lines", help="With --dry-run: print every line, not the accounts.")] = False,
    hold_errors: Annotated[
        bool, typer.Option("--hold-errors", help="Close without the cessions and terms that lack a rate or a figure.")
    ] = False,
    allow_open_items: Annotated[
        bool, typer.Option("--allow-open-items", help="Close although rows wait in suspense, and list them.")
    ] = False,
    draft: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help="Refuse unless the figures are those of the draft with this code."),
    ] = None,
    user: UserName = None,
    token_file: TokenFile = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """Close every open month or quarter that ends by PERIOD, in order, and print the accounts.

    A positive amount is owed by the ceding company, and a negative one by the reinsurer.
    """
    if lines and not dry_run:
        raise typer.BadParameter(
            "It goes with --dry-run. A closed period's lines come from export.", param_hint="--lines"
        )
    seen: list[tuple[CompanyPeriod, Lines]] = []

    def watch(due: CompanyPeriod, rows: Lines) -> None:
        seen.append((due, rows))

    database = opened(db)
    with signed(database, user, token_file, confines=True) as closer:
        company = own_company(closer, company)
        period = parse_period(quarter)
        expected = figures_read(database, period, company, draft, hold_errors) if draft else None
        closing = close_companies(
            database, period, company, dry_run, hold_errors, watch if lines else None, allow_open_items, expected
        )
    _report(database, closing, quarter, dry_run)
    if lines and closing.closed:
        with database.reading() as connection:
            listing = []
            for one in closing.closed:
                closed = ClosedPeriod(connection, one.company_period, one.worked.exceptions)
                listing += [closed.cession_lines(rows) for due, rows in seen if due is one.company_period]
                listing.append(closed.treaty_lines(one.worked.treaty_lines))
        print_listing(listing, form, "Nothing to post.")
    elif closing.closed or form is not RowFormat.table:
        print_listing([closing.accounts()], form, "There are no treaties, so no accounts.")
    if closing.problems:
        raise Refused(closing.problems)


def in_brief(closed: Closed) -> str:
    counts = {"line": closed.lines, "exception": len(closed.worked.exceptions), "held cession": closed.held}
    counts |= {"held term": len(closed.worked.holds), "open item": len(closed.open_items)}
    return ", ".join(counted(count, noun) for noun, count in counts.items() if count or noun == "line")


def _tell_of_approval(database: Database, previewed: Closed) -> None:
    due = previewed.company_period
    with database.reading() as connection:
        approval = latest_approval(connection, due.company_key, due.context.period)
        if approval is None or approval.status != "standing":
            told = ["It awaits approval"]
        elif approval.fingerprint == previewed.fingerprint:
            told = [f"{approval.approved_by} has approved them"]
        else:
            told = [f"They are not those that {approval.approved_by} approved"]
            told += changed_from(connection, approval, previewed)
    for line in (f"The code of these figures is {previewed.draft_code}. {told[0]}", *told[1:]):
        say(printable(f"  {line}."))


def _report(database: Database, closing: Closing, quarter: str, dry_run: bool) -> None:
    for one in closing.closed:
        context = one.company_period.context
        what = f"{context.programme.company.code} {context.period.name}"
        say(f"{what} {'previewed, not posted' if dry_run else 'closed'}: {in_brief(one)}.")
        if one.approval:
            say(printable(f"  It rests on the approval of {one.approval.approved_by}, code {one.draft_code}."))
        elif context.programme.company.header.approval:
            _tell_of_approval(database, one)
        for correction, cents in one.corrected.items():
            say(f"  {money(cents)} for earlier periods follows a corrected rule: {correction.says}.")
        for problem in hold_problems(one.worked.holds):
            say(printable(f"  Left as it was last posted: {problem.message}."))
        if one.open_items and dry_run:
            say("  These rows wait in suspense and are left out. To close without them, give --allow-open-items.")
        for item in one.open_items:
            say(printable(f"  {in_words(item)}"))
    for code, first_open in closing.untouched.items():
        say(f"{code} has no open {first_open.noun} up to {quarter}: nothing to post.")
