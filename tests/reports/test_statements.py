"""Workbooks and PDFs, read back and compared with the example's expected figures."""

from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from tests.contents import files_in, sql
from tests.reports.papers import labelled, pdf_text, records, sheets, workbook_xml
from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share, transaction, treaty
from tests.support import EXPECTED, read_csv
from treatybook.core.periods import parse_period
from treatybook.reports import bordereaux, statement_cessions
from treatybook.reports.export import write_statement
from treatybook.store.database import Database


def expected(name, quarter="2025Q1", **wanted):
    wanted = {"quarter": quarter, "treaty": "ALDER-YRT", "reinsurer": "NORTH", **wanted}
    return [row for row in read_csv(EXPECTED / f"{name}.csv") if wanted.items() <= row.items()]


def total(rows, column="amount"):
    return sum(Decimal(str(row[column])) for row in rows)


@pytest.fixture(scope="module")
def north(example):
    return example.out / "ALDER" / "ALDER-YRT-NORTH"


@pytest.fixture(scope="module")
def workbook(north):
    return sheets(north.with_suffix(".xlsx"))


def test_the_account_says_who_owes_whom_and_sets_corrections_apart(north, workbook):
    lines, account = expected("ledger"), labelled(workbook["Account"])
    earlier, net = total(line for line in lines if line["effective_date"] < "2025"), total(lines)
    assert earlier and account["Balance for the quarter"][-2:] == [float(earlier), float(net)]
    debtor, creditor = ("Alder Mutual Life", "Northgate Re") if net > 0 else ("Northgate Re", "Alder Mutual Life")
    sentence = f"{debtor} owes {creditor} USD {abs(net):,} for 2025Q1."
    assert sentence in account and sentence in pdf_text(north.with_suffix(".pdf"))


def test_first_year_and_renewal_are_apart(tmp_path):
    policies = [policy("new", 10_000, "2024-02-01"), policy("old", 30_000, "2022-03-01")]
    book = SmallBook(tmp_path, [quota_share("yrt")], policies=policies).close("2024Q1")
    book.books.export("2024Q1", tmp_path / "out", formats=["xlsx"])
    account = labelled(sheets(tmp_path / "out/ASH/T-NORTH.xlsx")["Account"])
    assert account["Item"][:2] == ["First year", "Renewal"]
    assert account["Premium"] == [100, 300, 400]  # 10 per 1,000


def test_the_bordereaux_have_real_cells_and_agree_with_the_exhibit(north, workbook):
    inforce, exhibit = records(workbook["In force"]), labelled(workbook["Exhibit"])
    wanted = {row["policy_id"]: float(row["ceded_amount"]) for row in expected("inforce")}
    assert {row["Policy ID"]: row["Ceded amount"] for row in inforce} == wanted
    assert (inforce[0]["Policy ID"], inforce[0]["Issue date"]) == ("001", date(2020, 3, 15))
    opening, closing = (total(expected("inforce", quarter), "ceded_amount") for quarter in ("2024Q4", "2025Q1"))
    assert exhibit["In force at the start"][1] == float(opening)
    assert exhibit["In force at the end"] == [len(wanted), float(closing)]
    assert total(records(workbook["Movements"]), "Amount") == closing - opening
    assert total(records(workbook["Premiums"]), "Amount") == total(expected("ledger"))
    xml = workbook_xml(north.with_suffix(".xlsx"))
    assert xml.count("<autoFilter") == 4 and xml.count('state="frozen"') >= 4


def test_a_restatement_stands_beside_the_earlier_figure(north):
    (before,), (now,) = (expected("profit_commission", quarter, period="2024") for quarter in ("2024Q4", "2025Q1"))
    restatement = pdf_text(north.with_suffix(".pdf")).partition("Restatement of 2024 As stated at 2024Q4")[2]
    earlier, later = Decimal(before["result"]), Decimal(now["result"])
    assert earlier != later and f"income less outgo {earlier:,} {later:,} {later - earlier:,}" in restatement


def test_the_seal_is_printed(example, north):
    ((seal,),) = sql(example.db, f"SELECT seal FROM closed_period WHERE company_key = 1 AND month = {2025 * 12 + 2}")
    assert seal in pdf_text(north.with_suffix(".pdf")) and seal in workbook_xml(north.with_suffix(".xlsx"))


def test_a_reinsurer_sees_nothing_of_another(north):
    for text in (pdf_text(north.with_suffix(".pdf")), workbook_xml(north.with_suffix(".xlsx"))):
        assert [word for word in ("harbor", "summit", "retained", "40%") if word in text.lower()] == []


def test_a_note_does_not_give_another_reinsurer_away(tmp_path):
    pool = [POOL[0], {**POOL[1], "name": "Harbor Re"}]
    reason = "Billed to HARBOR in error; agreed by NORTH and harbor re"
    mistake = {"adjustment_id": "A1", "treaty": "T", "reinsurer": "NORTH", "effective_date": "2024-02-01", "amount": 5}
    book = SmallBook(tmp_path, [quota_share(reinsurers=pool)], adjustments=[{**mistake, "reason": reason}])
    book.close("2024Q1").books.export("2024Q1", tmp_path / "out")
    for text in (pdf_text(tmp_path / "out/ASH/T-NORTH.pdf"), workbook_xml(tmp_path / "out/ASH/T-NORTH.xlsx")):
        assert "Billed to another reinsurer in error; agreed by NORTH and another reinsurer" in text
        assert "harbor" not in text.lower()


