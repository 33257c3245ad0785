"""The names that a treaty's own formulas may read. Each figure's `clause` says what it is, for the reference."""

from treatybook.formulas.figures import Figure, Unit


def _named(*figures: Figure) -> dict[str, Figure]:
    return {figure.name: figure for figure in figures}


def _name(name: str, label: str, unit: Unit, meaning: str) -> Figure:
    return Figure(name, label, unit, clause=meaning)


OF_PERIOD = _named(
    _name("period_start", "First day", Unit.date, "The period's first day."),
    _name("period_end", "Last day", Unit.date, "The period's last day."),
    _name("days", "Days", Unit.number, "The days in the period; in one that is in progress, those so far."),
    _name("months", "Months", Unit.number, "The months in it, likewise. A part of a month counts by its days."),
    _name("period_number", "Number of the period", Unit.number, "1 for the first period, 2 for the next, and so on."),
    _name("is_last", "The last period", Unit.test, "Whether the period is the last before a termination."),
)
PERIOD_DATES = ("period_start", "period_end")  # which SUM may read too
POSTED = _named(
    _name("premiums", "Premiums", Unit.money, "The premiums, extras and fees on cessions, dated in the period."),
    _name("allowances", "Allowances", Unit.money, "The allowances on them, as a positive amount."),
    _name(
        "claims", "Claims", Unit.money, "The claims and other benefits, with those outstanding, as a positive amount."
    ),
    _name("outstanding", "Claims outstanding", Unit.money, "The part of the claims that is pending."),
)
IN_FORCE = _named(
    _name("policies", "Policies in force", Unit.number, "The number ceded at the period's end, each with its riders."),
    _name("ceded", "Amount ceded", Unit.money, "The amount ceded on them."),
    _name("at_risk", "Amount at risk", Unit.money, "The net amount at risk on them."),
    _name("reserves", "Policy reserves", Unit.money, "The reinsurers' policy reserves on them, by rule 15."),
)
COUNTED = _named(
    _name(
        "new_policies", "New policies", Unit.number, "The number issued and ceded in the period, if they were taken."
    ),
    _name("deaths", "Deaths", Unit.number, "The number of ceded policies that a death in the period ended."),
)
RESERVES_MOVED = _name(
    "reserves_moved",
    "Reserves moved",
    Unit.money,
    "The policy reserves that the pool took on in the period, less those that it gave up, as by recapture. Those of "
    "its own takeover and termination are left out, since PREVIOUS(reserves) and reserves have them.",
)
OF_CESSIONS = POSTED | IN_FORCE | COUNTED | _named(RESERVES_MOVED)
OF_WORKSHEET = OF_CESSIONS | OF_PERIOD

# What the test in a TOTAL may read.
OF_LEDGER_LINE = _named(
    _name("plan", "Plan", Unit.text, "The policy's plan."),
    _name("benefit", "Benefit", Unit.text, 'What the plan insures: "life", "waiver" or "accidental_death".'),
    _name("first_year", "First year", Unit.test, "Whether the line is for the first policy year."),
)

