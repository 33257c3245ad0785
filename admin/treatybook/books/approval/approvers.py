"""Who may approve."""

from sqlalchemy import Connection

from treatybook.books.close.approved import in_words
from treatybook.books.close.context import first_open_period
from treatybook.books.users import find_user, folded
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.core.users import Role, User
from treatybook.store.approvals import mark_of_last_close
from treatybook.store.changes import changes_since, loaded_ahead
from treatybook.store.terms import company_keys


def may_approve(connection: Connection, company: str, period: Period, user: User) -> list[Problem]:
    """The reasons why the user may not approve the company's open periods up to this one. None if they may."""
    if problems := _not_an_approver(company, user):
        return problems
    key, own = company_keys(connection, company)[company], folded(user.name)

    def is_theirs(name: str) -> bool:
        return folded(name) == own

    closed = mark_of_last_close(connection, key)
    months = range(first_open_period(connection, key).first_month, period.last_month + 1)
    changes = changes_since(connection, key, closed, is_theirs)
    if months and not changes:
        changes = loaded_ahead(connection, key, closed, months, is_theirs)
    if not changes:
        return []
    message = (
        f"{user.name} cannot approve {company} {period}, having changed what it rests on: {in_words(changes, False)}"
    )
    return [Problem(message, "Ask an approver who has changed nothing in the period.", kind="own changes")]


def _not_an_approver(company: str, user: User) -> list[Problem]:
    if not user.role.includes(Role.approver) or user.scope.reinsurer is not None:
        return [Problem(f"{user.name} is a {user.role}, not an approver", "Ask an approver.", kind="role")]
    if not user.scope.has_company(company):
        message = f"{user.name} is confined to {', '.join(sorted(user.scope.companies))}, and has no say in {company}"
        return [Problem(message, "Ask one of that company's approvers.", kind="scope")]
    return []


def approver_of(connection: Connection, company: str, name: str) -> User:
    """As the user now is, which may not be as they were on signing in."""
    user = find_user(connection, name)
    if user is None:
        raise Refused(Problem(f"{name} is not a user who can sign in", "Ask an approver.", kind="role"))
    if problems := _not_an_approver(company, user):
        raise Refused(problems)
    return user
