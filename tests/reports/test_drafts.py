"""`export --draft`: the figures of the close to come, marked as a draft, with nothing stored."""

import json
import re
import shutil
from datetime import date
from types import SimpleNamespace

import pyarrow.parquet
import pypdf
import pytest

from tests import rider_book, small_book, worksheet_book
from tests.contents import closed, contents, files_in
from tests.mixed_books import turn_monthly
from tests.reports.papers import EVERY_FORMAT, pdf_text, sheets
from tests.small_book import policy
from tests.support import read_csv, run, write_files
from treatybook.books.close.companies import close_companies
from treatybook.core.periods import parse_period
from treatybook.core.progress import watcher
from treatybook.reports import drafts
from treatybook.reports.export import export
from treatybook.reports.export_folder import ExportFolder
from treatybook.store.database import Database

BANNER = "DRAFT: not closed, and not a demand for payment"
LAPSE = "company,policy_id,type,effective_date,reported_date\nOAK,2,lapse,2024-02-01,2024-05-10\n"
CSV = ("--format", "csv")
Q2 = parse_period("2024Q2")


def figures(path):
    """What a file says, without whatever tells a draft from a final one."""
    match path.suffix:
        case ".csv" | ".json" | ".parquet":
            return [{name: cell for name, cell in row.items() if name != "draft"} for row in rows_of(path)]
        case ".xlsx":
            return {name: unmarked_sheet(rows) for name, rows in sheets(path).items()}
        case ".pdf":
            return unmarked(pdf_text(path))
    return path.read_text().replace(f"; {BANNER}\n", "").replace(" #draft", "").replace(' ! "', ' * "')


def rows_of(path):
    if path.suffix == ".parquet":
        return pyarrow.parquet.read_table(path).to_pylist()
    return read_csv(path) if path.suffix == ".csv" else json.loads(path.read_text())


def unmarked(text):
    marks = rf" ?{BANNER} DRAFT|DRAFT: | · Not closed, so the figures may change"
    return re.sub(rf"{marks}|Seal of \S+ [0-9a-f]{{64}}|\S+ is not closed, and has no seal", "", text)


