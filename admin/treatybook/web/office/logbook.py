"""Entries for the audit log that change nothing else, such as a download. They do not wait for a running close."""

import sys
from contextlib import suppress

from treatybook.core.problems import Refused
from treatybook.core.text import printable
from treatybook.store.database import Database
from treatybook.store.door import audit_now, waiting_events
from treatybook.store.stamps import acting_as, timestamp


class Logbook:
    def __init__(self, database: Database) -> None:
        self._database = database

    def note(self, name: str, action: str, company: str = "", detail: str = "") -> None:
        try:
            with acting_as(name):
                audit_now(self._database, action, printable(company), printable(detail))
        except Refused as refusal:
            print(f"The audit log lacks this entry: {timestamp()} {name} {action}. {refusal}", file=sys.stderr)

    def flush(self) -> None:
        """What cannot be moved into the books now is safe beside them."""
        with suppress(Refused):
            waiting_events(self._database)
