"""The export as a whole: its formats, its tie-outs, and that it repeats."""

import json
from decimal import Decimal
from functools import partial

import pyarrow.parquet
import pytest

from tests.contents import files_in, tamper
from tests.reports.papers import EVERY_FORMAT
from tests.support import read_csv, run, write_files
from treatybook import open_books
from treatybook.books.query import listings
from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused
from treatybook.reports.export import write_cost_report, write_statement
from treatybook.reports.files import distinct_names
from treatybook.store.database import Database

Q1 = parse_period("2025Q1")


def test_the_default_is_csv_workbooks_and_pdfs(example, tmp_path):
    files = open_books(example.db).export("2024Q2", tmp_path, "BIRCH")
    assert sorted(files) == sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert {path.suffix for path in files if path.parent == tmp_path} == {".csv"}
    stems = ("BIRCH-CO-NORTH", "BIRCH-YRT-HARBOR", "cost-to-reinsure")
    assert set(files_in(tmp_path / "BIRCH")) == {f"{stem}.{end}" for stem in stems for end in ("pdf", "xlsx")}


def test_an_unknown_format_or_side_is_wrong_usage(example, tmp_path):
    for option in (("--format", "docx"), ("--side", "broker")):
        run("export", "2025Q1", "--out", tmp_path / "out", *option, "--db", example.db, status=2)
    with pytest.raises(Refused, match='Did you mean "xlsx"'):
        open_books(example.db).export("2025Q1", tmp_path / "out", formats=["xls"])
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_every_format_repeats_its_bytes_after_later_news(example, on_sqlite, tmp_path, monkeypatch):
    """Later loads also move the cuts between a large book's batches."""
    monkeypatch.setattr(listings, "batches", partial(listings.batches, size=4))
    db = on_sqlite.new(example.db)
    lapse = "company,policy_id,type,effective_date\nALDER,001,lapse,2024-12-01\n"
    run("load", write_files(tmp_path / "news", {"transactions.csv": lapse}), "--db", db)
    run("close", "2026Q1", "--db", db)
    run("export", "2025Q1", "--out", tmp_path / "again", *EVERY_FORMAT, "--db", db)
    first, again = files_in(example.out), files_in(tmp_path / "again")
    assert [name for name in first if again[name] != first[name]] == []


@pytest.mark.slow
def test_postgresql_gives_the_same_bytes(example, on_postgresql, tmp_path):
    run("export", "2025Q1", "--out", tmp_path, *EVERY_FORMAT, "--db", on_postgresql.example("2025Q4"))
    first, again = files_in(example.out), files_in(tmp_path)
    assert [name for name in first if again[name] != first[name]] == []


def test_parquet_and_json_hold_what_the_csv_does(example):
    def as_text(rows):
        return [{name: "" if cell is None else str(cell) for name, cell in row.items()} for row in rows]

    for path in example.out.glob("*.csv"):
        rows = read_csv(path)
        assert as_text(json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))) == rows, path.name
        assert as_text(pyarrow.parquet.read_table(path.with_suffix(".parquet")).to_pylist()) == rows, path.name
    assert isinstance(pyarrow.parquet.read_table(example.out / "ledger.parquet")["amount"][0].as_py(), Decimal)


def test_a_company_with_no_business_has_the_same_columns_and_types(example, tmp_path):
    header = '[company]\ncode = "A"\ncurrency = "EUR"\naccounts_from = "2025Q1"\n'
    book = write_files(tmp_path, {"companies/A.toml": header + '[[retention]]\namount = 1\n[plans.T]\nkind = "term"\n'})
    db, out = tmp_path / "books.db", tmp_path / "out"
    run("load", book, "--db", db)
    run("close", "2025Q1", "--db", db)
    run("export", "2025Q1", "--out", out, *EVERY_FORMAT, "--db", db)
    for path in example.out.glob("*.parquet"):
        assert pyarrow.parquet.read_schema(out / path.name) == pyarrow.parquet.read_schema(path), path.name
    assert json.loads((out / "ledger.json").read_text()) == []


def test_a_single_file_is_that_of_the_export(example, tmp_path):
    database = Database(example.db)
    for end in ("pdf", "xlsx"):
        one = write_statement(database, Q1, "ALDER", "ALDER-YRT", "HARBOR", tmp_path / f"one.{end}")
        assert one.read_bytes() == (example.out / "ALDER" / f"ALDER-YRT-HARBOR.{end}").read_bytes()
        cost = write_cost_report(database, Q1, "BIRCH", tmp_path / f"cost.{end}")
        assert cost.read_bytes() == (example.out / "BIRCH" / f"cost-to-reinsure.{end}").read_bytes()
    with pytest.raises(Refused, match="is not a reinsurer in ALDER-YRT"):
        write_statement(database, Q1, "ALDER", "ALDER-YRT", "SUMMIT", tmp_path / "other.pdf")


@pytest.mark.parametrize(
    ("table", "change", "where", "complaint"),
    [
        (
            "ledger_line",
            "amount_cents = amount_cents + 1",
            f"month = {Q1.last_month} AND item = 4",
            "in the ledger and",
        ),
        (
            "exhibit_line",
            "change_cents = change_cents + 1",
            f"month = {Q1.last_month} AND movement = 0",
            "its lines add up to",
        ),
        (
            "exhibit_line",
            "count_change = 99",
            f"month = {Q1.previous.last_month} AND movement = 15",
            "last quarter closed with 99",
        ),
        ("policy_version", "face_cents = face_cents + 100000", "policy_key = 1", "the in-force listing has"),
        (
            "certificate_endorsement",
            "change_cents = change_cents - 1",
            f"month = {Q1.last_month}",
            "the movements listed",
        ),
    ],
)
def test_what_does_not_tie_out_writes_nothing(example, on_sqlite, tmp_path, table, change, where, complaint):
    db, out = on_sqlite.new(example.db), write_files(tmp_path, {"ledger.csv": "as it was"})
    tamper(db, table, f"UPDATE {table} SET {change} WHERE {where}")
    refusal = run("export", "2025Q1", "--out", out, "--db", db, status=1).err
    assert complaint in refusal and "does not tie out" in refusal
    assert files_in(out) == {"ledger.csv": b"as it was"}


def test_accounts_never_share_a_file():
    shares = [("A-B", "C"), ("A", "B-C"), ("a", "b-c"), ("cost-to", "reinsure"), ("D", "E")]
    names = distinct_names({share: "-".join(share) for share in shares}, ["cost-to-reinsure"])
    assert len({name.casefold() for name in names.values()} - {"cost-to-reinsure"}) == 5
    assert names["D", "E"] == "D-E"
