"""Checking formulas on policies as they are loaded: each may read only what is known when it is worked out."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import get_args

from treatybook.core.problems import Problem, suggestion
from treatybook.formulas.check import Checker, Function, Vocabulary
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import FormulaError, Kind, Lookup, Node
from treatybook.terms.clauses.cover import LIMITS
from treatybook.terms.company import Company
from treatybook.terms.names import (
    AT_ISSUE,
    OF_ANY_POLICY,
    OF_CLAIM,
    OF_ENDING,
    OF_LIFE,
    OF_POLICY,
    OF_SPLIT,
    PRICED,
    RATE,
)
from treatybook.terms.plan import Benefit
from treatybook.terms.treaty import Treaty, policy_formulas
from treatybook.terms.worksheet_reads import quoted

IN_SPREADSHEETS = {
    "IFERROR": "Test for the cause instead, as in IF(premiums = 0, 0, claims / premiums).",
    "AVERAGE": "Write (a + b) / 2.",
    "POWER": "Write x ^ 2.",
    "INT": "Write FLOOR(x).",
    **dict.fromkeys(("VLOOKUP", "LOOKUP", "IFS"), "For a schedule, write BAND(x, value, from, value, …)."),
}
_PRICING = tuple(name for name in (*OF_POLICY, *OF_LIFE) if name not in PRICED)
_NAMES_OF_KEY: dict[str, Collection[str]] = {
    "when": AT_ISSUE,
    **dict.fromkeys(LIMITS, (*AT_ISSUE, *OF_LIFE)),
    "cede": (*AT_ISSUE, *OF_LIFE, *OF_SPLIT),
    "until": (*AT_ISSUE, *OF_ENDING),
    "after_years": AT_ISSUE,
    **dict.fromkeys(("at_risk", "rate", "flat_extra_on", "share", "premium_share"), _PRICING),
    "rated": (*_PRICING, *RATE),
}
_KINDS = {"when": Kind.test, "consult_when": Kind.test, "until": Kind.date}
_IN_PRICING = "It is known only once the policy is ceded, so only [premium] and [[charges]] can read it."
_ELSEWHERE = {
    **dict.fromkeys((*OF_POLICY, "TABLE"), _IN_PRICING),
    **dict.fromkeys(PRICED, "It comes of the formulas in [premium], so only a charge can read it."),
    **dict.fromkeys(OF_LIFE, "It is not known until the conditions and the retention are settled."),
    **dict.fromkeys(OF_ENDING, "Only [cover] until can read it."),
    **dict.fromkeys(OF_CLAIM, "Only [settlement] consult_when can read it."),
    "NOT_AT_RISK_ON_LIFE": "Only the limits in [cover] can use it.",
    "CEDED_ON_LIFE": "Only cede and the limits in [cover] can use it.",
    **dict.fromkeys((*OF_SPLIT, "CEDED", "CEDED_BEFORE_CONVERSION"), "Only [cover] cede can read it."),
    "face": "This is settled as the policy is issued, so read original_face.",
    "kept": "Only [cover] cede can read it. In pricing, read retained.",
    "rate": "Only [premium] rated can read it. A charge can read premium.",
    "retention": "A row of the schedule cannot read the retention that it is to decide.",
    **IN_SPREADSHEETS,
}


def quoted_text(checker: Checker, node: Node, what: str, example: str) -> str:
    text = quoted(node)
    if text is None:
        checker.refuse(node, f"this must be {what}, in double quotes", f"Write such as {example}.")
    return text


def _table(checker: Checker, call: Lookup) -> Kind:
    quoted_text(checker, call.arguments[0], "a table's name", 'TABLE("rates")')
    for node in call.arguments[1:]:
        checker.expect(node, Kind.number)
    return Kind.number


def choices(company: Company, treaty: Treaty | None = None) -> dict[str, tuple[str, ...]]:
    priced = (edition.premium.class_pct or () for edition in treaty.editions()) if treaty else ()
    by_class = treaty and all(edition.premium.class_pct for edition in treaty.editions())
    classes = tuple(dict.fromkeys(name for names in priced for name in names)) if by_class else ()
    own = {name: field.values or () for name, field in company.fields.items()}
    return own | {"risk_class": classes, "plan": tuple(company.plans), "benefit": get_args(Benefit), "sex": ("M", "F")}


def _kinds(company: Company, names: Iterable[str]) -> dict[str, Kind]:
    own = {name: field.unit.kind for name, field in company.fields.items()}
    return {name: OF_ANY_POLICY[name].unit.kind for name in names} | own


def of_charges(
    company: Company, treaty: Treaty, barred: Mapping[str, str] = _ELSEWHERE, more: Iterable[str] = ()
) -> Vocabulary:
    """Which a worksheet's SUM has too."""
    names, barred = _kinds(company, (*OF_POLICY, *OF_LIFE, *more)), dict(barred)
    if treaty.basis == "yrt" and not all(edition.premium.has_rates for edition in treaty.editions()):
        del names["premium"]
        barred["premium"] = "The treaty has no [premium] rates. Add them, or read annual_premium."
    return Vocabulary(names, barred, {"TABLE": _TABLE}, choices(company, treaty))