OF_POLICY = _named(
    OF_LEDGER_LINE["plan"],
    OF_LEDGER_LINE["benefit"],
    _name("sex", "Sex", Unit.text, '"M" or "F", of the first life.'),
    _name("risk_class", "Class", Unit.text, "The first life's class on that day."),
    _name(
        "issue_age",
        "Issue age",
        Unit.number,
        "The first life's, on the treaty's basis; a conversion has the original's.",
    ),
    _name("issue_date", "Issue date", Unit.date, "A conversion has the original's."),
    _name("table_rating", "Table rating", Unit.number, "That day's, or the reinsurer's own; 0 for a standard life."),
    _name("flat_extra", "Flat extra", Unit.number, "The yearly extra per 1,000, or 0; in pricing, that day's."),
    _name("flat_extra_years", "Years of the flat extra", Unit.number, "999 if it is for life."),
    _name("original_face", "Original face", Unit.money, "The face at issue."),
    _name("annual_premium", "Annual premium", Unit.money, "The policy's own, which it must have."),
    _name("other_insurance", "Other insurance", Unit.money, "What the life has with other companies."),
    _name("is_joint", "Joint", Unit.test, "Whether the policy is on two lives."),
    _name("is_conversion", "A conversion", Unit.test, "Whether it was converted from another."),
    _name(
        "conversion_date",
        "Own issue date",
        Unit.date,
        "The policy's own issue date, whether or not it is a conversion.",
    ),
    _name("is_rider", "A rider", Unit.test, "Whether the coverage is a rider, and not its policy's base."),
    _name("was_offered", "Offered", Unit.test, "Whether it has any facultative offer or placement."),
    _name("retention", "Retention", Unit.money, "From the company's schedule, as at issue."),
    _name("policy_year", "Policy year", Unit.number, "The reinsurance year, at which rates are read."),
    _name("attained_age", "Attained age", Unit.number, "The issue age, plus the years before that one."),
    _name("face", "Face", Unit.money, "That day's."),
    _name("ceded", "Ceded", Unit.money, "What the treaty's whole pool has of it."),
    _name("original_ceded", "First ceded", Unit.money, "What the pool first had."),
    _name("all_ceded", "All ceded", Unit.money, "What all the treaties have of it."),
    _name("retained", "Retained", Unit.money, "The face less all that is ceded."),
    _name(
        "retained_on_others",
        "Retained on the life's other policies",
        Unit.money,
        "Their faces less all that is ceded of them, as the year began, whether they are older or newer.",
    ),
    _name("reserve", "Reserve", Unit.amount, "R of rule 5, for the whole policy."),
    _name("account_value", "Account value", Unit.money, "The latest on or before the first day of the year, or 0."),
    _name(
        "death_benefit",
        "Death benefit",
        Unit.money,
        "The latest death_benefit transaction as the year began, unless the face has changed since; or "
        "else the sum assured.",
    ),
    _name(
        "interest_collected",
        "Interest collected",
        Unit.money,
        "The amount of a reinstatement that is dated that day, or 0.",
    ),
    _name("is_facultative", "Facultative", Unit.test, "Whether the policy was placed with the treaty case by case."),
    _name("is_paying", "Paying premiums", Unit.test, "Whether the policy's own premiums are still payable."),
    _name("at_risk", "At risk", Unit.money, "The pool's net amount at risk."),
    _name("premium", "Premium", Unit.amount, "The pool's premium and substandard extra for a whole year, not rounded."),
)
OF_LIFE = _named(
    _name("available_retention", "Available retention", Unit.money, "What the life's earlier policies left of it."),
    _name("insured_on_life", "Insured on the life", Unit.money, "The faces of the life's earlier policies in force."),
)
OF_SPLIT = _named(
    OF_POLICY["face"],
    _name("kept", "Still kept", Unit.money, "What facultative cessions and earlier treaties have left of the face."),
    _name(
        "paid_up_ratio",
        "Part left by reduced paid-up",
        Unit.number,
        "The reduced paid-up face over the face of the day before. Until then, and on extended term, it is 1.",
    ),
    _name(
        "ceded_before_conversion",
        "Ceded before the conversion",
        Unit.money,
        "What this treaty had, the day before, of the policy or the part that was converted; 0 if none was.",
    ),
)
RATE = _named(_name("rate", "Rate", Unit.number, "The standard rate."))
OF_ENDING = _named(
    _name(
        "premiums_end",
        "Premiums end",
        Unit.date,
        "The day on which the policy is made paid up, or its premium_years end; with neither, a day after 2199.",
    )
)
OF_CLAIM = _named(
    _name("is_contestable", "Contestable", Unit.test, "Whether the death is within the company's contestable_years."),
    _name(
        "is_contested",
        "Contested",
        Unit.test,
        "Whether the claim has been denied, rescinded or paid for less than its benefit, has had expenses, or names a "
        "reinsurer in declined_contest.",
    ),
)
OF_ANY_POLICY = OF_POLICY | OF_CLAIM | OF_ENDING | OF_LIFE | OF_SPLIT | RATE
# Which of OF_POLICY are known as a policy is issued, and which only once it is priced.
AT_ISSUE = tuple(OF_POLICY)[: tuple(OF_POLICY).index("retention") + 1]
PRICED = ("at_risk", "premium")
