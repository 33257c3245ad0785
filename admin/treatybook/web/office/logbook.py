"""Entries for the audit log that change nothing else, such as a sign-in. They must not wait for a running close."""

import sys
from concurrent.futures import ThreadPoolExecutor

from treatybook.core.problems import Refused
from treatybook.store.audit import audit
from treatybook.store.database import NO_COMPANY, Database
from treatybook.store.stamps import acting_as, timestamp


class Logbook:
    def __init__(self, database: Database) -> None:
        self._database, self._writer = database, ThreadPoolExecutor(1)

    def note(self, name: str, action: str, company: str = "", detail: str = "") -> None:
        self._writer.submit(self._write, name, action, company, detail, timestamp())

    def flush(self) -> None:
        self._writer.submit(int).result()

    def _write(self, name: str, action: str, company: str, detail: str, at: str) -> None:
        try:
            with acting_as(name), self._database.writing(NO_COMPANY) as connection:
                audit(connection, action, company, detail, at)
        except Refused as refusal:
            print(f"The audit log lacks this entry: {at} {name} {action}. {refusal}", file=sys.stderr)
