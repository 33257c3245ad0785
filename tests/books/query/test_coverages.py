"""Riders, benefits and a company's own fields in the listings. `tests.rider_book` has the arithmetic."""

import json
import shutil
from datetime import date
from decimal import Decimal

import pytest
from sqlalchemy import text

from tests import rider_book, small_book
from tests.books.explain.arithmetic import check_explanation
from tests.support import as_text, run, write_files
from treatybook import Refused, open_books

DAY = date(2024, 3, 31)
FIELDS = ["residence", "target", "signed", "field_currency", "agent_key"]


@pytest.fixture(scope="module")
def books(rider_db):
    return open_books(rider_db)


def coverages(frame):
    return [f"{row.policy_id} {row.coverage_id}".strip() for row in frame.itertuples()]


def test_every_listing_that_names_a_policy_ends_with_its_coverage_and_benefit(books):
    frames = [books.listing(name, "2024Q2") for name in ("ledger", "movements", "exceptions")]
    frames += [books.certificates(), books.endorsements(), books.verify()]
    for frame in frames:
        assert list(frame.columns[-3:]) == ["month", "coverage_id", "benefit"]
    for frame in (books.offers(), books.exceptions(), books.balances("cash_claims")):
        assert list(frame.columns[-2:]) == ["coverage_id", "benefit"]
    for frame in (books.claims(), books.listing("claims", "2024Q2")):
        assert list(frame.columns[-3:]) == ["coverage_id", "benefit", "contestable"]
    assert list(books.listing("inforce", "2024Q1").columns[-8:]) == ["month", "coverage_id", "benefit", *FIELDS]


def test_a_policy_gives_all_its_coverages(books):
    ceded = books.cessions(policy="P1", as_of=DAY)
    assert sorted(zip(ceded.coverage_id, ceded.benefit, ceded.life_id, ceded.ceded_amount, strict=True)) == [
        ("", "life", "L1", 200_000),
        ("AD", "accidental_death", "L1", 100_000),
        ("SP", "life", "L1S", 50_000),
    ]
    assert coverages(books.cessions(policy="P1", life="L1S", as_of=DAY)) == ["P1 SP"]
    claims = books.claims(policy="P2")
    assert list(zip(claims.benefit, claims.recoverable, strict=True)) == [
        ("life", 400_000),
        ("accidental_death", 50_000),
    ]


def test_a_waivers_lines_carry_its_bases_certificate(books):
    lines = books.ledger("2024Q1").query("policy_id == 'P1' and item in ('premium', 'waiver_premium')")
    lines = {row.coverage_id: row for row in lines.itertuples()}
    assert {name: row.amount for name, row in lines.items()} == {"": 880, "SP": 200, "AD": 440, "WP": 60}
    assert lines["WP"].certificate == lines[""].certificate
    assert {row.certificate for row in lines.values()} == set(books.certificates(policy="P1").certificate)


def test_lives_and_treaties_keep_benefits_apart(books):
    names = ["life_id", "benefit", "policies", "face_amount", "ceded_amount", "retention"]
    assert sorted(books.lives(policy="P1", as_of=DAY)[names].to_numpy().tolist()) == [
        ["L1", "accidental_death", 1, 150_000, 100_000, 50_000],
        ["L1", "life", 1, 300_000, 200_000, 100_000],
        ["L1S", "life", 1, 150_000, 50_000, 100_000],
    ]
    (treaty,) = books.treaties(as_of=DAY).itertuples()
    assert (treaty.cessions, treaty.ceded_amount, treaty.accidental_death_amount) == (6, 750_000, 150_000)


def test_a_benefit_with_no_retention_shows_none_and_an_earlier_rider_is_named(tmp_path):
    company = rider_book.COMPANY.replace('["accidental_death"]', '["life"]\nages = [99, 100]')
    later = "OAK,P4,,L1S,T,2021-02-01,200000,F,1984-01-15,500,,,,,\n"
    files = {"companies/OAK.toml": company, "treaties/YRT.toml": small_book.TREATY}
    files["policies_2.csv"] = (
        "company,policy_id,life_id,plan,issue_date,face_amount,sex,birth_date,converted_from\n"
        "OAK,P5,L3,T,2024-02-01,200000,M,1980-01-15,P3\n"
    )
    books = open_books(rider_book.book(tmp_path, None, files | {"policies.csv": rider_book.POLICIES + later}))
    assert list(books.lives(life="L1").retention) == [100_000, None]
    assert "Kept on P1 coverage SP" in [step.name for step in books.explain("P4").retention]
    (tested,) = (step for step in books.explain("P5").retention if step.name == "Plan tested")
    assert tested.value == "T" and tested.rule.endswith("issue date of the original, P3")


