"""An adjustment may name a policy."""

from alembic import op

from treatybook.store.views import date_of, money_of, month_name_of, quarter_of_month

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.execute(
        "ALTER TABLE adjustment ADD policy_key INTEGER CONSTRAINT fk_adjustment_policy_key REFERENCES policy (key)"
    )
    # PostgreSQL adds columns at the end in place, so that users' own views and grants stay.
    in_place = op.get_bind().dialect.name == "postgresql"
    if not in_place:
        op.execute("DROP VIEW v_adjustment")
    if in_place:
        plans, kind = "json_each(CAST(v.document AS json) -> 'plans')", "j.value ->> 'kind'"
    else:
        plans, kind = "json_each(v.document, '$.plans')", "json_extract(j.value, '$.kind')"
    plan = "(SELECT plan FROM policy_version WHERE policy_key = p.key ORDER BY version DESC LIMIT 1)"
    other = f"SELECT {kind} FROM {plans} j WHERE j.key = {plan} AND {kind} IN ('waiver', 'accidental_death')"
    op.execute(f"""
        CREATE {"OR REPLACE " * in_place}VIEW v_adjustment AS
        SELECT c.code AS company, x.treaty, x.reinsurer, x.adjustment_id,
            {date_of("x.effective_day")} AS effective_date,
            {money_of("x.amount_cents")} AS amount, x.amount_cents, x.reverses, x.reason,
            {quarter_of_month("x.booked_month")} AS booked_quarter,
            CASE WHEN x.booked_month >= v.monthly_from THEN {month_name_of("x.booked_month")} END AS booked_month,
            p.policy_id, p.coverage_id, CASE WHEN p.key IS NOT NULL THEN COALESCE(({other}), 'life') END AS benefit
        FROM adjustment x JOIN company c ON c.key = x.company_key
        JOIN company_version v ON v.company_key = x.company_key
            AND v.source_key = (SELECT max(source_key) FROM company_version WHERE company_key = x.company_key)
        LEFT JOIN policy p ON p.key = x.policy_key
        WHERE x.void = 0 AND x.version = (
            SELECT max(version) FROM adjustment WHERE company_key = x.company_key AND adjustment_id = x.adjustment_id
        )""")
