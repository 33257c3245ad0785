"""Every table, by name."""

from sqlalchemy import Table
from sqlmodel import SQLModel

from treatybook.store import (
    approval_tables,
    audit_tables,
    erasure_tables,
    job_tables,
    ledger_tables,
    note_tables,
    outside_tables,
    record_tables,
    settlement_tables,
    suspense_tables,
    term_tables,
    undo_tables,
    user_tables,
)

MODULES = (
    term_tables,
    record_tables,
    ledger_tables,
    outside_tables,
    job_tables,
    settlement_tables,
    suspense_tables,
    undo_tables,
    audit_tables,
    user_tables,
    approval_tables,
    erasure_tables,
    note_tables,
)

metadata = SQLModel.metadata


def table(name: str) -> Table:
    return metadata.tables[name]