def test_a_stop_loss_has_no_exhibit_or_bordereaux(tmp_path):
    cover = treaty("stop_loss", "SL", stop_loss={"attachment": 120, "limit": 60, "premium": 10})
    book = SmallBook(tmp_path, [cover], policies=[policy("1", 150)], claims=[claim("1", "2024-03-01")])
    book.close("2024Q1").books.export("2024Q1", tmp_path / "out")
    assert not {"Exhibit", "Premiums", "Movements", "In force"} & set(sheets(tmp_path / "out/ASH/SL-NORTH.xlsx"))
    text = pdf_text(tmp_path / "out/ASH/SL-NORTH.pdf")
    assert "NORTH owes ASH USD 20.00 for 2024Q1." in text and "exhibit" not in text


def test_held_cessions_and_claims_are_listed(tmp_path):
    policies = [policy("priced", 1000), policy("unrated", 1000, "2010-02-01"), policy("A", 2000), policy("B", 3000)]
    claims = [claim("A", "2024-02-01"), claim("B", "2024-03-01", "pending")]
    book = SmallBook(tmp_path, [quota_share("yrt")], policies=policies, claims=claims)
    book.close("2024Q1", hold_errors=True).books.export("2024Q1", tmp_path / "out")
    text, found = pdf_text(tmp_path / "out/ASH/T-NORTH.pdf"), sheets(tmp_path / "out/ASH/T-NORTH.xlsx")
    assert "unrated" in text.partition("Cessions held Policy")[2] and "left out of the unearned premium: 1." in text
    assert "CA A 2024-02-01 Paid, contestable 2,000.00 2,000.00" in text
    assert "CB B 2024-03-01 Pending, contestable 3,000.00 3,000.00" in text
    assert [row["Policy ID"] for row in records(found["Held list"])] == ["unrated"]


@pytest.mark.parametrize("last", ["<r>&</r>", "_x0041_"])
def test_users_text_stays_text(tmp_path, last):
    names = ["=1+1", "<r><t>&</r>", "Ζωή Жизнь Łukasz", "{=A1}", "mailto:a", last, "<r>&</r>"]
    terms = {**quota_share("yrt", reinsurers=[{"code": "../R", "name": "<b>Ζωή & Жизнь</b>"}])}
    policies = [policy(f"00{number}", 1000, name=name) for number, name in enumerate(names)]
    book = SmallBook(tmp_path, [terms], policies=policies).close("2024Q1")
    files = book.books.export("2024Q1", tmp_path / "out")
    pdf, xlsx = (path for path in files if path.name.startswith("T-"))
    assert pdf.parent == tmp_path / "out/ASH" and "ASH owes <b>Ζωή & Жизнь</b> USD 70.00" in pdf_text(pdf)
    assert [row["Name"] for row in records(sheets(xlsx)["In force"])] == names
    assert "<f>" not in workbook_xml(xlsx) and "<hyperlink" not in workbook_xml(xlsx)


def test_long_listings_go_on_to_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(bordereaux, "ROWS_A_SHEET", 2)
    monkeypatch.setattr(statement_cessions, "LONGEST_TABLE", 2)
    claims = [claim(str(number), "2024-02-01", "pending") for number in (5, 6, 7)]
    book = SmallBook(tmp_path, [quota_share()], policies=[policy(str(n), 1000) for n in range(8)], claims=claims)
    book.close("2024Q1").books.export("2024Q1", tmp_path / "out")
    found = sheets(tmp_path / "out/ASH/T-NORTH.xlsx")
    listed = {name: [row["Policy ID"] for row in records(found[name])] for name in found if name.startswith("In force")}
    assert listed == {"In force": ["0", "1"], "In force 2": ["2", "3"], "In force 3": ["4"]}
    assert "Total 3,000.00 3,000.00 These are the first 2 of 3." in pdf_text(tmp_path / "out/ASH/T-NORTH.pdf")


def test_the_actual_cost_is_the_ledgers(example):
    posted = Counter()
    for line in read_csv(EXPECTED / "ledger.csv"):
        posted[line["company"]] += Decimal(line["amount"]) * (line["quarter"] <= "2025Q1")
    for company, cost in posted.items():
        report = example.out / company / "cost-to-reinsure"
        assert labelled(sheets(report.with_suffix(".xlsx"))["Actual"])["Net cost, all time"] == [float(cost)]
        assert f"{cost:,}" in pdf_text(report.with_suffix(".pdf"))
        assert "add a [cost] section" in pdf_text(report.with_suffix(".pdf"))


def test_a_lapse_is_a_movement_of_its_quarter(tmp_path):
    lapse = transaction("1", "lapse", "2024-05-01")
    book = SmallBook(tmp_path, [quota_share()], policies=[policy("1", 1000)], transactions=[lapse]).close("2024Q2")
    book.books.export("2024Q2", tmp_path / "out", formats=["csv"])
    assert files_in(tmp_path / "out")["movements.csv"].splitlines()[1:] == [
        b"2024Q2,ASH,T,NORTH,1,T-NORTH-0000001,1,lapses,lapse,2024-05-01,-1,-1000.00,USD,,,life"
    ]


def test_rows_written_by_the_column_read_as_those_written_by_the_cell(example, workbook, tmp_path, monkeypatch):
    monkeypatch.setattr(bordereaux, "rows_xml", lambda *_: None)
    slow = write_statement(
        Database(example.db), parse_period("2025Q1"), "ALDER", "ALDER-YRT", "NORTH", tmp_path / "slow.xlsx"
    )
    assert sheets(slow) == workbook