def test_a_printed_table_has_the_two_columns_only_where_they_tell_something(rider_db):
    asked = ("cessions", "--as-of", DAY, "--db", rider_db, "--policy")
    assert "coverage_id" in run(*asked, "P1").out
    assert "benefit" not in run(*asked, "P3").out


def test_fields_keep_their_types_and_text_stays_text(books, rider_db):
    first, third = (books.cessions(policy=policy, as_of=DAY).iloc[0] for policy in ("P1", "P3"))
    assert first[FIELDS].tolist() == ["US", Decimal("1200.5"), date(2019, 12, 31), "", ""]
    assert third[["currency", *FIELDS]].tolist() == ["USD", rider_book.ODD_TEXT, -5, date(2019, 12, 31), "MXN", "007"]
    (row,) = run("cessions", "--policy", "P3", "--as-of", DAY, "--format", "csv", "--db", rider_db).rows
    assert (row["residence"], row["target"]) == (f"'{rider_book.ODD_TEXT}", "-5")


@pytest.mark.parametrize(
    ("where", "found"),
    [
        ("residence=CA", ["P2", "P2 AD"]),
        (["Residence = US", "coverage_id="], ["P1"]),
        ("residence<>US", ["P2", "P2 AD", "P3"]),
        (f"residence = {rider_book.ODD_TEXT}", ["P3"]),
        ({"residence": ["US", "CA"], "benefit": "accidental_death"}, ["P1 AD", "P2 AD"]),
        (["target>900", "target<=1,200.50", "coverage_id="], ["P1"]),
        ({"target": Decimal("-5.00")}, ["P3"]),
        ({"signed": date(2024, 2, 20)}, ["P2", "P2 AD"]),
        ("signed<2019-12-31", []),
    ],
)
def test_a_filter(books, where, found):
    assert sorted(coverages(books.cessions(where=where, as_of=DAY))) == found


def test_filters_reach_the_other_listings(rider_db):
    def found(command, where):
        return run(command, "--where", where, "--format", "csv", "--db", rider_db).rows

    assert [row["claim_id"] for row in found("claims", "benefit=accidental_death")] == ["C2"]
    assert {row["life_id"] for row in found("lives", "residence=CA")} == {"L2"}
    assert {row["policy_id"] for row in found("certificates", "currency=MXN")} == {"P3"}


@pytest.mark.parametrize(
    ("where", "said"),
    [
        ("residence", "is not a filter"),
        ("residence==US", "is not a filter"),
        ("residance=US", 'Did you mean "residence"'),
        ("residence>US", "compares text by size"),
        ("target=high", "is not a number, as target is"),
        ("signed>=2024-02-30", "is not a date, as signed is"),
        ("benefit=adb", "is not a benefit"),
        ({"residence": []}, "is given no value"),
    ],
)
def test_a_bad_filter_is_refused(books, where, said):
    with pytest.raises(Refused, match=said):
        books.cessions(where=where)


def test_a_listing_of_accounts_refuses_a_filter_that_it_could_only_ignore(books):
    with pytest.raises(Refused, match="whole accounts"):
        books.treaties(where="residence=US")


def test_companies_with_other_fields_share_one_listing(rider_db, tmp_path):
    company = (
        small_book.COMPANY + '[fields]\ntarget = { type = "text", default = "n/a" }\nunits = { type = "number" }\n'
    )
    files = {
        "companies/ELM.toml": company.replace("OAK", "ELM"),
        "treaties/ELM.toml": small_book.TREATY.replace("OAK", "ELM"),
        "policies.csv": small_book.HEADER.replace("\n", ",units\n") + "ELM" + small_book.policy("E1")[3:-1] + ",2\n",
    }
    books = open_books(shutil.copy(rider_db, tmp_path))
    books.load([write_files(tmp_path / "elm", files)])
    rows = as_text(books.cessions(as_of=DAY, where="coverage_id=")[["policy_id", "target", "units", "residence"]])
    assert [list(row.values()) for row in rows[:2]] == [["E1", "n/a", "2", ""], ["P1", "1200.5", "", "US"]]
    assert coverages(books.cessions(as_of=DAY, where="units>0")) == ["E1"]


