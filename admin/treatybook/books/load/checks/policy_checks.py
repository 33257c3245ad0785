"""Checks of each policy by itself, and against its company's terms."""

from collections.abc import Collection

import numpy as np

from treatybook.books.load.checks.field_checks import check_given
from treatybook.books.load.work import Cedant, Row, Words
from treatybook.books.load.written import LoadedPolicies
from treatybook.core.column_sets import ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, Array, is_among, texts
from treatybook.core.dates import add_months, completed_months
from treatybook.core.periods import NEVER, as_date
from treatybook.core.problems import suggestion
from treatybook.intake.records.rows import Particulars, PolicyRows
from treatybook.rules.ceding.amendments import applies_from, edition_on
from treatybook.rules.history import joint
from treatybook.rules.history.booked import Ages, Underwriting
from treatybook.rules.history.conditions import fits_keys, fits_no_retention
from treatybook.store.record_lookups import in_order
from treatybook.store.records import riders_among
from treatybook.terms.treaty import Treaty

OLDEST = 120
_WAIVER_ALONE = (
    "is a waiver, which can only be a rider",
    "Give the row the policy_id of the policy whose premiums it waives, and a coverage_id.",
)


class AgedPolicies(LoadedPolicies, Ages, Underwriting):
    """With the age and the rating that conditions are tested on, which for a joint policy come from both lives."""


class HeldClasses(ColumnSet):
    """A risk class that a policy has from some day on, and the row that says so."""

    risk_class: Texts
    since_day: Days
    plan: Texts
    issue_day: Days
    source_key: Integers
    source_row: Integers


def day_in(column: str) -> Words:
    return lambda row: str(as_date(row[column]))


def benefits_of(cedant: Cedant, plans: Array) -> Array:
    """What each plan insures. The rules' own way to find that would import pandas."""
    others = {code: plan.insures for code, plan in cedant.company.plans.items() if plan.insures != "life"}
    return texts(others.get(code, "life") for code in plans.tolist()) if others else texts(["life"]).repeat(len(plans))


def shape_policies(cedant: Cedant, rows: PolicyRows) -> PolicyRows:
    flag, company = cedant.load.flag, cedant.company
    standing = rows.void == 0
    unknown = standing & ~is_among(rows.plan, {"", *company.plans})
    message = f"is not a plan of {company.code}"
    flag(rows, unknown, "plan", "plan", "plan", message, lambda row: suggestion(row["plan"], company.plans))
    sound, is_base = standing & rows.sound, rows.coverage_id == ""
    # A rider's lives are checked once it has taken what it leaves out from its base.
    wrong = unknown | check_lives_given(cedant, rows, sound & is_base) | check_faces(cedant, rows, sound & ~unknown)
    loose = sound & (rows.converted_from_coverage != "") & (rows.converted_from == "")
    message, remedy = "is empty, though converted_from_coverage is not", "Give the number of the rider's policy."
    flag(rows, loose, "conversion", "converted_from", None, message, remedy)
    check_given(cedant, rows, sound)
    alone = standing & is_base & (benefits_of(cedant, rows.plan) == "waiver")
    flag(rows, alone, "waiver", "plan", "plan", *_WAIVER_ALONE)
    return rows.replace(sound=rows.sound & ~(wrong | alone), face_cents=np.maximum(rows.face_cents, 0))


def check_faces(cedant: Cedant, rows: Particulars | LoadedPolicies, checked: Array) -> Array:
    """Only a waiver may do without one."""
    faceless: Array = checked & (rows.face_cents <= 0)
    faceless[faceless] = benefits_of(cedant, rows.plan[faceless]) != "waiver"
    cedant.load.flag(
        rows,
        faceless,
        "empty",
        "face_amount",
        None,
        lambda row: f"is {'0' if row['face_cents'] == 0 else 'empty'}, and plan {row['plan']} is not a waiver",
        "Give the coverage's own face.",
    )
    return faceless


