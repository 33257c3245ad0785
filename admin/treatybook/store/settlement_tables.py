"""Tables for the records that belong to an account, not to a policy. Amounts are signed as in the ledger."""

from treatybook.store.fields import big, day, link, text
from treatybook.store.record_tables import Record, versions_of


class Payment(Record, table=True):
    """Cash: positive from the ceding company, negative from the reinsurer."""

    __tablename__ = "payment"
    __table_args__ = (versions_of("company_key", "payment_id"),)
    company_key: int = link("company")
    payment_id: str = text()
    treaty: str = text()
    reinsurer: str = text()
    payment_day: int = day()
    amount_cents: int = big()
    for_period: str = text()  # the name of the month or quarter whose statement it pays
    claim_id: str = text()  # or the claim that it settles ahead of the account
    note: str = text()


class ReportedFigure(Record, table=True):
    __tablename__ = "reported_figure"
    __table_args__ = (versions_of("company_key", "treaty", "name", "figure_day"),)
    company_key: int = link("company")
    treaty: str = text()  # empty if it serves each treaty that declares the name
    name: str = text()
    figure_day: int = day()
    value: str = text()  # a plain decimal, with its percent sign if it has one


class Adjustment(Record, table=True):
    __tablename__ = "adjustment"
    __table_args__ = (versions_of("company_key", "adjustment_id"),)
    company_key: int = link("company")
    adjustment_id: str = text()
    treaty: str = text()
    reinsurer: str = text()
    effective_day: int = day()
    amount_cents: int = big()  # 0 in a reversal, which follows the adjustment that it `reverses`
    reverses: str = text()
    reason: str = text()
    policy_key: int | None = link("policy", optional=True)
