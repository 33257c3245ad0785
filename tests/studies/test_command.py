import json
from pathlib import Path

import pytest
from pypdf import PdfReader

from tests.studies.examples import example, rows
from tests.support import read_csv, run
from treatybook.books.study.run import STUDIES


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_every_example_runs_in_every_form(tmp_path, name):
    path = example(tmp_path, name)
    table = rows(path)
    assert [list(row) for row in json.loads(run("study", path, "--format", "json").out)] == [list(row) for row in table]
    assert len(run("study", path, "--out", tmp_path / "report").out.splitlines()) == len(table) + 2
    assert "Page 1 of" in PdfReader(tmp_path / "report" / f"{name}.pdf").pages[0].extract_text()
    assert table in [read_csv(file) for file in (tmp_path / "report").glob("*.csv")]
    page = Path(__file__).parents[2] / "docs" / "deciding.md"
    assert f'study = "{name}"' in page.read_text(encoding="utf-8")


def test_an_edited_example_is_not_overwritten(tmp_path):
    path = example(tmp_path, "strain", ("premium = 30", "premium = 31"))
    assert "already there" in run("study", "--example", "strain", "--out", tmp_path, status=1).err
    assert "premium = 31" in path.read_text()


def test_wrong_usage(tmp_path):
    assert "reserve_credit" in run("study", status=2).err
    assert 'Did you mean "stop_loss"' in run("study", "--example", "stoploss", status=1).err
    assert "none.toml" in run("study", tmp_path / "none.toml", status=1).err
    assert "strain" in run("study", example(tmp_path, "strain"), "--table", "x", status=1).err


def test_names_stay_text_in_the_report(tmp_path):
    run("study", example(tmp_path, "strain", ("15-year term", "=1+1 <b>Ωж")), "--out", tmp_path)
    assert read_csv(tmp_path / "strain-strain.csv")[0]["product"] == "'=1+1 <b>Ωж"
    assert "=1+1 <b>" in PdfReader(tmp_path / "strain.pdf").pages[0].extract_text()


def test_a_line_s_name_cannot_be_a_path(tmp_path):
    run("study", example(tmp_path, "expenses", ("branch-whole", "a/b")), "--out", tmp_path / "report", status=1)
    assert not (tmp_path / "report").exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("strain", 'study = "strain"', 'study = "stain"', 'Did you mean "strain"'),
        ("strain", 'study = "strain"', "", "which study"),
        ("strain", "reserve = 30", "reserves = 30", 'Did you mean "reserve"'),
        ("strain", "quota_pct = 50", "quota_pct = 150", "quota_pct"),
        ("strain", "premium = 30", "premium = nan", "premium"),
        ("strain", "premium = 30", "premium = ", "row 7"),
        ("cost", "years = 20\ninterest", "years = 21\ninterest", "issue age 25, duration 21"),
        ("cost", "55 = 15 }", "56 = 15 }", "lacks age 56"),
        ("cost", '"yrt-rates.csv"', '"gone.csv"', "gone.csv"),
        ("cost", "soa:3", "soa:99999999", "soa:99999999"),
        ("cost", 'cash_values = "cash-values-ol.csv"', "", "needs cash_values"),
        ("cost", "average_cession = 20_000", "average_cession = 0", "average_cession"),
        ("reserve_credit", "net_premium_reserve = 100", "net_premium_reserve = 0", "cannot be shared"),
        ("reserve_credit", '"B"', '"A"', "used twice"),
        ("expenses", "years = 14", "years = 1", "years"),
        ("retention", "q = 0.01", "q = 1.5", "q"),
        ("retention", "q = 0.01", "", "needs q"),
        ("retention", "confidence_pct = 99", "confidence_pct = 100", "confidence_pct"),
        ("stop_loss", "attachment = 120", "", "needs attachment"),
        ("stop_loss", "charge = 10", "charge = 200", "more than the premium"),
        ("catastrophe", "# population = 5_000_000", "population = 5", "less than the 100,000 lives"),
        ("schedule", "retention = 1_000", "retention = 2_000", "nothing is ceded"),
        ("schedule", "issue_age = 35", "issue_age = 120", "no rate"),
    ],
)
def test_bad_input_is_refused_with_its_place(tmp_path, name, old, new, message):
    refused = run("study", example(tmp_path, name, (old, new)), "--out", tmp_path / "report", status=1)
    assert message in refused.err
    assert refused.out == "" and not (tmp_path / "report").exists()
