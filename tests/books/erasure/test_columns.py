"""No text can be stored without somebody having said whether it is personal."""

from sqlalchemy import Integer

from treatybook.books.erasure.columns import NOTE, PERSONAL, Holds, holding
from treatybook.books.erasure.erased import TEXTS
from treatybook.books.erasure.quoting import Quotes
from treatybook.store.schema import metadata


def test_every_text_column_is_classed_once():
    columns = ((name, column) for name, table in metadata.tables.items() for column in table.c)
    texts = sorted((name, column.name) for name, column in columns if not isinstance(column.type, Integer))
    classed = sorted((name, column) for name, column, _ in holding(*Holds))
    assert set(texts) - set(classed) == set(), "Say what these hold in books/erasure/columns.py."
    assert classed == texts


def test_every_personal_column_has_its_step():
    of_records = {(name, column) for name, columns in TEXTS.values() for column in columns}
    in_suspense = {("suspended_row", column) for column in ("cells", "repeats", "fingerprint")}
    assert {(name, column) for name, column, _ in holding(PERSONAL)} == of_records | in_suspense
    assert all("policy_key" in metadata.tables[name].c for name, _, _ in holding(NOTE))


def test_a_name_is_found_however_it_is_written():
    quotes = Quotes(["Mary Ann O'Neil", "Zoë Quux", "Will", "王明", "unknown"])
    assert quotes.removed("O'NEIL, MARY ANN and quux_zoë.csv") == "erased and erased.csv"
    assert quotes.removed("Zoe\u0308 Quux, Will and 给王明的") == "erased, erased and 给erased的"
    for text in ("Mary Ann Smith", "Zoë Quuxley", "it will be unknown", "William"):
        assert text not in quotes
    assert Quotes(["Zoë Quux"], by_word=True).removed("Mrs quux asked") == "Mrs erased asked"