def test_a_closed_period_keeps_the_names_that_it_knew(rider_db, tmp_path):
    books = open_books(shutil.copy(rider_db, tmp_path))
    before = as_text(books.ledger("2024Q1")), as_text(books.listing("inforce", "2024Q2"))
    header, *rows = rider_book.POLICIES.splitlines(keepends=True)
    files = {
        "policies.csv": header + rows[2].replace("ADB", "T") + rows[7].replace("MXN", "EUR"),
        "transactions.csv": "company,policy_id,type,effective_date,value\nOAK,P1,renumber,2024-07-01,N1\n",
    }
    books.load([write_files(tmp_path / "news", files)], amend=True)
    books.close("2024Q3")
    assert (as_text(books.ledger("2024Q1")), as_text(books.listing("inforce", "2024Q2"))) == before
    now = books.certificates(policy="N1")
    assert sorted(zip(coverages(now), now.benefit, strict=True)) == [
        ("N1", "life"),
        ("N1 AD", "life"),
        ("N1 SP", "life"),
    ]
    assert books.export("2024Q3", tmp_path / "out", formats=["csv"])


def test_the_views(db, tmp_path):
    run("load", rider_book.files_in(tmp_path), "--db", db)
    run("close", "2024Q2", "--db", db)
    with open_books(db).database.reading() as connection:

        def rows(query):
            return sorted(map(tuple, connection.execute(text(query))))

        premiums = "quarter = '2024Q1' AND item IN ('premium', 'waiver_premium')"
        assert rows(f"SELECT benefit, sum(amount_cents) FROM v_ledger WHERE {premiums} GROUP BY benefit") == [
            ("accidental_death", 770_00),
            ("life", 4_160_00),
            ("waiver", 140_00),
        ]
        assert rows("SELECT coverage_id, benefit, ceded_cents FROM v_cession WHERE policy_id = 'P1'") == [
            ("", "life", 200_000_00),
            ("AD", "accidental_death", 100_000_00),
            ("SP", "life", 50_000_00),
        ]
        assert rows("SELECT coverage_id, benefit FROM v_claim") == [("", "life"), ("AD", "accidental_death")]
        ((fields,),) = rows("SELECT fields FROM v_policy WHERE policy_id = 'P2' AND benefit = 'life'")
        assert json.loads(fields) == {"residence": "CA", "signed": "2024-02-20", "target": "900"}


def test_every_line_of_every_coverage_is_explained(books):
    key = ["policy_id", "coverage_id", "benefit", "item", "amount"]
    posted = [row for quarter in ("2024Q1", "2024Q2") for row in books.ledger(quarter)[key].to_numpy().tolist()]
    explained = [one for policy in ("P1", "P2", "P3") for one in books.explain(policy).coverages]
    told = [
        [one.policy_id, one.coverage_id, one.benefit, line.item, line.amount] for one in explained for line in one.lines
    ]
    assert sorted(told) == sorted(posted)
    for one in explained:
        check_explanation(one)


def test_a_waiver_claim_is_traced_to_the_disability_and_the_bases_cession(books):
    waiver = books.explain("P1", coverage="WP")
    assert (waiver.riders, waiver.splits) == ([], [])
    (claim,) = (line for line in waiver.lines if line.item == "waiver_claim")
    assert claim.amount == Decimal("-754.10")  # 1,500 x 2/3 x 276/366
    steps = {step.name: step for step in claim.steps}
    assert steps["Waived a year"].source.endswith("transactions.csv row 2")
    assert steps["Ceded"].value == "200,000.00"
    assert steps["Ceded"].source.endswith("policies.csv row 2")


def test_the_explain_command(rider_db):
    whole = run("explain", "P1", "--db", rider_db).out
    assert all(f"OAK policy P1 coverage {name}" in whole for name in ("SP", "AD", "WP"))
    rows = run("explain", "P1", "--coverage", "AD", "--format", "csv", "--db", rider_db).rows
    assert {(row["coverage_id"], row["benefit"]) for row in rows} == {("AD", "accidental_death")}
    assert json.loads(run("explain", "P1", "--coverage", "", "--format", "json", "--db", rider_db).out)["riders"] == []
    assert "Its riders are" in run("explain", "P1", "--coverage", "X", "--db", rider_db, status=1).err


def test_a_missing_rate_names_the_coverage(tmp_path):
    db = rider_book.book(tmp_path, None, {"tables/rates.csv": small_book.rates().replace("40,4.0\n", "")})
    assert "Needed for policy P1 coverage SP" in run("close", "2024Q1", "--db", db, status=1).err
    run("close", "2024Q1", "--hold-errors", "--db", db)
    assert coverages(open_books(db).exceptions(code="held")) == ["P1 SP"]
