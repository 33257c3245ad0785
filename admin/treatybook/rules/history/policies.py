"""Booked records made ready for the rules: lives numbered, ages worked out, and each record tied to its policy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treatybook.core.columns import BLANK, Array, Columns, distinct, locate
from treatybook.core.dates import age_at_issue
from treatybook.core.problems import Problem, Refused
from treatybook.rules.history import conversion, joint
from treatybook.rules.history.conditions import retention_cents
from treatybook.rules.history.lives import Lives
from treatybook.rules.history.placement import placed
from treatybook.rules.history.policy_changes import renumbered
from treatybook.rules.history.records import Records
from treatybook.rules.history.timeline import Timeline
from treatybook.terms.company import Company
from treatybook.terms.plan import Plan


@dataclass(frozen=True)
class Insured:
    """What the company has insured. Every record has `row`, its policy's place in `policies`.

    Beyond the stored columns, a policy has `life` and `life_2`; `age`, at its own issue on the company's basis;
    `plan_number`; `retention_cents`; and `origin`, the row of the policy whose underwriting it carries, which is its
    own unless it is a conversion.
    """

    company: Company
    policies: Columns
    facultative: Columns
    transactions: Columns
    claims: Columns  # the latest status of each claim

    @cached_property
    def plans(self) -> list[Plan]:
        return list(self.company.plans.values())

    @cached_property
    def lives(self) -> Lives:
        return Lives(self.policies)

    @cached_property
    def underwritten(self) -> Columns:
        return underwritten(self.policies)

    @cached_property
    def face_changes(self) -> Timeline:
        changes = self.of_type("face_change", "paid_up")
        changes = changes.take(changes.amount_cents != BLANK).sorted_by("type")
        return Timeline(changes.row, changes.effective_day, changes.amount_cents)

    @cached_property
    def premiums_ended(self) -> Columns:
        return conversion.premiums_ended(self.policies, self.by_plan([plan.premium_years or 0 for plan in self.plans]))

    def face_on(self, rows: Array, days: Array | int) -> Array:
        """With that day's changes made, and whether or not cover has ended."""
        return self.face_changes.on(rows, days, self.policies.face_cents[rows])

    def of_type(self, *types: str) -> Columns:
        return self.transactions.take(np.logical_or.reduce([self.transactions.type == kind for kind in types]))

    def by_plan(self, values: list[int] | list[bool]) -> Array:
        """A value for each of `plans`, spread over the policies."""
        spread: Array = np.array(values)[self.policies.plan_number]
        return spread


def underwritten(policies: Columns) -> Columns:
    """The columns that conditions are tested on."""
    tested = policies.only("issue_day", "age", "plan").plus(table_rating=joint.rating_for_conditions(policies))
    return tested.take(policies.origin) if conversion.any_converted(policies) else tested


def insured(company: Company, booked: Records) -> Insured:
    policies = booked.policies.sorted_by("policy_key")

    def tied(records: Columns) -> Columns:
        return records.plus(row=locate(records.policy_key, policies.policy_key))

    transactions = tied(booked.transactions)
    policies = renumbered(_with_lives(policies), transactions)
    policies = conversion.with_origins(policies, transactions)
    age = age_at_issue(policies.birth_day, policies.issue_age, policies.issue_day, company.header.age_basis)
    policies = joint.with_ages(policies.plus(age=age), company.header.age_basis)
    policies = policies.plus(
        plan_number=_plan_numbers(company, policies), retention_cents=retention_cents(company, underwritten(policies))
    )
    _refuse_misfits(company, policies)
    return Insured(
        company,
        policies,
        conversion.with_inherited(policies, placed(tied(booked.facultative), tied(booked.offers))),
        transactions,
        tied(booked.claims).sorted_by("status_day").last_of("row"),
    )


def _with_lives(policies: Columns) -> Columns:
    second = np.flatnonzero(policies.life_key_2 != BLANK)
    numbers = distinct(np.concatenate([policies.life_key, policies.life_key_2[second]]))[1]
    life_2 = np.full(len(policies), BLANK)
    life_2[second] = numbers[len(policies) :]
    return policies.plus(life=numbers[: len(policies)], life_2=life_2)


def _plan_numbers(company: Company, policies: Columns) -> Array:
    numbers = {code: number for number, code in enumerate(company.plans)}
    rows, which = distinct(policies.plan)
    found: Array = np.array([numbers.get(code, BLANK) for code in policies.plan[rows]], np.int64)[which]
    return found


def _refuse_misfits(company: Company, policies: Columns) -> None:
    """Loading checks this for each policy's current version; an earlier one can still miss amended terms."""
    misfits = policies.take((policies.plan_number == BLANK) | (policies.retention_cents == BLANK))
    if len(misfits):
        raise Refused(
            Problem(
                f"{company.code} policy {row['policy_id']} (plan {row['plan']}, issue age {row['age']}) "
                f"fits no {'plan' if row['plan_number'] == BLANK else 'retention row'}",
                "Add one to the company's file and load it with --amend.",
            )
            for row in misfits.take(slice(20)).rows()
        )
