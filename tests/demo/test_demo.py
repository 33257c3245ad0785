"""`treatybook demo`, as a new user runs it."""

from decimal import Decimal

import pytest

from tests.histories.replay import contents
from tests.support import read_csv, run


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


def test_late_news_corrects_earlier_quarters(demo):
    premiums = [row for row in exported(demo, "ledger") if row["item"] == "premium"]
    assert any(row["effective_date"] < "2025-10-01" and Decimal(row["amount"]) < 0 for row in premiums)


def test_a_companys_ledger_verifies(demo):
    assert run("verify", "--company", "THALERI", "--db", demo[0] / "treatybook.db").status == 0


def test_a_second_run_changes_nothing(demo, monkeypatch):
    def statements():
        return {path: data for path, data in contents(demo[0] / "statements").items() if path.suffix == ".csv"}

    before = statements()
    monkeypatch.setattr("treatybook.fixtures.demo.QUARTERS", ["2025Q4"])  # One export shows as much as twelve.
    assert run("demo", demo[0]).out.split("The book:")[0] == demo[1].split("The book:")[0]
    assert statements() == before


def test_a_folder_that_holds_other_things_is_refused(tmp_path):
    (tmp_path / "treatybook.db").write_text("mine")
    assert "new or empty folder" in run("demo", tmp_path, status=1).err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("treatybook.db", "mine")]
