"""Turning approval off takes two people: an approver who consents, and another who then changes the company's terms."""

from sqlalchemy import Connection

from treatybook.books.approval.approvers import approver_of
from treatybook.books.load.work import Load
from treatybook.books.users import folded
from treatybook.core.problems import Problem, Refused
from treatybook.core.users import User
from treatybook.store.approvals import Consent, standing_consent, write_consent
from treatybook.store.audit import audit
from treatybook.store.database import Database
from treatybook.store.stamps import acting_as, user_name
from treatybook.store.terms import company_keys, last_source_key, read_company


def consent(connection: Connection, company: str) -> Consent | None:
    """The one that stands, and has not been used."""
    return standing_consent(connection, company_keys(connection, company)[company])


def consent_to_turn_off(database: Database, company: str, user: User) -> None:
    """Let someone else turn approval off, with the next change to the company's own terms."""
    with database.writing(key := _key(database, company, user)) as connection, acting_as(user.name):
        if not read_company(connection, key, last_source_key(connection)).header.approval:
            raise Refused(
                Problem(f"{company} does not require approval", "There is nothing to turn off.", kind="conflict")
            )
        write_consent(connection, key, given=True)
        audit(connection, "consented to turning approval off", company)


def withdraw_consent(database: Database, company: str, user: User) -> None:
    with database.writing(key := _key(database, company, user)) as connection, acting_as(user.name):
        if standing_consent(connection, key) is None:
            raise Refused(Problem(f"No consent to turning approval off stands for {company}", kind="conflict"))
        write_consent(connection, key, given=False)
        audit(connection, "withdrew consent to turning approval off", company)


def _key(database: Database, company: str, user: User) -> int:
    with database.reading() as connection:
        approver_of(connection, company, user.name)
        return company_keys(connection, company)[company]


def turn_off(load: Load, company: str, company_key: int, file: str = "") -> list[Problem]:
    """For a load or an undo that makes the change. Gives what forbids it, or else notes who allowed it."""
    connection = load.connection
    given = standing_consent(connection, company_key, load.first_source - 1)
    try:
        approver = approver_of(connection, company, given.given_by).name if given else None
    except Refused:
        approver = None
    if approver and folded(approver) != folded(user_name()):
        audit(connection, "turned approval off", company, f"with the consent of {approver}")
        return []
    what = f"{'would' if file else 'That would'} turn approval off for {company}"
    if approver:
        message, remedy = f"{what}, to which only {approver} has consented", "A second person must make the change."
    else:
        message = f"{what}, which needs an approver's consent"
        remedy = (
            "Keep approval = true, or have another person consent first, in the office's pages or with "
            f"`treatybook approve --turn-off --company {company}`."
        )
    return [Problem(message, remedy, file, column="company.approval" if file else "", kind="approval")]
