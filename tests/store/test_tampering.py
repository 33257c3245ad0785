"""The database refuses changes, and `verify` finds those made by someone who first removed its guards."""

import hashlib
import json
import struct

import pytest

from tests.contents import CHANGING, contents, sql, tamper
from tests.support import run
from treatybook.core.problems import Refused
from treatybook.store.database import Database
from treatybook.store.schema import metadata

Q1, Q2, Q4 = 2024 * 12 + 2, 2024 * 12 + 5, 2024 * 12 + 11  # their last months
FEE = f"month = {Q1} AND policy_key = 1 AND item = 4"
CHANGES = {
    "an amount": ("ledger_line", f"UPDATE ledger_line SET amount_cents = amount_cents + 1 WHERE {FEE}", "ledger seal"),
    "an operand": ("ledger_line", f"UPDATE ledger_line SET age = age + 1 WHERE {FEE}", "seal"),
    "a line removed": ("ledger_line", f"DELETE FROM ledger_line WHERE {FEE}", "ledger seal"),
    "a line added": (
        "ledger_line",
        f"INSERT INTO ledger_line VALUES (1, {Q2}, 1, 1, 19850, 1, 500, 1, 1, 40, 0, 0)",
        "ledger seal",
    ),
    "a line in an open quarter": (
        "ledger_line",
        f"INSERT INTO ledger_line VALUES (1, {Q4 + 1}, 1, 1, 19850, 1, 500, 1, 1, 40, 0, 0)",
        "seal",
    ),
    "a line inside a closed quarter": (
        "ledger_line",
        f"INSERT INTO ledger_line VALUES (1, {Q2 - 1}, 1, 1, 19850, 1, 500, 1, 1, 40, 0, 0)",
        "seal",
    ),
    "profit commission": (
        "ledger_treaty_line",
        "UPDATE ledger_treaty_line SET amount_cents = amount_cents - 1",
        "ledger_treaty_line seal",
    ),
    "a total": ("statement_line", f"UPDATE statement_line SET amount_cents = 1 WHERE month = {Q2}", "statement_line"),
    "a record": ("policy_version", "UPDATE policy_version SET face_cents = 90000000 WHERE policy_key = 1", "ledger"),
    "a certificate": ("cession", "UPDATE cession SET ceded_cents = 1 WHERE policy_key = 1", "register"),
    "a close removed": ("closed_period", f"DELETE FROM closed_period WHERE month = {Q2}", "seal"),
    "the last close removed": ("closed_period", f"DELETE FROM closed_period WHERE month = {Q4}", "seal"),
}


def test_the_database_refuses_to_change_or_delete(databases):
    db = databases.example("2024Q4")
    before = contents(db)
    assert {"ledger_line", "ledger_treaty_line", "closed_period", "cession", "policy_version"} <= set(before)
    # SQLite's guards fire for each row, so an empty table shows nothing there.
    for name in before if Database(db).path else set(metadata.tables) - CHANGING:
        column = metadata.tables[name].c[0].name
        statements = [f'UPDATE "{name}" SET "{column}" = "{column}"', f'DELETE FROM "{name}"']
        for statement in statements + ([] if Database(db).path else [f'TRUNCATE "{name}" CASCADE']):
            with pytest.raises(Refused, match="append-only"):
                sql(db, statement)
    assert contents(db) == before


def test_every_table_is_guarded_on_sqlite(on_sqlite):
    guards = sql(on_sqlite.example(), "SELECT name FROM sqlite_master WHERE type = 'trigger'")
    wanted = {f"{name}_no_{action}" for name in set(metadata.tables) - CHANGING for action in ("update", "delete")}
    assert wanted <= {name for (name,) in guards}


@pytest.mark.parametrize("change", CHANGES)
def test_verify_finds_tampering(on_sqlite, change):
    db, (table, statement, checks) = on_sqlite.example("2024Q4"), CHANGES[change]
    tamper(db, table, statement)
    found = run("verify", "--company", "ALDER", "--format", "csv", "--db", db, status=1).rows
    assert set(checks.split()) <= {row["check"] for row in found}


def seal_of(db, month, previous):
    """ALDER's seal, made as the manual describes and with none of the product's code."""
    where = f"WHERE company_key = 1 AND month = {month}"
    ((rules,),) = sql(db, f"SELECT rules_version FROM closed_period {where}")
    digest = hashlib.sha256(json.dumps([previous, "ALDER", f"{month // 12}Q{month % 12 // 3 + 1}", rules]).encode())
    names = "policy_key, share_key, effective_day, item, amount_cents, reason, policy_year, age, at_risk_cents"
    for line in sorted(sql(db, f"SELECT {names}, rate_micros FROM ledger_line {where}")):
        digest.update(struct.pack("<10q", *line))
    others = sql(db, f"SELECT share_key, effective_day, item, reference, amount_cents FROM ledger_treaty_line {where}")
    digest.update(json.dumps(sorted(others)).encode())
    return digest.hexdigest()


def test_each_seal_is_the_hash_of_its_lines_and_the_seal_before(databases):
    db, previous = databases.example("2024Q4"), ""
    for month in range(Q1, Q4 + 1, 3):
        previous = seal_of(db, month, previous)
        assert sql(db, f"SELECT seal FROM closed_period WHERE company_key = 1 AND month = {month}") == [(previous,)]


def test_a_forged_seal_breaks_the_next(databases):
    db = databases.example("2024Q4")
    tamper(db, *CHANGES["an operand"][:2])
    forged = f"UPDATE closed_period SET seal = '{seal_of(db, Q1, '')}' WHERE company_key = 1 AND month = {Q1}"
    tamper(db, "closed_period", forged)
    found = run("verify", "--format", "csv", "--db", db, status=1).rows
    assert [(row["company"], row["quarter"], row["check"]) for row in found] == [("ALDER", "2024Q2", "seal")]
