"""The steps of a ledger line as its own reinsurer may see them: none has a figure of the pool or of another treaty."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

from treatybook.books.explain.figures import Step
from treatybook.books.explain.origins import CessionSteps
from treatybook.books.explain.own_terms import own_treaty
from treatybook.books.query.own_shares import OwnShares
from treatybook.core.periods import as_date
from treatybook.core.text import money
from treatybook.formulas import figures
from treatybook.formulas.own import formula_of
from treatybook.terms.clause import KeyFigure
from treatybook.terms.treaty import FORMULA_KEYS

# Given figures that are of the policy, of its claim, or of this cession alone. A treaty's keys are shown too.
_OWN = {
    *("ceded", "is_whole_pool", "share", "face", "original_face", "policy_year", "plan", "is_coinsurance"),
    *("shares_premium", "has_extra_base", "is_paying", "annual_premium", "instalments", "flat_extra_rate"),
    *("flat_extra_years", "nar", "decreases", "deducts_reserve", "deducts_account", "benefit_per_1000"),
    *("reserve_per_1000", "scheduled_per_1000", "account_value", "has_stated_benefit", "stated_benefit", "is_reported"),
    *("reported_reserve", "is_joint", "joint_rate", "standard_rate", "single_extra_rate", "has_waiver_share"),
    *("has_waiver_premium_share", "claim_status", "is_pending", "has_amount_paid", "amount_paid", "has_benefit_due"),
    *("benefit_due", "has_benefit_claimed", "benefit_claimed", "declined_contest", "shares_account", "pays_account"),
    *("account_at_death", "interest_paid", "expenses_paid", "cash_value", "dividend_declared", "face_at_maturity"),
    "waived",
}
_OF_THE_POOL = {"pool_ceded", "at_risk_by_formula", "extra_base_by_formula", "waiver_share", "waiver_premium_share"}
# These are the cession's own, whatever they are worked out from.
_RESULTS = {"pool_part", "at_risk", "extra_base"}


@dataclass(frozen=True)
class OwnSteps(CessionSteps):
    own: OwnShares
    _allowed: dict[figures.Step, figures.Step] = field(default_factory=dict)  # each with what is shown of it

    def allowed(self, steps: list[figures.Step]) -> list[figures.Step]:
        """The amount itself is always its own. A part of an instalment reads only the instalment and its days."""
        *leading, last = steps
        is_part = last.figure in ("part", "refund")
        whole = leading[-1] if is_part else last
        tests = [f"own_test_{one.item.name}" for one in self.billing.charges if one.is_own and one.name == whole.figure]
        self._allow(*tests, whole.figure)
        last = last if is_part else self._allowed.get(last, last._replace(formula=""))
        return [*(self._allowed[step] for step in leading if step in self._allowed), last]

    def told(self, step: figures.Step) -> Step:
        told = super().told(step)
        if step.figure == "ceded":
            face = f"of a face of {money(self.stage['face_cents'])}"
            told = replace(told, rule="on the base coverage, " * self.is_waiver + face)
        elif step.figure == "policy_year" and self.subject.origin["policy_key"] != self.subject.policy["policy_key"]:
            issued = as_date(self.subject.origin["issue_day"])
            told = replace(told, rule=f"from the issue on {issued} of the policy that this converts")
        return told

    def edition(self) -> str:
        programme = self.subject.book.programme
        reinsurer = programme.shares[self.due["share_key"]].reinsurer
        theirs = own_treaty(programme.loaded[self.treaty.code], reinsurer)
        days = {one.effective for one in theirs.amendments} if theirs else set()
        applied = dict.fromkeys(str(one.effective) for one in self.amendments_applied() if one.effective in days)
        return f"as amended on {' and '.join(applied)}" if applied else ""

    def _allow(self, *names: str) -> None:
        working, seen = self.billing.row(self.row), dict[str, bool]()
        charges = {charge.name for charge in self.billing.charges}

        def is_seen(name: str) -> bool:
            if name not in seen:
                figure = working.calculation.figures[name]
                if not figure.formula:
                    seen[name] = self._allow_given(working, figure)
                else:
                    reads_own = False not in list(map(is_seen, working.reads(name)))
                    seen[name] = reads_own or name in _RESULTS or name in charges
                    if seen[name]:
                        step = working.step(name)
                        self._allowed[step] = step if reads_own else step._replace(formula="")
            return seen[name]

        for name in names:
            is_seen(name)

    @cached_property
    def _open_formulas(self) -> set[str]:
        """The keys of the treaty's formulas that read only what the reinsurer may see."""
        treaty = self.treaty
        texts = {
            f"[{section}] {key}": getattr(getattr(treaty, section, None), key, None)
            for section, keys in FORMULA_KEYS.items()
            for key in keys
        }
        for one in treaty.charges:
            texts |= {f"[[charges]] {one.name}: {key}": getattr(one, key) for key in ("when", "amount")}
        read = {key: formula_of(text).operands.values() for key, text in texts.items() if isinstance(text, str)}
        return {key for key, operands in read.items() if all(self.own.may_see(one, treaty.code) for one in operands)}

    def _allow_given(self, working: figures.Working, figure: figures.Figure) -> bool:
        """With the steps that found it, unless a formula of the treaty among them read what is not its own."""
        name, code = figure.name, self.treaty.code
        is_own = name in _OWN or isinstance(figure, KeyFigure) or name.startswith("own_test_")
        is_own |= (name in _OF_THE_POOL or name.startswith("own_amount_")) and self.own.is_sole(code)
        steps = working.steps(name)
        # Such a step goes by its key in the treaty's file, with the life's number if the policy is joint.
        formulas = [re.sub(r"_[12]$", "", step.figure) for step in steps if step.figure.startswith("[")]
        if self._open_formulas.issuperset(formulas):
            shown = steps if is_own else steps[:-1] if formulas else []
            self._allowed.update({step: step for step in shown})
        elif is_own and steps:
            self._allowed[steps[-1]] = steps[-1]._replace(formula="")
        return is_own
