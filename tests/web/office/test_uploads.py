"""Uploads: what is shown, what is stored, and by whom."""

import gzip
import io
import tempfile
import zipfile

import pytest

from tests.support import EXAMPLE, run
from tests.web.office.sending import POLICIES, TRANSACTIONS, last_load, named, policy, send, sql, store, stored
from tests.web.office.working import office
from treatybook.books.drafting.current import current_company
from treatybook.core.problems import Problem
from treatybook.web.office.uploads import tray
from treatybook.web.office.uploads.wording import reworded

UNTIDY = """Bestand Januar
Vertrag;Tarif;Beginn;Summe (000);Geschlecht;Geburtsdatum;Kl;Vermittler
U1;T20;03.01.2025;750;1;04.05.1980;STD;A7
U2;T20;06.01.2025;500;2;07.08.1975;STD;A7
U3;T2O;09.01.2025;400;2;01.02.1985;STD;B1
"""


@pytest.fixture(scope="module")
def server(on_sqlite):
    """Shared, so each test has policy numbers of its own and changes no layout."""
    with office(on_sqlite.example()) as server:
        server.admin, server.clerk = server.person("admin"), server.person("clerk", "clerk")
        server.confined = server.person("confined", "clerk", companies=["ALDER"])
        yield server


@pytest.fixture(autouse=True)
def _room(monkeypatch):
    monkeypatch.setattr(tray, "MOST_EACH", 100)


@pytest.fixture
def own(on_sqlite):
    with office(on_sqlite.example()) as server:
        server.admin = server.person("admin")
        yield server


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def layout(server):
    with server.database.reading() as connection:
        return current_company(connection, "ALDER").layout


def copies(server):
    return [one for one in server.office.folder.rglob("*") if one.is_file()]


def test_an_untidy_extract_is_mapped_by_a_clerk_and_stored_with_its_mapping_by_an_admin(databases):
    with office(databases.example()) as server:
        clerk, admin = server.person("clerk", "clerk"), server.person("admin")
        first = send(clerk, {"bestand-2025-01.csv": UNTIDY})
        assert "is taken to hold policies" in first.text and "Guess: from its header. Holds U1 | U2 | U3" in first.text
        assert "Accept" not in first.forms["decide"]["buttons"] and "under [layout" not in first.text
        again = first.press("Read again", **{named(first, "Kl"): "risk_class", "date_order": "dmy"})
        assert "2 records would be added, 1 row would be put in suspense" in again.text
        assert "Summe (000) 750 | 500 | 400 Face amount number, decimal point, times 1,000 750000.00 |" in again.text
        assert "policies › columns › policy id Vertrag" in again.text
        path = f"/api/upload/accept?id={again.url.params['id']}"
        assert clerk.client.post(path, data={"revision": "2"}).status_code == 403
        assert (last_load(server), layout(server)) == (1, None)

        done = admin.open("/").click("Upload of bestand-2025-01.csv").press("Accept")
        assert "Stored: 2 records added, 1 row put in suspense." in done.text and "Undo load 2" in done.links
        assert stored(server, "U1", "face_cents, sex, issue_day") == [(75_000_000, "M", 20091)]
        assert sql(server, "SELECT path FROM source_file WHERE load_key = 2 ORDER BY key") == [
            ("company ALDER (upload page)",),
            ("bestand-2025-01.csv",),
        ]
        assert sql(server, "SELECT loaded_by, options FROM load WHERE key = 2") == [("admin", "")]
        assert copies(server) == []

        later = send(clerk, {"bestand-2025-02.csv": UNTIDY.replace("U", "V").replace("T2O", "T20")})
        assert "Stored: 3 records added." in later.press("Accept").text


@pytest.mark.slow
def test_a_clean_file_is_stored_under_its_own_name_which_is_no_path(server):
    before = last_load(server)
    shown = send(server.confined, {"../../policies <b>.csv": POLICIES + policy("N1")})
    assert "1 record would be added" in shown.text and last_load(server) == before
    # Sending the form of the mapping as it is changes no terms.
    assert "Stored: 1 record added" in shown.press("Read again").press("Accept").text
    assert sql(server, f"SELECT path FROM source_file WHERE load_key > {before}") == [("policies <b>.csv",)]


