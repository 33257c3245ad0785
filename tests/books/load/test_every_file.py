"""Every file, member and sheet that a load is pointed at is read, ignored by the layout, or named."""

import hashlib
import random
import shutil
import sqlite3
from contextlib import closing

import pytest
import xlsxwriter

from tests.formulas.random_formulas import ROUNDS
from tests.intake.packing import as_csv, as_gzip, as_json_lines, as_parquet, as_zip
from tests.intake.workbooks import Formatted, write_workbook
from tests.support import new_books, run
from treatybook.books.load.run import LoadRefused, load
from treatybook.books.load.work import Options
from treatybook.intake.files.fates import Fate
from treatybook.intake.files.likeness import not_in_force
from treatybook.store.database import Database

COMPANY = """
[company]
code = "{}"
currency = "USD"
accounts_from = "2024Q1"
[[retention]]
amount = 100_000
[plans.T20]
kind = "term"
years = 20
"""
STRICT = "[layout]\nstrict = true\n"
LAPSE = [["policy_id", "type", "effective_date"], ["P1", "lapse", "2024-01-01"]]


def policies(*numbers):
    header = ["policy_id", "plan", "issue_date", "face_amount", "sex", "birth_date"]
    return [header, *([f"P{one}", "T20", "2020-01-15", "500000", "M", "1970-05-20"] for one in numbers)]


def of_companies(rows, *codes):
    return [[code, *row] for code, row in zip(("company", *codes), rows, strict=True)]


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    return Database(new_books(tmp_path_factory.mktemp("empty") / "books.db"))


class Office:
    def __init__(self, folder, database):
        self.folder, self.book, self.database = folder, folder / "book", database

    def workbook(self, sheets, suffix=".xlsx"):
        return write_workbook(self.folder / f"scratch{suffix}", sheets).read_bytes()

    def write(self, files, layout=""):
        shutil.rmtree(self.book, ignore_errors=True)
        for name, content in ({"companies/ASH.toml": COMPANY.format("ASH") + layout} | files).items():
            (self.book / name).parent.mkdir(parents=True, exist_ok=True)
            (self.book / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def load(self, files, layout="", named=("",), **options):
        """The records that would be added, or None if refused. `said` and `fates` are by the name within the book."""
        self.write(files, layout)
        try:
            report, problems = (
                load(self.database, [self.book / one for one in named], Options(dry_run=True, **options)),
                [],
            )
        except LoadRefused as refusal:
            report, problems = refusal.report, refusal.problems
        self.said = "\n".join(map(str, [*problems, *report.warnings])).replace(f"{self.book}/", "")
        self.fates = {one.label.removeprefix(f"{self.book}/"): one.fate for one in report.entries}
        return None if problems else sum(file.added for file in report.files if file.kind != "company")


@pytest.fixture
def office(tmp_path, empty):
    return Office(tmp_path, empty)


ONE = {"policies.csv": as_csv(policies(1))}


def test_one_lapse_in_four_forms(office):
    lapse = as_csv(LAPSE)
    files = ONE | {"transactions.csv.gz": as_gzip(lapse), "transactions.zip": as_zip({"transactions.csv": lapse})}
    files |= {"transactions.parquet": as_parquet(LAPSE), "transactions.prn": lapse}
    assert office.load(files) == 2
    assert office.said.startswith("transactions.prn: was not loaded.")
    assert [name for name, fate in office.fates.items() if fate != Fate.read] == ["transactions.prn"]
    assert office.load(ONE | {"transactions.prn": lapse}, STRICT, named=("", "transactions.prn")) == 2


def test_sheets_under_one_header(office):
    sheets = {"Policies": policies(1), "Policies (2)": policies(2), "New Business": policies(3), "Notes": [["By Jo"]]}
    assert (office.load({"policies.xlsx": office.workbook(sheets)}, STRICT), office.said) == (3, "")
    assert office.fates["policies.xlsx [Notes]"] == Fate.passed_over
    sheets = {"Policies": policies(1), "Policies 2": policies(2), "Lapses": LAPSE}
    assert office.load({"ash-q1.xlsx": office.workbook(sheets)}) == 2
    assert office.said.startswith("ash-q1.xlsx [Lapses]: was not loaded.")


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Transactions", LAPSE),
        ("Lapsed", policies(2)),
        ("Quotes", policies(2)),
        ("Policies old", policies(1)),
        ("Sheet2", policies(2)[1:]),
        ("Far", [[]] * 200 + LAPSE),
    ],
)
def test_a_sheet_that_is_not_loaded(office, name, rows):
    files = {"policies.xlsx": office.workbook({"Policies": policies(1), name: rows})}
    assert office.load(files) == 1
    assert f"policies.xlsx [{name}]: was not loaded." in office.said
    assert office.load(files, STRICT) is None
    assert (office.load(files, f'{STRICT}ignore_sheets = ["{name.upper()}"]'), office.said) == (1, "")


