"""The tie-outs. Totals are taken from the listings as they are written, and checked against those of the close."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from treatybook.books.query.cessions import InForceRows
from treatybook.books.query.listing_rows import AccountRows, ExhibitRows, LedgerRows, MovementRows
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.rows import EMPTY, has_coverages
from treatybook.books.query.waiver_claims import WaiverClaims
from treatybook.core.codes import Movement
from treatybook.core.columns import Array, Columns
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import money
from treatybook.rules.closed import ExhibitLines
from treatybook.terms.clauses.waiver import WAIVER_CLAIM

_REMEDY = (
    "Nothing was written. Run `treatybook verify` to find what was changed, and restore the database from a backup."
)


class Tally:
    """Counts of rows and sums of cents, by share key and then by item or movement."""

    def __init__(self) -> None:
        self.counts: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.cents: defaultdict[int, Counter[str]] = defaultdict(Counter)

    def add(self, share_keys: Array, names: Array | str, counts: Array | int, cents: Array) -> "Tally":
        rows = Columns(share_key=share_keys, name=names, count=counts, cents=cents)
        key = ["share_key"] if isinstance(names, str) else ["share_key", "name"]
        for row in rows.totals(key, ("count", "cents")).rows():
            self.counts[row["share_key"]][row["name"]] += row["count"]
            self.cents[row["share_key"]][row["name"]] += row["cents"]
        return self

    def of(self, share_key: int, *names: str) -> tuple[int, int]:
        return sum(self.counts[share_key][name] for name in names), sum(self.cents[share_key][name] for name in names)


class Totals:
    """What a period's long listings came to. In `inforce`, the count under "unearned" is of cessions without one."""

    def __init__(self) -> None:
        self.ledger, self.inforce, self.movements = Tally(), Tally(), Tally()
        self.has_coverages = False

    def add(self, rows: LedgerRows | InForceRows | MovementRows) -> None:
        self.has_coverages = self.has_coverages or has_coverages(rows)
        if isinstance(rows, LedgerRows):
            self.ledger.add(rows.share_key, rows.item, 1, rows.amount_cents)
        elif isinstance(rows, MovementRows):
            self.movements.add(rows.share_key, rows.movement, rows.count, rows.amount_cents)
        else:
            unknown = rows.unearned_premium_cents == EMPTY
            self.inforce.add(rows.share_key, "ceded", 1, rows.ceded_amount_cents)
            self.inforce.add(rows.share_key, "unearned", unknown * 1, rows.unearned_premium_cents * ~unknown)
            if self.has_coverages:
                accidents = np.flatnonzero(rows.benefit == "accidental_death")
                self.inforce.add(rows.share_key[accidents], "accidents", 1, rows.ceded_amount_cents[accidents])


def tie_out(closed: ClosedPeriod, totals: Totals, accounts: AccountRows, exhibit: ExhibitRows) -> None:
    """Refused, with every difference, unless all the period's files agree with each other and with the last's."""
    where = f"{closed.programme.company.code} {closed.period.name}"
    faults = [*_account_faults(totals.ledger, accounts), *_exhibit_faults(closed, totals, exhibit)]
    faults += _benefit_faults(closed.accident_exhibit, totals.inforce)
    faults += _waiver_faults(closed.waiver_claims, totals.ledger)
    problems = [
        Problem(f"{where}, {' '.join(closed.programme.shares[share_key])}: {fault}", kind="tie_out")
        for share_key, fault in faults
    ]
    lines, close = sum(sum(counts.values()) for counts in totals.ledger.counts.values()), closed.company_period.close
    if close and lines != close.lines:
        problems.append(Problem(f"{where}: the ledger has {lines:,} lines, and the close posted {close.lines:,}"))
    if problems:
        raise Refused([*problems, Problem(f"{where} does not tie out", _REMEDY, kind="tie_out")])


def _account_faults(ledger: Tally, accounts: AccountRows) -> Iterator[tuple[int, str]]:
    stated = Tally().add(accounts.share_key, accounts.item, 1, accounts.amount_cents).cents
    for share_key in sorted({*stated, *ledger.cents}):
        posted = {**ledger.cents[share_key], "net": sum(ledger.cents[share_key].values())}
        for item in sorted({*posted, *stated[share_key]}):
            ours, theirs = posted.get(item, 0), stated[share_key][item]
            if ours != theirs:
                yield share_key, f"{item} is {money(ours)} in the ledger and {money(theirs)} in the account"


def _exhibit_faults(closed: ClosedPeriod, totals: Totals, exhibit: ExhibitRows) -> Iterator[tuple[int, str]]:
    previous = closed.company_period.context.before.period
    lines = Tally().add(exhibit.share_key, exhibit.movement, exhibit.count, exhibit.amount_cents)
    names = list(Movement.__members__)
    stored = closed.stored(ExhibitLines, previous)
    stored = stored.take(stored.movement == Movement.closing)
    before = Tally().add(stored.share_key, "closing", stored.count_change, stored.change_cents)
    for key in sorted({*lines.cents, *before.cents, *totals.inforce.cents, *totals.movements.cents}):
        checks = [
            ("closing", "its lines add up to", lines.of(key, *names[:-1])),
            ("closing", "the in-force listing has", totals.inforce.of(key, "ceded")),
            *((name, "the movements listed have", totals.movements.of(key, name)) for name in names[1:-1]),
        ]
        if closed.company_period.previous:
            checks.append(("opening", f"the last {previous.noun} closed with", before.of(key, "closing")))
        for name, source, found in checks:
            if lines.of(key, name) != found:
                yield key, f"the exhibit's {name} is {_sized(*lines.of(key, name))}, but {source} {_sized(*found)}"


def _benefit_faults(accidents: ExhibitRows, inforce: Tally) -> Iterator[tuple[int, str]]:
    for line in accidents.take(accidents.movement == "closing").rows():
        stated, listed = (line["count"], line["amount_cents"]), inforce.of(line["share_key"], "accidents")
        if stated != listed:
            what = f"accidental death closes at {_sized(*stated)}"
            yield line["share_key"], f"{what}, but the in-force listing has {_sized(*listed)}"


def _waiver_faults(claims: WaiverClaims, ledger: Tally) -> Iterator[tuple[int, str]]:
    item = WAIVER_CLAIM.name
    listed = Tally().add(claims.share_key, item, 1, claims.amount_cents).cents
    for key in sorted({*listed, *ledger.cents}):
        if (posted := ledger.cents[key][item]) != listed[key][item]:
            yield key, f"{item} is {money(posted)} in the ledger and {money(listed[key][item])} in its list"


def _sized(count: int, cents: int) -> str:
    return f"{count:,} for {money(cents)}"
