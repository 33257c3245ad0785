"""All or nothing, repeatable, and amended only on request."""

import hashlib
import random
import subprocess
import sys

import pytest

from tests.books.load.headers import CLAIM, FACULTATIVE, NEW_POLICY, POLICY, TRANSACTION
from tests.support import EXAMPLE, read_csv, run, write_files
from treatybook import Refused, open_books
from treatybook.books.load import spool
from treatybook.books.query.namesakes import namesakes
from treatybook.core.periods import parse_period
from treatybook.intake.files import delimited
from treatybook.store.database import Database


def month(name):
    return parse_period(name).last_month


def test_every_record_is_stored_with_its_source(desk):
    for name, table in (("policies", "policy_version"), ("transactions", "policy_transaction"), ("claims", "claim")):
        assert desk.sql(f"SELECT count(*) FROM {table}") == [(len(read_csv(EXAMPLE / f"{name}.csv")),)]
    [(key, row, face)] = desk.of("002", "policy_version", "source_key, source_row, face_cents")
    digest = hashlib.sha256((EXAMPLE / "policies.csv").read_bytes()).hexdigest()
    assert (row, face) == (3, 75_000_000)
    assert desk.sql(f"SELECT sha256, added FROM source_file WHERE key = {key}") == [(digest, 25)]
    assert desk.sql("PRAGMA journal_mode") == [("wal",)]


def test_loading_again_and_a_dry_run_write_nothing(desk):
    before = desk.dump()
    assert "0 added, 0 amended, 57 already there" in desk.run("load", desk.book).err
    assert "1 added" in desk.load("--dry-run", policies=f"{POLICY}\n{NEW_POLICY}\n")
    assert desk.dump() == before


def test_a_refused_or_dry_first_load_leaves_nothing_behind(bare):
    bare.run("load", bare.book, "--dry-run")
    bare.edit("claims.csv", "C1,009", "C1,9")
    bare.edit("policies.csv", "T20,2020-03-15,1000000", "T2O,2020-02-30,1000000")
    said = bare.run("load", bare.book, status=1).err
    assert 'policies.csv row 2, plan: "T2O" is not a plan of ALDER. Did you mean "T20"?' in said
    assert 'policies.csv row 2, issue_date: "2020-02-30" is not a day' in said
    assert 'claims.csv row 2, policy_id: "9" is not a policy of ALDER' in said
    assert "3 problems" in said
    assert [path.name for path in bare.folder.iterdir()] == ["book"]


def test_the_books_do_not_depend_on_row_order_or_on_how_much_fits_in_memory(bare, loaded_example, monkeypatch):
    for path in bare.book.glob("*.csv"):
        header, *rows = path.read_text().splitlines()
        random.Random(1).shuffle(rows)
        path.write_text("\n".join([header, *rows]))
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 300)
    monkeypatch.setattr(spool, "ROWS_IN_MEMORY", 5)
    monkeypatch.setattr(spool, "ROWS_A_BATCH", 3)
    bare.run("load", bare.book)
    assert "57 already there" in bare.run("load", EXAMPLE).err
    for query in ("SELECT * FROM life", "SELECT * FROM policy", "SELECT policy_key, life_key FROM policy_version"):
        with Database(loaded_example).reading() as connection:
            assert sorted(bare.sql(query)) == sorted(map(tuple, connection.exec_driver_sql(query)))
    rows = "".join(f"{NEW_POLICY.replace('900', f'9{number:02}')}\n" for number in (*range(20), 0))
    assert "row 22: has the same key as" in bare.load(policies=f"{POLICY}\n{rows}", status=1)


def test_a_changed_record_needs_amend_and_the_old_version_stays(desk):
    desk.edit("policies.csv", "L01,Plain renewal,1979-09-20", "L99,Plain renewal,1979-09-21")
    said = desk.run("load", desk.book, status=1).err
    assert "life_id was L01 and is now L99; birth_date was 1979-09-20 and is now 1979-09-21" in said
    assert "1 amended" in desk.run("load", desk.book, "--amend").err
    assert desk.of("001", "policy_version", "version, birth_day") == [(1, 3549), (2, 3550)]
    assert "0 amended" in desk.run("load", desk.book, "--amend").err


@pytest.mark.parametrize(
    ("name", "old", "new", "difference", "table"),
    [
        ("companies/ALDER.toml", "250_000", "300_000", "retention[1].amount was 250000 and is now 300000", "company"),
        ("treaties/ALDER-FAC.toml", 'basis = "yrt"', 'basis = "yrt"\nname = "X"', "name was not set", "treaty"),
        ("tables/yrt-rates.csv", "M,25,0.94", "M,25,0.95", "attained_age 25 was 0.94 and is now 0.95", "table"),
    ],
)
def test_changed_terms_need_amend(desk, name, old, new, difference, table):
    desk.edit(name, old, new)
    assert difference in desk.run("load", desk.book / name, status=1).err
    desk.run("load", desk.book / name, "--amend")
    assert desk.sql("SELECT kind, amended FROM source_file WHERE load_key = 2") == [(table, 1)]


