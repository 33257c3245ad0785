"""Random terms of every way of sharing and pricing, laid over the further terms on cessions."""

from datetime import date
from random import Random

from tests.histories import further_terms, policy_formulas, terms
from tests.histories.dated_terms import first_holder
from tests.histories.policy_formulas import TESTS, TESTS_IN_PRICING, condition, draw
from tests.histories.terms import some
from tests.model.amendments import DISPLACES

PLANS = further_terms.PLANS | {
    "RT": {"kind": "term", "years": 4},
    "AD": {"kind": "accidental_death", "to_age": 70},
    "W5": {"kind": "waiver", "years": 5},
    "WP": {"kind": "waiver", "to_age": 80},
}
BOTH = ["life", "accidental_death"]
DUES = ["instalment", "year", "issue", "death"]
_PARTS = [(50, 50), (33.33, 60), (25, 75), (0, 0)]
_DAYS = [date(2021, 7, 1), date(2023, 7, 1), date(2024, 2, 29), date(2024, 8, 13)]


class SharingTerms:
    """`formulas` is the chance that a key which can be a formula is one."""

    def __init__(self, rng, formulas):
        self.rng, self.formulas = rng, formulas

    def company(self, code, first):
        made = terms.company(self.rng, code, first)
        return made | {"retention": self.retention(), "plans": PLANS, "fields": policy_formulas.FIELDS}

    def retention(self):
        rng, rows = self.rng, further_terms.retention(self.rng)
        rows += [{"benefits": BOTH, "ages": [0, 40], "amount": 60_000}, {"benefits": BOTH[1:], "amount": 25_000}]
        for row in rows:
            row |= some(rng, self.formulas / 2, amount=draw(rng, policy_formulas.RETENTIONS, TESTS))
        for row in rows[:3]:
            row |= some(rng, self.formulas, when=condition(rng, TESTS)) | some(rng, 0.3, benefits=BOTH)
        return rows

    def treaties(self, company):
        """The first and the last are facultative. The second and the third mostly stand side by side."""
        rng = self.rng
        pair, third, fourth = rng.sample([1, 2, 3], 3)
        made = [self._placed(company, 0, "facultative")]
        for number, priority in enumerate([pair, pair, third, fourth], 1):
            basis = "coinsurance" if number == 3 or rng.random() < 0.1 else "yrt"
            made.append(terms.treaty(rng, f"{company}-{number}", company, basis, "surplus"))
            made[-1]["treaty"]["priority"] = priority
        method = self._method(made[0])
        for treaty, part in zip(made[1:], [*rng.choice(_PARTS), 0, 0], strict=True):
            earlier = [one for one in made[1:] if one["treaty"]["priority"] < treaty["treaty"]["priority"]]
            named = rng.choice([made[0], *earlier])
            treaty["cover"] |= method if part and rng.random() < 0.8 else self._method(named)
            treaty["cover"] |= self._limits(named) | some(rng, bool(part), part_pct=part)
        made.append(self._placed(company, 5, "facultative_obligatory"))
        for treaty in made:
            self._price(treaty)
            self.redraw(treaty)
        if rng.random() < 0.6:
            made[2].pop("recapture", None)
            if clause := made[1].get("recapture"):
                made[2]["recapture"] = {key: value for key, value in clause.items() if key != "parts"}
        return made

    def _placed(self, company, number, method):
        rng = self.rng
        treaty = terms.treaty(rng, f"{company}-{number}", company, rng.choice(["yrt", "coinsurance"]), "facultative")
        treaty["cover"] = {"method": method} | some(rng, 0.6, decreases="reinsurance_first", benefits=BOTH)
        if method == "facultative_obligatory":
            limit = draw(rng, policy_formulas.LIMITS["binding_limit"][:2], TESTS)
            treaty["cover"] |= {"advice_days": 730, "binding_limit": 60_000}
            treaty["cover"] |= some(rng, self.formulas, binding_limit=limit, when=condition(rng, TESTS))
        return treaty

    def _method(self, earlier):
        rng = self.rng
        if rng.random() < self.formulas:
            cede = draw(rng, policy_formulas.CEDES, TESTS, earlier=earlier["treaty"]["code"])
            return {"method": "formula", "cede": cede}
        first_dollar = {"method": "first_dollar", "keep_pct": rng.choice([10, 33.33, 62.5])}
        return rng.choice([{"method": "surplus"}, first_dollar, {"method": "quota_share", "quota_pct": 33.33}] * 2)

    def _limits(self, earlier):
        rng, code = self.rng, earlier["treaty"]["code"]
        limits = {key: draw(rng, texts, TESTS, earlier=code) for key, texts in policy_formulas.LIMITS.items()}
        keyed = some(rng, 0.5, binding_limit=rng.choice([150_000, 300_000]), benefits=BOTH)
        keyed |= some(rng, self.formulas / 2, until=draw(rng, policy_formulas.UNTIL, TESTS))
        return keyed | some(rng, self.formulas, when=condition(rng, [*TESTS, "retention > 200_000"]), **limits)

    def _price(self, treaty):
        rng = self.rng
        if treaty["treaty"]["basis"] == "yrt":
            premium = further_terms.with_forms(rng, treaty["premium"]) | some(rng, 0.25, renewal="calendar_year")
            treaty["premium"] = self._with_formulas(premium)
        elif rng.random() < 0.3:
            rate = draw(rng, policy_formulas.PRICES["rate"], TESTS_IN_PRICING)
            treaty["premium"] |= some(rng, self.formulas, rate=rate) or {"rates": "select"}
        charged_on = draw(rng, policy_formulas.FLAT_EXTRA_ON, TESTS_IN_PRICING)
        treaty["premium"] |= some(rng, self.formulas, flat_extra_on=charged_on)
        treaty |= some(rng, 0.75, waiver=some(rng, 0.8, allowance_pct={1: 75, 2: 12.5, 4: 10}))
        treaty["charges"] = [self._charge(due) for due in DUES if rng.random() < self.formulas]

    def _with_formulas(self, premium):
        drawn = {key: draw(self.rng, texts, TESTS_IN_PRICING) for key, texts in policy_formulas.PRICES.items()}
        drawn = some(self.rng, self.formulas, **drawn)
        return {key: value for key, value in premium.items() if not any(key in DISPLACES[one] for one in drawn)} | drawn

    def _charge(self, due):
        """A name keeps its family in every treaty of a book."""
        rng, family = self.rng, self.rng.choice(["premiums", "allowances", "benefits"])
        amount = draw(rng, policy_formulas.CHARGES, TESTS_IN_PRICING)
        charge = {"name": f"{due}_{family}", "family": family, "due": due, "amount": amount}
        return charge | some(rng, 0.4, when=condition(rng, TESTS_IN_PRICING))

    def redraw(self, treaty):
        """Give a treaty its dated terms, in place of any that it had."""
        rng, cover = self.rng, treaty["cover"]
        further_terms.redraw(rng, treaty)
        if "recapture" in treaty:
            treaty["recapture"] |= some(rng, self.formulas, after_years=draw(rng, policy_formulas.AFTER_YEARS, TESTS))
            own = Random(str(treaty["recapture"]))
            for part in treaty["recapture"].get("parts", ())[:1]:
                part |= some(own, self.formulas, amount=draw(own, policy_formulas.PARTS, TESTS_IN_PRICING))
        cover.pop("refill_order", None)
        cover |= some(rng, 0.4 * cover.get("refill_retention", False), refill_order="oldest")
        amendments = treaty["amendments"]
        for one in (one for one in amendments if "premium" in one and treaty["treaty"]["basis"] == "yrt"):
            one["premium"] = self._whole_prices(one["premium"])
        if rng.random() < self.formulas:
            again = [
                self._charge(one["due"]) | {"name": one["name"], "family": one["family"]} for one in treaty["charges"]
            ]
            charges = {one["name"]: one for one in (*again[:1], self._charge(rng.choice(DUES)))}
            applies_to = rng.choice(["new_business", "all", "at_once"])
            amendments.append(
                {"effective": rng.choice(_DAYS), "applies_to": applies_to, "charges": [*charges.values()]}
            )
        if "waiver" in treaty and rng.random() < 0.3:
            changes = {"applies_to": rng.choice(["new_business", "all", "at_once"]), "waiver": {"allowance_pct": 33}}
            amendments.append({"effective": rng.choice(_DAYS), **changes})
        if rng.random() < 0.4 and "facultative" not in cover["method"]:
            facultative = {"treaty": {"code": f"{treaty['treaty']['company']}-0"}}
            changes = some(rng, 0.5, minimum_cession=30_000, tables=[0, 4]) | self._limits(facultative)
            changes |= self._method(facultative) if rng.random() < 0.6 or not changes else {}
            amendments.append({"effective": rng.choice(_DAYS), "applies_to": "new_business", "cover": changes})
        amendments.sort(key=lambda one: one["effective"])

    def _whole_prices(self, premium):
        """An amendment that gives a part of a keyed price gives the rest, since the treaty's may be a formula."""
        needs = {"class_pct": {"rates": "select"}, "year_pct": {"rates": "select"}}
        for key, needed in (needs | {"ignore_reserve_years": {"nar": "pro_rata"}}).items():
            premium = needed | premium if key in premium else premium
        return self._with_formulas(premium)


def put_outside(rng, steps):
    """One reinsurer's share of some treaties is administered elsewhere. A corrected file may say otherwise."""
    for files in (step.files for step in steps if hasattr(step, "files")):
        for treaty in (file for path, file in files.items() if path.startswith("treaties/")):
            pools = [one["reinsurers"] for one in (treaty, *treaty.get("amendments", ())) if "reinsurers" in one]
            code = rng.choice(pools[0])["code"]
            if rng.random() < 0.5 and all(len(pool) > 1 or first_holder(pool[0]["code"]) != code for pool in pools):
                for reinsurer in (one for pool in pools for one in pool if first_holder(one["code"]) == code):
                    reinsurer["outside"] = True
