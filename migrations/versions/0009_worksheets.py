"""Reported figures, worksheets' periods and the totals that they read, held terms, and termination as a cause."""

import sqlalchemy as sa
from alembic import op

from treatybook.store.guards import append_only
from treatybook.store.views import date_of, month_name_of, quarter_of_month

revision = "0009"
down_revision = "0008"


def _columns(kind: type[sa.Integer] | type[sa.Text], names: str) -> list[sa.Column[int | str]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def upgrade() -> None:
    op.create_table(
        "reported_figure",
        *_columns(sa.Integer, "version source_key source_row known_month booked_month void"),
        sa.Column("reported_day", sa.Integer),
        *_columns(sa.Integer, "company_key figure_day"),
        *_columns(sa.Text, "treaty name value"),
        sa.PrimaryKeyConstraint("company_key", "treaty", "name", "figure_day", "version"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
        sa.ForeignKeyConstraint(["source_key"], ["source_file.key"]),
    )
    op.create_table(
        "dated_total",
        *_columns(sa.Integer, "company_key month share_key item from_day first_year"),
        *_columns(sa.Text, "plan"),
        sa.Column("amount_cents", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("company_key", "month", "share_key", "item", "from_day", "plan", "first_year"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
        sa.ForeignKeyConstraint(["share_key"], ["treaty_share.key"]),
    )
    op.create_table(
        "worksheet_period",
        *_columns(sa.Integer, "company_key month first_day last_day due_day"),
        *_columns(sa.Text, "treaty worksheet period status lines inputs"),
        sa.PrimaryKeyConstraint("company_key", "month", "treaty", "worksheet", "first_day"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
    )
    op.create_table(
        "held_term",
        *_columns(sa.Integer, "company_key month"),
        *_columns(sa.Text, "treaty section worksheet"),
        sa.PrimaryKeyConstraint("company_key", "month", "treaty", "section", "worksheet"),
        sa.ForeignKeyConstraint(["company_key"], ["company.key"]),
    )
    append_only("reported_figure", "dated_total", "worksheet_period", "held_term")
    op.execute("INSERT INTO vocabulary (kind, number, name) VALUES ('cause', 17, 'termination')")
    op.execute(f"""
        CREATE VIEW v_figure AS SELECT c.code AS company, x.treaty, x.name, {date_of("x.figure_day")} AS date, x.value,
            x.version, f.path AS file, x.source_row
        FROM reported_figure x JOIN company c ON c.key = x.company_key JOIN source_file f ON f.key = x.source_key
        WHERE x.void = 0 AND x.version = (
            SELECT max(version) FROM reported_figure
            WHERE company_key = x.company_key AND treaty = x.treaty AND name = x.name AND figure_day = x.figure_day
        )""")
    on_postgresql = op.get_bind().dialect.name == "postgresql"
    lines = "json_each_text(CAST(x.lines AS json))" if on_postgresql else "json_each(x.lines)"
    monthly_from = """(
        SELECT monthly_from FROM company_version WHERE company_key = x.company_key ORDER BY source_key DESC LIMIT 1
    )"""
    op.execute(f"""
        CREATE VIEW v_worksheet AS SELECT {quarter_of_month("x.month")} AS quarter, c.code AS company, x.treaty,
            x.worksheet, x.period, {date_of("x.last_day")} AS period_end, l.key AS line, l.value, x.status,
            CASE WHEN x.month >= {monthly_from} THEN {month_name_of("x.month")} END AS month
        FROM worksheet_period x JOIN company c ON c.key = x.company_key, {lines} l
        WHERE x.month = (
            SELECT max(month) FROM worksheet_period WHERE company_key = x.company_key AND treaty = x.treaty
                AND worksheet = x.worksheet AND first_day = x.first_day
        )""")