def unmarked_sheet(rows):
    rows = [row[1:] for row in rows] if rows[0][0] == "Draft" else rows[rows[0][0] == BANNER :]
    return [[unmarked(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]


def assert_as_closed(db, period, folder, formats=("csv",), hold=False):
    """Draft a period, close it, and export it."""
    before, database, period = contents(db), Database(db), parse_period(period)
    drafted = export(database, period, folder / "draft", formats=formats, draft=True, hold_errors=hold)
    assert contents(db) == before
    for company, fingerprints in drafted.fingerprints.items():
        closing = close_companies(database, period, company, hold_errors=hold, allow_open_items=True)
        assert [one.fingerprint for one in closing.closed] == list(fingerprints.values())
    export(database, period, folder / "final", formats=formats)
    assert_alike(folder / "draft", folder / "final")
    return drafted


def assert_alike(draft, final):
    names = sorted(files_in(final))
    assert [name for name in sorted(files_in(draft)) if not re.search("review|DRAFT", name)] == names
    for name in names:
        assert figures(draft / name) == figures(final / name), name


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    """An amendment writes its list of changes to the current folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def late(tmp_path_factory):
    """Q1 is closed. Q2 has the late news of a lapse, and has been drafted in every format."""
    folder = tmp_path_factory.mktemp("late")
    db = small_book.book(folder, [policy(1), policy(2), policy(3, issued="2020-05-01")], "2024Q1")
    run("load", write_files(folder / "news", {"transactions.csv": LAPSE}), "--db", db)
    told = run("export", "2024Q2", "--draft", "--out", folder / "out", *EVERY_FORMAT, "--db", db)
    return SimpleNamespace(db=db, out=folder / "out", told=told)


@pytest.fixture
def own(late, tmp_path):
    """A copy of its books and of its draft."""
    return SimpleNamespace(db=shutil.copy(late.db, tmp_path), out=shutil.copytree(late.out, tmp_path / "out"))


def test_a_draft_has_the_figures_of_the_close_in_every_format(own, tmp_path):
    run("close", "2024Q2", "--db", own.db)
    run("export", "2024Q2", "--out", tmp_path / "final", *EVERY_FORMAT, "--db", own.db)
    assert_alike(own.out, tmp_path / "final")
    # Policy 3 is billed 880 less 88, and policy 2's bill of the same is taken back.
    assert [(row["policy_id"], row["amount"]) for row in read_csv(own.out / "ledger.csv")] == [
        *(("2", "-880.00"), ("2", "88.00"), ("3", "880.00"), ("3", "-88.00"))
    ]


def test_every_page_sheet_and_row_is_marked_and_nothing_is_sealed(late):
    seen = set()
    for path in (path for path in late.out.rglob("*") if path.is_file()):
        seen.add(path.suffix)
        if path.suffix == ".pdf":
            assert all(BANNER in page.extract_text() for page in pypdf.PdfReader(path).pages), path
            assert not re.search("Seal of|[0-9a-f]{64}", pdf_text(path))
        elif path.suffix == ".xlsx":
            for name, rows in sheets(path).items():
                assert rows[0][0].upper().startswith("DRAFT"), (path, name)
                assert rows[0][0] != "Draft" or {row[0] for row in rows[1:]} <= {"DRAFT"}
                assert "Seal of" not in str(rows)
        elif path.suffix in (".txt", ".beancount"):
            assert BANNER in path.read_text().splitlines()[0]
            assert ' * "' not in path.read_text()
        else:
            assert all(list(row.items())[-1] == ("draft", "DRAFT") for row in rows_of(path)), path
    assert len(seen) == 7
    assert (late.out / "deficits.csv").read_text().endswith(",draft\n")
    assert "Nothing was closed or stored" in late.told.err


@pytest.mark.slow
def test_one_statement_and_the_review_have_the_bytes_of_the_export(late, tmp_path):
    with drafts.drafted(Database(late.db), Q2, "OAK") as draft:
        close = draft.closed.company_period.close
        assert (close.seal, close.closed_at, close.closed_by) == ("", "", "")
        drafts.write_account(draft.closed, "YRT", "RE", tmp_path / "YRT-RE.xlsx")
        drafts.write_review(drafts.review_of(draft), tmp_path / "review.pdf")
    drafts.write_draft_statement(Database(late.db), Q2, "OAK", "YRT", "RE", tmp_path / "YRT-RE.pdf")
    assert files_in(tmp_path).items() <= files_in(late.out / "OAK").items()
    assert len(files_in(tmp_path)) == 3


def test_a_draft_waits_for_no_writer_and_needs_no_right_to_write(databases, tmp_path):
    db = databases.new()
    run("load", small_book.files_in(tmp_path, [policy(1)]), "--db", db)
    run("close", "2024Q1", "--db", db)
    run("load", write_files(tmp_path / "news", {"tables/rates.csv": small_book.rates(2)}), "--amend", "--db", db)
    with Database(db).writing():
        review = drafts.review(Database(db, read_only=True), parse_period("2024Q3"), "OAK")
    assert review.periods.only("period", "net_cents").arrays()["net_cents"].tolist() == [79200, 0]
    assert closed(db) == ["OAK 2024Q1"]


def test_a_closed_period_has_no_draft(late, tmp_path):
    def refusal(*args):
        return run("export", *args, "--out", tmp_path / "out", "--db", late.db, status=1).err

    assert "2024Q1 is already closed for OAK, so it has no draft" in refusal("2024Q1", "--draft")
    assert "Name 2024Q2" in refusal("2024-04", "--draft")
    assert "before accounts_from" in refusal("2023Q4", "--draft")
    assert "more than ten years ahead" in refusal("2124Q1", "--draft")
    assert "only for a draft" in refusal("2024Q1", "--hold-errors")
    assert "--draft" in refusal("2024Q2")
    assert not (tmp_path / "out").exists()


def test_the_next_export_removes_the_whole_of_a_draft_and_nothing_else(own):
    write_files(own.out, {"OAK/notes.txt": "mine"})
    told = run("export", "2024Q2", "--draft", "--out", own.out, *CSV, "--db", own.db)
    assert "is removed" in told.err
    assert {name for name in files_in(own.out) if not name.endswith(".csv")} == {"DRAFT.txt", "OAK/notes.txt"}
    run("export", "2024Q1", "--out", own.out, "--format", "json", "--db", own.db)
    left = files_in(own.out)
    assert {name for name in left if not name.endswith(".json")} == {"OAK/notes.txt"}
    assert not any(b"DRAFT" in content or "review" in name for name, content in left.items())


def test_a_folder_tells_whether_it_has_the_whole_of_a_draft(own):
    folder, code = ExportFolder(own.out, ()), read_csv(own.out / "OAK/review_periods.csv")[0]["fingerprint"]
    assert folder.has_draft("OAK", Q2, code)
    assert not folder.has_draft("OAK", Q2, code[::-1])
    (own.out / "ledger.csv").unlink()
    assert not folder.has_draft("OAK", Q2, code)


@pytest.mark.parametrize("name", ["ledger.parquet", "claims.csv", "ELM/cost-to-reinsure.pdf", "OAK/review_rates.csv"])
def test_a_draft_is_never_put_among_other_files_of_an_export(own, name):
    out = write_files(own.out.parent / "final", {name: "final"})
    told = run("export", "2024Q2", "--draft", "--out", out, *CSV, "--db", own.db, status=1)
    assert f"has {name}, which is not part of a draft" in told.err
    assert files_in(out) == {name: b"final"}


def test_an_export_that_fails_leaves_the_draft_and_a_notice_reaches_no_further_than_its_folder(own, tmp_path):
    before = files_in(own.out)
    run("export", "2024Q2", "--out", own.out, "--db", own.db, status=1)
    assert files_in(own.out) == before
    kept = write_files(tmp_path, {"kept.txt": "mine"}) / "kept.txt"
    with (own.out / "DRAFT.txt").open("a") as notice:
        notice.write(f"../kept.txt\n{kept}\n\nOAK\n..\n")
    run("export", "2024Q1", "--out", own.out, *CSV, "--db", own.db)
    assert kept.exists()
    assert not (own.out / "OAK").exists()


def test_held_cessions_and_rows_in_suspense_are_open_items(own, tmp_path):
    aged = policy(4, issued="2024-05-01").replace("1980", "1920")
    news = write_files(tmp_path / "news", {"policies.csv": small_book.HEADER + aged + policy(5, plan="X")})
    run("load", news, "--suspend", "--db", own.db)
    assert "--hold-errors" in run("export", "2024Q2", "--draft", "--out", own.out, "--db", own.db, status=1).err
    review = drafts.review(Database(own.db), Q2, "OAK", hold_errors=True)
    assert review.totals.amount_cents.tolist() == [0] * 6  # the lapse cancels policy 3's bill, and 4 and 5 have none
    assert (review.held.policy_id.tolist(), review.suspense.row.tolist()) == (["4"], [3])
    assert "without 1 row in suspense" in review.points[0]
    assert "without 1 held cession" in review.points[1]


@pytest.mark.slow
def test_a_period_that_has_not_ended_can_be_drafted_and_shows_its_progress(tmp_path):
    now = f"{date.today().year + 1}Q1"
    files = {
        "companies/OAK.toml": small_book.COMPANY.replace("2024Q1", now),
        "treaties/YRT.toml": small_book.TREATY.replace(
            '"RE"', '"A"\nshare_pct = 50\n[[reinsurers]]\ncode = "B"\nshare_pct = 50'
        ),
    }
    db, steps = small_book.book(tmp_path, [policy(1)], files=files), []
    token = watcher.set(lambda *step: steps.append(step))
    export(Database(db), parse_period(now), tmp_path / "out", formats=["pdf"], draft=True)
    watcher.reset(token)
    assert f"{now} runs until" in pdf_text(tmp_path / "out/OAK/review.pdf")
    assert ("Statements of OAK", 2, 2) in steps


@pytest.mark.slow
def test_several_open_quarters_of_two_companies_with_late_news_and_profit_commission(databases, tmp_path):
    db = databases.example("2024Q3")
    assert_as_closed(db, "2025Q1", tmp_path)
    assert {row["status"] for row in read_csv(tmp_path / "draft/profit_commission.csv")} >= {"provisional"}
    assert {row["reason"] for row in read_csv(tmp_path / "draft/ledger.csv")} >= {"reversal"}


@pytest.mark.slow
@pytest.mark.parametrize(("period", "before"), [("2025-03", "2025-01"), ("2025Q1", "2025-02")])
def test_months_and_a_quarter_of_months(on_sqlite, tmp_path, period, before):
    db = on_sqlite.example("2024Q4")
    turn_monthly(db, tmp_path / "monthly")
    run("close", before, "--db", db)
    drafted = assert_as_closed(db, period, tmp_path, ["csv", "xlsx"] if period == "2025-03" else ["csv"])
    assert drafted.quarterly == ["BIRCH"] * (period == "2025-03")


@pytest.mark.slow
def test_worksheets_and_riders(tmp_path):
    treaties = {f"treaties/{code}.toml": getattr(worksheet_book, code) for code in ("YRT", "BULK", "GROUP")}
    files = treaties | {"companies/ELM.toml": worksheet_book.ELM, "figures.csv": worksheet_book.FIGURES}
    db = small_book.book(tmp_path / "sheets", map(policy, "123"), files=files)
    run("close", "2024Q1", "--hold-errors", "--db", db)
    assert_as_closed(db, "2024Q3", tmp_path / "sheets", ["csv", "xlsx"], hold=True)
    assert read_csv(tmp_path / "sheets/draft/worksheets.csv")
    assert_as_closed(rider_book.book(tmp_path / "riders", "2024Q1"), "2024Q2", tmp_path / "riders")