def test_another_version_of_the_same_records_is_not_a_continuation(office):
    then = [policies()[0], [cell.replace("500000", "400000") for cell in policies(1)[1]], policies(7)[1]]
    assert office.load({"policies.xlsx": office.workbook({"Policies": policies(1), "Dec 2023": then})}) == 1
    assert "[Dec 2023]: was not loaded" in office.said
    assert office.load({"policies.xlsx": office.workbook({"Policies": policies(1), "Policies (2)": then})}) is None


def test_words_for_policies_that_are_not_in_force():
    ended = ["policies-lapsed.csv", "Lapses2024", "Proposals", "Closed", "Storno", "NotTakenUp", "Death claims"]
    others = ["Closed block", "Quarter ended 31 March", "In force excluding lapses", "Extended term", "Quota share"]
    assert list(filter(not_in_force, ended + others)) == ended


def test_a_file_or_a_member_named_for_ended_policies(office):
    lapsed = ONE | {"policies-lapsed.csv": as_csv(policies(2))}
    assert office.load(lapsed) == 2
    assert office.said.startswith('policies-lapsed.csv: is named "policies-lapsed.csv", as if')
    assert office.load(lapsed, STRICT) is None
    header, row = policies(2)
    stated = as_csv([[*header, "status", "termination_date"], [*row, "lapsed", "2024-01-15"]])
    assert office.load({"policies-lapsed.csv": stated}, STRICT) and not office.said
    packed = {"policies.zip": as_zip({"live.csv": as_csv(policies(1)), "lapsed.csv": as_csv(policies(2))})}
    assert office.load(packed) == 1
    assert office.said.startswith("policies.zip/lapsed.csv: was not loaded")
    assert (office.load(packed, STRICT + 'ignore_files = ["policies.zip/lapsed.csv"]'), office.said) == (1, "")


def test_a_packed_file_with_older_values_is_an_old_copy(office):
    older = as_csv(policies(1, 9)).replace(b"500000", b"1000")
    copies = {"policies.zip": as_zip({"policies.csv": older}), "policies-2023.csv.gz": as_gzip(older)}
    assert office.load(ONE | copies) == 1
    assert office.said.count("seems to be an old copy") == 2


@pytest.mark.slow
def test_what_a_folder_gives_for_the_first_time_is_named(office):
    office.database = Database(shutil.copy(office.database.path, office.folder / "books.db"))
    header, row = policies(1)
    office.write({"policies.xlsx": office.workbook({"Policies": [header, [1, *row[1:]], policies(2)[1]]})})
    load(office.database, office.book, Options())
    files = {"policies.xlsx": office.workbook({"Sheet2": policies(8), "Policies": policies(2)})}
    office.write(files := files | {"policies-2023.csv.gz": as_gzip(as_csv(policies(9)))})
    sheet, packed = map(str, load(office.database, office.book, Options()).warnings)
    assert "[Sheet2]: adds 1 record" in sheet and 'ignore_sheets = ["Sheet2"]' in sheet
    assert "treatybook undo 2" in packed and 'ignore_files = ["policies-2023.csv.gz"]' in packed
    assert (office.load(files), office.said) == (0, "")
    office.load({"policies.xlsx": office.workbook({"Policies": [header, [Formatted(1, '"P"0000'), *row[1:]]]})})
    assert "shows the number 1 as P0001" in office.said


def test_lists_that_are_no_kind_of_record_do_not_stop_a_strict_book(office):
    lists = {"agents.csv": "agent,name,appointed\nA1,Bo,2020-01-01\n", "terms.csv": "plan,years\nT20,20\n"}
    assert office.load(ONE | lists, STRICT) == 1
    assert office.said.count("was not loaded") == 2
    assert office.load(ONE | {"agents.csv": as_csv(LAPSE)}, STRICT) is None


@pytest.mark.parametrize("rows", [[["Record count", 4]], [["Total face"], [1150000]], [["Records: 4"]]])
def test_a_control_sheet_is_named_as_not_checked(office, rows):
    files = {"policies.xlsx": office.workbook({"Policies": policies(1), "Control": rows})}
    assert office.load(files) == 1
    assert "[Control]: gives a count or a total that is not checked" in office.said


def test_an_ignored_sheet_gives_no_kind(office):
    files = {"may.xlsx": office.workbook({"Policies": policies(1), "Claims": [["None this month"]]})}
    assert (office.load(files, STRICT + 'ignore_sheets = ["Claims"]'), office.said) == (1, "")


