"""The views that name a policy also name its coverage and benefit."""

from alembic import op

from treatybook.store.views import date_of, money_of, month_name_of, quarter_of_month

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    for name, query in _views().items():
        # PostgreSQL adds columns at the end in place, so that users' own views and grants stay.
        if not _on_postgresql():
            op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE {'OR REPLACE ' * _on_postgresql()}VIEW {name} AS {query}")


def _on_postgresql() -> bool:
    return op.get_bind().dialect.name == "postgresql"


_LATEST_TERMS = "v.source_key = (SELECT max(source_key) FROM company_version WHERE company_key = v.company_key)"


def _benefit(plan: str) -> str:
    """The plans are read from the terms once for a query. If all are of life, no row's plan is looked up."""
    if _on_postgresql():
        plans, kind = "json_each(CAST(v.document AS json) -> 'plans')", "j.value ->> 'kind'"
    else:
        plans, kind = "json_each(v.document, '$.plans')", "json_extract(j.value, '$.kind')"
    of_kind = f"SELECT v.company_key, j.key FROM company_version v, {plans} j WHERE {_LATEST_TERMS} AND {kind}"
    return f"""CASE WHEN NOT EXISTS ({of_kind} IN ('waiver', 'accidental_death')) THEN 'life'
        WHEN (p.company_key, {plan}) IN ({of_kind} = 'waiver') THEN 'waiver'
        WHEN (p.company_key, {plan}) IN ({of_kind} = 'accidental_death') THEN 'accidental_death' ELSE 'life' END"""


def _word(kind: str, number: str) -> str:
    return f"(SELECT name FROM vocabulary WHERE kind = '{kind}' AND number = {number})"


def _views() -> dict[str, str]:
    calendar = f"""(
        SELECT v.company_key, c.code AS company, v.monthly_from FROM company_version v
        JOIN company c ON c.key = v.company_key WHERE {_LATEST_TERMS}
    ) k"""
    party = "s.company, s.treaty, s.reinsurer"
    share = f"JOIN v_share s ON s.share_key = x.share_key JOIN {calendar} ON k.company = s.company"
    policy = "JOIN policy p ON p.key = x.policy_key"
    quarter = f"{quarter_of_month('x.month')} AS quarter"
    month = f"CASE WHEN x.month >= k.monthly_from THEN {month_name_of('x.month')} END AS month"
    digits = "CAST(p.key AS TEXT)"
    certificate = f"s.treaty || '-' || s.reinsurer || '-' || substr('0000000', length({digits}) + 1) || {digits}"
    item = f"COALESCE({_word('item', 'x.item')}, (SELECT name FROM company_item WHERE key = x.item))"
    plan = "(SELECT plan FROM policy_version WHERE policy_key = p.key ORDER BY version DESC LIMIT 1)"
    coverage = f"p.coverage_id, {_benefit(plan)} AS benefit"
    return {
        "v_policy": f"""
            SELECT c.code AS company, p.policy_id, l.life_id, x.name, x.plan, x.sex, x.risk_class, x.table_rating,
                {date_of("x.birth_day")} AS birth_date, {date_of("x.issue_day")} AS issue_date,
                {money_of("x.face_cents")} AS face_amount, x.face_cents, x.version, f.path AS file, x.source_row,
                p.coverage_id, {_benefit("x.plan")} AS benefit, NULLIF(x.own_fields, '') AS fields
            FROM policy_version x {policy} JOIN company c ON c.key = p.company_key JOIN life l ON l.key = x.life_key
            JOIN source_file f ON f.key = x.source_key
            WHERE x.void = 0 AND x.version = (SELECT max(version) FROM policy_version WHERE policy_key = p.key)""",
        "v_certificate": f"""
            SELECT {party}, p.policy_id, {certificate} AS certificate, x.serial AS endorsement, {quarter},
                {date_of("x.effective_day")} AS effective_date, {_word("cause", "x.cause")} AS cause,
                {_word("movement", "x.movement")} AS movement, {money_of("x.change_cents")} AS change, x.change_cents,
                {month}, {coverage}
            FROM (
                SELECT policy_key, share_key, 0 AS serial, month, effective_day, cause, movement,
                    ceded_cents AS change_cents FROM cession
                UNION ALL SELECT policy_key, share_key, serial, month, effective_day, cause, movement, change_cents
                FROM certificate_endorsement
            ) x {share} {policy}""",
        "v_cession": f"""
            SELECT company, treaty, reinsurer, policy_id, certificate, {money_of("sum(change_cents)")} AS ceded_amount,
                sum(change_cents) AS ceded_cents, max(endorsement) AS endorsements, coverage_id, benefit
            FROM v_certificate GROUP BY company, treaty, reinsurer, policy_id, certificate, coverage_id, benefit""",
        "v_ledger": f"""
            SELECT {quarter}, {party}, p.policy_id, {item} AS item,
                {date_of("x.effective_day")} AS effective_date, {money_of("x.amount_cents")} AS amount, x.amount_cents,
                {_word("reason", "x.reason")} AS reason, {month}, {coverage}
            FROM ledger_line x {share} {policy}
            UNION ALL SELECT {quarter}, {party}, NULL, x.item, {date_of("x.effective_day")},
                {money_of("x.amount_cents")}, x.amount_cents, {_word("reason", "x.reason")}, {month}, NULL, NULL
            FROM ledger_treaty_line x {share}""",
        "v_claim": f"""
            SELECT {quarter}, {party}, p.policy_id, x.claim_id, x.status, {date_of("x.death_day")} AS date_of_death,
                {money_of("x.recovered_cents")} AS recovered, {money_of("x.outstanding_cents")} AS outstanding,
                x.recovered_cents, x.outstanding_cents, {month}, {coverage}
            FROM claim_position x {share} {policy}""",
    }
