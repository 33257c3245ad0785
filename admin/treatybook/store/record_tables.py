"""Tables for the records that users load. An amendment or a withdrawal is a further version of its record."""

from typing import Any

from sqlalchemy import CheckConstraint, Index, PrimaryKeyConstraint, UniqueConstraint
from sqlalchemy import text as sql
from sqlmodel import Field, SQLModel

from treatybook.core.periods import NEVER
from treatybook.store.fields import CLUSTERED, big, day, link, number, own_key, text


class Record(SQLModel):
    """What every version of a record carries.

    From `known_month` it replaces the versions before it; from `booked_month` it counts, unless it is void.
    Both are months in quarterly books too, so that a company can turn monthly with its records already loaded.
    """

    version: int
    source_key: int = Field(foreign_key="source_file.key")
    source_row: int
    known_month: int
    booked_month: int
    void: int
    reported_day: int | None = Field(None, sa_column_kwargs={"info": {"blank": NEVER}})


def versions_of(*key: str) -> PrimaryKeyConstraint:
    return PrimaryKeyConstraint(*key, "version")


def _index_where_given(column: str) -> Index:
    given: Any = sql(f"{column} IS NOT NULL")
    return Index(None, "company_key", column, sqlite_where=given, postgresql_where=given)


class Life(SQLModel, table=True):
    __tablename__ = "life"
    __table_args__ = (UniqueConstraint("company_key", "life_id", "implied"),)
    key: int = own_key()
    company_key: int = link("company")
    life_id: str = text()
    implied: int = number()  # above 0 if it is named after its coverage, which must not join it to a life of that name


class Policy(SQLModel, table=True):
    """One coverage of a policy. Every `policy_key` is the key of a coverage."""

    __tablename__ = "policy"
    __table_args__ = (UniqueConstraint("company_key", "policy_id", "coverage_id"), _index_where_given("base_key"))
    key: int = own_key()
    company_key: int = link("company")
    policy_id: str = text()
    coverage_id: str = text()  # empty for the base
    base_key: int | None = link("policy", optional=True)  # a rider's base coverage


class PolicyVersion(Record, table=True):
    __tablename__ = "policy_version"
    __table_args__ = (
        versions_of("policy_key"),
        CheckConstraint("face_cents >= 0", name="face"),  # a waiver has none
        CheckConstraint("birth_day IS NOT NULL OR issue_age IS NOT NULL", name="age"),
        Index(None, "company_key", "life_key"),
        _index_where_given("life_key_2"),
        CLUSTERED,
    )
    policy_key: int = link("policy")
    company_key: int = number()
    life_key: int = link("life")
    name: str = text()
    plan: str = text()
    issue_day: int = day()
    face_cents: int = big()
    sex: str = text()
    birth_day: int | None = day(optional=True)
    issue_age: int | None = number(optional=True)
    risk_class: str = text()
    annual_premium_cents: int | None = big(optional=True)
    table_rating: int = number()
    flat_extra_micros: int = big()  # millionths, a year per 1,000
    flat_extra_years: int | None = number(optional=True)
    other_insurance_cents: int = big()
    life_key_2: int | None = link("life", optional=True)
    sex_2: str = text()
    birth_day_2: int | None = day(optional=True)
    issue_age_2: int | None = number(optional=True)
    risk_class_2: str = text()
    table_rating_2: int = number()
    uninsurable: int = number()  # which life of a joint policy is: 0, 1 or 2
    converted_from_key: int | None = link("policy", optional=True)
    own_fields: str = text()  # see rules.history.own_fields


class Namesake(SQLModel, table=True):
    """A policy that has at some time shared a name and birth date with another life."""

    __tablename__ = "namesake"
    __table_args__ = (CLUSTERED,)
    company_key: int = link("company", primary=True)
    policy_key: int = link("policy", primary=True)


class Facultative(Record, table=True):
    __tablename__ = "facultative"
    __table_args__ = (
        versions_of("policy_key", "treaty"),
        CheckConstraint("amount_cents > 0", name="amount"),
        CLUSTERED,
    )
    policy_key: int = link("policy")
    treaty: str = text()
    amount_cents: int = big()
    table_rating: int | None = number(optional=True)  # the reinsurer's own, where it differs from the policy's
    flat_extra_micros: int | None = big(optional=True)


class Offer(Record, table=True):
    """One step in placing a policy facultatively."""

    __tablename__ = "offer"
    __table_args__ = (versions_of("policy_key", "treaty", "status_day"), CLUSTERED)
    policy_key: int = link("policy")
    treaty: str = text()
    status_day: int = day()
    status: str = text()
    amount_cents: int = big()
    table_rating: int | None = number(optional=True)
    flat_extra_micros: int | None = big(optional=True)


class Transaction(Record, table=True):
    __tablename__ = "policy_transaction"
    __table_args__ = (versions_of("policy_key", "type", "effective_day"), CLUSTERED)
    policy_key: int = link("policy")
    type: str = text()
    effective_day: int = day()
    amount_cents: int | None = big(optional=True)
    value: str = text()  # what a change that is not of money changes to: a rating, a class, a policy number


class Claim(Record, table=True):
    """One status of a claim. A claim moved to another policy is voided under the first."""

    __tablename__ = "claim"
    __table_args__ = (
        versions_of("policy_key", "claim_id", "status_day", "step"),
        CheckConstraint("status IN ('pending', 'paid', 'denied', 'rescinded')", name="status"),
        Index(None, "claim_id"),
        CLUSTERED,
    )
    policy_key: int = link("policy")
    claim_id: str = text()
    status_day: int = day()
    status: str = text()
    death_day: int = day()
    amount_paid_cents: int | None = big(optional=True)
    interest_cents: int | None = big(optional=True)
    expenses_cents: int | None = big(optional=True)
    cause: str = text()
    event_id: str = text()
    step: int = number()  # 0 or 1, which tells a day's two rows apart
    benefit_due_cents: int | None = big(optional=True)
    declined_contest: str = text()  # reinsurers' codes, between semicolons
    agreed_by: str = text()
    empty_as_zero: int = number()  # 1 on a row from release 0.1, which stored an empty interest or expenses as 0