def test_terms_written_another_way_are_the_same_terms(desk):
    desk.edit("companies/ALDER.toml", "250_000", "250000.00  # reviewed")
    desk.edit("tables/yrt-rates.csv", "0.94", "0.9400")
    assert "57 already there" in desk.run("load", desk.book).err


def test_a_void_row_needs_only_its_key_and_keeps_the_content(desk):
    void = "company,policy_id,treaty,void\nALDER,010,ALDER-FAC,yes\n"
    assert "would be withdrawn" in desk.load(facultative=void, status=1)
    desk.load("--amend", facultative=void)
    assert "1 already there" in desk.load(facultative=void)
    assert "is skipped, since it was withdrawn by" in desk.run("load", desk.book).err
    desk.run("load", desk.book, "--revert")
    assert desk.of("010", "facultative", "version, void, amount_cents") == [(n, n == 2, 75_000_000) for n in (1, 2, 3)]
    assert "not in the books" in desk.load("--amend", facultative=void.replace("010", "001"), status=1)


def test_a_withdrawn_policy_takes_no_more_news(desk):
    desk.load("--amend", policies="company,policy_id,void\nALDER,001,yes\n")
    assert "withdrawn policy" in desk.load(transactions=f"{TRANSACTION}\nALDER,001,lapse,2024-05-01,,\n", status=1)


def test_a_claim_moves_between_policies(desk):
    for policy in ("002", "001", "002"):
        desk.load("--amend", "--revert", claims=f"{CLAIM}\nALDER,C9,{policy},2025-07-08,pending,2025-07-21\n")
    assert desk.of("002", "claim", "version, void") == [(1, 0), (2, 1), (3, 0)]
    assert desk.of("001", "claim", "version, void") == [(1, 0), (2, 1)]
    desk.load("--amend", claims="company,claim_id,status_date,void\nALDER,C9,2025-07-21,yes\n")
    assert desk.of("002", "claim", "version, void")[-1] == (4, 1)


def test_news_is_booked_in_the_latest_of_its_months(desk):
    months = "known_month, booked_month"
    assert desk.of("001", "policy_version", months) == [(0, month("2020-03"))]
    assert desk.of("006", "policy_transaction", months) == [(month("2025-02"), month("2025-02"))]
    desk.run("close", "2024Q2")
    desk.load(transactions=f"{TRANSACTION}\nALDER,001,lapse,2024-02-01,,\nALDER,001,reinstatement,2024-11-01,,\n")
    assert desk.of("001", "policy_transaction", months) == [
        (month("2024-07"),) * 2,
        (month("2024-07"), month("2024-11")),
    ]
    assert "57 already there" in desk.run("load", desk.book).err


def test_an_old_policy_after_a_close_needs_a_reported_date_or_opening(desk):
    desk.run("close", "2024Q1")
    old = NEW_POLICY.replace("2024-02-01", "2021-02-01")
    assert "--opening" in desk.load(policies=f"{POLICY}\n{old}\n", status=1)
    desk.load(policies=f"{POLICY},reported_date\n{old.replace('900', '901')},2024-08-01\n")
    desk.load(
        "--opening",
        policies=f"{POLICY}\n{old}\n",
        facultative=f"{FACULTATIVE}\nALDER,900,ALDER-FAC,1000\n",
        transactions=f"{TRANSACTION}\nALDER,900,face_change,2022-01-01,400000,\nALDER,900,lapse,2024-01-01,,\n",
    )
    assert desk.of("901", "policy_version", "known_month") == [(month("2024-08"),)]
    assert desk.of("900", "policy_version", "known_month") == desk.of("900", "facultative", "known_month") == [(0,)]
    assert desk.of("900", "policy_transaction", "known_month") == [(0,), (month("2024-04"),)]
    desk.edit("companies/ALDER.toml", '"USD"', '"EUR"')
    assert "now that 2024Q1 is closed" in desk.run("load", desk.book, "--amend", status=1).err


def test_a_renumbered_policy_answers_to_every_number(desk):
    changes = "ALDER,900,renumber,2024-03-01,,N1\nALDER,N1,renumber,2024-04-01,,N2\nALDER,N2,lapse,2024-05-01,,\n"
    desk.load(policies=f"{POLICY}\n{NEW_POLICY}\n", transactions=f"{TRANSACTION}\n{changes}")
    assert "1 already there" in desk.load(policies=f"{POLICY}\n{NEW_POLICY.replace('900', 'N2')}\n")
    desk.load(transactions=f"{TRANSACTION}\nALDER,N1,rating_change,2024-04-15,,C\n")
    assert [value for (value,) in desk.of("900", "policy_transaction", "value")] == ["N1", "N2", "", "3"]


