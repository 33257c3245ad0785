"""What a close does, refuses and leaves alone."""

from datetime import date
from decimal import Decimal

import pytest

import treatybook
from tests.support import EXPECTED, read_csv, run, write_files
from treatybook.books.close import working as quarter
from treatybook.core.periods import Period

KEY = ("quarter", "company", "treaty", "reinsurer", "policy_id", "item", "effective_date", "amount")


def keyed(rows):
    return sorted(tuple(row[name] for name in KEY) for row in rows)


def drop_lines(path, *starts):
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in lines if not line.startswith(starts)))


@pytest.mark.slow
def test_a_preview_shows_the_lines_of_every_open_quarter_and_keeps_nothing(book):
    run("load", book)
    preview = run("close", "2025Q4", "--dry-run", "--lines", "--format", "csv")
    assert keyed(preview.rows) == keyed(read_csv(EXPECTED / "ledger.csv"))
    assert "is not closed" in run("export", "2024Q1", "--out", "out", status=1).err
    assert run("certificates", "--format", "csv").rows == []
    accounts = run("close", "2025Q4", "--dry-run", "--format", "csv").out
    assert run("close", "2025Q4", "--format", "csv").out == accounts


def test_a_quarter_that_has_not_ended_can_only_be_previewed(book):
    run("load", book)
    assert "--dry-run" in run("close", Period.on(date.today(), "quarter").name, status=1).err
    assert "is not closed" in run("export", "2024Q1", "--out", "out", status=1).err


def test_a_missing_rate_stops_one_company_and_names_the_policy_and_the_cell(book):
    # ALDER's 001 is a man of 40 at issue, whose fifth year starts on 2024-03-15.
    write_files(book, {"tables/alder.csv": (book / "tables/yrt-rates.csv").read_text()})
    drop_lines(book / "tables/alder.csv", "M,44,")
    treaty = book / "treaties/ALDER-YRT.toml"
    treaty.write_text(treaty.read_text().replace("yrt-rates", "alder"))
    run("load", book)
    refusal = run("close", "2024Q1", status=1).err
    assert "table alder has no cell for sex M, class STD, issue age 40, policy year 5 (attained age 44)" in refusal
    assert "policy 001" in refusal
    run("export", "2024Q1", "--out", "out", "--format", "csv")
    assert {row["company"] for row in read_csv("out/ledger.csv")} == {"BIRCH"}


def test_a_corrected_name_needs_no_rate_for_the_years_before_the_books(book):
    drop_lines(book / "tables/wl-reserves.csv", "40,3,", "40,4,")  # 002 was in years 3 and 4 from 2020 to 2022
    run("load", book)
    run("close", "2024Q1")
    policies = book / "policies.csv"
    policies.write_text(policies.read_text().replace("Whole life with reserves", "Another name"))
    run("load", policies, "--amend")
    lines = run("close", "2024Q2", "--dry-run", "--lines", "--format", "csv").rows
    assert keyed(lines) == keyed(row for row in read_csv(EXPECTED / "ledger.csv") if row["quarter"] == "2024Q2")

    policies.write_text(policies.read_text().replace("2018-07-01,750000", "2018-07-01,800000"))
    run("load", policies, "--amend")
    assert "wl-reserves has no cell" in run("close", "2024Q2", status=1).err


@pytest.mark.slow
def test_the_books_do_not_depend_on_where_batches_are_cut(book, closed, monkeypatch):
    # A later file puts a life's policies far apart in the database.
    later = "company,policy_id,life_id,birth_date,sex,risk_class,plan,issue_date,face_amount\n"
    write_files(".", {"policies-2.csv": later + "ALDER,900,L01,1979-09-20,M,STD,T20,2024-08-01,300000\n"})
    seals = []
    for name, size in (("whole.db", 1000), ("cut.db", 4)):
        monkeypatch.setattr(quarter, "POLICIES_A_BATCH", size)
        books = treatybook.open_books(name, create=True)
        books.load([book])
        books.load(["policies-2.csv"])
        books.close("2025Q2", company="ALDER")
        assert books.verify().empty
        with books.database.reading() as connection:
            seals.append(connection.exec_driver_sql("SELECT seal FROM closed_period ORDER BY month").all())
    assert seals[0] == seals[1]
    assert len(seals[0]) == 6


def test_the_api_gives_exact_money_and_real_dates(closed):
    books = treatybook.open_books(closed)
    ledger = books.ledger("2024Q1", company="ALDER")
    line = ledger.query("policy_id == '001' and reinsurer == 'NORTH' and item == 'premium'").iloc[0]
    assert (line.amount, line.effective_date, line.rate) == (Decimal("1197.00"), date(2024, 3, 15), Decimal("2.66"))
    assert books.accounts("2024Q1", "ALDER").query("item == 'net'").amount.sum() == ledger.amount.sum()
    with pytest.raises(treatybook.Refused, match='Did you mean "ALDER"'):
        books.cessions(company="ALDRE")


def test_possible_duplicate_lives_are_listed_when_they_are_news(book):
    header = "company,policy_id,life_id,name,birth_date,sex,risk_class,plan,issue_date,face_amount\n"
    write_files(book, {"policies-2.csv": header + "ALDER,900,L90,Plain renewal,1979-09-20,M,STD,T20,2024-05-01,1000\n"})
    run("load", book)
    books = treatybook.open_books()
    books.close("2024Q3", company="ALDER")
    listed = {
        name: list(books.listing("exceptions", name).query("code == 'possible_duplicate_life'").policy_id)
        for name in ("2024Q2", "2024Q3")
    }
    assert listed == {"2024Q2": ["900"], "2024Q3": []}
    assert list(books.exceptions(code="possible_duplicate_life").policy_id) == ["001", "900"]


@pytest.mark.slow
def test_a_standing_exception_is_listed_every_quarter_and_stored_once(book):
    # 911 is over the jumbo limit, and so above the retention, from its issue.
    header = "company,policy_id,plan,issue_date,face_amount,sex,risk_class,issue_age,other_insurance"
    policies = f"{header}\nALDER,911,T20,2024-04-04,400000,F,STD,34,20000000\n"
    lapse = "company,policy_id,type,effective_date\nALDER,911,lapse,2024-11-04\nALDER,911,reinstatement,2025-01-04\n"
    run("load", write_files(book, {"policies-2.csv": policies, "transactions-2.csv": lapse}))
    books = treatybook.open_books()
    books.close("2025Q2", company="ALDER")
    quarters = ("2024Q1", "2024Q2", "2024Q3", "2024Q4", "2025Q1", "2025Q2")
    listed = [list(books.listing("exceptions", name).policy_id).count("911") for name in quarters]
    assert listed == [0, 2, 2, 0, 2, 2]
    with books.database.reading() as connection:
        stored = "SELECT count(*) FROM exception JOIN policy ON key = policy_key WHERE policy_id = '911'"
        assert connection.exec_driver_sql(stored).scalar() == 4
