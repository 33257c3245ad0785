"""Loading a full in-force listing."""

import shutil
import sqlite3
from contextlib import closing
from datetime import date

import pytest

from tests.small_book import COMPANY, HEADER, book, policy
from tests.support import read_csv, run, write_files
from treatybook import open_books

STEADY = [policy(f"{number:03}") for number in range(1, 21)]
MOVES = "company,policy_id,type,effective_date,amount\n"
FIRST = [*STEADY, policy("GONE"), policy("CUT"), policy("BACK"), policy("U", plan="UL")]
LAPSE = {"transactions.csv": MOVES + "OAK,BACK,lapse,2024-01-05,\n"}
NEW = policy("NEW", issued="2024-05-01")


def listing(policies, columns="account_value", **cells):
    rows = (f"{line[:-1]},{cells.get(line.split(',')[1], ',' * columns.count(','))}\n" for line in policies)
    return f"{HEADER[:-1]},{columns}\n" + "".join(rows)


JUNE = listing([NEW, policy("CUT", 250_000), policy("BACK"), policy("U", plan="UL"), *STEADY], U="40000.50")


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    return book(tmp_path_factory.mktemp("oak"), FIRST, "2024Q1", LAPSE)


@pytest.fixture
def oak(closed, tmp_path):
    return shutil.copyfile(closed, tmp_path / "books.db")


def load(db, text, *args, day="2024-06-30", status=0):
    folder = write_files(db.parent, {"listing.csv": text})
    changes = ("--changes", folder / "changes.csv")
    return run("load", folder / "listing.csv", "--snapshot", day, *changes, *args, "--db", db, status=status)


def derived(db):
    names = ("policy_id", "change", "effective_date", "was", "amount", "row")
    return sorted(tuple(row[name] for name in names) for row in read_csv(db.parent / "changes.csv"))


def query(db, sql):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute(sql).fetchall()


def dump(db):
    with closing(sqlite3.connect(db)) as connection:
        return list(connection.iterdump())


def test_it_derives_each_kind_of_change_and_remembers_the_row(oak):
    assert "reinstatement" in load(oak, JUNE).out
    assert derived(oak) == [
        ("BACK", "reinstatement", "2024-06-30", "", "", "4"),
        ("CUT", "face_change", "2024-06-30", "300000.00", "250000.00", "3"),
        ("GONE", "lapse", "2024-06-30", "300000.00", "", ""),
        ("NEW", "new_business", "2024-05-01", "", "300000.00", "2"),
        ("U", "account_value", "2024-06-30", "", "40000.50", "5"),
    ]
    source = "JOIN source_file s ON s.key = source_key WHERE path LIKE '%listing.csv'"
    assert query(oak, f"SELECT source_row FROM policy_version {source}") == [(2,)]
    assert sorted(query(oak, f"SELECT source_row FROM policy_transaction {source}")) == [(0,), (3,), (4,), (5,)]


@pytest.mark.slow
def test_it_bills_as_the_same_news_sent_as_records(databases, tmp_path):
    moves = ("BACK,reinstatement,2024-06-30,", "CUT,face_change,2024-06-30,250000", "GONE,lapse,2024-06-30,")
    moves += ("U,account_value,2024-06-30,40000.50",)
    news = {"policies.csv": HEADER + NEW, "transactions.csv": MOVES + "".join(f"OAK,{move}\n" for move in moves)}
    told, listed = open_books(book(tmp_path, FIRST, "2024Q1", LAPSE)), open_books(databases.new(), create=True)
    told.load(write_files(tmp_path / "news", news))
    listed.load(tmp_path / "book")
    listed.close("2024Q1")
    changes, report = listed.load_snapshot(write_files(tmp_path, {"june.csv": JUNE}) / "june.csv", date(2024, 6, 30))
    assert len(changes) == report.added == 5
    for books in (told, listed):
        books.close("2025Q1")
    for quarter in ("2024Q2", "2025Q1"):
        assert told.ledger(quarter).to_csv() == listed.ledger(quarter).to_csv()
    assert listed.verify().empty


def test_a_dry_run_and_a_repeat_store_nothing(oak):
    before = dump(oak)
    assert "GONE" in load(oak, JUNE, "--dry-run").out
    assert dump(oak) == before
    load(oak, JUNE)
    after = dump(oak)
    assert "agrees with the books" in load(oak, JUNE).err
    assert dump(oak) == after != before
    for _ in range(2):
        load(oak, JUNE, day="2024-09-30")
    (entered,) = (row for row in set(dump(oak)) - set(after) if "load_company" not in row)
    assert "agreed:OAK:2024-09-30" in entered
    assert "this one is older" in load(oak, listing(FIRST), day="2024-03-31", status=1).err