def test_what_is_not_rates_among_the_tables_may_be_ignored(office):
    rates = office.workbook({"Rates": [["attained_age", "rate"], [40, 2]], "Workings": [[1, 2], [3, 4]]})
    files = {"tables/flat.xlsx": rates, "tables/sources.txt": "From the treaty"}
    assert office.load(files, STRICT) is None
    layout = STRICT + 'ignore_files = ["tables/*.txt"]\nignore_sheets = ["Workings"]'
    assert (office.load(files, layout), office.said) == (1, "")


def test_a_hidden_sheet_and_one_beside_the_layouts(office):
    with xlsxwriter.Workbook(office.folder / "a.xlsx") as book:
        for number in (1, 2, 3):
            sheet = book.add_worksheet(f"S{number}")
            for at, row in enumerate(policies(number)):
                sheet.write_row(at, 0, row)
        sheet.hide()
    assert office.load({"policies.xlsx": (office.folder / "a.xlsx").read_bytes()}, '[layout]\nsheet = "S1"') == 1
    assert "[S2]: was not loaded" in office.said
    assert "[S3]: was not loaded. It looks like records. To load it, unhide it" in office.said


def test_what_lies_about_in_an_office_does_not_stop_a_strict_book(office):
    litter = {
        "README.md": "# Ash\n\npolicy_id,plan,sex\nP9,T20,M\n",
        "notes.txt": "Ask about the lapses, then close.\nSent on 2024-01-05.\n",
        "claims letter.pdf": b"%PDF-1.4",
        "treaties/signed.docx": as_zip({"[Content_Types].xml": "", "word/document.xml": ""}),
        "desktop.ini": "[.ShellClassInfo]",
        "~$policies.xlsx": b"\5Admin",
        "books.db": office.database.path.read_bytes(),
        "load-problems.csv": "file,row,column,value\na,1,b,2\n",
        "load-changes.csv": "company,kind,record,action,file,row\nASH,policies,policy_id 1,amended,policies.csv,2\n",
        "jobs.toml": 'inbox = "inbox"',
        "letters.zip": as_zip({"a.pdf": b"%PDF-1.4"}),
        "schemas/company.json": '{\n "policy_id": {"type": "string"},\n "plan": {}, "sex": {}\n}',
        "inbox/done/policies.csv": as_csv(policies(1)),
        "statement.xlsx": office.workbook({"Account": [], "Claims": [], "Premiums": policies(1)}),
        **{f"out/2024Q1/{name}.csv": as_csv(policies(1)) for name in ("ledger", "accounts", "exhibit", "claims")},
    }
    assert (office.load(ONE | litter, STRICT), office.said) == (1, "")
    assert office.fates["claims letter.pdf"] == Fate.passed_over


def test_old_copies_are_named_and_not_loaded(office):
    older = as_csv([*policies(1), policies(9)[1]])
    book = as_zip({"book/companies/ASH.toml": COMPANY.format("ASH"), "book/policies.csv": older})
    copies = {"policies.csv.gz": as_gzip(older), "2023.zip": book, "policies-old.parquet": as_parquet(policies(9))}
    assert office.load(ONE | copies | {"policies.csv.bak": older, "companies/ELM.toml.txt": COMPANY}) == 1
    assert office.said.count("was not loaded") == 5


def test_a_whole_book_in_a_zip_and_where_its_records_came_from(office):
    members = {"b/companies/ASH.toml": COMPANY.format("ASH"), "b/policies.csv": as_csv(policies(1))}
    members |= {"b/tables/flat.csv": "attained_age,rate\n40,2\n", "b/may/transactions.csv": as_csv(LAPSE)}
    (office.folder / "ash.zip").write_bytes(as_zip(members))
    shutil.copy(office.database.path, office.folder / "books.db")
    said = run("load", office.folder / "ash.zip", "--db", office.folder / "books.db").err
    assert "ash.zip/b/may/transactions.csv: was not loaded" in said
    with closing(sqlite3.connect(office.folder / "books.db")) as connection:
        sources = dict(connection.execute("SELECT path, sha256 FROM source_file"))
    assert len(sources) == 3
    assert (
        sources[str(office.folder / "ash.zip/b/policies.csv")] == hashlib.sha256(members["b/policies.csv"]).hexdigest()
    )


def test_a_summary_sheet_and_a_folder_in_a_zip_are_heeded(office):
    summed = {"Policies": policies(1), "Summary": [["Policies", "Face"], [4, 1150000]]}
    assert office.load({"policies.xlsx": office.workbook(summed)}, STRICT) is None
    assert "[Summary]: gives a count" in office.said
    assert office.load({"policies.zip": as_zip({"GBP/jan.csv": as_csv(policies(1))})}) is None
    assert 'says "GBP"' in office.said