def check_lives_given(cedant: Cedant, rows: PolicyRows, sound: Array) -> Array:
    """Marks the rows that are refused."""
    flag = cedant.load.flag
    unknown = sound & (rows.sex == "")
    flag(rows, unknown, "empty", "sex", None, "is empty, and the rider is not on its base's life", "Fill it in.")
    two_lives = (rows.sex_2 != "") | (rows.life_id_2 != "") | (rows.birth_day_2 != NEVER) | (rows.issue_age_2 != BLANK)
    two_lives |= (rows.risk_class_2 != "") | (rows.table_rating_2 != 0)
    wrong = unknown | _check_age(cedant, rows, sound, "") | _check_age(cedant, rows, sound & two_lives, "_2")
    sexless = sound & two_lives & (rows.sex_2 == "")
    flag(rows, sexless, "joint", "sex_2", None, "is empty, though the row has a second life", "Fill it in.")
    twice = sound & (rows.life_id_2 != "") & (rows.life_id_2 == rows.life_id)
    flag(rows, twice, "joint", "life_id_2", "life_id_2", "is the first life as well", "Give each life its own id.")
    alone = sound & ~two_lives & (rows.uninsurable != 0)
    flag(rows, alone, "joint", "uninsurable", "uninsurable", "applies only to a joint policy", "Leave it empty.")
    refused: Array = wrong | sexless | twice
    return refused


def _check_age(cedant: Cedant, rows: PolicyRows, checked: Array, life: str) -> Array:
    if not checked.any():
        return checked
    flag, born, stated = cedant.load.flag, rows[f"birth_day{life}"], rows[f"issue_age{life}"]
    column, birth = f"birth_date{life}", day_in(f"birth_day{life}")
    ageless = checked & (born == NEVER) & (stated == BLANK)
    flag(rows, ageless, "empty", column, None, f"is empty, and so is issue_age{life}", "Give one of them.")
    dated = checked & (born != NEVER)
    unborn = dated & (born > rows.issue_day)
    remedy = "Correct one of the two dates."
    flag(
        rows,
        unborn,
        "dates",
        column,
        birth,
        lambda row: f"is after the issue date, {as_date(row['issue_day'])}",
        remedy,
    )
    age = completed_months(np.minimum(born, rows.issue_day), rows.issue_day) // 12
    ancient = dated & (age > OLDEST)
    flag(rows, ancient, "dates", column, birth, f"makes the life over {OLDEST} at issue", remedy)
    # The company may state the age last, nearest or next birthday.
    odd = dated & ~unborn & ~ancient & (stated != BLANK) & (stated != age) & (stated != age + 1)
    flag(
        rows.plus(age=age),
        odd,
        "dates",
        f"issue_age{life}",
        f"issue_age{life}",
        lambda row: f"does not fit the birth date, by which the life was {row['age']} last birthday at issue",
        "Correct one, or leave the age empty.",
    )
    wrong: Array = ageless | unborn | ancient
    return wrong


def check_new_policies(cedant: Cedant, rows: LoadedPolicies) -> None:
    check_terms_fit(cedant, rows)
    start = cedant.company.calendar.first
    if cedant.closed and not cedant.load.options.opening:
        cedant.load.flag(
            rows,
            (rows.version == 1) & (rows.issue_day < start.first_day) & (rows.reported_day == NEVER),
            "opening",
            "issue_date",
            day_in("issue_day"),
            f"is before the accounts start in {start.name}, and a {start.noun} is already closed",
            "Give it a reported_date to bill it from issue, or load it with --opening if it was settled elsewhere.",
        )


def with_ages(cedant: Cedant, rows: LoadedPolicies) -> AgedPolicies:
    ages = joint.ages(rows, cedant.company.header.age_basis)
    benefit = benefits_of(cedant, rows.plan)
    return AgedPolicies.of(rows, ages, table_rating=joint.rating_for_conditions(rows), benefit=benefit)


def check_terms_fit(cedant: Cedant, policies: LoadedPolicies) -> None:
    """A conversion takes its retention, treaties and class from the original policy, which has passed already."""
    flag, company, rows = cedant.load.flag, cedant.company, with_ages(cedant, policies)
    is_waiver = rows.benefit == "waiver"
    _check_waivers(cedant, rows, is_waiver)

    def particulars(row: Row) -> str:
        issued = as_date(row["issue_day"])
        return f"plan {row['plan']}, issue age {row['age']}, table {row['table_rating']}, issued {issued}"

    flag(
        rows,
        fits_no_retention(company, rows) & (rows.converted_from_key == BLANK),
        "retention",
        "",
        None,
        lambda row: f"fits no [[retention]] row of {company.code}: {particulars(row)}",
        "Correct the policy, or add a row to the company's retention.",
    )
    for code, plan in company.plans.items():
        if plan.to_age and (old := rows.youngest >= plan.to_age).any():
            message = f"ends at age {plan.to_age}, which the life had reached at issue"
            flag(rows, old & (rows.plan == code), "age", "plan", "plan", message, "Correct the plan or the age.")
    for treaty in cedant.treaties.values():
        check_priced(cedant, treaty, rows, takes_automatically(treaty, rows) & (rows.converted_from_key == BLANK))


