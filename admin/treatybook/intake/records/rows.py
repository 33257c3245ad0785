"""Rows of the record files as their checks get them: one company's, with a column for each of the file's fields.

Payments and adjustments have no class here, because they are checked only as the versions that would be stored.
"""

from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers, Texts
from treatybook.rules.history.records import Placing


class FileRows(ColumnSet):
    source_key: Integers
    source_row: Integers
    sound: Flags  # false once a cell has been refused, so that it causes no further problems
    reported_day: Days


class RecordRows(FileRows):
    void: Integers  # 1 for a withdrawal, which need give only its key


class NamingPolicies(FileRows):
    policy_id: Texts  # any number that the policy has had
    coverage_id: Texts  # empty for the base, or for the whole policy


class Particulars(NamingPolicies):
    """A policy as it was issued. Columns ending in _2 are a joint policy's second life."""

    life_id: Texts  # empty where the policy has its life to itself
    name: Texts
    plan: Texts
    issue_day: Days
    face_cents: Cents
    sex: Texts
    birth_day: Days
    issue_age: Integers
    risk_class: Texts
    annual_premium_cents: Cents
    table_rating: Integers
    flat_extra_micros: Integers  # millionths, a year per 1,000
    flat_extra_years: Integers
    other_insurance_cents: Cents
    life_id_2: Texts
    sex_2: Texts
    birth_day_2: Days
    issue_age_2: Integers
    risk_class_2: Texts
    table_rating_2: Integers
    uninsurable: Integers  # which life of a joint policy is: 0, 1 or 2
    converted_from: Texts  # the original policy's number
    converted_from_coverage: Texts  # and which of its riders, if it was one
    own_fields: Texts  # the company's own, packed


class PolicyRows(Particulars, RecordRows):
    pass


class FacultativeRows(NamingPolicies, RecordRows, Placing):
    pass


class OfferRows(FacultativeRows):
    status_day: Days
    status: Texts


class TransactionRows(NamingPolicies, RecordRows):
    type: Texts
    effective_day: Days
    amount_cents: Cents
    value: Texts  # what a change that is not of money changes to


class ClaimRows(NamingPolicies, RecordRows):
    claim_id: Texts
    death_day: Days
    status: Texts
    status_day: Days
    amount_paid_cents: Cents
    interest_cents: Cents
    expenses_cents: Cents
    cause: Texts
    event_id: Texts
    benefit_due_cents: Cents
    declined_contest: Texts  # reinsurers' codes
    agreed_by: Texts


class FigureRows(RecordRows):
    treaty: Texts
    name: Texts
    figure_day: Days
    value: Texts


class SnapshotRows(Particulars):
    """A policy in a full listing, whose face and rating are those of the listing's day."""

    listing_day: Days
    account_cents: Cents
    status: Texts
    termination_day: Days
    surrender_cents: Cents
