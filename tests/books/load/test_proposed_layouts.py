"""`treatybook layout`: what it proposes loads the sample rightly, and whatever the sample cannot show is a guess."""

import gzip
import tomllib
from contextlib import suppress
from random import Random

import pytest

from tests.contents import sql
from tests.support import run, write_files
from treatybook.books.layout.run import propose_layout
from treatybook.core.problems import Refused
from treatybook.store.database import Database

COMPANY = """
[company]
code = "ASH"
name = "Ash Life"
currency = "USD"
age_basis = "last"
accounts_from = "2024Q1"
[[retention]]
amount = 100_000
[plans.T20]
kind = "term"
years = 20
"""
POLICIES = [("P1", "2020-01-15", 50_000_000, "M", "1970-05-20"), ("P2", "2021-02-03", 30_000_000, "F", "1980-07-25")]
RECORDS = [
    "P1        SMITH JOHN  T20 20200115M1970052000050000000",
    "P2        JONES ANN   T20 20210203F1980072500030000000",
]
SAMPLES = {
    "bestand_202403.csv": "Bestand\nBeträge in Tausend\nVertrag;Tarif;Beginn;Summe;Geschlecht;Geburtsdatum;Vermittler\n"
    "P1;T20;15.01.20;500,00;1;20.05.70;A7\nP2;T20;03.02.21;300,00;2;25.07.80;A8\n".encode("cp1252"),
    "policies.txt": b"HDR|ASH|20240331\nPOL_NO|PLAN_CODE|ISSUE_DT|FACE_AMT|SEX|BIRTH_DT\n"
    b"P1|T20|1200115|500000.00|M|0700520\nP2|T20|1210203|300000.00|F|0800725\nTRL|2|800000.00\n",
    "extract.csv.gz": gzip.compress(b"P1,T20,01/15/2020,500000,M,05/20/1970\nP2,T20,02/03/2021,300000,F,07/25/1980\n"),
    "INFORCE.DAT": "\n".join(["HDR ASH 20240331", *RECORDS, "TRL000000002000000080000000", ""]).encode(),
    "BLOCKED.DAT": "".join(RECORDS).encode("cp037"),
    "ceded.csv": b"Co,Pol,Cov,ReinsCo,Plan,PolDate,Face,Sex,DOB,Ceded\nASH,P1,01,N,T20,20200115,500000,M,19700520,9\n"
    b"ASH,P1,01,S,T20,20200115,500000,M,19700520,8\nASH,P2,01,N,T20,20210203,300000,F,19800725,7\n",
}


def proposed(tmp_path, name, content, **options):
    (tmp_path / name).write_bytes(content)
    return propose_layout(Database(tmp_path / "none.db"), tmp_path / name, **options)


def guessed(proposal):
    return {".".join(one.key): one.value for one in proposal.guesses}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_proposal_loads_its_sample(name, tmp_path):
    sample, db = tmp_path / name, tmp_path / "books.db"
    sample.write_bytes(SAMPLES[name])
    outcome = run("layout", sample, "--db", db)
    assert "reads 2 records of policies from the sample, with 0 problems" in outcome.err
    assert not db.exists()
    write_files(tmp_path, {"book/companies/ASH.toml": COMPANY + outcome.out})
    run("load", tmp_path / "book", sample, "--db", db)
    assert sql(db, "SELECT policy_id, issue_date, face_cents, sex, birth_date FROM v_policy ORDER BY 1") == POLICIES


def test_what_the_sample_shows_is_no_guess(tmp_path):
    header = b"Policy No,Plan,Issue Date,Face Amount (000s),Sex,DOB,Agent\n"
    proposal = proposed(tmp_path, "policies.csv", header + b"P1,T20,15/01/2020,500,M,02/05/1970,A7\n")
    assert not proposal.guesses and "GUESS" not in proposal.toml()
    layout = proposal.layout()
    assert (layout.date_order, layout.scale, layout.ignore) == ("dmy", {"face_amount": 1000}, ("Agent",))


def test_what_it_leaves_open_is_a_guess(tmp_path):
    header = b"Policy No,Plan,Issue Date,Face Amount,Sex,DOB,Mort,Modal Premium,Class,Smoker,Currency\n"
    proposal = proposed(tmp_path, "policies.csv", header + b"P1,T20,03/01/2020,500000,1,02/05/1970,150,25.00,A,N,USD\n")
    assert guessed(proposal) == {
        "columns.table_rating": "Mort",
        "ignore": "Modal Premium",
        "derive.risk_class": 'COLUMN("Class") & COLUMN("Smoker")',
        "date_order": "mdy",
        "codes.sex.1": "M",
        "ratings": "percent",
    }
    assert proposal.toml().count("# GUESS") == 6 and (proposal.read, proposal.problems) == (1, [])


def test_units_of_cover_are_a_likelier_face_than_a_premium(tmp_path):
    rows = b"P1,T20,2020-01-15,M,40,100.00,250\nP2,T20,2020-01-15,M,40,200.00,75\n"
    proposal = proposed(tmp_path, "policies.csv", b"POLICY,PLAN,ISSUE_DATE,SEX,ISSUE_AGE,MODPREM,UNITS\n" + rows)
    assert guessed(proposal) == {"columns.face_amount": "UNITS", "ignore": "MODPREM", "scale.face_amount": 1000}


def test_the_kind_is_guessed_and_a_code_that_cannot_be_is_asked_about(tmp_path):
    proposal = proposed(tmp_path, "news-2024-03.csv", b"Pol,TranTyp,FromDt\nP1,LP,20240220\nP2,RN,20240115\n")
    assert proposal.kind == "transactions"
    assert guessed(proposal) == {"files": ["news*.csv"], "columns.effective_date": "FromDt", "codes.type.LP": "lapse"}
    assert "is meant by RN" in proposal.questions[0] and [one.value for one in proposal.problems] == ["RN"]


def test_the_books_know_which_column_is_the_plan(tmp_path):
    write_files(tmp_path, {"book/companies/ASH.toml": COMPANY, "x.csv": "P1,B7,T20,2020-01-15,500000,M,1970-05-20\n"})
    run("load", tmp_path / "book", "--db", tmp_path / "books.db")
    section = tomllib.loads(run("layout", tmp_path / "x.csv", "--db", tmp_path / "books.db").out)["layout"]["policies"]
    assert section["header"][:3] == ["policy_id", "column B", "plan"]


@pytest.mark.slow
def test_a_damaged_sample_gives_its_own_layout_as_toml_or_a_refusal(tmp_path):
    rng, proposals = Random(1), 0
    for turn in range(60):
        name = list(SAMPLES)[turn % len(SAMPLES)]
        content = bytearray(SAMPLES[name])
        for _ in range(rng.randrange(1, 5)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice([0, 1, 9, 99])] = rng.choice([b"", b"\n", b'"', b"'", b"#", b"\\", b";", b"0"])
        with suppress(Refused):
            proposal = proposed(tmp_path, name, bytes(content))
            layout = proposal.layout()
            assert type(layout).model_validate(tomllib.loads(proposal.toml())["layout"][proposal.kind]) == layout
            proposals += 1
    assert proposals > 30


def test_a_key_that_holds_a_record_is_proposed_to_be_ignored(tmp_path):
    line = '{"policy_id": "P1", "plan": "T", "issue_date": "2020-02-01", "face_amount": 5, "sex": "M", "addr": []}'
    (path := tmp_path / "policies.jsonl").write_text(f"{line}\n")
    proposal = propose_layout(Database(tmp_path / "none.db"), path)
    assert (list(proposal.layout().ignore), proposal.read, proposal.problems) == (["addr"], 1, [])
