"""However late the news comes, each term of the account totals what the model gives from the final facts."""

from collections import Counter
from decimal import Decimal

import pytest

from tests.histories.account_terms import with_account_terms
from tests.histories.files import Load
from tests.histories.history import LAST, History
from tests.histories.test_histories import seeds
from tests.model import Books
from tests.model.account_terms import Final, catastrophe_lines, deposit_lines, stop_loss_lines
from tests.model.arithmetic import quarter_name, quarter_named
from tests.model.books import position
from tests.model.profit_in_full import profit_lines
from tests.model.terms import Terms, read_toml
from treatybook import open_books


def replayed(folder, steps):
    """The engine's books, the model's, and the last file of each treaty."""
    engine, model, files = open_books(folder / "books.db", create=True), Books(), {}
    for number, step in enumerate(steps):
        if not isinstance(step, Load):
            engine.close(step.quarter)
            model.first_open = dict.fromkeys(model.companies, quarter_named(step.quarter) + 1)
            continue
        written = step.write(folder / f"load-{number}")
        engine.load(written, amend="--amend" in step.flags, opening="--opening" in step.flags)
        for path in written.glob("treaties/*.toml"):
            file = files[path.stem] = read_toml(path)
            # The model of cessions knows only proportional treaties, and bills modco as coinsurance.
            if "cover" in file:
                path.write_text(path.read_text().replace('"basis" = "modco"', '"basis" = "coinsurance"'))
            else:
                path.unlink()
        model.load(written, opening="--opening" in step.flags)
    return engine, model, files


def modelled(model, company, files):
    terms, first = Terms(model.companies[company], model.treaties.values(), model.tables), model.accounts_from(company)
    final, records = Final(model.records[company], terms, first, LAST), model.records[company]
    owed = position(records, terms, LAST)[0]
    owed.subtract(position(records, terms, first - 1)[0])
    for code, file in files.items():
        if file["treaty"]["company"] == company:
            lines = [*profit_lines(final, model.treaties[code], file, owed)] if "cover" in file else []
            lines += deposit_lines(final, code, file) if {"modco", "funds_withheld"} & file.keys() else ()
            lines += stop_loss_lines(final, file) if "stop_loss" in file else ()
            lines += catastrophe_lines(final, file) if "catastrophe" in file else ()
            yield from (((code, *key), amount) for *key, amount in lines)


@pytest.mark.parametrize("seed", seeds(1))
def test_every_term_comes_to_the_models_totals(seed, tmp_path):
    seed += 1  # the one that always runs should be one in which every item occurs
    engine, model, files = replayed(tmp_path, with_account_terms(seed, History(f"account {seed}", closes=4).steps))
    expected, posted = Counter(), Counter()
    for company in model.companies:
        for key, amount in modelled(model, company, files):
            expected[key] += Decimal(amount) / 100
        for quarter in range(model.accounts_from(company), LAST + 1):
            for row in engine.ledger(quarter_name(quarter), company).itertuples():
                if not row.policy_id:
                    posted[row.treaty, row.reinsurer, row.item, row.effective_date] += row.amount
    assert len({item for (_, _, item, _), amount in expected.items() if amount}) >= (9 if seed == 1 else 2)
    assert {key: (posted[key], expected[key]) for key in {*posted, *expected} if posted[key] != expected[key]} == {}
    assert engine.verify(quarter=quarter_name(LAST)).empty