def _check_waivers(cedant: Cedant, rows: AgedPolicies, is_waiver: Array) -> None:
    """A plan's kind can change after its policies are stored."""
    flag, waivers = cedant.load.flag, rows.take(is_waiver)
    check_faces(cedant, rows, ~is_waiver)
    if not len(waivers):
        return
    alone = ~np.isin(waivers.policy_key, riders_among(cedant.connection, in_order(waivers.policy_key)).key)
    flag(waivers, alone, "waiver", "plan", "plan", *_WAIVER_ALONE)
    if codes := [
        code
        for code, treaty in cedant.treaties.items()
        if getattr(treaty, "waiver", None) and treaty.bills_premiums and treaty.has_accounts
    ]:
        message = f"is empty, and treaty {codes[0]} shares a waiver's premium"
        remedy = "Give the waiver's own yearly premium, which may be 0."
        flag(waivers, waivers.annual_premium_cents == BLANK, "premium", "annual_premium", None, message, remedy)


def takes_automatically(treaty: Treaty, policies: Underwriting) -> Array:
    """For certain. A cover with `when` may not take the policy, so what it lacks for one is left to the close."""
    takes = np.zeros(len(policies), bool)
    for since, cover in treaty.covers():
        fit = cover.is_automatic and cover.when is None and fits_keys(cover, policies)
        takes = np.where(policies.issue_day >= since, fit, takes)
    return takes


def check_priced(cedant: Cedant, treaty: Treaty, rows: LoadedPolicies, taken: Array) -> None:
    """The treaty must be able to price each policy that it could take."""
    if treaty.bills_premiums and treaty.has_accounts and all(edition.shares_premium for edition in treaty.editions()):
        message = f"is empty, and treaty {treaty.code} shares the policy's premium"
        lacking = taken & (rows.annual_premium_cents == BLANK)
        cedant.load.flag(rows, lacking, "premium", "annual_premium", None, message, "Fill it in.")
        cedant.load.warn(
            rows.take(taken & (rows.annual_premium_cents == 0)),
            "zero",
            lambda row: f"has an annual_premium of 0, so treaty {treaty.code} gives cover for no premium",
            "If 0 stands for a premium that is not known, give it.",
        )
    own = taken & (rows.converted_from_key == BLANK)
    first = HeldClasses.of(rows, since_day=rows.issue_day)
    check_class(cedant, treaty, first, own & (rows.uninsurable != 1), "risk_class")
    second = first.replace(risk_class=rows.risk_class_2)
    check_class(cedant, treaty, second, own & (rows.life_key_2 != BLANK) & (rows.uninsurable != 2), "risk_class_2")


def check_class(cedant: Cedant, treaty: Treaty, rows: HeldClasses, taken: Array, column: str) -> None:
    """A class needs a percentage when it is first held, and under each amendment that reaches the policy later."""
    if not taken.any() or not any(edition.premium.class_pct for edition in treaty.editions()):
        return
    reached = [applies_from(one, rows.issue_day) for one in treaty.amendments if one.premium and one.premium.class_pct]
    since = rows.since_day
    expiry = _expiry_days(cedant, rows) if reached else NEVER
    for days, held in ((since, taken), *((days, (since < days) & (days < expiry)) for days in reached)):
        editions = edition_on(treaty, rows.issue_day, days)
        for edition in np.unique(editions[taken & held]).tolist():
            if classes := treaty.edition(edition).premium.class_pct:
                unpriced = taken & held & (editions == edition) & ~is_among(rows.risk_class, classes)
                _flag_class(cedant, treaty, edition, classes, rows.take(unpriced), column)
                taken = taken & ~unpriced


def _expiry_days(cedant: Cedant, rows: HeldClasses) -> Array:
    expiry = np.full(len(rows), NEVER)
    for code, plan in cedant.company.plans.items():
        if plan.years:
            expiry[rows.plan == code] = add_months(rows.issue_day[rows.plan == code], plan.years * 12)
    return expiry


def _flag_class(
    cedant: Cedant, treaty: Treaty, edition: int, classes: Collection[str], rows: HeldClasses, column: str
) -> None:
    applied = [one for bit, one in enumerate(treaty.amendments) if edition >> bit & 1]
    dates = [one.effective for one in applied if one.premium and one.premium.class_pct]
    cedant.load.flag(
        rows,
        np.ones(len(rows), bool),
        "class",
        column,
        "risk_class",
        f"is not a class in the class_pct of treaty {treaty.code}"
        + (f", as amended from {dates[-1]}" if dates else ""),
        lambda row: f"{suggestion(row['risk_class'], classes)} Or add the class to the treaty.",
    )
