"""Whatever a load held, the books come to the same after its undo as if it had never been made."""

import shutil
from collections import Counter
from random import Random

import pytest

from tests.contents import sql
from tests.histories.account_terms import with_account_terms
from tests.histories.coverage_history import CoverageHistory
from tests.histories.dated_terms import add_dated_terms
from tests.histories.files import Load
from tests.histories.history import LAST, History
from tests.model.arithmetic import quarter_name
from tests.seeds import SEEDS
from tests.support import as_text, new_books
from treatybook import open_books
from treatybook.books.load.run import load
from treatybook.books.load.work import Options
from treatybook.books.undo.run import undo

END, AFTER = quarter_name(LAST - 1), quarter_name(LAST)
LEDGER = """SELECT quarter, month, treaty, reinsurer, policy_id, coverage_id, item, effective_date, amount_cents, reason
    FROM v_ledger"""
REGISTER = "SELECT treaty, reinsurer, policy_id, coverage_id, ceded_cents FROM v_cession WHERE ceded_cents <> 0"


def history_of(seed):
    name, sizes = f"undo {seed}", {"closes": 3, "quarters": 5, "companies": ["ELM"]}
    if seed % 3 == 0:
        return History(name, lives=5, **sizes)
    if seed % 3 == 1:
        return add_dated_terms(name, CoverageHistory(name, lives=2, **sizes))
    history = History(name, lives=3, **sizes)
    history.steps = with_account_terms(name, history.steps)
    return history


class Office:
    def __init__(self, folder, like=None):
        self.folder, self.db = folder, new_books(folder / "books.db")
        if like:
            shutil.copyfile(like.db, self.db)
        self.books = open_books(self.db)

    def play(self, *steps):
        """Gives the number of the last load."""
        for step in steps:
            if isinstance(step, Load):
                amend, opening = ("--amend" in step.flags), ("--opening" in step.flags)
                files = step.write(self.folder / f"load-{id(step)}")
                load(self.books.database, files, Options(amend, opening, revert=amend))
            else:
                self.books.close(step.quarter)
        return sql(self.db, "SELECT max(key) FROM load")[0][0]

    def undo(self, number):
        return undo(self.books.database, number).load

    def close(self, period):
        """The figures that a worksheet needs may be in a load that is left out."""
        self.books.close(period, hold_errors=True)

    def totals(self, on_accounts_too=True):
        """A successor, whose code ends in +, takes the corrections of its predecessor's lines."""
        cents = Counter()
        for _, _, treaty, reinsurer, policy, *line, amount, _ in sql(self.db, LEDGER):
            cents[treaty, reinsurer.rstrip("+"), policy, *line] += amount if policy or on_accounts_too else 0
        return {line: amount for line, amount in cents.items() if amount}

    def register(self):
        listed = (as_text(query()) for query in (self.books.treaties, self.books.claims, self.books.lives))
        return sorted(sql(self.db, REGISTER)), *listed


@pytest.fixture(scope="module", params=SEEDS)
def seed(request):
    return request.param


@pytest.fixture(scope="module")
def parted(seed, tmp_path_factory):
    """The books before one of a history's loads, that load, and the steps after it."""
    steps = history_of(seed).steps
    second_close = [at for at, step in enumerate(steps) if not isinstance(step, Load)][1]
    at = Random(seed).choice([at for at in range(1, second_close) if isinstance(steps[at], Load)])
    before = Office(tmp_path_factory.mktemp("before"))
    before.play(*steps[:at])
    return before, steps[at], steps[at + 1 :]


@pytest.fixture(scope="module")
def alone(parted, tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("alone"), parted[0])
    office.close(AFTER)
    return office


@pytest.mark.one_seed_in(20, 4)
def test_the_next_closes_are_as_if_it_had_never_been_loaded(parted, alone, tmp_path):
    office = Office(tmp_path, parted[0])
    office.undo(office.play(parted[1]))
    office.close(AFTER)
    assert alone.totals()
    assert Counter(sql(office.db, LEDGER)) == Counter(sql(alone.db, LEDGER))
    assert office.register() == alone.register()
    assert office.books.verify().empty


@pytest.mark.slow
@pytest.mark.one_seed_in(40, 20)
def test_after_closes_the_next_posts_the_difference(parted, alone, tmp_path):
    office = Office(tmp_path, parted[0])
    number = office.play(parted[1])
    office.close(END)
    sent = [as_text(office.books.listing(name, END)) for name in ("ledger", "inforce", "claims", "accounts")]
    office.undo(number)
    office.close(AFTER)
    is_whole = not sql(alone.db, "SELECT * FROM held_term")
    assert office.totals(is_whole) == alone.totals(is_whole)
    assert office.register() == alone.register()
    assert [as_text(office.books.listing(name, END)) for name in ("ledger", "inforce", "claims", "accounts")] == sent
    assert office.books.verify().empty


@pytest.mark.slow
@pytest.mark.one_seed_in(20, 14)
def test_it_comes_back_and_then_every_load_is_undone(parted, seed, tmp_path):
    before, step, rest = parted
    plain, office = (Office(tmp_path / name, before) for name in ("plain", "undone"))
    plain.play(step, *rest)
    undone = office.undo(office.play(step))
    office.undo(undone) if seed % 4 == 2 else office.play(step)
    office.play(*rest)
    assert Counter(sql(office.db, LEDGER)) == Counter(sql(plain.db, LEDGER))
    taken_back = {undone - 1} if seed % 4 != 2 else set()
    for (number,) in sql(office.db, "SELECT key FROM load WHERE options NOT LIKE 'undo%' ORDER BY key DESC"):
        if number not in taken_back:
            office.undo(number)
    office.close(quarter_name(LAST + 1))
    assert (office.totals(), office.register()) == ({}, ([], [], [], []))
    assert office.books.verify().empty
