"""Two rows of a claim on one day, its further columns, and the mark of a contestable claim."""

from alembic import op

from treatybook.store.views import date_of, money_of, month_name_of, quarter_of_month

revision = "0013"
down_revision = "0012"

# Each with its type, and its value in the rows that are already stored.
_ADDED = {
    "step": ("INTEGER NOT NULL", "0"),
    "benefit_due_cents": ("BIGINT", "NULL"),
    "declined_contest": ("TEXT NOT NULL", "''"),
    "agreed_by": ("TEXT NOT NULL", "''"),
    "empty_as_zero": ("INTEGER NOT NULL", "1"),
}
_OPTIONAL = ("interest_cents", "expenses_cents")
_KEY = "policy_key, claim_id, status_day, step, version"


def _on_postgresql() -> bool:
    return op.get_bind().dialect.name == "postgresql"


def upgrade() -> None:
    op.execute("ALTER TABLE claim_position ADD contestable TEXT NOT NULL DEFAULT ''")
    if _on_postgresql():
        op.execute("ALTER TABLE claim_position ALTER contestable DROP DEFAULT")
        for name, (kind, value) in _ADDED.items():
            op.execute(f"ALTER TABLE claim ADD {name} {kind} DEFAULT {value}")
            op.execute(f"ALTER TABLE claim ALTER {name} DROP DEFAULT")
        for name in _OPTIONAL:
            op.execute(f"ALTER TABLE claim ALTER {name} DROP NOT NULL")
        op.execute(f"ALTER TABLE claim DROP CONSTRAINT pk_claim, ADD CONSTRAINT pk_claim PRIMARY KEY ({_KEY})")
        # The column is added in place, so that users' own views and grants stay.
        op.execute(f"CREATE OR REPLACE VIEW v_claim AS {_view()}")
    else:
        _copy_claims()
        op.execute("DROP VIEW v_claim")
        op.execute(f"CREATE VIEW v_claim AS {_view()}")


def _copy_claims() -> None:
    """SQLite changes a key only by copying the table. Its indexes and triggers are then made again as they were."""
    run = op.get_bind().exec_driver_sql
    stored = "SELECT sql FROM sqlite_master WHERE tbl_name = 'claim' AND sql IS NOT NULL ORDER BY type <> 'table'"
    definition, *attached = run(stored).scalars()
    added = ", ".join(f"{name} {kind}" for name, (kind, _) in _ADDED.items())
    definition = definition.replace("event_id TEXT NOT NULL", f"event_id TEXT NOT NULL, {added}")
    definition = definition.replace("policy_key, claim_id, status_day, version", _KEY)
    for name in _OPTIONAL:
        definition = definition.replace(f"{name} BIGINT NOT NULL", f"{name} BIGINT")
    columns = ", ".join(f'"{name}"' for name in list(run("SELECT * FROM claim LIMIT 0").keys()))
    values = ", ".join(value for _, value in _ADDED.values())
    run(f"CREATE TABLE replacement ({definition.partition('(')[2]}")
    run(f"INSERT INTO replacement ({columns}, {', '.join(_ADDED)}) SELECT {columns}, {values} FROM claim")
    run("DROP TABLE claim")
    # Otherwise the renaming checks every view, and a user's own on this table has none for the moment.
    run("PRAGMA legacy_alter_table = ON")
    try:
        run("ALTER TABLE replacement RENAME TO claim")
    finally:
        run("PRAGMA legacy_alter_table = OFF")
    for statement in attached:
        run(statement)


def _view() -> str:
    latest = "v.source_key = (SELECT max(source_key) FROM company_version WHERE company_key = v.company_key)"
    if _on_postgresql():
        plans, kind = "json_each(CAST(v.document AS json) -> 'plans')", "j.value ->> 'kind'"
    else:
        plans, kind = "json_each(v.document, '$.plans')", "json_extract(j.value, '$.kind')"
    of_kind = f"SELECT v.company_key, j.key FROM company_version v, {plans} j WHERE {latest} AND {kind}"
    plan = "(p.company_key, (SELECT plan FROM policy_version WHERE policy_key = p.key ORDER BY version DESC LIMIT 1))"
    return f"""
        SELECT {quarter_of_month("x.month")} AS quarter, s.company, s.treaty, s.reinsurer, p.policy_id, x.claim_id,
            x.status, {date_of("x.death_day")} AS date_of_death, {money_of("x.recovered_cents")} AS recovered,
            {money_of("x.outstanding_cents")} AS outstanding, x.recovered_cents, x.outstanding_cents,
            CASE WHEN x.month >= k.monthly_from THEN {month_name_of("x.month")} END AS month, p.coverage_id,
            CASE WHEN NOT EXISTS ({of_kind} IN ('waiver', 'accidental_death')) THEN 'life'
                WHEN {plan} IN ({of_kind} = 'waiver') THEN 'waiver'
                WHEN {plan} IN ({of_kind} = 'accidental_death') THEN 'accidental_death' ELSE 'life' END AS benefit,
            NULLIF(x.contestable, '') AS contestable
        FROM claim_position x JOIN v_share s ON s.share_key = x.share_key JOIN (
            SELECT c.code AS company, v.monthly_from FROM company_version v
            JOIN company c ON c.key = v.company_key WHERE {latest}
        ) k ON k.company = s.company JOIN policy p ON p.key = x.policy_key"""
