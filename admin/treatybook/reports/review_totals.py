"""A draft's totals and rates beside those of two earlier periods, and which of them are unlike both."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from treatybook.books.query.listing_rows import AccountRows, ExhibitRows
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.rows import EMPTY
from treatybook.core.codes import Movement, Reason
from treatybook.core.columns import Columns, distinct, highest, summed
from treatybook.core.items import Family
from treatybook.core.periods import Period
from treatybook.core.text import as_label, money
from treatybook.reports.review_rows import Compared, ComparedMovements, RateRows
from treatybook.terms.clauses.premium import PREMIUM

Key = tuple[str, str, str]  # a treaty, a reinsurer, and an item or a movement
Band = tuple[str, int]  # a treaty, and the first of ten ages
OfAccounts = TypeVar("OfAccounts", AccountRows, ExhibitRows)

NET = "net"
# A band's rates move with the few lives that happen to be billed, so they are given more room than a total.
_UNLIKE_TOTAL, _UNLIKE_RATE = Fraction(3, 2), Fraction(2)


def _sums(
    periods: Sequence[ClosedPeriod | None], read: Callable[[ClosedPeriod], OfAccounts], name: str, figure: str
) -> list[Counter[Key] | None]:
    """For each period, by account and for all of them. In earlier ones a predecessor's count as its successor's."""
    now, found = periods[0], list[Counter[Key] | None]()
    assert now
    for period in periods:
        found.append(None)
        if period:
            rows, sums = read(period), Counter[Key]()
            for row in (rows if period is now else now.programme.inherited(rows)).rows():
                treaty, reinsurer = now.programme.shares[row["share_key"]]
                sums[treaty, reinsurer, row[name]] += row[figure]
                sums["", "", row[name]] += row[figure]
            found[-1] = sums
    return found


def _beside(key: Key, sums: Sequence[Counter[Key] | None]) -> list[int]:
    return [EMPTY if one is None else one[key] for one in sums]


def _compared(key: Key, label: str, sums: Sequence[Counter[Key] | None]) -> dict[str, Any]:
    now, previous, year_ago = _beside(key, sums)
    return dict(zip(("treaty", "reinsurer", "item"), key, strict=True)) | {
        "label": label,
        "amount_cents": now,
        "previous_cents": previous,
        "change_cents": EMPTY if previous == EMPTY else now - previous,
        "year_ago_cents": year_ago,
        "change_on_year_cents": EMPTY if year_ago == EMPTY else now - year_ago,
    }


def compared_totals(closed: ClosedPeriod, *earlier: ClosedPeriod | None) -> Compared:
    """All the accounts together, and then each, with its items as its statement lists them and then its net."""
    sums = _sums([closed, *earlier], lambda period: period.accounts(), "item", "amount_cents")
    keys, programme = {("", "", NET), *(key for one in sums for key in one or ())}, closed.programme
    # A worksheet's items are known only to its own treaty.
    items = {key: programme.items_of(key[0]).named(key[2]) for key in sorted(keys) if key[0]}
    items |= {("", "", item.name): item for item in items.values()}

    def place(key: Key) -> tuple[Any, ...]:
        if key[2] == NET:
            return *key[:2], len(Family)
        return *key[:2], list(Family).index(items[key].family), programme.items.place(key[2])

    return Compared.from_rows(
        _compared(key, "Balance" if key[2] == NET else items[key].label, sums) for key in sorted(keys, key=place)
    )


def compared_movements(closed: ClosedPeriod, *earlier: ClosedPeriod | None) -> ComparedMovements:
    """Without the movements that none of the periods had."""
    periods = [closed, *earlier]
    exhibits = {period: period.exhibit() for period in periods if period}
    cents, counts = (_sums(periods, exhibits.__getitem__, "movement", name) for name in ("amount_cents", "count"))
    ends = (Movement.opening.name, Movement.closing.name)
    keys = {key for one in (*cents, *counts) if one for key, figure in one.items() if figure or key[2] in ends}
    return ComparedMovements.from_rows(
        _compared(key, as_label(key[2]), cents)
        | dict(zip(("count", "previous_count", "year_ago_count"), _beside(key, counts), strict=True))
        for key in sorted(keys, key=lambda key: (*key[:2], Movement[key[2]]))
    )


def _rates(closed: ClosedPeriod | None) -> dict[Band, Counter[str]]:
    """Of whole instalments. A line that changes or takes back another says less about what is being charged."""
    bands: dict[Band, Counter[str]] = {}
    if closed is None:
        return bands
    for lines in closed.tracked_lines("Reading the rates"):
        is_whole = np.isin(lines.reason, (Reason.due, Reason.late)) & (lines.amount_cents > 0)
        lines = lines.take(is_whole & (lines.item == PREMIUM.number) & (lines.rate_micros > 0))
        ages = (lines.age + lines.policy_year - 1) // 10 * 10
        firsts, which = distinct(lines.share_key, ages)
        each = Columns(
            share_key=lines.share_key[firsts],
            age=ages[firsts],
            lines=np.bincount(which, minlength=len(firsts)),
            cents=summed(len(firsts), which, lines.amount_cents),
            micros=summed(len(firsts), which, lines.rate_micros),
            highest=highest(len(firsts), which, lines.rate_micros, 0),
        )
        for row in each.rows():
            band = bands.setdefault((closed.programme.shares[row["share_key"]].treaty, row["age"]), Counter())
            band.update({name: row[name] for name in ("lines", "cents", "micros")})
            band["highest"] = max(band["highest"], row["highest"])
    return bands


def compared_rates(closed: ClosedPeriod, *earlier: ClosedPeriod | None) -> RateRows:
    periods = dict(zip(("", "previous_", "year_ago_"), map(_rates, (closed, *earlier)), strict=True))
    rows = []
    for (treaty, age), own in sorted(periods[""].items()):
        row = {"treaty": treaty, "ages": f"{age} to {age + 9}", "lines": own["lines"], "premium_cents": own["cents"]}
        for when, bands in periods.items():
            band = bands.get((treaty, age))
            row[f"{when}average_micros"] = round(Fraction(band["micros"], band["lines"])) if band else EMPTY
            row[f"{when}highest_micros"] = band["highest"] if band else EMPTY
        rows.append(row)
    return RateRows.from_rows(rows)


def unusual(
    closed: ClosedPeriod, earlier: dict[str, Period], totals: Compared, movements: ComparedMovements, rates: RateRows
) -> Iterator[str]:
    """A figure is unusual if it is unlike each that it can be compared with, since yearly premiums have seasons.

    The `earlier` periods are by the words that their columns start with, the latest first.
    """
    alike = {when: period for when, period in earlier.items() if period.months == closed.period.months}
    for treaty in sorted({*totals.treaty} - {""}):
        items, own = closed.programme.items_of(treaty), totals.take(totals.treaty == treaty)
        premiums = own.take(np.array([items.named(name).family is Family.premiums for name in own.item], bool))
        in_force = movements.take((movements.item == Movement.closing.name) & (movements.treaty == treaty))
        yield from _unusual_total(f"Under {treaty} the premiums, with any extras and fees, are", premiums, alike)
        yield from _unusual_total(f"Under {treaty} the amount in force is", in_force, dict(list(earlier.items())[:1]))
        yield from _unusual_rate(treaty, rates.take(rates.treaty == treaty), earlier)


def _unusual_total(what: str, rows: Compared, earlier: dict[str, Period]) -> Iterator[str]:
    now, then = int(rows.amount_cents.sum()), {one: int(rows[f"{when}_cents"].sum()) for when, one in earlier.items()}
    if _is_unlike(now, list(then.values()), _UNLIKE_TOTAL):
        yield f"{what} {money(now)}, against {' and '.join(f'{money(was)} in {one}' for one, was in then.items())}."


def _unusual_rate(treaty: str, rates: RateRows, earlier: dict[str, Period]) -> Iterator[str]:
    """One sentence at most, about the band with the most premium. One wrong cell may show only in the highest."""
    bands = sorted(rates.rows(), key=lambda row: -row["premium_cents"])
    if bands and all(row[f"{when}_average_micros"] == EMPTY for row in bands for when in earlier):
        what = f"the average rate at ages {bands[0]['ages']} is {_rate(bands[0]['average_micros'])} per 1,000"
        yield f"Under {treaty} {what}. Check that against the treaty, since there is no earlier rate to go by."
    for name in ("average", "highest"):
        odd = []
        for row in bands:
            then = {one: row[f"{when}_{name}_micros"] for when, one in earlier.items()}
            then = {one: was for one, was in then.items() if was != EMPTY}
            if _is_unlike(now := row[f"{name}_micros"], list(then.values()), _UNLIKE_RATE):
                against = " and ".join(f"{_rate(was)} in {one}" for one, was in then.items())
                odd.append(f"the {name} rate at ages {row['ages']} is {_rate(now)} per 1,000, against {against}")
        if odd:
            yield f"Under {treaty} {odd[0]}.{' Other ages have moved too.' * (len(odd) > 1)}"
            return


def _is_unlike(now: int, earlier: list[int], factor: Fraction) -> bool:
    return bool(earlier) and all(
        now != then and (now * then <= 0 or not 1 / factor < Fraction(now, then) < factor) for then in earlier
    )


def _rate(micros: int) -> str:
    return money((micros + 5_000) // 10_000)
