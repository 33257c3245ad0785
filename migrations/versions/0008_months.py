"""Months in place of quarters, the versions of each close's rules and seal, and room for coverages and users' items."""

import re

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only
from treatybook.store.views import date_of, money_of, month_name_of, month_of_day, quarter_of, quarter_of_month

revision = "0008"
down_revision = "0007"

# The tables of records, each with the column of the day before which it cannot be booked.
_RECORDS = {
    "policy_version": "issue_day",
    "facultative": None,
    "offer": "status_day",
    "policy_transaction": "effective_day",
    "claim": "status_day",
    "payment": "payment_day",
    "adjustment": "effective_day",
}
_REGISTER = ("cession", "certificate_endorsement")
_OF_CLOSES = (
    *("ledger_line", "ledger_treaty_line", "statement_line", "plan_total", "exhibit_line", "claim_position"),
    *("profit_statement", "deficit", "exception", "exception_end", "held_cession", "job_export"),
)
_OPENING, _REINSTATEMENTS, _CORRECTIONS = 0, 2, 14  # movements
_NOT_TAKEN, _ISSUE = 2, 10  # causes


def upgrade() -> None:
    for view in _views():
        _replace_view(view, _no_rows_like(view))
    changed = ("policy", *_RECORDS, *_REGISTER, *_OF_CLOSES)
    for table in changed:
        _unguard(table)
    _add_coverages()
    op.execute("DELETE FROM statement_line")
    for table, own_day in _RECORDS.items():
        _book_by_month(table, own_day)
    for table in (*_REGISTER, *_OF_CLOSES):
        _alter(table, {name: _last_month(name) for name in _columns(table) if name.endswith("quarter")})
    _move_closes()
    for table in _REGISTER:
        _spread_open_entries(table)
    _total_by_month()
    op.add_column("company_version", sa.Column("monthly_from", sa.Integer))
    op.create_table(
        "company_item",
        sa.Column("key", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("company_key", sa.Integer, nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("name", "label", "family")),
        sa.PrimaryKeyConstraint("key"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
        sa.UniqueConstraint("company_key", "name", "family"),
        sa.CheckConstraint("key >= 1000", name="key"),
    )
    append_only(*changed, "closed_period", "company_item")
    for name, query in _views().items():
        _replace_view(name, query)


def _on_postgresql() -> bool:
    return op.get_bind().dialect.name == "postgresql"


def _no_rows_like(view: str) -> str:
    """Stands in for a view while its tables change, so that users' own views on it, and their grants, can stay."""
    if not _on_postgresql():
        return "SELECT " + ", ".join(f'NULL AS "{name}"' for name in _columns(view))
    kinds = op.get_bind().exec_driver_sql(f"""
        SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute
        WHERE attrelid = '{view}'::regclass AND attnum > 0 ORDER BY attnum""")
    return "SELECT " + ", ".join(f'CAST(NULL AS {kind}) AS "{name}"' for name, kind in kinds)


def _replace_view(name: str, query: str) -> None:
    if not _on_postgresql():
        op.execute(f"DROP VIEW {name}")
    op.execute(f"CREATE {'OR REPLACE ' * _on_postgresql()}VIEW {name} AS {query}")


def _greatest(*values: str) -> str:
    return f"{'GREATEST' if _on_postgresql() else 'max'}({', '.join(values)})"


def _least(*values: str) -> str:
    return f"{'LEAST' if _on_postgresql() else 'min'}({', '.join(values)})"


def _last_month(quarter: str) -> str:
    return f"{quarter} * 3 + 2"


def _columns(table: str) -> list[str]:
    return list(op.get_bind().exec_driver_sql(f'SELECT * FROM "{table}" LIMIT 0').keys())


def _unguard(table: str) -> None:
    if _on_postgresql():
        op.execute(f'DROP TRIGGER {table}_append_only ON "{table}"')
    else:
        for action in ("update", "delete"):
            op.execute(f"DROP TRIGGER {table}_no_{action}")


def _alter(table: str, values: dict[str, str]) -> None:
    """Give columns new values. Each `quarter` becomes a `month`, except a payment's, which becomes a period's name."""
    names = {old: "for_period" if old == "for_quarter" else old.replace("quarter", "month") for old in values}
    if not _on_postgresql():
        _copy(table, values, {"for_quarter INTEGER": "for_period TEXT NOT NULL", **names})
        return
    # Changing a column's type writes the table anew, where an UPDATE would leave it twice the size.
    changes = [
        f"ALTER {old} TYPE text USING {value}, ALTER {old} SET NOT NULL"
        if old == "for_quarter"
        else f"ALTER {old} TYPE integer USING {value}"
        for old, value in values.items()
    ]
    op.execute(f'ALTER TABLE "{table}" {", ".join(changes)}')
    for old, new in names.items():
        op.alter_column(table, old, new_column_name=new)


def _copy(table: str, values: dict[str, str], rewordings: dict[str, str], added: tuple[str, ...] = ()) -> None:
    """SQLite's way to change a table: make another from its reworded definition, fill that, and swap the two."""
    stored = "SELECT sql FROM sqlite_master WHERE tbl_name = ? AND sql IS NOT NULL ORDER BY type = 'index'"
    definition, *indexes = op.get_bind().exec_driver_sql(stored, (table,)).scalars()
    for old, new in rewordings.items():
        definition = re.sub(rf"(?<!\w){re.escape(old)}(?!\w)", new, definition)
    op.execute(f"CREATE TABLE replacement ({definition.partition('(')[2]}")
    selected = [*(values.get(name, f'"{name}"') for name in _columns(table)), *added]
    op.execute(f'INSERT INTO replacement SELECT {", ".join(selected)} FROM "{table}"')
    op.execute(f'DROP TABLE "{table}"')
    op.execute(f'ALTER TABLE replacement RENAME TO "{table}"')
    for index in indexes:
        op.execute(index)


def _add_coverages() -> None:
    old, new = "uq_policy_company_key_policy_id", "uq_policy_company_key_policy_id_coverage_id"
    unique = f"CONSTRAINT {new} UNIQUE (company_key, policy_id, coverage_id)"
    base = 'CONSTRAINT fk_policy_base_key FOREIGN KEY (base_key) REFERENCES policy ("key")'
    if _on_postgresql():
        op.execute(f"""
            ALTER TABLE policy ADD coverage_id text NOT NULL DEFAULT '', ADD base_key integer,
            DROP CONSTRAINT {old}, ADD {unique}, ADD {base}""")
        op.execute("ALTER TABLE policy ALTER coverage_id DROP DEFAULT")
        return
    rewordings = {
        "policy_id TEXT NOT NULL": "policy_id TEXT NOT NULL, coverage_id TEXT NOT NULL, base_key INTEGER",
        f"CONSTRAINT {old} UNIQUE (company_key, policy_id)": f"{unique}, {base}",
    }
    _copy("policy", {}, rewordings, added=("''", "NULL"))


def _book_by_month(table: str, own_day: str | None) -> None:
    """A record goes under the month of its quarter that its dates give. One in the opening position stays at 0."""

    def in_quarter(quarter: str, *days: str | None) -> str:
        months = (f"COALESCE({month_of_day(day)}, 0)" for day in days if day)
        month = _least(_greatest(f"{quarter} * 3", *months), _last_month(quarter))
        return f"CASE WHEN {quarter} = 0 THEN 0 ELSE {month} END"

    values = {
        "known_quarter": in_quarter("known_quarter", "reported_day"),
        "booked_quarter": in_quarter("booked_quarter", "CASE WHEN known_quarter > 0 THEN reported_day END", own_day),
    }
    if table == "payment":
        values["for_quarter"] = f"COALESCE({quarter_of('for_quarter')}, '')"
    _alter(table, values)


def _move_closes() -> None:
    op.create_table(
        "closed_period",
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("company_key", "month", "months", "last_source")),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("terms_digest", "closed_at", "closed_by")),
        sa.Column("lines", sa.Integer, nullable=False),
        sa.Column("seal", sa.Text, nullable=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("rules_version", "seal_version")),
        sa.PrimaryKeyConstraint("company_key", "month"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
    )
    op.execute(f"""
        INSERT INTO closed_period SELECT company_key, {_last_month("quarter")}, 3, source_mark, terms_digest, closed_at,
            closed_by, lines, seal, 1, 1
        FROM closed_quarter""")
    op.drop_table("closed_quarter")


def _spread_open_entries(table: str) -> None:
    """What the nightly job has entered in an open quarter goes under the month that booked its cause."""
    own = f"policy_key = {table}.policy_key"
    causes = (
        f"""SELECT CASE WHEN {table}.movement = {_CORRECTIONS} THEN max(booked_month) ELSE min(booked_month) END
            FROM policy_version WHERE {own}""",
        f"SELECT min(booked_month) FROM facultative WHERE {own}",
        # A policy that is not taken ends on its issue date, but was issued before that was known.
        f"""SELECT min(booked_month) FROM policy_transaction WHERE {own} AND {table}.cause <> {_ISSUE}
            AND (effective_day = {table}.effective_day OR type = 'not_taken' AND {table}.cause = {_NOT_TAKEN})""",
        f"""SELECT min(booked_month) FROM policy_transaction WHERE {own} AND {table}.movement = {_REINSTATEMENTS}
            AND type = 'reinstatement' AND booked_month >= {table}.month - 2""",
        f"SELECT min(booked_month) FROM claim WHERE {own} AND death_day = {table}.effective_day",
    )
    latest = _greatest("month - 2", month_of_day("effective_day"), *(f"COALESCE(({one}), 0)" for one in causes))
    op.execute(f"""
        UPDATE {table} SET month = {_least("month", latest)}
        WHERE movement <> {_OPENING} AND month > (
            SELECT COALESCE(max(c.month), 0) FROM closed_period c
            WHERE c.company_key = (SELECT company_key FROM policy WHERE key = {table}.policy_key)
        )""")


def _total_by_month() -> None:
    op.execute(f"""
        INSERT INTO statement_line (
            company_key, month, share_key, item, effective_month, first_year, amount_cents, lines
        )
        SELECT company_key, month, share_key, item, {month_of_day("effective_day")},
            CASE WHEN policy_year <= 1 THEN 1 ELSE 0 END, sum(amount_cents), count(*)
        FROM ledger_line GROUP BY 1, 2, 3, 4, 5, 6""")


def _word(kind: str, number: str) -> str:
    return f"(SELECT name FROM vocabulary WHERE kind = '{kind}' AND number = {number})"


def _item(number: str) -> str:
    return f"COALESCE({_word('item', number)}, (SELECT name FROM company_item WHERE key = {number}))"


def _month(month: str) -> str:
    """Null in quarterly books."""
    return f"CASE WHEN {month} >= k.monthly_from THEN {month_name_of(month)} END"


def _latest_record(name: str, day: str, shown: str, calendar: str, month: str) -> str:
    return f"""
        SELECT k.company, x.treaty, x.reinsurer, x.{name}_id, {date_of(f"x.{day}_day")} AS {day}_date,
            {money_of("x.amount_cents")} AS amount, x.amount_cents, {shown},
            {quarter_of_month("x.booked_month")} AS booked_quarter, {_month("x.booked_month")} AS booked_month{month}
        FROM {name} x JOIN {calendar} ON k.company_key = x.company_key
        WHERE x.void = 0 AND x.version = (
            SELECT max(version) FROM {name} WHERE company_key = x.company_key AND {name}_id = x.{name}_id
        )"""


def _views() -> dict[str, str]:
    calendar = """(
        SELECT v.company_key, c.code AS company, v.monthly_from FROM company_version v
        JOIN company c ON c.key = v.company_key
        WHERE v.source_key = (SELECT max(source_key) FROM company_version WHERE company_key = v.company_key)
    ) k"""
    party = "s.company, s.treaty, s.reinsurer"
    share = f"JOIN v_share s ON s.share_key = x.share_key JOIN {calendar} ON k.company = s.company"
    policy = "JOIN policy p ON p.key = x.policy_key"
    quarter, month = f"{quarter_of_month('x.month')} AS quarter", f"{_month('x.month')} AS month"
    digits = "CAST(p.key AS TEXT)"
    certificate = f"s.treaty || '-' || s.reinsurer || '-' || substr('0000000', length({digits}) + 1) || {digits}"
    names_a_month = "substr(x.for_period, 5, 1) = '-'"
    quarter_paid = f"""CASE WHEN {names_a_month}
        THEN substr(x.for_period, 1, 4) || 'Q' || CAST((CAST(substr(x.for_period, 6) AS INTEGER) + 2) / 3 AS TEXT)
        ELSE NULLIF(x.for_period, '') END"""
    return {
        "v_share": """
            SELECT s.key AS share_key, c.code AS company, t.code AS treaty, r.code AS reinsurer
            FROM treaty_share s JOIN treaty t ON t.key = s.treaty_key JOIN company c ON c.key = t.company_key
            JOIN reinsurer r ON r.key = s.reinsurer_key""",
        "v_policy": f"""
            SELECT c.code AS company, p.policy_id, l.life_id, x.name, x.plan, x.sex, x.risk_class, x.table_rating,
                {date_of("x.birth_day")} AS birth_date, {date_of("x.issue_day")} AS issue_date,
                {money_of("x.face_cents")} AS face_amount, x.face_cents, x.version, f.path AS file, x.source_row
            FROM policy_version x {policy} JOIN company c ON c.key = p.company_key JOIN life l ON l.key = x.life_key
            JOIN source_file f ON f.key = x.source_key
            WHERE x.void = 0 AND x.version = (SELECT max(version) FROM policy_version WHERE policy_key = p.key)""",
        "v_certificate": f"""
            SELECT {party}, p.policy_id, {certificate} AS certificate, x.serial AS endorsement, {quarter},
                {date_of("x.effective_day")} AS effective_date, {_word("cause", "x.cause")} AS cause,
                {_word("movement", "x.movement")} AS movement, {money_of("x.change_cents")} AS change, x.change_cents,
                {month}
            FROM (
                SELECT policy_key, share_key, 0 AS serial, month, effective_day, cause, movement,
                    ceded_cents AS change_cents FROM cession
                UNION ALL SELECT policy_key, share_key, serial, month, effective_day, cause, movement, change_cents
                FROM certificate_endorsement
            ) x {share} {policy}""",
        "v_cession": f"""
            SELECT company, treaty, reinsurer, policy_id, certificate, {money_of("sum(change_cents)")} AS ceded_amount,
                sum(change_cents) AS ceded_cents, max(endorsement) AS endorsements
            FROM v_certificate GROUP BY company, treaty, reinsurer, policy_id, certificate""",
        "v_ledger": f"""
            SELECT {quarter}, {party}, p.policy_id, {_item("x.item")} AS item,
                {date_of("x.effective_day")} AS effective_date, {money_of("x.amount_cents")} AS amount, x.amount_cents,
                {_word("reason", "x.reason")} AS reason, {month}
            FROM ledger_line x {share} {policy}
            UNION ALL SELECT {quarter}, {party}, NULL, x.item, {date_of("x.effective_day")},
                {money_of("x.amount_cents")}, x.amount_cents, {_word("reason", "x.reason")}, {month}
            FROM ledger_treaty_line x {share}""",
        "v_account": f"""
            SELECT {quarter}, {party}, x.item, {money_of("sum(x.amount_cents)")} AS amount,
                sum(x.amount_cents) AS amount_cents, {month}
            FROM (
                SELECT month, share_key, {_item("item")} AS item, amount_cents FROM statement_line
                UNION ALL SELECT month, share_key, item, amount_cents FROM ledger_treaty_line
            ) x {share} GROUP BY x.month, k.monthly_from, {party}, x.item""",
        "v_claim": f"""
            SELECT {quarter}, {party}, p.policy_id, x.claim_id, x.status, {date_of("x.death_day")} AS date_of_death,
                {money_of("x.recovered_cents")} AS recovered, {money_of("x.outstanding_cents")} AS outstanding,
                x.recovered_cents, x.outstanding_cents, {month}
            FROM claim_position x {share} {policy}""",
        "v_deficit": f"""
            SELECT {quarter}, {party}, x.period, x.origin, {money_of("x.carried_cents")} AS carried, x.carried_cents,
                {month}
            FROM deficit x {share}""",
        "v_payment": _latest_record(
            "payment",
            "payment",
            f"{quarter_paid} AS quarter, x.claim_id, x.note",
            calendar,
            month=f", CASE WHEN {names_a_month} THEN x.for_period END AS month",
        ),
        "v_adjustment": _latest_record("adjustment", "effective", "x.reverses, x.reason", calendar, month=""),
    }
