"""The limit on attempts to sign in. One is counted before it is judged, so that many at once gain nothing."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from math import ceil

from sqlalchemy import select

from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted
from treatybook.store.bulk import next_key
from treatybook.store.database import Database
from treatybook.store.door import door
from treatybook.store.schema import table

FOR_A_NAME, FOR_AN_ADDRESS = 5, 50
WINDOW = timedelta(minutes=15)
TOO_MANY = "too-many-attempts"
_ATTEMPTS = table("sign_in_attempt")


def now() -> datetime:
    return datetime.now(UTC)


def count_attempt(database: Database, limits: Mapping[str, int]) -> list[int]:
    """Count one against each subject, and give their keys; or refuse, if any subject has reached its limit."""
    moment, keys = now(), []
    with door(database) as connection:
        connection.execute(_ATTEMPTS.delete().where(_ATTEMPTS.c.tried_at <= _text(moment - WINDOW)))
        for subject, limit in limits.items():
            earlier = sorted(connection.scalars(select(_ATTEMPTS.c.tried_at).where(_ATTEMPTS.c.subject == subject)))
            if len(earlier) >= limit:
                wait = datetime.fromisoformat(earlier[-limit]) + WINDOW - moment
                remedy = f"Try again in {counted(ceil(wait / timedelta(minutes=1)), 'minute')}."
                raise Refused(Problem("There have been too many attempts to sign in", remedy, kind=TOO_MANY))
            keys.append(next_key(connection, "sign_in_attempt"))
            connection.execute(_ATTEMPTS.insert().values(key=keys[-1], subject=subject, tried_at=_text(moment)))
    return keys


def forgive(database: Database, subject: str, keys: list[int]) -> None:
    """A success clears the name's count. Of the address's it takes back only itself, or one user could hide many."""
    with door(database) as connection:
        connection.execute(_ATTEMPTS.delete().where((_ATTEMPTS.c.subject == subject) | _ATTEMPTS.c.key.in_(keys)))


def _text(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")