def test_a_policy_with_no_life_id_is_its_own_life(desk):
    rows = "ALDER,L01,,1950-01-01,F,STD,T20,2024-02-01,1000,M,70,STD\n"
    desk.load(policies=f"{POLICY},sex_2,issue_age_2,risk_class_2\n{rows}")
    assert desk.sql("SELECT implied FROM life WHERE life_id = 'L01' ORDER BY 1") == [(0,), (1,), (2,)]


def test_offers_are_stored_step_by_step(desk):
    steps = "ALDER,001,ALDER-FAC,2020-02-01,Offered,500000,\nALDER,001,ALDER-FAC,2020-02-09,accepted,400000,B\n"
    desk.load(offers=f"company,policy_id,treaty,status_date,status,amount,table_rating\n{steps}")
    expected = [("offered", 50_000_000, None), ("accepted", 40_000_000, 2)]
    assert desk.of("001", "offer", "status, amount_cents, table_rating") == expected


def test_namesakes_are_told_and_never_merged(desk):
    twin = f"{POLICY},name\nALDER,900,L90,1979-09-20,M,STD,T20,2024-02-01,1000,PLAIN RENEWAL\n"
    assert "born 1979-09-20, is life L90 and also life L01" in desk.load(policies=twin)
    desk.load("--amend", policies=twin.replace("L90", "L01"))
    marks = [key for (key,) in desk.sql("SELECT key FROM source_file ORDER BY key")[-3:]]
    with Database(desk.db).reading() as connection:
        assert [len(namesakes(connection, 1, mark)) for mark in marks] == [0, 2, 0]


def test_namesakes_within_a_first_load(bare):
    bare.edit("policies.csv", "Whole life with reserves,1978-05-02", "Plain renewal,1979-09-20")
    assert "is life L02 and also life L01" in bare.run("load", bare.book).err


def test_a_long_list_is_summarised_and_written_in_full(desk):
    rows = "".join(f"ALDER,=X{number},lapse,2024-05-01,,\n" for number in range(60))
    said = desk.load(transactions=f"{TRANSACTION}\n{rows}", status=1)
    assert "60 problems of kind unknown policy" in said and len(said.splitlines()) < 10
    lines = (desk.folder / "load-problems.csv").read_text("utf-8-sig").splitlines()
    assert len(lines) == 61 and ",61,policy_id,'=X59," in lines[-1]


def test_files_that_were_not_loaded_are_told(desk):
    assert "lapses.csv: was not loaded" in desk.load(lapses="a,b\n", policies=f"{POLICY}\n")
    path = write_files(desk.folder, {"lapses.csv": f"{TRANSACTION}\nALDER,001,lapse,2024-05-01,,\n"}) / "lapses.csv"
    assert "--kind" in desk.run("load", path, status=1).err
    assert "1 added" in desk.run("load", path, "--kind", "transactions").err
    assert "does not exist" in desk.run("load", desk.folder / "nowhere", status=1).err


def test_the_api(tmp_path):
    books = open_books(tmp_path / "new" / "books.db", create=True)
    assert books.load(EXAMPLE, dry_run=True).added == 57
    assert (books.load([EXAMPLE]).added, books.load(str(EXAMPLE)).skipped) == (57, 57)
    with pytest.raises(Refused) as refusal:
        books.load(write_files(tmp_path / "news", {"claims.csv": f"{CLAIM}\nALDER,C9,001,x,paid,2025-01-01\n"}))
    assert [(one.row, one.column, one.value) for one in refusal.value.problems] == [(2, "date_of_death", "x")]


@pytest.mark.slow
def test_a_small_load_starts_without_pandas_or_alembic(desk):
    path = write_files(desk.folder / "news", {"transactions.csv": f"{TRANSACTION}\nALDER,001,lapse,2024-05-01,,\n"})
    command = [sys.executable, "-X", "importtime", "-m", "treatybook", "load", path, "--db", desk.db]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "pyarrow" in imports and " pandas\n" not in imports and " alembic\n" not in imports


@pytest.mark.slow
def test_the_starter_book_loads_closes_and_exports_as_written(tmp_path):
    run("init", tmp_path / "book")
    db = "--db", tmp_path / "books.db"
    assert "Warning" not in run("load", tmp_path / "book", *db).err
    run("close", "2025Q4", *db)
    run("export", "2025Q4", "--out", tmp_path / "out", *db)
    assert {"premium", "claim"} <= {row["item"] for row in read_csv(tmp_path / "out" / "ledger.csv")}
    assert "is there already" in run("init", tmp_path / "book", status=1).err
