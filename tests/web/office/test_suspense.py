"""Mending and dismissing rows in suspense, and undoing loads."""

import pytest

from tests.support import run, write_files
from tests.web.office.sending import POLICIES, TRANSACTIONS, last_load, named, policy, send, sql, store, stored
from tests.web.office.working import office


@pytest.fixture(scope="module")
def server(on_sqlite):
    with office(on_sqlite.example()) as server:
        server.admin, server.clerk = server.person("admin"), server.person("clerk", "clerk")
        server.confined = server.person("confined", "clerk", companies=["ALDER"])
        yield server


def hold(server, folder, **files):
    """Gives the numbers of the rows that wait."""
    files = {f"{kind}.csv": text for kind, text in files.items()}
    run("load", write_files(folder, files), "--suspend", "--max-suspended", "100", "--db", server.db)
    return [one for (one,) in sql(server, f"SELECT id FROM v_suspense WHERE load = {last_load(server)} ORDER BY id")]


def status(server, number):
    return sql(server, f"SELECT status FROM v_suspense WHERE id = {number}")[0][0]


def test_a_row_is_mended_what_waited_for_it_follows_and_an_undo_puts_both_back(databases, tmp_path):
    with office(databases.example()) as server:
        clerk = server.person("clerk", "clerk", companies=["ALDER"])
        lapse = TRANSACTIONS + "ALDER,M1,lapse,2025-06-01\n"
        hold(server, tmp_path, policies=POLICIES + policy("M1", plan="T2O"), transactions=lapse)
        row = clerk.open("/").click("Mend the rows in suspense").click("Mend")
        other, plan, born = clerk.open("/suspense", id=1), named(row, "plan"), named(row, "birth_date")
        assert list(row.problems) == [plan] and row.forms["mend"]["values"][plan] == "T2O"
        assert "could be 500000 or 500" in row.press("Load the row", **{"cell-9": "500.000"}).problems["cell-9"][0]
        assert "Row 2 of policies.csv" in row.text and str(tmp_path) not in row.text + clerk.open("/suspense").text
        refused = row.press("Load the row", **{plan: "T20", born: "1980-13-45"})
        assert list(refused.problems) == [born] and refused.forms["mend"]["values"][plan] == "T20"
        checked = refused.press("Check it first", **{born: "1980-03-02"})
        assert "1 row that waited in suspense would be loaded" in checked.text and last_load(server) == 2
        assert "No row waits" in checked.press("Load the row").text
        assert sql(server, "SELECT path, kind FROM source_file WHERE load_key = 3 ORDER BY key") == [
            (f"{tmp_path / 'policies.csv'} (mended)", "policies"),
            (str(tmp_path / "transactions.csv"), "transactions"),
        ]
        assert other.press("Load the row", **{plan: "WL"}).status == 409 and stored(server, "M1", "plan") == [("T20",)]

        shown = clerk.open("/undo").click("3").press("See what undoing it would do")
        again = send(clerk, {"transactions.csv": lapse.replace("2025-06", "2024-06")}).text
        clash = send(clerk, {"policies.csv": POLICIES + policy("M2").replace("LM2,1980", "LM1,1970")}).text
        assert "policies.csv (mended) (loaded earlier)" in clash
        assert str(tmp_path) not in shown.text + clerk.open("/undo").text + again + clash
        assert "2 rows would be back in suspense" in shown.text and last_load(server) == 3
        assert "Load 3 is undone, by load 4: 2 records changed" in shown.press("Undo load 3").text
        assert (status(server, 1), status(server, 2)) == ("waiting", "waiting")
        admin = server.person("admin")
        assert "undo of load 3" in admin.open("/loads").text and "undo:3" in admin.client.get("/api/loads").text
        assert "Jobs are optional" in admin.open("/jobs").text
        assert clerk.client.post("/api/undo/confirm?load=3", data={}).status_code == 409


@pytest.mark.slow
def test_a_mended_row_is_read_as_its_file_was_and_replaces_no_other(server, tmp_path):
    changes = (("25/01/2025", 700000), ("soon", 600000), ("late", 600000))
    rows = "".join(f"ALDER,002,face_change,{day},{face}\n" for day, face in changes)
    one, other = hold(server, tmp_path, transactions=TRANSACTIONS.replace("\n", ",amount\n") + rows)
    server.clerk.open("/suspense", id=one).press("Load the row", **{"cell-4": "03/02/2025"})
    assert sql(server, "SELECT effective_day FROM policy_transaction ORDER BY source_key DESC LIMIT 1") == [(20122,)]
    assert (status(server, one), status(server, other)) == ("replaced", "waiting")


@pytest.mark.slow
def test_a_row_with_a_cell_too_many_is_mended_by_moving_its_values(server, tmp_path):
    [number] = hold(server, tmp_path, policies=POLICIES + policy("R1") + policy("R2", "600,000"))
    row = server.confined.open("/suspense", id=number)
    assert list(row.press("Load the row").problems)[-1] == "cell-10"
    assert row.press("Load the row", **{"cell-9": "600.000", "cell-10": ""}).problems["cell-9"] == [
        '"600.000" could be 600000 or 600. Write 600000 or 600, whichever you mean.'
    ]
    row.press("Load the row", **{"cell-9": "600,000", "cell-10": ""})
    assert stored(server, "R2") == [(60_000_000,)]


def test_a_row_is_dismissed_with_a_reason(server, tmp_path):
    [number] = hold(server, tmp_path, transactions=TRANSACTIONS + "ALDER,D1,lapse,2025-06-01\n")
    row = server.confined.open("/suspense", id=number)
    assert row.press("Dismiss the row").problems["reason"] == ["A row is not dismissed without a reason. Say why."]
    row.press("Dismiss the row", reason="Not ours")
    assert sql(server, f"SELECT status, changed_by FROM v_suspense WHERE id = {number}") == [("dismissed", "confined")]
    assert ("confined", "ALDER", f"Number {number}") in sql(server, "SELECT done_by, company, detail FROM audit_event")
    assert row.press("Dismiss the row", reason="Again").status == 409


def test_a_confined_clerk_sees_and_touches_only_their_own(server, tmp_path):
    rows = "".join(f"{code},{code}-9,lapse,2025-06-01\n" for code in ("ALDER", "BIRCH", "BIRC"))
    own, *others = hold(server, tmp_path, transactions=TRANSACTIONS + rows)
    confined, load = server.confined, last_load(server)
    assert "BIRC" not in confined.open("/suspense").text + confined.open("/undo").text
    assert "BIRC-9" in server.clerk.open("/suspense", company="ALDER").text
    for number in others:
        assert confined.open("/suspense", id=number).status == 404
        for action in ("check", "mend", "dismiss"):
            assert confined.client.post(f"/api/suspense/{action}?id={number}", data={"reason": "x"}).status_code == 404
    assert "is not ALDER" in confined.open("/suspense", id=own).press("Load the row", **{"cell-1": "BIRCH"}).text
    assert confined.client.post(f"/api/undo/confirm?load={load}", data={}).status_code == 404
    assert last_load(server) == load


@pytest.mark.slow
def test_only_an_unconfined_admin_undoes_terms_and_not_while_a_load_depends_on_them(server):
    assert "only an admin who is not confined" in server.clerk.open("/undo", load=1).text
    assert server.clerk.client.post("/api/undo/confirm?load=1", data={}).status_code == 403
    store(server.clerk, {"policies.csv": POLICIES + policy("D2")})
    refused = server.admin.open("/loads").click("Undo a load").click("1").press("See what undoing it would do")
    assert "depends on it" in refused.text and "--amend" not in refused.text