@pytest.mark.slow
def test_an_old_file_does_not_restore_what_another_has_corrected(server):
    old = {"policies.csv": POLICIES + policy("C1")}
    store(server.clerk, old)
    refused = send(server.clerk, {"policies.csv": POLICIES + policy("C1", 500000)}, suspend="")
    assert "with “Accept corrections” ticked" in refused.text
    shown = refused.press("Apply and read again", amend="yes")
    assert "face_amount 600000.00 500000.00" in shown.text
    shown.press("Accept")
    again = send(server.clerk, old, amend="yes")
    assert "is skipped, since it was corrected by policies.csv" in again.text
    again.press("Apply and read again", revert="yes").press("Accept")
    assert stored(server, "C1") == [(60_000_000,), (50_000_000,), (60_000_000,)]


@pytest.mark.slow
def test_accepting_is_a_conflict_only_if_the_result_would_differ(server):
    one, other = (send(server.clerk, {"policies.csv": POLICIES + policy("K1") + policy(last)}) for last in ("K2", "K3"))
    apart = send(server.clerk, {"policies.csv": POLICIES + policy("K4")})
    assert one.press("Accept").status == 200
    conflict = other.press("Accept")
    assert conflict.status == 409 and "1 record would be added, 1 row skipped" in conflict.text
    assert stored(server, "K3") == []
    assert (conflict.press("Accept").status, apart.press("Accept").status) == (200, 200)
    assert stored(server, "K3") == stored(server, "K4") == [(60_000_000,)]


@pytest.mark.slow
@pytest.mark.parametrize("first", ["Accept", "Discard", "Read again"])
def test_what_somebody_else_did_first_is_a_conflict(server, first):
    ours = send(server.clerk, {"policies.csv": POLICIES + policy(f"S{first[0]}")})
    server.confined.open("/upload", id=ours.url.params["id"]).press(first)
    before = last_load(server)
    assert (ours.press("Accept").status, last_load(server)) == (409, before)


@pytest.mark.parametrize(
    "files",
    [
        {"ALDER.toml": (EXAMPLE / "companies/ALDER.toml").read_text()},
        {"a.zip": zipped({"policies.csv": POLICIES + policy("Z1"), "x.toml": "[company]"})},
        {"a.zip": zipped({"policies.csv": POLICIES + policy("Z1"), "tables/rates.csv": "age,rate\n1,1\n"})},
        {"ALDER.toml.gz": gzip.compress(b"[company]")},
    ],
)
def test_an_upload_brings_no_terms_or_tables(server, files):
    before = copies(server)
    refused = send(server.admin, files)
    assert (refused.status, copies(server)) == (400, before) and "An upload brings only records" in refused.text


@pytest.mark.parametrize("typed", [{"amend": "yes"}, {"kind": "listing", "listed_on": "2025-12-31"}])
def test_a_file_that_names_another_company_is_refused_and_shows_nothing_of_it(server, typed):
    theirs = sql(server, "SELECT policy_id FROM policy JOIN company c ON c.key = company_key WHERE code = 'BIRCH'")[0][
        0
    ]
    said = [
        send(server.confined, {"policies.csv": POLICIES + policy("F1") + policy(theirs, company=code)}, **typed)
        for code in ("BIRCH", "BEECH")
    ]
    assert said[0].status == 400 and "in row 3 is not ALDER" in said[0].text
    assert said[0].text.replace("BIRCH", "BEECH") == said[1].text


