"""Views for plain SQL, with dates, quarters, names and amounts as people read them."""

from alembic import op
from sqlalchemy import column, table

from treatybook.store.views import date_of, money_of, quarter_of

revision = "0004"
down_revision = "0003"

_WORDS = {
    "item": (
        1,
        "premium substandard flat_extra policy_fee allowance flat_extra_allowance premium_tax claim claim_interest "
        "claim_expense surrender dividend maturity ceding_commission",
    ),
    "reason": (1, "due change refund benefit late correction reversal"),
    "cause": (
        0,
        "none expiry not_taken rescinded died_before_issue surrender lapse death conversion - issue face_change "
        "amendment recapture refill takeover policy_change",
    ),
    "movement": (
        0,
        "opening new_business reinstatements increases transfers_in decreases deaths lapses surrenders "
        "expiries_and_maturities not_taken conversions recaptures transfers_out corrections closing",
    ),
}


def _word(kind: str, number: str) -> str:
    return f"(SELECT name FROM vocabulary WHERE kind = '{kind}' AND number = {number})"


def _certificate(policy_key: str) -> str:
    digits = f"CAST({policy_key} AS TEXT)"
    return f"s.treaty || '-' || s.reinsurer || '-' || substr('0000000', length({digits}) + 1) || {digits}"


def upgrade() -> None:
    op.bulk_insert(
        table("vocabulary", column("kind"), column("number"), column("name")),
        [
            {"kind": kind, "number": number, "name": name}
            for kind, (first, names) in _WORDS.items()
            for number, name in enumerate(names.split(), first)
            if name != "-"
        ],
    )
    party = "s.company, s.treaty, s.reinsurer"
    share = "JOIN v_share s ON s.share_key = x.share_key"
    policy = "JOIN policy p ON p.key = x.policy_key"
    views = {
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
            SELECT {party}, p.policy_id, {_certificate("p.key")} AS certificate, x.serial AS endorsement,
                {quarter_of("x.quarter")} AS quarter, {date_of("x.effective_day")} AS effective_date,
                {_word("cause", "x.cause")} AS cause, {_word("movement", "x.movement")} AS movement,
                {money_of("x.change_cents")} AS change, x.change_cents
            FROM (
                SELECT policy_key, share_key, 0 AS serial, quarter, effective_day, cause, movement,
                    ceded_cents AS change_cents FROM cession
                UNION ALL SELECT policy_key, share_key, serial, quarter, effective_day, cause, movement, change_cents
                FROM certificate_endorsement
            ) x {share} {policy}""",
        "v_cession": f"""
            SELECT company, treaty, reinsurer, policy_id, certificate, {money_of("sum(change_cents)")} AS ceded_amount,
                sum(change_cents) AS ceded_cents, max(endorsement) AS endorsements
            FROM v_certificate GROUP BY company, treaty, reinsurer, policy_id, certificate""",
        "v_ledger": f"""
            SELECT {quarter_of("x.quarter")} AS quarter, {party}, p.policy_id, {_word("item", "x.item")} AS item,
                {date_of("x.effective_day")} AS effective_date, {money_of("x.amount_cents")} AS amount, x.amount_cents,
                {_word("reason", "x.reason")} AS reason
            FROM ledger_line x {share} {policy}
            UNION ALL SELECT {quarter_of("x.quarter")}, {party}, NULL, x.item, {date_of("x.effective_day")},
                {money_of("x.amount_cents")}, x.amount_cents, {_word("reason", "x.reason")}
            FROM ledger_treaty_line x {share}""",
        "v_account": f"""
            SELECT {quarter_of("x.quarter")} AS quarter, {party}, x.item, {money_of("sum(x.amount_cents)")} AS amount,
                sum(x.amount_cents) AS amount_cents
            FROM (
                SELECT quarter, share_key, {_word("item", "item")} AS item, amount_cents FROM statement_line
                UNION ALL SELECT quarter, share_key, item, amount_cents FROM ledger_treaty_line
            ) x {share} GROUP BY x.quarter, {party}, x.item""",
        "v_claim": f"""
            SELECT {quarter_of("x.quarter")} AS quarter, {party}, p.policy_id, x.claim_id, x.status,
                {date_of("x.death_day")} AS date_of_death, {money_of("x.recovered_cents")} AS recovered,
                {money_of("x.outstanding_cents")} AS outstanding, x.recovered_cents, x.outstanding_cents
            FROM claim_position x {share} {policy}""",
        "v_deficit": f"""
            SELECT {quarter_of("x.quarter")} AS quarter, {party}, x.period, x.origin,
                {money_of("x.carried_cents")} AS carried, x.carried_cents
            FROM deficit x {share}""",
    }
    for name, query in views.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
