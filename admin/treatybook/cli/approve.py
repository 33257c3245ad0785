"""`treatybook approve`."""

from collections.abc import Callable
from typing import Annotated

import typer

from treatybook.books import approval
from treatybook.books.close.companies import Closing
from treatybook.books.close.fingerprint import short
from treatybook.books.close.period import open_periods
from treatybook.books.suspense import in_words
from treatybook.cli.close import in_brief
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, RowFormat, period_text
from treatybook.cli.output import say
from treatybook.cli.signing_in import TokenFile, UserName, signed_in
from treatybook.core.periods import Period, parse_period
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted, money, printable
from treatybook.core.users import User
from treatybook.store.database import Database
from treatybook.store.terms import company_keys, last_source_key, read_company


def approve(
    period: Annotated[
        str | None, typer.Argument(parser=period_text, metavar="[PERIOD]", help="Such as 2025Q4 or 2025-12.")
    ] = None,
    company: CompanyCode = None,
    draft: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help="Refuse unless the figures are those of the draft with this code."),
    ] = None,
    hold_errors: Annotated[
        bool, typer.Option("--hold-errors", help="Approve without the cessions and terms that lack a rate or a figure.")
    ] = False,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take back the approval, or the consent.")] = False,
    turn_off: Annotated[
        bool, typer.Option("--turn-off", help="Consent to another person's turning approval off for the company.")
    ] = False,
    listed: Annotated[bool, typer.Option("--list", help="List the approvals. It needs no sign-in.")] = False,
    user: UserName = None,
    token_file: TokenFile = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """Approve the figures of every open month or quarter that ends by PERIOD, and print the accounts.

    The approver signs in, and must have changed no record, term or table in the period.
    """
    if (draft or hold_errors) and (withdraw or turn_off or listed):
        raise typer.BadParameter("--draft and --hold-errors go only with approving a period.")
    if listed and (withdraw or turn_off):
        raise typer.BadParameter("--list changes nothing, so it does not go with --withdraw or --turn-off.")
    if not listed and turn_off == bool(period):
        raise typer.BadParameter("--turn-off takes no PERIOD." if period else "Name the PERIOD, such as 2025Q4.")
    database, asked = opened(db), parse_period(period) if period else None
    if listed:
        with database.reading() as connection:
            print_listing([approval.approvals(connection, company, asked)], form, "Nothing has been approved.")
        return
    approver = signed_in(database, user, token_file)
    codes = [company] if company else _companies(database, approver, asked, withdraw)
    if len(codes) > 1 and (draft or turn_off):
        raise Refused(f"That could be for any of {', '.join(codes)}", "Name one with --company.")
    if asked is None:
        _turn_off(database, codes[0], approver, withdraw)
    elif withdraw:
        _for_each(codes, lambda code: _withdraw(database, asked, code, approver))
    else:
        shown = Closing()
        try:
            _for_each(
                codes,
                lambda code: _show(code, approval.approve(database, asked, code, approver, draft, hold_errors), shown),
            )
        finally:
            if shown.closed:
                print_listing([shown.accounts()], form, "There are no treaties, so no accounts.")


def _companies(database: Database, user: User, period: Period | None, withdraw: bool) -> list[str]:
    """Of the user's companies, those that have something to act on; and of those, any that require approval."""
    with database.reading() as connection:
        keys, last = company_keys(connection), last_source_key(connection)
        if not keys:
            raise Refused("These books have no company yet", "Load a company's file first.")
        terms = {code: read_company(connection, key, last) for code, key in keys.items()}

        def is_due(code: str) -> bool:
            if period and withdraw:
                return any(one.status == "standing" for one in approval.standing(connection, code, period).approvals)
            return period is None or any(one in period for one in open_periods(connection, keys[code], period))

        codes = list(keys)
        for wanted in (user.scope.has_company, is_due, lambda code: withdraw or terms[code].header.approval):
            codes = list(filter(wanted, codes)) or codes
    return codes


def _for_each(codes: list[str], act: Callable[[str], None]) -> None:
    """One company's refusal does not stop the others."""
    problems: list[Problem] = []
    for code in codes:
        try:
            act(code)
        except Refused as refusal:
            problems += refusal.problems
    if problems:
        raise Refused(dict.fromkeys(problems))


def _show(company: str, approved: list[approval.Approved], shown: Closing) -> None:
    for one in approved:
        record = one.approval
        done = f"{'approved' if one.is_new else 'was already approved'} by {record.approved_by}"
        say(printable(f"{company} {record.period} {done}, code {short(record.fingerprint)}: {in_brief(one.preview)}."))
        for totals in record.accounts:
            amounts = {
                "ceded": totals.ceded_cents,
                "of claims pending": totals.outstanding_cents,
                "cash": totals.cash_cents,
            }
            told = "".join(f", {money(cents)} {what}" for what, cents in amounts.items() if cents)
            if told:
                say(f"  {totals.treaty} {totals.reinsurer}: {counted(totals.cessions, 'cession')} in force{told}.")
        for item in one.preview.open_items:
            say(printable(f"  {in_words(item)}"))
        shown.closed.append(one.preview)


def _withdraw(database: Database, period: Period, company: str, user: User) -> None:
    for one in approval.withdraw(database, period, company, user):
        say(printable(f"The approval of {company} {one.period} by {one.approved_by} is withdrawn."))


def _turn_off(database: Database, company: str, user: User, withdraw: bool) -> None:
    if withdraw:
        approval.withdraw_consent(database, company, user)
        say(f"The consent is withdrawn, and approval stays on for {company}.")
    else:
        approval.consent_to_turn_off(database, company, user)
        say(printable(f"{user.name} consents to turning approval off for {company}. It is still on."))
        say("Another person can now load the company's file with approval = false and --amend.")
