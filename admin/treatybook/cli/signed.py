"""Commands that may be signed, so that what they store carries a user's name and not the operating system's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from treatybook.cli.signing_in import offers_to_sign_in, signed_in
from treatybook.core.problems import Refused
from treatybook.core.users import Role, User
from treatybook.store.database import Database
from treatybook.store.migrate import has_books
from treatybook.store.stamps import acting_as


@contextmanager
def signed(
    database: Database, name: str | None, token_file: Path | None, confines: bool = False
) -> Iterator[User | None]:
    """A command that `confines` keeps a confined user to their company itself. Any other refuses them."""
    if not offers_to_sign_in(name, token_file):
        yield None
        return
    if not has_books(database):
        if name is not None or token_file:
            remedy = "Add the user first with `treatybook users add`, or leave the first load unsigned."
            raise Refused(f"There are no books in {database} yet, and so no users", remedy)
        yield None
        return
    user = signed_in(database, name, token_file)
    if not user.role.includes(Role.clerk):
        raise Refused(f"{user.name} is a {user.role}, who can change nothing", "Sign in as a clerk.")
    if user.scope.companies and not confines:
        raise Refused(f"{_confined(user)}, and this could reach other companies", "Do it in the office's pages.")
    with acting_as(user.name):
        yield user


def own_company(user: User | None, company: str | None) -> str | None:
    """The company that was named, which for a confined user must be one of theirs, or else is their only one."""
    if user is None or not user.scope.companies or company in user.scope.companies:
        return company
    if company is None and len(user.scope.companies) == 1:
        return min(user.scope.companies)
    raise Refused(_confined(user), "Name their company with --company.")


def _confined(user: User) -> str:
    return f"{user.name} is confined to {', '.join(sorted(user.scope.companies))}"
