"""The queries on the register."""

from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.query import queries
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import (
    AsOf,
    CompanyCode,
    Db,
    Format,
    PolicyId,
    ReinsurerCode,
    RowFormat,
    TreatyCode,
    period_text,
)
from treatybook.cli.output import say
from treatybook.core.periods import parse_period
from treatybook.core.text import counted


class Standing(StrEnum):
    in_force = "in_force"
    ended = "ended"
    all = "all"


class ClaimStatus(StrEnum):
    pending = "pending"
    paid = "paid"
    denied = "denied"
    rescinded = "rescinded"
    declined_contest = "declined_contest"


class OfferStatus(StrEnum):
    offered = "offered"
    quoted = "quoted"
    accepted = "accepted"
    declined = "declined"
    withdrawn = "withdrawn"


LifeId = Annotated[str | None, typer.Option("--life", metavar="ID", help="Only this life.")]
Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="FILTER",
        help="On a field of the company's, or benefit or coverage_id, such as residence=US. It may be repeated.",
    ),
]
BookedBy = Annotated[
    str | None,
    typer.Option(
        "--booked-by",
        parser=period_text,
        metavar="PERIOD",
        help="Leave out what was learnt after this quarter or month.",
    ),
]


def _print(
    query: queries.Query,
    db: str | None,
    form: RowFormat,
    empty: str,
    brief: Iterable[str] = (),
    **filters: str | list[str] | date | None,
) -> None:
    with opened(db).reading() as connection:
        print_listing(queries.listed(connection, query, queries.question(**filters)), form, empty, tuple(brief))


def cessions(
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    reinsurer: ReinsurerCode = None,
    policy: PolicyId = None,
    life: LifeId = None,
    plan: Annotated[str | None, typer.Option(metavar="CODE", help="Only this plan.")] = None,
    status: Standing = Standing.in_force,
    where: Where = None,
    as_of: AsOf = None,
    booked_by: BookedBy = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List who carries how much of each policy on a day. CSV and JSON have more of the policy's particulars."""
    brief = [
        "life_id",
        "name",
        "sex",
        "risk_class",
        "table_rating",
        "birth_day",
        "issue_age",
        "rate_age",
        "policy_year",
    ]
    brief += ["annual_premium_cents", "retained_amount_cents", *["status", "end_day"] * (status is Standing.in_force)]
    _print(
        queries.cessions,
        db,
        form,
        "No cessions match. Ended ones are shown by --status all.",
        brief,
        company=company,
        treaty=treaty,
        reinsurer=reinsurer,
        policy=policy,
        life=life,
        plan=plan,
        status=status.value,
        where=where,
        as_of=as_of,
        booked_by=booked_by,
    )


def certificates(
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    reinsurer: ReinsurerCode = None,
    policy: PolicyId = None,
    life: LifeId = None,
    status: Standing = Standing.all,
    endorsements: Annotated[bool, typer.Option("--endorsements", help="A row for each endorsement.")] = False,
    pdf: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write them as PDF. Needs --policy, --life or --quarter.")
    ] = None,
    quarter: Annotated[
        str | None,
        typer.Option(parser=period_text, metavar="PERIOD", help="With --pdf: those issued in this quarter or month."),
    ] = None,
    where: Where = None,
    as_of: AsOf = None,
    booked_by: BookedBy = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List the certificates that closes and the nightly job have issued, or write them as PDF."""
    if pdf or quarter:
        if not pdf or not (policy or life or quarter) or status is not Standing.all:
            raise typer.BadParameter("Give --pdf DIR with --policy, --life or --quarter, and without --status.")
        from treatybook.reports.certificates import write_certificates

        filters = {"company": company, "treaty": treaty, "reinsurer": reinsurer, "policy": policy, "life": life}
        question = queries.question(**filters, where=where, as_of=as_of, booked_by=booked_by)
        files = write_certificates(opened(db), question, pdf, parse_period(quarter) if quarter else None)
        say(f"Wrote {counted(len(files), 'file')} to {pdf}.")
        return
    _print(
        queries.endorsements if endorsements else queries.certificates_issued,
        db,
        form,
        "No certificates match. They are issued by a close, or by `treatybook jobs run nightly`.",
        company=company,
        treaty=treaty,
        reinsurer=reinsurer,
        policy=policy,
        life=life,
        status=status.value,
        where=where,
        as_of=as_of,
        booked_by=booked_by,
    )


def claims(
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    reinsurer: ReinsurerCode = None,
    policy: PolicyId = None,
    life: LifeId = None,
    status: ClaimStatus | None = None,
    where: Where = None,
    as_of: AsOf = None,
    booked_by: BookedBy = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List claims with the status they had on a day, and what each reinsurer owes on them."""
    _print(
        queries.claims,
        db,
        form,
        "No claims match.",
        ("name", "cause", "certificate"),
        company=company,
        treaty=treaty,
        reinsurer=reinsurer,
        policy=policy,
        life=life,
        status=status,
        where=where,
        as_of=as_of,
        booked_by=booked_by,
    )


def offers(
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    policy: PolicyId = None,
    status: OfferStatus | None = None,
    where: Where = None,
    as_of: AsOf = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List facultative offers with the status they had on a day."""
    _print(
        queries.offers,
        db,
        form,
        "No offers match.",
        company=company,
        treaty=treaty,
        policy=policy,
        status=status,
        where=where,
        as_of=as_of,
    )


def treaties(
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    reinsurer: ReinsurerCode = None,
    as_of: AsOf = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List treaties and their reinsurers, with the amount in force at the last close."""
    _print(
        queries.treaties,
        db,
        form,
        "No treaties match.",
        company=company,
        treaty=treaty,
        reinsurer=reinsurer,
        as_of=as_of,
    )


def lives(
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    reinsurer: ReinsurerCode = None,
    policy: PolicyId = None,
    life: LifeId = None,
    where: Where = None,
    as_of: AsOf = None,
    booked_by: BookedBy = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List lives, with what is insured, kept and ceded on each on a day."""
    _print(
        queries.lives,
        db,
        form,
        "No lives match.",
        company=company,
        treaty=treaty,
        reinsurer=reinsurer,
        policy=policy,
        life=life,
        where=where,
        as_of=as_of,
        booked_by=booked_by,
    )
