"""A treaty's own formulas for the amount at risk, the rates and further charges, on some of its cessions."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array
from treatybook.formulas.evaluate import Missing, compared, first_missing
from treatybook.formulas.figures import Given, Step, Unit, Working, relabelled
from treatybook.formulas.own import OwnWorking
from treatybook.rules.pricing.cessions import Cessions
from treatybook.rules.pricing.joint import FRASIER, UNINSURABLE
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.policy_values import PolicyValues, pooled
from treatybook.rules.pricing.rates import RATES, RatedLives, rate_ages

_CERTAIN = 1_000


class OwnPrices:
    """Each figure is for the whole pool, and is given once for every cession."""

    def __init__(self, cessions: Cessions) -> None:
        self._pooled, self._which = pooled(cessions)
        self._terms, self._size = cessions.treaty.premium, len(cessions)

    @cached_property
    def _values(self) -> PolicyValues:
        return PolicyValues(self._pooled)

    def _spread(self, working: OwnWorking) -> Given:
        return working.passed_on(working.own.name, self._which)

    def at_risk(self) -> Given:
        return self._of_key("at_risk", "At risk by formula", signed=True)

    def extra_base(self) -> Given:
        return self._of_key("flat_extra_on", "The flat extra is charged on", signed=False)

    def _of_key(self, key: str, label: str, signed: bool) -> Given:
        return self._spread(
            self._values.work(f"[premium] {key}", label, Unit.amount, getattr(self._terms, key), signed)
        )

    def waiver_share(self, key: str) -> Given:
        text, label = getattr(self._pooled.waiver_terms, key), "Part of the waiver" + "'s premium" * (key != "share")
        working = self._values.work(f"[waiver] {key}", label, Unit.percent, text, signed=False)
        given = self._spread(working)
        is_over = np.broadcast_to(compared(">", working.result.value, Fraction(1)), len(self._pooled))
        if not is_over.any():
            return given
        why = working.failures(np.array([None, Missing("its value is above 100%")], object)[is_over * 1])
        return given._replace(missing=first_missing(given.missing, why if self._which is None else why[self._which]))

    def waiver_premium_share(self) -> Given:
        """A waiver that the treaty does not take bears no premium."""
        terms = self._pooled.waiver_terms
        if not (terms.share and terms.premium_share):
            return self.waiver_share("share" if terms.share else "premium_share")
        share, own = self.waiver_share("share"), self.waiver_share("premium_share")
        is_taken = np.broadcast_to(compared(">", share.value, Fraction(0)), self._size)
        lacking = (
            None if own.missing is None else np.where(is_taken, as_column(own.missing, self._size), np.array(None))
        )
        return Given(exact.chosen(is_taken, own.value, Fraction(0)), first_missing(share.missing, lacking), own.origin)

    def charge(self, name: str, key: str) -> Given | bool:
        """Its `when` or its `amount`."""
        charge = next(one for one in self._pooled.treaty.charges if one.name == name)
        if (text := getattr(charge, key)) is None:
            return True
        label, unit = ("Charged", Unit.test) if key == "when" else (f"{charge.item.label} by formula", Unit.amount)
        return self._spread(self._values.work(f"[[charges]] {name}: {key}", label, unit, text))

    @cached_property
    def _first_lives(self) -> Working:
        return rates_of(self._pooled, self._pooled.first_lives)

    def single_rate(self, name: str) -> Given:
        return self._first_lives.passed_on(name, self._which)

    def joint_rate(self) -> Given:
        places = np.flatnonzero(self._pooled.is_joint)
        pairs = self._pooled.taken(places)
        given: dict[str, object] = {"floor_rate": self._terms.joint_floor_per_1000}
        for number, lives in enumerate((pairs.first_lives, pairs.second_lives), 1):
            given |= _life_in_frasier(pairs, lives, number)
        which = np.zeros(len(self._pooled), np.int64)
        which[places] = np.arange(len(places))
        return FRASIER.work(given, len(pairs)).passed_on(
            "joint_rate", which if self._which is None else which[self._which]
        )


def rates_of(pool: Cessions, lives: RatedLives) -> Working:
    """RATES, with the treaty's formulas in place of the keys that they replace."""
    terms, size = pool.treaty.premium, len(pool)
    ages = rate_ages(terms, lives)
    given = pool.rate_basis.operands(lives)
    if terms.rate is not None:
        values = PolicyValues(pool, None, lives, ages)
        given["by_formula"] = values.work(
            "[premium] rate", "Rate by formula", Unit.number, terms.rate, False
        ).as_given()
    if terms.rated is not None:
        standard = RATES.work(given, size).passed_on("standard_rate")
        values = PolicyValues(pool, {"rate": standard}, lives, ages)
        rated = values.work("[premium] rated", "Rated rate by formula", Unit.number, terms.rated)
        below = np.broadcast_to(compared("<", rated.result.value, standard.value), size)
        why = np.array([None, Missing("it is below the standard rate")], object)[below * 1]
        missing = first_missing(rated.result.missing, rated.failures(why) if below.any() else None)
        given["rated_by_formula"] = rated.as_given()._replace(missing=missing)
    return RATES.work(given, size)


def _life_in_frasier(pairs: Cessions, lives: RatedLives, number: int) -> dict[str, Given]:
    """The life's rate in the year, and its chance of being alive as that starts."""
    counts = pairs.of_policy(pairs.portfolio.policies.uninsurable) != number
    alive, rate = f"alive_{number}", f"rate_{number}"
    chance = Given(exact.whole(np.ones(len(pairs), np.int64)))
    for earlier in _earlier_years(pairs, lives, counts):
        chance = Given(*FRASIER.work({alive: chance, rate: earlier}, len(pairs)).read(f"survives_{number}"))
    now = rates_of(pairs, lives)

    def steps(row: int) -> list[Step]:
        working = now.row(row)
        if not counts[row]:
            return [UNINSURABLE._replace(label=f"Life {number}")]
        return relabelled(working.steps(working.stands_for("rated_rate")), number)

    return {alive: chance, rate: _of_those_who_count(now, counts, np.ones(len(pairs), bool))._replace(origin=steps)}


def _earlier_years(pairs: Cessions, lives: RatedLives, counts: Array) -> Iterator[Given]:
    for year in range(1, int(lives.policy_year.max(initial=0))):
        rates = rates_of(pairs, lives.replace(policy_year=np.minimum(lives.policy_year, year)))
        yield _of_those_who_count(rates, counts, year < lives.policy_year)


def _of_those_who_count(rates: Working, counts: Array, wanted: Array) -> Given:
    """The rated rate where it is wanted, and 0 elsewhere. An uninsurable life is certain to die."""
    value, missing = rates.read("rated_rate")
    needed = counts & wanted
    lacking = None if missing is None else np.where(needed, missing, np.array(None))
    return Given(exact.chosen(needed, value, exact.whole(wanted * _CERTAIN)), lacking)
