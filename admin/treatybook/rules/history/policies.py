"""Booked records made ready for the rules: lives numbered, ages worked out, and each record tied to its policy."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from treatybook.core.columns import BLANK, Array, distinct, locate, picked, ranked, texts
from treatybook.core.corrections import Correction
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import coverage_name
from treatybook.formulas.figures import Given
from treatybook.rules.history import claims, conversion, joint, own_fields
from treatybook.rules.history.booked import (
    Claims,
    Policies,
    PolicyDays,
    StandingClaims,
    Transactions,
    Underwriting,
)
from treatybook.rules.history.conditions import fits_no_retention, retentions
from treatybook.rules.history.lives import Lives
from treatybook.rules.history.placement import placed
from treatybook.rules.history.policy_changes import latest_numbers
from treatybook.rules.history.records import (
    NamedVersions,
    OfferVersions,
    PolicyFacts,
    PolicyVersions,
    Records,
    particulars_of,
)
from treatybook.rules.history.timeline import Timeline
from treatybook.terms.company import Company
from treatybook.terms.plan import Benefit, Plan


@dataclass(frozen=True)
class Insured:
    """What the company has insured."""

    company: Company
    policies: Policies
    versions: PolicyVersions  # the same, row for row, as they were read
    underwritten: Underwriting  # and what each one's origin was underwritten on
    facultative: conversion.Facultative
    offers: OfferVersions
    transactions: Transactions
    claim_rows: Claims  # every one, in order
    offered_keys: Array  # of the policies that have any facultative offer or placement
    uncorrected: frozenset[Correction]  # those that its version of the rules lacks
    retention_missing: Array | None = None  # for each policy, why its retention could not be worked out

    @property
    def particulars(self) -> NamedVersions:
        """Row for row with the policies, if the records were read with their names."""
        return particulars_of(self.versions)

    @cached_property
    def claims(self) -> StandingClaims:
        """Each policy's claim as it stands."""
        return claims.standing(self)

    @cached_property
    def plans(self) -> list[Plan]:
        return list(self.company.plans.values())

    @cached_property
    def was_offered(self) -> Array:
        return conversion.handed_down(self.policies, np.isin(self.policies.policy_key, self.offered_keys))

    @cached_property
    def lives(self) -> Lives:
        return Lives(self.policies)

    @cached_property
    def riders(self) -> Array:
        """Their rows, in order of base."""
        rows = np.flatnonzero(self.policies.base_key != BLANK)
        return rows[np.argsort(self.policies.base[rows], kind="stable")]

    @cached_property
    def waivers(self) -> Array:
        rows: Array = self.riders[self.policies.benefit[self.riders] == "waiver"]
        return rows

    def with_riders(self, marks: Array) -> Array:
        """Marks also the riders of each marked base."""
        return marks | marks[self.policies.base] if len(self.riders) else marks

    def insures(self, *benefits: Benefit) -> Array:
        return self.by_plan([plan.insures in benefits for plan in self.plans])

    @cached_property
    def face_changes(self) -> Timeline:
        changes = self.of_type("face_change", "paid_up")
        changes = changes.take(changes.amount_cents != BLANK).sorted_by("type")
        return Timeline(changes.row, changes.effective_day, changes.amount_cents)

    @cached_property
    def premiums_ended(self) -> PolicyDays:
        return conversion.premiums_ended(self.policies, self.by_plan([plan.premium_years or 0 for plan in self.plans]))

    @cached_property
    def _fields(self) -> dict[str, Given]:
        return {}

    def field(self, name: str) -> Given:
        """One of the company's own fields, for each policy."""
        if name not in self._fields:
            stored, later = self.versions.own_fields, self.versions.later_fields
            self._fields[name] = own_fields.given(stored, name, self.company.fields[name], later)
        return self._fields[name]

    def face_on(self, rows: Array, days: Array | int) -> Array:
        """With that day's changes made, and whether or not cover has ended."""
        return self.face_changes.on(rows, days, self.policies.face_cents[rows])

    def of_type(self, *types: str) -> Transactions:
        return self.transactions.take(np.logical_or.reduce([self.transactions.type == kind for kind in types]))

    def by_plan(self, values: list[int] | list[bool]) -> Array:
        """A value for each of `plans`, spread over the policies."""
        spread: Array = np.array(values, None if values else bool)[self.policies.plan_number]
        return spread