_TABLE = Function('TABLE("name"), or TABLE("name", age, year)', 1, 3, _table)


def formula_problems(text: str, vocabulary: Vocabulary, wanted: Kind, key: str) -> Iterator[Problem]:
    try:
        Formula(text, vocabulary, wanted)
    except FormulaError as error:
        message = f"At character {error.start + 1:,}: {error.message}"
        yield Problem(message, error.remedy, column=key, kind="formula", shown=error.excerpt())


def when_problems(company: Company, text: str, key: str) -> Iterator[Problem]:
    return formula_problems(
        text, Vocabulary(_kinds(company, AT_ISSUE), _ELSEWHERE, {}, choices(company)), Kind.test, key
    )


def retention_problems(company: Company) -> Iterator[Problem]:
    """In the formulas of a company's file: its retention, and its checks."""
    names = _kinds(company, (name for name in AT_ISSUE if name != "retention"))
    vocabulary = Vocabulary(names, _ELSEWHERE, {}, choices(company))
    for number, row in enumerate(company.retention, 1):
        for key, text, kind in (("when", row.when, Kind.test), ("amount", row.amount, Kind.number)):
            if isinstance(text, str):
                yield from formula_problems(text, vocabulary, kind, f"retention[{number}].{key}")
    for number, check in enumerate(company.checks, 1):
        yield from when_problems(company, check.when, f"checks[{number}].when")


def treaty_formula_problems(company: Company, treaty: Treaty, others: Iterable[Treaty]) -> Iterator[Problem]:
    """Each has its key as its `column`."""
    ceding = _Ceding(treaty, {one.code: one for one in (*others, treaty) if one.is_proportional})
    functions = {
        **{key: {"CEDED_ON_LIFE": ceding.on_life, "NOT_AT_RISK_ON_LIFE": ceding.not_at_risk} for key in LIMITS},
        "cede": {"CEDED_ON_LIFE": ceding.on_life, "CEDED": ceding.on_policy, "CEDED_BEFORE_CONVERSION": ceding.before},
        **{key: {"TABLE": _TABLE} for key in ("at_risk", "rate", "rated", "flat_extra_on", "share", "premium_share")},
    }
    for section, key, text in policy_formulas(treaty):
        if section.endswith("]"):
            vocabulary = of_charges(company, treaty)
        elif key == "consult_when":
            vocabulary = of_charges(company, treaty, more=OF_CLAIM)
        else:
            known = choices(company, treaty if section.endswith("premium") else None)
            vocabulary = Vocabulary(_kinds(company, _NAMES_OF_KEY[key]), _ELSEWHERE, functions.get(key, {}), known)
        yield from formula_problems(text, vocabulary, _KINDS.get(key, Kind.number), f"{section}.{key}")


@dataclass(frozen=True)
class _Ceding:
    treaty: Treaty
    treaties: dict[str, Treaty]

    @property
    def on_life(self) -> Function:
        return Function('CEDED_ON_LIFE("treaty")', 1, 1, self._any)

    @property
    def not_at_risk(self) -> Function:
        return Function('NOT_AT_RISK_ON_LIFE("treaty")', 1, 1, self._any)

    @property
    def on_policy(self) -> Function:
        return Function('CEDED("treaty")', 1, 1, self._earlier)

    @property
    def before(self) -> Function:
        return Function('CEDED_BEFORE_CONVERSION("treaty")', 1, 1, self._any)

    def _any(self, checker: Checker, call: Lookup) -> Kind:
        node = call.arguments[0]
        code = quoted_text(checker, node, "a treaty's code", f'{call.function}("YRT-1")')
        if code not in self.treaties:
            message = f"{self.treaty.header.company} has no treaty {code} that takes cessions"
            checker.refuse(node, message, suggestion(code, self.treaties))
        return Kind.number

    def _earlier(self, checker: Checker, call: Lookup) -> Kind:
        self._any(checker, call)
        other = self.treaties[str(quoted(call.arguments[0]))]
        if other.cover.is_automatic and other.order >= self.treaty.order:
            remedy = "CEDED reads a facultative treaty, or one with a lower priority number."
            checker.refuse(call.arguments[0], f"{other.code} does not take its part before this treaty", remedy)
        return Kind.number