@pytest.mark.slow
def test_another_companys_uploads_are_not_there(server):
    theirs = send(server.clerk, {"transactions-b.csv": TRANSACTIONS + "BIRCH,X,lapse,2025-01-01\n"}, "BIRCH")
    id = theirs.url.params["id"]
    assert server.confined.open("/upload", id=id).status == 404
    assert server.confined.client.post(f"/api/upload/discard?id={id}", data={"revision": "1"}).status_code == 404
    assert "transactions-b" not in server.confined.open("/upload").text + server.confined.open("/").text
    assert "is not a company" in send(server.confined, {"policies.csv": POLICIES}, "BIRCH").problems["company"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"kind": "listing"}, "listed_on"),
        ({"kind": "listing", "listed_on": "31/12/2025"}, "listed_on"),
        ({"kind": "listing", "listed_on": "2199-01-01"}, "listed_on"),
        ({"listed_on": "2025-12-31"}, "listed_on"),
        ({"kind": "tables"}, "kind"),
        ({"company": ""}, "company"),
    ],
)
def test_a_bad_form_says_so_beside_the_field(server, typed, field):
    refused = send(server.clerk, {"policies.csv": POLICIES}, **typed)
    assert list(refused.problems) == [field] and typed.items() <= refused.forms["send"]["values"].items()


@pytest.mark.slow
@pytest.mark.parametrize("content", [b"", b"%PDF-1.4\n", b"PK\3\4 cut short", b"\0\1\2" * 50, b"Dear Sir,\n"])
def test_what_is_no_table_gets_a_problem(server, content):
    shown = send(server.clerk, {"letter.csv": content})
    assert shown.status == 200 and "This cannot be stored yet" in shown.text


@pytest.mark.slow
def test_waiting_uploads_are_limited_in_number_and_age(own, monkeypatch):
    monkeypatch.setattr(tray, "MOST_EACH", 1)
    first = send(own.admin, {"policies.csv": POLICIES + policy("A1")})
    assert [one.parent.stat().st_mode & 0o77 for one in copies(own)] == [0]
    assert "uploads that wait" in send(own.admin, {"policies.csv": POLICIES}).problems[None][0]
    monkeypatch.setattr(tray, "KEPT_DAYS", 0)
    assert (first.press("Accept").status, copies(own), last_load(own)) == (409, [], 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        "W1,T20,2025-01-03,750000,M,1980-05-04,STD\nW2,T20,2025-01-06,500000,F,1975-08-07,STD\n",
        "W1   T20 20250103 750000 M 19800504 STD\nW2   T20 20250106 500000 F 19750807 STD\n",
    ],
)
def test_a_file_with_no_header_or_of_fixed_width_is_mapped(own, content):
    shown = send(own.admin, {"EXTRACT.DAT": content}, kind="policies")
    names = ("policy_id", "plan", "issue_date", "face_amount", "sex", "birth_date", "risk_class")
    again = shown.press("Read again", **{f"column-{at}": name for at, name in enumerate(names, 1)})
    again.press("Read again").press("Accept")
    assert stored(own, "W2", "face_cents, sex, risk_class") == [(50_000_000, "F", "STD")]


@pytest.mark.slow
def test_a_workbooks_other_sheet_and_doubtful_column_are_settled_on_the_page(own):
    import xlsxwriter

    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        for name, number in (("Policies", "X1"), ("Quotes", "X2")):
            sheet = book.add_worksheet(name)
            for at, line in enumerate((f"{POLICIES[:-1]},Smoker", f"{policy(number)[:-1]},N")):
                sheet.write_row(at, 0, line.split(","))
    shown = send(own.admin, {"policies.xlsx": data.getvalue()})
    assert "have it left out in the mapping below" in shown.text
    strict = shown.press("Read with this text", text="[layout]\nstrict = true")
    assert "it has 2 problems" in strict.text
    assert "is not part of a layout" in strict.press("Read with this text", text="[company]\nname = 'X'").text
    twice = strict.press("Read again", **{named(strict, "Smoker"): "sex"})
    assert "Only one column can be" in twice.problems[named(strict, "Smoker")][0]
    twice.press("Read again", **{named(strict, "Smoker"): "-", named(strict, "Leave out the sheet"): "yes"}).press(
        "Accept"
    )
    assert (layout(own).policies.ignore, layout(own).policies.ignore_sheets) == (("Smoker",), ("Quotes",))
    assert (stored(own, "X1"), stored(own, "X2")) == ([(60_000_000,)], [])