def test_an_index_or_a_log_that_is_named_as_a_kind_is_only_doubted(office):
    others = {"claims.zip": as_zip({"index.csv": "doc,date\na.pdf,2024-01-01\n"}), "transactions.jsonl": '{"ts": 1}\n'}
    assert office.load(ONE | others) == 1 and office.said.count("No column of it is known") == 2
    assert office.load(ONE | others, STRICT) is None


def test_a_member_takes_its_kind_from_its_archive_if_it_has_none(office):
    files = {"policies.zip": as_zip({"jan.csv": as_csv(policies(1)), "EXTRACT": as_csv(policies(2)), "a.txt": "Hello"})}
    assert (office.load(files, STRICT), office.said) == (2, "")


def test_a_layouts_pattern_takes_any_ending_but_not_a_copy(office):
    files = {name: as_csv(policies(at)) for at, name in enumerate(("INF", "INF.001", "INF.DAT.bak"))}
    files["INF.2.gz"] = as_gzip(as_csv(policies(5)))
    assert office.load(files, '[layout.policies]\nfiles = ["INF*"]') == 3
    assert office.said.startswith("INF.DAT.bak: was not loaded")


def test_whose_strictness_and_whose_patterns(office):
    elm = {"companies/ELM.toml": COMPANY.format("ELM") + STRICT + 'ignore_files = ["policies*"]'}
    ashs = {"policies.csv": as_csv(of_companies(policies(1), "ASH"))}
    assert (office.load(elm | ashs), office.said) == (1, "")
    assert office.load(elm | ashs | {"lapses.csv": as_csv(LAPSE)}) is None
    assert office.load(elm | ashs | {"lapses.csv": as_csv(LAPSE)}, company="ASH") == 1
    apart = {f"elm/{name}": text for name, text in elm.items()}
    assert office.load(apart | ashs | {"lapses.csv": as_csv(LAPSE)}, named=("", "elm")) == 1
    both = office.workbook({"Policies": of_companies(policies(1, 2), "ASH", "ELM"), "Lapses": LAPSE})
    assert office.load(elm | {"may.xlsx": both}) is None


def somewhere(draw, office, rows):
    """Some records, under a name and in a form and a place that an office might give them."""
    stem = draw.choice(["policies-2", "policies-2", "Policies (2)", "extra", "policies old", ".policies", "May"])
    match draw.randrange(7):
        case 0:
            ending, content = draw.choice([".csv", ".TXT", ".prn", ".csv.bak", "", ".001", ".zip"]), as_csv(rows)
        case 1:
            ending, content = draw.choice([".jsonl", ".json", ".csv", ".x"]), as_json_lines(rows)
        case 2:
            ending, content = draw.choice([".parquet", ".bin"]), as_parquet(rows)
        case 3:
            ending, content = draw.choice([".csv.gz", ".gz", ".dat"]), as_gzip(as_csv(rows))
        case 4:
            member = draw.choice(["policies.csv", "a/b/policies.csv", "old/policies.csv", "data", "x.prn", "x.zip"])
            ending, content = draw.choice([".zip", ".csv", ".z"]), as_zip({member: as_csv(rows), "a.pdf": b"%PDF-"})
        case _:
            name = draw.choice(["Policies (2)", "Sheet2", "Lapsed", "Claims 2", "copy"])
            sheets = {draw.choice(["Policies", "Cover"]): policies(1), name: rows[draw.randrange(2) :]}
            ending = draw.choice([".xlsx", ".ods"])
            content = office.workbook(sheets, ending)
    folder = draw.choice(["", "", "", "", "may/", "a/b/", ".old/", "treaties/", "tables/x/"])
    is_cut = draw.random() < 0.2
    return folder + stem + ending, content[: -draw.randrange(3, 30)] if is_cut else content


@pytest.mark.parametrize("seed", range(4 * ROUNDS))
def test_records_that_are_added_renamed_moved_or_cut_are_never_lost_in_silence(office, seed):
    draw = random.Random(seed)
    for _ in range(5):
        name, content = somewhere(draw, office, policies(2, 3))
        strict, ignored = draw.random() < 0.5, draw.random() < 0.15
        layout = f"[layout]\nstrict = {str(strict).lower()}\n" + f'ignore_files = ["{name}"]' * ignored
        added = office.load(ONE | {name: content}, layout)
        fates = {fate for label, fate in office.fates.items() if label.startswith(name) or name.startswith(f"{label}/")}
        assert fates, name
        if ignored:
            assert (added, office.said) == (1, ""), name
            assert Fate.ignored in fates
        elif added != 3:
            assert name.split("/")[0] in office.said, name
            assert added is None or (not strict and Fate.not_loaded in fates), name