def test_a_corrected_listing_of_the_same_day(oak):
    load(oak, JUNE)
    corrected = JUNE.replace("250000", "260000") + listing([policy("GONE")]).split("\n", 1)[1]
    assert "--amend" in load(oak, corrected, status=1).err
    load(oak, corrected, "--amend")
    ceded = open_books(oak).cessions(as_of=date(2024, 7, 1)).set_index("policy_id")["ceded_amount"]
    assert (ceded["CUT"], ceded["GONE"]) == (160_000, 200_000)


def test_a_listing_cut_short_is_refused_unless_allowed(oak):
    before, short = dump(oak), listing(STEADY[:15])
    assert "lacks 8 of OAK's 23 policies in force (34.8%)" in load(oak, short, status=1).err
    assert "--max-ended 35" in load(oak, short, "--max-ended", "34", status=1).err
    assert dump(oak) == before
    load(oak, short, "--max-ended", "35")
    assert len(open_books(oak).cessions(as_of=date(2024, 6, 30))) == 15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (JUNE.replace("250000", "25O000"), "row 3, face_amount"),
        (JUNE.replace("NEW,T,", "NEW,TT,"), "is not a plan of OAK"),
        (JUNE.replace("OAK,002,", "OAK,001,"), "is also listed in"),
        (JUNE.replace("OAK,002,", "OAK,2,"), "looks like 002, which the listing lacks"),
        (JUNE.replace("2024-05-01", "2021-05-01"), "--opening"),
        (JUNE.replace("OAK,NEW", "ELM,NEW"), "is not a company in these books"),
        (listing([]), "lists no policies"),
    ],
)
def test_it_is_all_or_nothing(oak, text, message):
    before = dump(oak)
    assert message in load(oak, text, status=1).err
    assert dump(oak) == before


def test_a_listing_that_states_how_policies_ended(oak):
    ends = {"GONE": "Surrendered,2024-04-15,1200", "CUT": "Deceased,2024-05-05,", "BACK": "Lapsed,,", "U": "Active,,"}
    outcome = load(oak, listing(FIRST, "Status,Termination Date,surrender_value", **ends))
    assert derived(oak) == [
        ("CUT", "death", "2024-05-05", "", "", "23"),
        ("GONE", "surrender", "2024-04-15", "", "1200.00", "22"),
    ]
    assert '"CUT" is listed as a death, and has no claim' in outcome.err


def test_what_a_listing_cannot_settle_is_warned_of(oak):
    claim = "company,claim_id,policy_id,date_of_death,status,status_date\nOAK,C,GONE,2024-04-01,paid,2024-04-09\n"
    run("load", write_files(oak.parent, {"claims.csv": claim}) / "claims.csv", "--db", oak)
    outcome = load(oak, listing([*STEADY, policy("GONE"), policy("CUT", rating=2), policy("U", plan="UL")]))
    assert "is listed as in force, but ended on 2024-04-01 (death)" in outcome.err
    assert '"CUT" has table_rating 2, and we keep 0' in outcome.err
    assert derived(oak) == []


def test_a_conversion_and_a_new_number_are_not_lapses(tmp_path):
    renumber = "company,policy_id,type,effective_date,value\nOAK,CUT,renumber,2024-04-01,X9\n"
    first = {"policies.csv": listing([policy("OLD"), policy("CUT")], "life_id", OLD="L1"), "transactions.csv": renumber}
    db = book(tmp_path, [], files=first)
    load(db, listing([policy("X9", 250_000), NEW], "life_id,converted_from", NEW="L1,OLD"))
    assert [row[:2] for row in derived(db)] == [("NEW", "new_business"), ("X9", "face_change")]


def test_the_companys_layout_applies(tmp_path):
    layout = '[layout]\ndate_order = "dmy"\ncolumns = { policy_id = "VNR", account_value = "FONDS" }\n'
    first = {"companies/OAK.toml": COMPANY + layout}
    db = book(tmp_path, [policy("U", plan="UL")], files=first)
    load(db, "VNR;Plan;Issued;Sum Assured;Gender;DOB;FONDS\nU;UL;01.02.2020;300.000,00;male;15.01.1980;1.234,50\n")
    assert derived(db) == [("U", "account_value", "2024-06-30", "", "1234.50", "2")]