def insured(company: Company, booked: Records, uncorrected: frozenset[Correction] = frozenset()) -> Insured:
    booked = _without_strays(booked)
    versions = booked.policies.sorted_by("policy_key")
    keys = versions.policy_key
    transactions = Transactions.of(booked.transactions, row=locate(booked.transactions.policy_key, keys))
    claim_rows = claims.in_order(Claims.of(booked.claims, row=locate(booked.claims.policy_key, keys)))
    lineage, ages = conversion.lineage(versions, transactions), joint.ages(versions, company.header.age_basis)
    plan_number = plan_numbers(company, versions.plan)
    benefit = benefits(company, plan_number)
    underwritten = Underwriting.of(versions, ages, table_rating=joint.rating_for_conditions(versions), benefit=benefit)
    if (lineage.parent != BLANK).any():
        underwritten = underwritten.take(lineage.origin).replace(benefit=benefit)
    life, life_2 = _life_numbers(versions)
    base, riders = np.arange(len(keys)), np.flatnonzero(versions.base_key != BLANK)
    base[riders] = locate(versions.base_key[riders], keys)
    of_base = base if len(riders) else slice(None)
    policies = Policies.of(
        lineage,
        ages,
        versions,
        policy_id=latest_numbers(versions.policy_id, transactions)[of_base],
        first_id=versions.policy_id[of_base],
        base=base,
        life=life,
        life_2=life_2,
        plan_number=plan_number,
        benefit=benefit,
        retention_cents=0,
    )
    _refuse_misfits(company, policies, underwritten)
    facultative = conversion.with_inherited(policies, placed(booked.facultative, booked.offers, keys))
    offered = np.concatenate([booked.offers.policy_key, booked.facultative.policy_key])
    found = Insured(
        company,
        policies,
        versions,
        underwritten,
        facultative,
        booked.offers,
        transactions,
        claim_rows,
        offered,
        uncorrected,
    )
    kept = retentions(found)
    return replace(found, policies=policies.replace(retention_cents=kept.cents), retention_missing=kept.missing)


def _without_strays(booked: Records) -> Records:
    """Leaving out a base, as an explanation does to see what that changes, leaves out its riders."""
    keys, bases = booked.policies.policy_key, booked.policies.base_key
    riders = np.flatnonzero(bases != BLANK)
    strays = riders[locate(bases[riders], keys) == BLANK] if len(riders) else riders
    return booked.of_policies(np.delete(keys, strays)) if len(strays) else booked


def _life_numbers(policies: PolicyFacts) -> tuple[Array, Array]:
    second = np.flatnonzero(policies.life_key_2 != BLANK)
    numbers = distinct(np.concatenate([policies.life_key, policies.life_key_2[second]]))[1]
    life_2 = np.full(len(policies), BLANK)
    life_2[second] = numbers[len(policies) :]
    return numbers[: len(policies)], life_2


def plan_numbers(company: Company, plans: Array) -> Array:
    """Each code's place among the company's plans, or BLANK."""
    numbers = {code: number for number, code in enumerate(company.plans)}
    which, codes = ranked(plans)
    found: Array = np.array([numbers.get(code, BLANK) for code in codes], np.int64)[which]
    return found


def benefits(company: Company, plan_number: Array) -> Array:
    """What each plan insures. One that the company lacks is taken as life cover."""
    return picked(texts(plan.insures for plan in company.plans.values()), plan_number, "life")


def _refuse_misfits(company: Company, policies: Policies, underwritten: Underwriting) -> None:
    """Loading checks this for each policy's current version; an earlier one can still miss amended terms."""
    misfits = policies.take((policies.plan_number == BLANK) | fits_no_retention(company, underwritten))
    if len(misfits):
        raise Refused(
            Problem(
                f"{company.code} policy {coverage_name(row['policy_id'], row['coverage_id'])} "
                f"(plan {row['plan']}, issue age {row['age']}) "
                f"fits no {'plan' if row['plan_number'] == BLANK else 'retention row'}",
                "Add one to the company's file and load it with --amend.",
            )
            for row in misfits.take(slice(20)).rows()
        )
