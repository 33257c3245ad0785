"""`treatybook demo`, as a new user runs it."""

import zipfile
from decimal import Decimal

import pytest

from tests.contents import files_in
from tests.reports.papers import pdf_text
from tests.support import read_csv, run
from treatybook.fixtures.demo import BOOK, QUARTERS
from treatybook.fixtures.payments import COLUMNS, payments


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The folder that it was run from, and what it printed."""
    folder = tmp_path_factory.mktemp("demo")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("TREATYBOOK_DB", str(folder / "my-own.db"))
        return folder / "treatybook-demo", run("demo").out


def exported(demo, file, quarter="2025Q4"):
    return read_csv(demo[0] / "statements" / quarter / f"{file}.csv")


def test_it_prints_every_account_and_where_the_files_are(demo):
    nets = [row for row in exported(demo, "accounts") if row["item"] == "net"]
    assert {row["company"] for row in nets} == {"LARCH", "QUILL", "THALERI"}
    for row in nets:
        assert f"{Decimal(row['amount']):,}" in demo[1]
    assert "treatybook-demo/statements" in demo[1]


def test_it_leaves_the_users_own_database_alone(demo):
    assert [path.name for path in demo[0].parent.iterdir()] == ["treatybook-demo"]


def test_the_pools_deficit_is_carried_forward_and_earned_back(demo):
    rows = [row for row in exported(demo, "profit_commission") if row["treaty"] == "LARCH-POOL"]
    for reinsurer in ("NORTH", "HARBOR", "SUMMIT"):
        loss, carried, earned = (row for row in rows if row["reinsurer"] == reinsurer)
        assert Decimal(loss["result"]) == -Decimal(loss["deficit_out"]) < 0
        assert carried["deficit_in"] == loss["deficit_out"]
        assert Decimal(carried["interest"]) > 0
        assert Decimal(earned["deficit_in"]) > 0
        assert (earned["forgiven"], earned["deficit_out"]) == ("0.00", "0.00")
        assert Decimal(earned["refund"]) > 0


@pytest.mark.parametrize(
    ("report", "titles"),
    [
        ("LARCH/LARCH-POOL-NORTH", ["History of the deficit"]),
        ("QUILL/cost-to-reinsure", ["by plan", "by issue age", "Expected cost accumulated with interest"]),
    ],
)
def test_the_reports_have_their_charts(demo, report, titles):
    stem = demo[0] / "statements" / "2025Q4" / report
    with zipfile.ZipFile(stem.with_suffix(".xlsx")) as workbook:
        charts = "".join(workbook.read(name).decode() for name in workbook.namelist() if name.startswith("xl/charts/"))
    for text in (charts, pdf_text(stem.with_suffix(".pdf"))):
        assert [title for title in titles if title not in text] == []


def test_late_news_corrects_earlier_quarters(demo):
    premiums = [row for row in exported(demo, "ledger") if row["item"] == "premium"]
    assert any(row["effective_date"] < "2025-10-01" and Decimal(row["amount"]) < 0 for row in premiums)


def all_exported(demo, file, **wanted):
    rows = (row for quarter in QUARTERS for row in exported(demo, file, quarter))
    return [row for row in rows if wanted.items() <= row.items()]


def test_the_modco_treaty_adjusts_for_reserves_every_quarter(demo):
    rows = all_exported(demo, "accounts", treaty="THALERI-MODCO", item="modco_adjustment")
    assert [row["quarter"] for row in rows if Decimal(row["amount"])] == QUARTERS


def test_the_stop_loss_recovers_in_one_year_of_three(demo):
    # 2025's five deaths are retained at 100,000 for the one ceded to YRT, and otherwise at 60% of the face:
    # 100,000 + 60% x (110,000 + 110,000 + 70,000 + 60,000) = 310,000, over an attachment of 300,000.
    rows = all_exported(demo, "ledger", treaty="QUILL-SL")
    assert [(row["quarter"], row["item"], row["amount"]) for row in rows] == [
        *((f"{year}Q1", "stop_loss_premium", "12000.00") for year in (2023, 2024, 2025)),
        ("2025Q4", "stop_loss_recovery", "-10000.00"),
    ]


def test_the_rate_amendment_reaches_a_smoker_on_the_next_anniversary(demo):
    def explained(quarter):
        return run("explain", policy, "--quarter", quarter, "--db", demo[0] / "treatybook.db").out

    ceded = {row["policy_id"] for row in exported(demo, "inforce") if row["treaty"] == "QUILL-YRT"}
    smokers = [
        row for row in read_csv(BOOK / "policies.csv") if row["risk_class"] == "SM" and row["policy_id"] in ceded
    ]
    policy = next(row["policy_id"] for row in smokers if row["issue_date"] < "2023" and row["issue_date"][5:7] <= "03")
    assert "× 120%" in explained("2024Q4")
    assert "× 135%" in explained("2025Q2")


def test_the_rise_in_retention_is_recaptured_through_2025(demo):
    rows = all_exported(demo, "exhibit", treaty="LARCH-POOL", movement="recaptures")
    assert {row["quarter"] for row in rows if Decimal(row["amount"]) < 0} == set(QUARTERS[-4:])


def test_joint_policies_are_billed_and_outlast_a_first_death(demo):
    joint = {row["policy_id"] for row in read_csv(BOOK / "policies.csv") if row["life_id_2"]}
    widowed = {row["policy_id"] for row in read_csv(BOOK / "transactions.csv") if row["type"] == "first_death"}
    assert widowed and widowed <= joint & {row["policy_id"] for row in exported(demo, "inforce")}
    assert len(joint & {row["policy_id"] for row in all_exported(demo, "ledger", item="premium")}) >= 25


def test_every_statement_is_paid_but_one(demo):
    asked = ("balances", "--as-of", "2026-03-31", "--format", "csv", "--db", demo[0] / "treatybook.db")
    (unpaid,) = run(*asked, "--show", "statements").rows
    assert (unpaid["treaty"], unpaid["statement"]) == ("LARCH-FAC", "2025Q3")
    assert [row["treaty"] for row in run(*asked).rows if Decimal(row["balance"])] == ["LARCH-FAC"]
    assert all_exported(demo, "ledger", item="late_payment_interest", treaty="LARCH-FAC", quarter="2025Q4")


def test_the_factories_reproduce_the_payments_from_the_statements(demo):
    made = [{name: str(row[name]) for name in COLUMNS.split()} for row in payments(all_exported(demo, "accounts"))]
    assert made == read_csv(BOOK / "payments.csv"), "run python -m treatybook.fixtures.sample"


def test_a_companys_ledger_verifies(demo):
    assert run("verify", "--company", "THALERI", "--db", demo[0] / "treatybook.db").status == 0


def test_a_second_run_changes_nothing(demo, monkeypatch):
    def statements():
        return {path: data for path, data in files_in(demo[0] / "statements").items() if path.endswith(".csv")}

    before = statements()
    monkeypatch.setattr("treatybook.fixtures.demo.QUARTERS", ["2025Q4"])  # One export shows as much as twelve.
    assert run("demo", demo[0]).out.split("The book:")[0] == demo[1].split("The book:")[0]
    assert statements() == before


def test_a_folder_that_holds_other_things_is_refused(tmp_path):
    (tmp_path / "treatybook.db").write_text("mine")
    assert "new or empty folder" in run("demo", tmp_path, status=1).err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("treatybook.db", "mine")]
