"""The usual terms of a company, a treaty and an amendment, in the trade's words; and the treaties to start from."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace

from treatybook.books.drafting.slots import Ask, Group, TermsForm, value_at
from treatybook.books.drafting.text import Content
from treatybook.terms.clause import PROPORTIONAL
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty

BASES = {
    "yrt": "YRT",
    "coinsurance": "Coinsurance",
    "modco": "Modified coinsurance",
    "stop_loss": "Stop loss",
    "catastrophe": "Catastrophe",
    "account": "Account",
}
_AUTOMATIC = {
    "surplus": "Excess of retention",
    "quota_share": "Quota share",
    "first_dollar": "First dollar",
    "formula": "By a formula",
}
_PLACED = {"facultative": "Facultative", "facultative_obligatory": "Facultative obligatory"}
METHODS = _AUTOMATIC | _PLACED


@dataclass(frozen=True)
class Start:
    """A kind of treaty. It has no figures, so that none can be stored by being overlooked."""

    title: str
    says: str
    basis: str
    method: str
    sections: tuple[str, ...] = ()

    def content(self, company: str) -> Content:
        head = {"treaty": {"company": company, "basis": self.basis}, "cover": {"method": self.method}}
        return head | {section: {} for section in self.sections}


STARTS = {
    "yrt-excess": Start(
        "YRT, excess of retention",
        "The reinsurers take what is above the retention, for a yearly rate.",
        "yrt",
        "surplus",
    ),
    "yrt-quota": Start(
        "YRT, quota share", "They take a fixed percentage of each policy, for a yearly rate.", "yrt", "quota_share"
    ),
    "pool": Start(
        "YRT pool with profit commission",
        "Several reinsurers share each policy from the first dollar, and refund part of their profit.",
        "yrt",
        "first_dollar",
        ("profit_commission",),
    ),
    "coinsurance": Start(
        "Coinsurance with allowances",
        "They share each policy's own premium and benefits, and allow part of the premium back.",
        "coinsurance",
        "quota_share",
    ),
    "modco": Start(
        "Modified coinsurance",
        "As coinsurance, but the company holds the reserves and credits interest on them.",
        "modco",
        "quota_share",
        ("modco",),
    ),
    "facultative": Start(
        "Facultative YRT", "They take only what is placed with them, policy by policy.", "yrt", "facultative"
    ),
}


def new_company() -> Content:
    return {"company": {}, "layout": {"strict": True}}


_AGES = {"nearest": "Nearest birthday", "last": "Last birthday"}
_COMPANY = (
    Ask("company.code", "Code", "A short name, as the company's files have it. It cannot be changed later."),
    Ask("company.name", "Name", "As statements will print it."),
    Ask("company.currency", "Currency", "Three capital letters, such as USD."),
    Ask("company.age_basis", "Age at issue", "", words=_AGES),
    Ask(
        "company.accounts_from",
        "First period",
        "Such as 2025Q1, or 2025-01 for monthly books. All before it counts as settled.",
    ),
    Ask(
        "company.monthly_from", "Turn monthly from", "The first month of a quarter that is still open, such as 2026-01."
    ),
    Ask(
        "company.approval",
        "A close needs approval",
        "By a second person. Once it is on, turning it off needs an approver's consent.",
    ),
    Ask(
        "layout.strict",
        "Refuse doubtful files",
        "Such as one with an unused column that could bear on money. Yes is safer.",
    ),
)
_RETENTION = Group(
    "Retention: the most that the company keeps on one life",
    (
        Ask("amount", "Retention", "An amount or a formula. A policy uses the first row that it fits."),
        Ask("ages", "For issue ages", "Such as 0 to 65. Empty is every age."),
        Ask("tables", "For table ratings", "Such as 0 to 4, where 0 is standard. Empty is every rating."),
        Ask("plans", "For plans", "Their codes, with commas. Empty is every plan."),
    ),
    "retention",
)
_RETAINED_WHEN = (Ask("issued_from", "Issued from", ""), Ask("issued_to", "Issued to", ""))
_PLANS = Group(
    "Plans of insurance",
    (
        Ask("kind", "Kind", ""),
        Ask("years", "Years of cover", "Give this or the age. With neither, cover never expires."),
        Ask("to_age", "Or to age", ""),
        Ask("reserves", "Reserves, if any", "A table's name, or a basis such as soa:42 at 4%, or the word reported."),
    ),
    "plans",
    "Plan code",
)


def company_form(content: Content, is_new: bool) -> TermsForm:
    is_quarterly = "Q" in str(value_at(content, ("company", "accounts_from")))
    left_out = ["company.code"] * (not is_new) + ["company.monthly_from"] * (is_new or not is_quarterly)
    header = Group("The company", [ask for ask in _COMPANY if ask.key not in left_out])
    retention = _RETENTION if is_new else replace(_RETENTION, asks=[*_RETENTION.asks, *_RETAINED_WHEN])
    return TermsForm(Company, content, (header, retention, _PLANS))


_TREATY = (
    Ask("treaty.code", "Code", "A short name, for records and statements. It cannot be changed later."),
    Ask("treaty.name", "Name", "As statements will print it."),
    Ask("treaty.priority", "Priority", "Among the company's treaties, the lowest takes its part first."),
)
_POOL = Group(
    "Reinsurers",
    (
        Ask("code", "Reinsurer's code", "A short name, as payments will have it."),
        Ask("name", "Reinsurer's name", ""),
        Ask("share_pct", "Share, %", "The shares add up to 100. A sole reinsurer needs none."),
    ),
    "reinsurers",
)
_BINDING = Ask("cover.binding_limit", "Binding limit", "The most that the treaty carries on one life.")
_AMOUNTS = (
    Ask("cover.method", "Method", "", words=_AUTOMATIC),
    Ask("cover.quota_pct", "Quota ceded, %", "Only for a quota share."),
    Ask("cover.keep_pct", "Part kept, %", "Only for first dollar: what the company keeps, up to its retention."),
    _BINDING,
    Ask("cover.jumbo_limit", "Jumbo limit", "No automatic cover on a life insured for more than this in all."),
    Ask("cover.minimum_cession", "Minimum cession", "Anything less is not ceded."),
)
_CONDITIONS = (
    Ask("cover.issued_from", "Policies issued from", "Empty takes all the business in force too."),
    Ask("cover.issued_to", "Policies issued to", "The last day of new business."),
    Ask("cover.plans", "Plans", "Their codes, with commas. Empty is every plan."),
    Ask("cover.ages", "Issue ages", "Such as 18 to 75. Empty is every age."),
    Ask("cover.tables", "Table ratings", "Such as 0 to 4, where 0 is standard. Empty is every rating."),
)
_MODE = Ask(
    "premium.mode",
    "Premiums fall due",
    "Always in advance.",
    words={
        "annual": "Annually",
        "semiannual": "Semiannually",
        "quarterly": "Quarterly",
        "monthly": "Monthly",
        "none": "Not billed",
    },
)
_FEE = Ask("premium.policy_fee", "Policy fee", "A year, on each policy ceded, for all the reinsurers together.")
_RATES = (
    Ask("premium.rates", "Rate table", "One of yours, or an SOA table by its number.", needed=True),
    Ask("premium.year_pct", "Part of the rate paid, %", ""),
    Ask("premium.per_table_pct", "Extra for each table of rating, %", ""),
    Ask("premium.age_basis", "Rates are read at age", "Empty is the company's own basis.", words=_AGES),
)
_CLASSES = Ask("premium.class_pct", "Part of the table that each risk class pays, %", "Empty is 100 for every class.")
_AT_RISK = Ask(
    "premium.nar",
    "Taken off the amount at risk",
    "The amount ceded, less this, is the net amount at risk.",
    words={
        "pro_rata": "Its part of the reserve",
        "top_triangle": "The whole reserve",
        "level": "Nothing: it is level",
    },
)
_ALLOWANCES = (
    Ask("allowances.premium_pct", "On premiums, %", ""),
    Ask("allowances.temporary_extra_pct", "On temporary flat extras, %", ""),
    Ask("allowances.permanent_extra_pct", "On permanent flat extras, %", ""),
    Ask("allowances.premium_tax_pct", "Premium tax paid back, %", ""),
)
_PROFIT = (
    Ask("profit_commission.refund_pct", "Part of the profit refunded, %", "After earlier deficits are paid off."),
    Ask("profit_commission.margin_pct", "Reinsurers' margin, %", "Of premiums, for expenses and risk."),
    Ask("profit_commission.reserve_pct", "Reserve for unexpired risk, %", "Of twelve months' premiums."),
    Ask("profit_commission.interest_pct", "Interest on a deficit, %", "A year."),
    Ask("profit_commission.carry_years", "Years that a deficit is carried", "Empty is until it is earned back."),
    Ask("profit_commission.period", "Worked out each", ""),
)
_MODCO = (
    Ask("modco.interest_pct", "Interest on reserves, %", "A year, credited to the reinsurers."),
    Ask("modco.period", "Reserves are adjusted each", ""),
)
_SETTLEMENT = (
    Ask("settlement.due_days", "Days to pay", "After the end of the period."),
    Ask("settlement.late_interest_pct", "Interest on late payment, %", "A year."),
)
_WHEN = Ask("cover.when", "A further test of each policy", 'Such as original_face >= 100_000 AND plan <> "T10".')
_CEDE = Ask("cover.cede", "The amount ceded", "Only with the method By a formula. Such as MIN(kept * 50%, 500_000).")
_RATE = Ask(
    "premium.rate",
    "The rate per 1,000",
    'In place of the rate table and its percentages. Such as TABLE("soa:363") * IF(face >= 1_000_000, 45%, 55%).',
)
_OWN_RISK = Ask(
    "premium.at_risk",
    "The amount at risk",
    "In place of the choice above. Such as MAX(death_benefit - reserve - retained, 0) * ceded / all_ceded.",
)


def _treaty_groups(content: Content) -> Iterator[Group]:
    basis, method = content["treaty"]["basis"], value_at(content, ("cover", "method"))
    yield _POOL
    formulas = []
    if basis in PROPORTIONAL:
        placed = [replace(_AMOUNTS[0], words=_PLACED), *[_BINDING] * (method != "facultative")]
        amounts = placed if method in _PLACED else list(_AMOUNTS)
        own = {"quota_share": "cover.quota_pct", "first_dollar": "cover.keep_pct"}.get(method)
        yield Group("Cover", [*(replace(ask, needed=ask.key == own) for ask in amounts), *_CONDITIONS])
        is_rated = basis == "yrt" or bool({"rates", "rate"} & content.get("premium", {}).keys())
        yield Group(
            "Premiums", [*_RATES * is_rated, _MODE, *[_AT_RISK] * (basis == "yrt"), _FEE, *[_CLASSES] * is_rated]
        )
        yield Group("Allowances, if any", _ALLOWANCES)
        yield from [Group("Reserves", _MODCO)] * (basis == "modco")
        has_profit = "profit_commission" in content
        profit = [replace(_PROFIT[0], needed=has_profit), *_PROFIT[1:]]
        yield Group("Profit commission" + ", if any" * (not has_profit), profit)
        formulas = [_WHEN, *[_CEDE] * (method not in _PLACED), *[_RATE] * is_rated, *[_OWN_RISK] * (basis == "yrt")]
    yield Group("Settlement", _SETTLEMENT)
    yield Group("Formulas, only where the terms above will not do", formulas)


def treaty_form(content: Content, is_new: bool) -> TermsForm:
    groups = [Group("The treaty", _TREATY[0 if is_new else 1 :]), *_treaty_groups(content)]
    if not is_new:
        ends = Ask(
            "termination.effective", "Terminated from", "The first day without cover, for business in force too."
        )
        groups[0] = replace(groups[0], asks=[*groups[0].asks, ends])
    return TermsForm(Treaty, content, groups)


_WHEN_AMENDED = (
    Ask("effective", "Takes effect on", "", needed=True),
    Ask(
        "applies_to",
        "Applies to",
        "Needed for a change to cessions. A change of cover can only be for new business.",
        words={"new_business": "New business only", "all": "All, from each anniversary", "at_once": "All, at once"},
    ),
    Ask("note", "Why", "Your own words, which are shown with the terms."),
)
_FIXED = ("profit_commission.period", "modco.period")


def with_amendment(content: Content) -> Content:
    return deepcopy(content) | {"amendments": [*content.get("amendments", ()), {}]}


def amendment_form(content: Content) -> TermsForm:
    """Of the last amendment."""
    groups = [Group("The amendment", _WHEN_AMENDED)]
    for group in _treaty_groups(content):
        asks = [replace(ask, needed=False) for ask in group.asks if ask.key not in _FIXED]
        title = "Reinsurers: the whole new pool, if it changes" if group.rows else group.title.removesuffix(", if any")
        if "profit_commission" in content or group.title != "Profit commission, if any":
            groups.append(replace(group, title=title, asks=asks))
    return TermsForm(Treaty, content, groups, ("amendments", len(content["amendments"]) - 1))
