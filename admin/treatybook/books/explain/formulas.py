"""Each item's formula, with the operands that the position was worked from."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from treatybook.books.explain.at_risk import at_risk_steps, cession_steps
from treatybook.books.explain.figures import Step, number, percent
from treatybook.books.explain.rates import rate_steps, year_step
from treatybook.books.explain.subject import Row, Subject
from treatybook.core.codes import Item, Reason
from treatybook.core.columns import BLANK
from treatybook.core.money import round_cents
from treatybook.core.periods import as_date
from treatybook.core.text import money, words
from treatybook.rules.ceding.portfolio import CessionBlock
from treatybook.rules.pricing.rates import Rate
from treatybook.terms.base import cents

Part = tuple[int, list[Step]]  # an amount that is owed, and the steps to it

_WORKED_ON = {
    Item.allowance: (Item.premium, Item.substandard),
    Item.flat_extra_allowance: (Item.flat_extra,),
    Item.premium_tax: (Item.premium, Item.substandard, Item.flat_extra),
    Item.ceding_commission: (Item.premium, Item.substandard),
}


def _label(item: Item) -> str:
    return words(item.name).capitalize()


@dataclass(frozen=True)
class Charge:
    """One instalment of a cession, or part of one, out of `times` a year. Coinsurance has no `rate`."""

    subject: Subject
    block: CessionBlock
    due: Row
    rate: Rate | None
    times: int

    def part(self, item: Item) -> Part:
        due, whole = self.due, self.due[item.name]
        steps = list(dict.fromkeys([*self._opening, *self._steps(item)]))
        if due["reason"] == Reason.due:
            return whole, steps
        days, share = abs(due["days_left"]), f"{abs(due['days_left'])} / {due['days_in']}"
        amount = round_cents(Fraction(whole * due["days_left"], due["days_in"]))
        rule = f"for the {days} days left of the period's {due['days_in']}"
        if due["days_left"] > 0:
            return amount, [*steps, Step(f"{_label(item)} charged", money(amount), rule, f"{money(whole)} × {share}")]
        ended = due["reason"] == Reason.refund
        rule += f"; cover ended on {self.subject.ending()}" if ended else "; the cession changed"
        source = self.subject.ending_source() if ended else ""
        return amount, [
            *steps,
            Step(f"{_label(item)} given back", money(amount), rule, f"{money(-whole)} × {share}", source),
        ]

    @cached_property
    def _opening(self) -> list[Step]:
        return [*cession_steps(self.subject, self.block, self.due), year_step(self.subject, self.block, self.due)]

    @cached_property
    def _premium(self) -> list[Step]:
        subject, due, policy = self.subject, self.due, self.subject.policy
        if self.rate is not None:
            steps = [*at_risk_steps(subject, self.block, due), *rate_steps(subject, self.block, due, self.rate, False)]
            formula = f"{money(due['at_risk_cents'])} × {number(self.rate.standard)} / 1,000"
            return [*steps, self._instalment(Item.premium, "at risk × rate / 1,000", formula)]
        annual = money(policy["annual_premium_cents"])
        formula = f"{annual} × {money(due['ceded_cents'])} / {money(policy['face_cents'])}"
        return [
            Step("Annual premium", annual, "the policy's own, for its original face", source=subject.source),
            self._instalment(Item.premium, "annual premium × ceded / original face", formula),
        ]

    def _instalment(self, item: Item, rule: str, formula: str) -> Step:
        if self.times > 1:
            rule, formula = f"{rule} / instalments a year", f"{formula} / {self.times}"
        return Step(_label(item), money(self.due[item.name]), rule, formula)

    def _steps(self, item: Item) -> Iterator[Step]:
        subject, due = self.subject, self.due
        if item is Item.premium:
            yield from self._premium
        elif item is Item.substandard and self.rate is not None:
            yield from self._premium[:-1]
            yield from rate_steps(subject, self.block, due, self.rate, True)
            formula = f"{money(due['at_risk_cents'])} × {number(self.rate.extra)} / 1,000"
            yield self._instalment(item, "at risk × extra rate / 1,000", formula)
        elif item is Item.flat_extra:
            placed, extra = subject.placement(self.block.treaty.code), number(Fraction(due["flat_extra_micros"], 10**6))
            source = subject.sources.of(placed) if placed and placed["flat_extra_micros"] != BLANK else subject.source
            lasts = "permanent" if due["flat_extra_years"] == BLANK else f"for {due['flat_extra_years']} years"
            yield Step("Flat extra per 1,000", extra, lasts, source=source)
            formula = f"{money(due['ceded_cents'])} × {extra} / 1,000"
            yield self._instalment(item, "ceded × flat extra / 1,000", formula)
        else:
            bases = [base for base in _WORKED_ON[item] if due[base.name]]
            for base in bases:
                yield from self._steps(base)
            names = _bracketed([words(base.name) for base in bases] or ["premium"])
            amounts = _bracketed([money(due[base.name]) for base in bases] or ["0.00"])
            if item is Item.ceding_commission:
                yield from self._ceding_commission(names, amounts)
            else:
                kind, part = self._percentage(item)
                rule = f"{names} × the {kind}percentage for year {due['policy_year']}"
                yield Step(_label(item), money(due[item.name]), rule, f"−{amounts} × {percent(part)}")

    def _percentage(self, item: Item) -> tuple[str, Decimal]:
        terms, year, lasts = self.block.treaty.allowances, self.due["policy_year"], self.due["flat_extra_years"]
        if item is not Item.flat_extra_allowance:
            return "", (terms.premium_pct if item is Item.allowance else terms.premium_tax_pct).at(year)
        if lasts != BLANK and lasts <= terms.temporary_years:
            return "temporary ", terms.temporary_extra_pct.at(year)
        return "permanent ", terms.permanent_extra_pct.at(year)

    def _ceding_commission(self, names: str, amounts: str) -> Iterator[Step]:
        takeover, due = self.block.treaty.takeover, self.due
        assert takeover is not None
        on_amount = round_cents(due["ceded_cents"] * Fraction(takeover.ceding_commission_per_1000) / 1000)
        on_premium = -due["ceding_commission"] - on_amount
        formula = f"{amounts} × {percent(takeover.ceding_commission_pct)}"
        yield Step("On the premium", money(on_premium), f"a year's {names} × the percentage", formula)
        formula = f"{money(due['ceded_cents'])} × {number(takeover.ceding_commission_per_1000)} / 1,000"
        yield Step("On the amount", money(on_amount), "ceded × the commission per 1,000", formula)
        rule, formula = f"for the takeover on {takeover.effective}", f"−({money(on_premium)} + {money(on_amount)})"
        yield Step("Ceding commission", money(due["ceding_commission"]), rule, formula)


def _bracketed(terms: list[str]) -> str:
    return f"({' + '.join(terms)})" if len(terms) > 1 else terms[0]


def fee_part(subject: Subject, block: CessionBlock, line: Row) -> Part:
    treaty, code = block.treaty, subject.book.programme.shares[line["share_key"]].reinsurer
    share = next(one.share_pct for one in treaty.reinsurers if one.code == code)
    formula = f"{money(cents(treaty.premium.policy_fee))} × {percent(share)}"
    rule = f"the fee for policy year {line['policy_year']} × the reinsurer's share"
    step = Step("Policy fee", money(line["amount_cents"]), rule, formula, subject.treaty_file(treaty.code))
    return line["amount_cents"], [step]


def death_steps(subject: Subject, block: CessionBlock, claim: Row) -> list[Step]:
    name = f"claim {claim['claim_id']} is {claim['status']}" if claim["claim_id"] else "no claim has come yet"
    return [
        Step("Death", str(as_date(claim["day"])), name, source=subject.claim_source()),
        *cession_steps(subject, block, claim),
        *at_risk_steps(subject, block, claim),
    ]


def claim_part(subject: Subject, block: CessionBlock, claim: Row, item: Item) -> Part:
    insured, paid = money(claim["benefit_cents"]), claim["amount_paid_cents"]
    if item is not Item.claim:
        what = "interest" if item is Item.claim_interest else "expenses"
        amount = money(claim[f"{what}_cents"])
    elif paid > claim["benefit_cents"]:
        what, amount = "amount paid, up to the sum assured,", f"min({money(paid)}, {insured})"
    else:
        what, amount = "amount paid", insured if paid == BLANK else money(paid)
    formula = f"−{amount} × {money(claim['at_risk_cents'])} / {insured}"
    result = Step(_label(item), money(claim[item.name]), f"{what} × at risk / sum assured", formula)
    return claim[item.name], [*death_steps(subject, block, claim), result]


def benefit_part(subject: Subject, block: CessionBlock, shared: Row) -> Part:
    item, face = Item(shared["item"]), subject.stages[shared["stage"]]["face_cents"]
    what = {Item.surrender: "cash value", Item.dividend: "dividend declared", Item.maturity: "face at maturity"}[item]
    source = subject.company_file if item is Item.maturity else subject.changed_by(shared["day"], item.name)
    formula = f"−{money(shared['whole_cents'])} × {money(shared['ceded_cents'])} / {money(face)}"
    return shared["amount_cents"], [
        *cession_steps(subject, block, shared),
        Step(what.capitalize(), money(shared["whole_cents"]), source=source),
        Step(_label(item), money(shared["amount_cents"]), f"{what} × ceded / face", formula),
    ]
