"""Loads that are for one company alone, and rows that were typed."""

import pytest

from treatybook.books.load.run import load
from treatybook.books.load.typed import load_typed
from treatybook.books.load.work import Options
from treatybook.core.problems import Refused
from treatybook.store.database import Database

LAPSES = "company,policy_id,type,effective_date\n"


def typed(desk, kind, **row):
    with Database(desk.db).writing() as connection:
        return load_typed(connection, kind, [row], "typed on a page", Options(company="ALDER"))


def test_a_typed_row_is_loaded_whatever_the_layout_says(desk):
    desk.edit("companies/ALDER.toml", "[[retention]]", "[layout.transactions]\nscale.amount = 1000\n[[retention]]")
    desk.run("load", desk.book / "companies", "--amend")
    report = typed(
        desk, "transactions", policy_id="001", type="face_change", effective_date="2026-01-05", amount="300000"
    )
    assert (report.added, report.load) == (1, 3)
    assert desk.sql("SELECT amount_cents FROM policy_transaction ORDER BY source_key DESC LIMIT 1") == [(30_000_000,)]
    assert desk.sql("SELECT path FROM source_file WHERE load_key = 3") == [("typed on a page",)]
    assert desk.sql("SELECT code FROM load_company JOIN company ON company_key = key WHERE load_key = 3") == [
        ("ALDER",)
    ]


def test_a_typed_rows_problem_names_its_column(desk):
    with pytest.raises(Refused) as refused:
        typed(desk, "transactions", policy_id="001", type="lapse", effective_date="soon")
    assert [one.column for one in refused.value.problems] == ["effective_date"]


@pytest.mark.parametrize("other", ["BIRCH", "BIRC"])
def test_another_companys_row_refuses_the_file_and_is_never_suspended(desk, other):
    path = desk.folder / "transactions.csv"
    path.write_text(f"{LAPSES}ALDER,001,lapse,2026-01-05\n{other},Q1,lapse,2026-01-05\n")
    with pytest.raises(Refused) as refused:
        load(Database(desk.db), path, Options(company="ALDER", only_company=True, suspend=True))
    assert [one.message for one in refused.value.problems] == [
        "in row 3 is not ALDER, the company that this file is sent for"
    ]


def test_it_does_not_try_another_companys_waiting_rows(desk):
    desk.load("--suspend", transactions=f"{LAPSES}BIRCH,Q1,lapse,2026-01-05\n")
    before = desk.sql("SELECT * FROM suspense_event")
    path = desk.folder / "transactions.csv"
    path.write_text(f"{LAPSES}ALDER,001,lapse,2026-01-05\n")
    report = load(Database(desk.db), path, Options(company="ALDER", only_company=True, suspend=True))
    assert (report.added, report.suspense.waiting, desk.sql("SELECT * FROM suspense_event")) == (1, 0, before)