@pytest.mark.slow
def test_a_mapping_that_somebody_else_has_changed_is_not_written_over(own):
    one, other = (
        send(own.admin, {"policies.csv": POLICIES + policy(order)}).press("Read again", date_order=order)
        for order in ("dmy", "mdy")
    )
    lapses = send(own.admin, {"transactions.csv": TRANSACTIONS + "ALDER,001,lapse,2025-12-01\n"})
    lapses = lapses.press("Read again", decimal=",")
    one.press("Accept")
    conflict = other.press("Accept")
    assert conflict.status == 409 and "Somebody else has changed the mapping" in conflict.text
    assert lapses.press("Accept").status == 200
    assert (layout(own).policies.date_order, layout(own).transactions.decimal) == ("dmy", ",")


@pytest.mark.slow
def test_a_listing_shows_what_it_derives(own):
    listing = {
        "inforce.csv.gz": gzip.compress((POLICIES + "ALDER,001,L01,1979-09-20,M,STD,T20,2020-03-15,900000\n").encode())
    }
    refused = send(own.admin, listing, kind="listing", listed_on="2025-12-31")
    assert "under “Most policies absent (%)”" in refused.text
    shown = refused.press("Apply and read again", max_ended="100")
    assert "1,000,000.00 900,000.00" in shown.text
    shown.press("Accept")
    assert sql(own, "SELECT DISTINCT path FROM source_file WHERE load_key = 2") == [("inforce.csv.gz",)]
    assert "Listing of 2025-12-31" in own.admin.open("/undo").text


@pytest.mark.slow
def test_files_are_awaited_and_a_correction_shows_what_it_restates(on_sqlite):
    with office(on_sqlite.example("2024Q1")) as server:
        admin = server.person("confined", "admin", companies=["ALDER"])
        assert (
            "Files awaited for 2024Q2 2024Q1 had policies, facultative cessions, transactions and claims"
            in admin.open("/").text
        )
        store(
            admin,
            {
                "may.zip": zipped(
                    {
                        "policies.csv": POLICIES + policy("M1"),
                        "transactions.csv": TRANSACTIONS + "ALDER,M1,lapse,2025-06-01\n",
                    }
                )
            },
        )
        assert "2024Q1 had facultative cessions and claims," in admin.open("/").text
        fix = (EXAMPLE / "policies.csv").read_text().splitlines(keepends=True)[:2]
        shown = send(admin, {"fix.csv": "".join(fix).replace("1000000", "900000")}, amend="yes")
        assert "up to 2024Q1, would be restated" in shown.text and "ALDER-YRT" in shown.text
        old = send(admin, {"policies-old.csv": POLICIES + policy("O1").replace("2025-01", "2021-02")}, opening="yes")
        assert "up to 2024Q1, would be restated" in old.text
        run("close", "2024Q2", "--company", "ALDER", "--db", server.db)
        assert shown.press("Accept").status == 409


@pytest.mark.parametrize(
    ("remedy", "said"),
    [
        ("To suspend so many, give --max-suspended 34.", "To suspend so many, put 34 under “Most bad rows (%)”."),
        ('If not, list it under [layout]: ignore = ["a]"].', "If not, choose “Ignore it” in the mapping below."),
        (
            "Give record_length under [layout] in the company's file.",
            "Give record_length under [layout] in “The whole mapping as text”.",
        ),
    ],
)
def test_a_remedy_names_the_pages_own_controls(remedy, said):
    assert reworded(Problem("", remedy), on_upload=True).remedy == said


@pytest.mark.slow
def test_nothing_that_was_unpacked_is_kept(server, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    shown = send(server.clerk, {"may.zip": zipped({"new.csv": POLICIES + policy("P1"), "notes.txt": "Dear Sir"})})
    assert "Say what it holds under “What the files are”" in shown.text
    shown.press("Apply and read again", **{named(shown, "may.zip/new.csv holds"): "policies"}).press("Accept")
    assert (stored(server, "P1"), list(tmp_path.iterdir())) == ([(60_000_000,)], [])


def test_every_column_shows_the_same_sound_rows(server):
    rows = [policy("E1", -5), policy("E2"), policy("E3", plan="WL"), policy("E4"), policy("E5").replace(",F,", ",M,")]
    text = send(server.clerk, {"policies.csv": POLICIES + "".join(rows)}).text
    assert "policy_id E2 | E3 | E4" in text and "sex F | F | F" in text and "plan T20 | WL | T20" in text
