"""However late the news comes, each term of the account totals what the model gives from the final facts."""

from collections import Counter
from decimal import Decimal

from tests.histories.account_terms import with_account_terms
from tests.histories.files import Load
from tests.histories.history import LAST, History, companies_for
from tests.model import Books
from tests.model.account_terms import Final, catastrophe_lines, deposit_lines, stop_loss_lines
from tests.model.arithmetic import first_day, last_day, quarter_name, quarter_named
from tests.model.books import position
from tests.model.profit_in_full import profit_lines
from tests.model.terms import Terms
from tests.support import new_books
from treatybook import open_books


def replayed(folder, steps):
    """The engine's books and the model's. The model needs only to know when each record was booked."""
    engine, model = open_books(new_books(folder / "books.db")), Books()
    for number, step in enumerate(steps):
        if isinstance(step, Load):
            written = step.write(folder / f"load-{number}")
            engine.load(written, amend="--amend" in step.flags, opening="--opening" in step.flags)
            model.load(written, opening="--opening" in step.flags)
        else:
            engine.close(step.quarter)
            model.first_open = dict.fromkeys(model.companies, first_day(quarter_named(step.quarter) + 1))
    return engine, model


def modelled(model, company):
    terms, first = Terms(model.companies[company], model.treaties.values(), model.tables), model.accounts_from(company)
    final, records = Final(model.records[company], terms, first, LAST), model.records[company]
    owed = position(records, terms, last_day(LAST))[0]
    owed.subtract(position(records, terms, last_day(first - 1))[0])
    for code, file in model.treaty_files.items():
        if file["treaty"]["company"] == company:
            lines = [*profit_lines(final, model.treaties[code], file, owed)] if "cover" in file else []
            lines += deposit_lines(final, code, file) if {"modco", "funds_withheld"} & file.keys() else ()
            lines += stop_loss_lines(final, file) if "stop_loss" in file else ()
            lines += catastrophe_lines(final, file) if "catastrophe" in file else ()
            yield from (((code, *key), amount) for *key, amount in lines)


def test_every_term_comes_to_the_models_totals(seed, tmp_path):
    companies = companies_for(seed)
    seed += 1  # the one that always runs should be one in which every item occurs
    history = History(f"account {seed}", closes=4, companies=companies)
    engine, model = replayed(tmp_path, with_account_terms(seed, history.steps))
    expected, posted = Counter(), Counter()
    for company in model.companies:
        for key, amount in modelled(model, company):
            expected[key] += Decimal(amount) / 100
        for quarter in range(model.accounts_from(company), LAST + 1):
            for row in engine.ledger(quarter_name(quarter), company).itertuples():
                if not row.policy_id:
                    posted[row.treaty, row.reinsurer, row.item, row.effective_date] += row.amount
    assert len({item for (_, _, item, _), amount in expected.items() if amount}) >= (9 if seed == 1 else 2)
    assert {key: (posted[key], expected[key]) for key in {*posted, *expected} if posted[key] != expected[key]} == {}
    assert engine.verify(quarter=quarter_name(LAST)).empty
