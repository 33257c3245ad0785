"""What must hold of any life's records, on a random history's final facts. No period is closed."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.histories.coverage_history import CoverageHistory
from tests.histories.history import SETTLED
from tests.support import new_books
from treatybook import open_books
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK
from treatybook.core.periods import LATEST, NEVER, as_date, day_number
from treatybook.core.text import words
from treatybook.rules.ceding.portfolio import portfolio
from treatybook.rules.exceptions.every import exceptions
from treatybook.rules.history.cover import life_death_days
from treatybook.rules.history.records import KnownAt, Records, TransactionVersions
from treatybook.rules.pricing.position import position
from treatybook.rules.pricing.schedule import Window
from treatybook.store.records import batches, read_records
from treatybook.store.terms import last_source_key, read_programme

pytestmark = pytest.mark.slow

SINCE, UNTIL = day_number(date(2023, 1, 1)), day_number(date(2026, 12, 31))
ROUTINE = ("account_value", "dividend", "death_benefit", "reserve")
COPY = 10_000  # what each copy of a household adds to its keys
_KEYS = ("policy_key", "base_key", "converted_from_key", "life_key", "life_key_2")
_STATE = ("face_cents", "table_rating", "risk_class", "flat_extra_micros", "paid_up")


class Book:
    def __init__(self, folder, seed):
        history = CoverageHistory(f"records {seed}", formulas=0, lives=10, closes=1, quarters=8, companies=[SETTLED])
        for path, treaty in history.terms.items():
            for terms in (treaty, *treaty.get("amendments", ())) if path.startswith("treaties") else ():
                if "minimum_cession" in terms.get("cover", {}):
                    terms["cover"]["minimum_cession"] = 0  # or it would end what a conversion leaves of a cession
        books = open_books(str(new_books(folder / "books.db")))
        books.load(history.timely().write(folder / "facts"))
        with books.database.reading() as connection:
            last, (batch,) = last_source_key(connection), batches(connection, 1)
            self.programme = read_programme(connection, 1, last)
            self.records = read_records(connection, batch.keys, last).seen_from(KnownAt(LATEST, last))
        self.household = dict(zip(batch.keys.tolist(), batch.groups.tolist(), strict=True))
        self.whole = portfolio(self.programme, self.records)
        self.policies = {row["policy_key"]: row for row in self.whole.policies.rows()}
        self.told = defaultdict(list)
        for row in exceptions(self.whole, UNTIL).rows():
            self.told[row["policy_key"]].append(f"{row['code']}: {row['message']}")

    def idle(self, kind):
        """The records without which their household stands as it did. Each is left out of a copy of its own."""
        rows = [
            (at, row) for at, row in enumerate(getattr(self.records, kind).rows()) if row.get("type") not in ROUTINE
        ]
        homes = [self.household[row["policy_key"]] for _, row in rows]
        kinds = {}
        for name, records in self.records.kinds():
            theirs = np.array([self.household[key] for key in records.policy_key.tolist()], int)
            copy, place = np.nonzero(np.array(homes)[:, None] == theirs)
            kept = (place != np.array([at for at, _ in rows])[copy]) | (name != kind)
            copied, shift = records.take(place[kept]), copy[kept] * COPY
            keys = {one: np.where(copied[one] == BLANK, BLANK, copied[one] + shift) for one in _KEYS if one in copied}
            kinds[name] = copied.replace(**keys)
        whole, less = self.facts(self.whole), self.facts(portfolio(self.programme, Records(**kinds)))
        return [row for copy, (_, row) in enumerate(rows) if less[copy, homes[copy]] == whole[0, homes[copy]]]

    def facts(self, book):
        """By copy and household: how each cover ends, each change in it till then, and what is waived."""
        found, policies, last = defaultdict(list), book.policies, {}
        died, end_day = np.append(life_death_days(book.insured), NEVER), policies.end_day.copy()
        rescinded = book.insured.claims.row[book.insured.claims.status == "rescinded"]
        end_day[rescinded] = np.maximum(end_day, policies.death_day)[rescinded]  # when its expenses are shared
        copies, keys = (part.tolist() for part in np.divmod(policies.policy_key, COPY))

        def note(row, *fact):
            found[copies[row], self.household[keys[row]]].append((keys[row], *fact))

        endings = policies.only("policy_id", "end_day", "end_cause").plus(
            one=died[policies.life], two=died[policies.life_2]
        )
        for row, ending in enumerate(endings.rows()):
            note(row, ending)
        stages = book.stages
        columns = (stages.row, stages.from_day, *(stages[name] for name in _STATE), book.amounts)
        for row, day, *state in zip(*(column.tolist() for column in columns), strict=True):
            if day <= end_day[row] and last.get(row) != state:
                note(row, day, state)
            last[row] = state
        for one in book.waived.disabilities.rows():
            note(one["row"], one["from_day"], one["to_day"], one["amount_cents"])
        return found

    def said_of(self, record):
        name = f"The {words(record['type'])} of {as_date(record['effective_day'])} "
        return [one for one in self.told[record["policy_key"]] if name in one]

    def is_routine(self, record):
        """A reinstatement cancels its lapse, an ending may be on record twice, and some amounts are not facts."""
        policy, kind, day = self.policies[record["policy_key"]], record["type"], record["effective_day"]
        keys = policy["policy_key"], policy["base_key"]
        own = [
            (one["type"], one["effective_day"]) for one in self.records.transactions.rows() if one["policy_key"] in keys
        ]
        return {
            "lapse": any(other == "reinstatement" and on >= day for other, on in own)
            or own.count((kind, day)) > 1
            or (policy["base_key"] != BLANK and day == policy["issue_day"]),
            "reinstatement": any(other == "lapse" and on <= day for other, on in own) and day <= policy["death_day"],
            "surrender": own.count((kind, day)) > 1
            or (record["amount_cents"] > 0 and policy["end_cause"] == Cause.lapse),
            "disability": any(other == kind and on > day for other, on in own),  # its amount is revised
            "not_taken": policy["base_key"] != BLANK,
            "first_death": day in self.records.claims.death_day,
            "face_change": any(other == "death_benefit" and on < day for other, on in own),
        }.get(kind, False)


@pytest.fixture(scope="module")
def book(seed, tmp_path_factory):
    return Book(tmp_path_factory.mktemp(f"records-{seed}-"), seed)


@pytest.mark.one_seed_in(3, 0)
def test_a_transaction_that_changes_nothing_is_listed(book):
    idle = book.idle("transactions")
    assert [one for one in idle if not book.said_of(one) and not book.is_routine(one)] == []
    assert len({one["type"] for one in idle if book.said_of(one)}) >= 5


@pytest.mark.one_seed_in(3, 0)
def test_a_facultative_row_that_changes_nothing_is_listed(book):
    accepted = book.records.offers.policy_key[book.records.offers.status == "accepted"]
    for row in book.idle("facultative"):
        assert row["policy_key"] in accepted or any(row["treaty"] in one for one in book.told[row["policy_key"]]), row


def test_a_record_dated_after_the_death_is_listed(book):
    def late(rows, day):
        return [one for one in rows.rows() if one[day] > book.policies[one["policy_key"]]["death_day"]]

    transactions = late(book.records.transactions, "effective_day")
    assert transactions and [one for one in transactions if not book.said_of(one)] == []
    for offer in late(book.records.offers, "status_day"):
        assert any(
            f"{offer['status']} on {as_date(offer['status_day'])}" in one for one in book.told[offer["policy_key"]]
        )


@pytest.mark.one_seed_in(3, 2)
@pytest.mark.parametrize("parts", [(7, 33), (35, 65), (100,)])
def test_converting_every_policy_leaves_each_treaty_with_what_it_had_of_each_life(book, parts):
    """`parts` are the percentages of each face that are converted on one day."""
    whole, records, day = book.whole, book.records, day_number(date(2024, 11, 17))
    stages = whole.stages_in_force(day)
    if sum(parts) == 100:  # which would end a base's riders
        stages = stages.take(~np.isin(stages.row, whole.policies.base[whole.insured.riders]))
    # The new policies lack the later lapses, and so could be claims that fall to an obligatory treaty.
    lives = whole.policies.death_day[stages.row] == NEVER
    stages = stages.take((stages.from_day < day) & (stages.face_cents > 0) & lives)
    old = whole.insured.versions.take(stages.row)
    faces = np.diff([stages.face_cents * pct // 100 for pct in (0, *np.cumsum(parts))], axis=0)
    heirs = [
        old.replace(
            policy_key=old.policy_key + n * COPY, converted_from_key=old.policy_key, issue_day=day, face_cents=face
        )
        for n, face in enumerate(faces, 1)
    ]
    left = stages.face_cents - faces.sum(axis=0)
    changes = TransactionVersions.of(
        old, type="face_change", effective_day=day, amount_cents=left, value="", source_row=0, reported_day=NEVER
    )
    converted = replace(
        records,
        policies=records.policies.stacked([records.policies, *heirs]),
        transactions=changes.stacked([records.transactions, changes.take(left > 0)]),
    )

    def ceded(placed):
        places, totals = placed.places_in_force(day), defaultdict(int)
        for key, amounts in zip(
            placed.policies.policy_key[placed.stages.row[places]], placed.amounts[places], strict=True
        ):
            totals[key % COPY] += amounts
        return totals

    before, after = ceded(whole), ceded(portfolio(book.programme, converted))
    assert len(old) and after.keys() == before.keys()
    for key, amounts in before.items():
        # An odd cent may pass from one treaty to another.
        assert after[key].sum() == amounts.sum() and abs(after[key] - amounts).max() <= 1, key


@pytest.mark.one_seed_in(3, 1)
def test_what_is_said_to_change_nothing_changes_no_amount(book):
    def owed(placed):
        lines = position(placed, Window(np.full(len(placed.policies), SINCE), UNTIL)).lines
        lines = lines.totals(("policy_key", "share_key", "item", "effective_day"), ["amount_cents"])
        return list(
            lines.only("policy_key", "share_key", "item", "effective_day", "amount_cents")
            .take(lines.amount_cents != 0)
            .rows()
        )

    def is_idle(said):
        """A lapse that is undone still brings back the riders that lapsed with it."""
        return said.startswith("no_effect") and not any(
            map(said.__contains__, ("undoes it", "lapsed already", "except for"))
        )

    said = [any(is_idle(one) for one in book.said_of(row)) for row in book.records.transactions.rows()]
    rest = replace(book.records, transactions=book.records.transactions.take(~np.array(said)))
    assert owed(portfolio(book.programme, rest)) == owed(book.whole)
