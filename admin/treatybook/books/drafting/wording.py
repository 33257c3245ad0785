"""A company's terms in plain words, as `terms.wording` gives a treaty's."""

from decimal import Decimal

from treatybook.books.drafting import typed
from treatybook.books.drafting.text import content_of
from treatybook.core.text import as_label, counted, words
from treatybook.terms.company import Company
from treatybook.terms.plan import Plan
from treatybook.terms.treaty import Treaty
from treatybook.terms.wording import conditions_in_words, treaty_in_words


def in_words(terms: Company | Treaty) -> dict[str, str]:
    return treaty_in_words(terms) if isinstance(terms, Treaty) else _company(terms)


def _company(company: Company) -> dict[str, str]:
    header, first = company.header, company.calendar.first
    turn = f", and by the month from {header.monthly_from}" if header.monthly_from and first.noun != "month" else ""
    rows = [
        f"{f'{row.amount:,f}' if isinstance(row.amount, Decimal) else row.amount} for {conditions_in_words(row)}."
        for row in company.retention
    ]
    others = {
        counted(len(company.fields), "field of its own", "fields of its own"): company.fields,
        counted(len(company.checks), "check") + " of policies": company.checks,
        "assumptions for the cost to reinsure": company.cost,
        "a chart of accounts": company.journal,
        "a layout for its files": company.layout and company.layout.model_fields_set - {"strict"},
    }
    further = ", ".join(said for said, given in others.items() if given)
    is_strict = company.layout and company.layout.strict
    told = {
        "Company": f"{company.name}, with the code {company.code}. Its amounts are in {header.currency}, and its ages "
        f"are at the {header.age_basis} birthday.",
        "Accounts": f"They are kept by the {first.noun} from {first}{turn}. All before that counts as settled.",
        "Approval": "A period closes only once a second person has approved its figures."
        if header.approval
        else "A period closes without anyone's approval.",
        "Retention": "\n".join(["On one life it keeps the first of these that fits a policy.", *rows])
        if rows
        else "It has none yet. Any treaty that takes part of a policy needs one.",
        "Plans": "\n".join(f"{code}: {_plan(plan)}" for code, plan in company.plans.items())
        or "It has none yet, so no policy can be loaded.",
        "Claims": f"A death within {header.grace_days} days of a lapse is still covered. One within "
        f"{counted(header.contestable_years, 'year')} of issue is contestable.",
        "Files": f"What is doubtful in a file is {'refused' if is_strict else 'warned of'}.",
    }
    return told | ({"Also": f"It has {further}."} if further else {})


def _plan(plan: Plan) -> str:
    parts = [
        words(plan.kind) + (f" for {plan.years} years" if plan.years else f" to age {plan.to_age}" * bool(plan.to_age))
    ]
    for key, value in content_of(plan).items():
        if key not in ("kind", "years", "to_age"):
            parts.append(f"{as_label(key).lower().replace(' pct', ' %')}: {typed.shown(key, value)}")
    return "; ".join(parts + ["no reserves"] * (not plan.reserves and plan.kind != "universal_life")) + "."
