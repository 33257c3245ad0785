"""A treaty written as formulas, with a share that is administered outside, in everything that people read.

RE has 60% of the pool. On 1 February 2024, when the table's rate is 4.4, the whole pool's figures and RE's are:

    policy                 ceded    at risk    premium                         upkeep                 setting up
    1                    200,000    180,000    180 x 4.4 = 792, RE 475.20      30 x 2/3 = 20, RE 12
    2, in Canada         100,000     90,000    90 x 5.28 = 475.20, RE 285.12   30 x 1/3 = 10, RE 6
    3, table 2           200,000    180,000    792 and half again, RE 712.80   20, RE 12
    4, issued that day   200,000    180,000    792, RE 475.20                  20, RE 12              50, RE 30
"""

from decimal import Decimal

import pytest

from tests import small_book
from tests.books.explain.arithmetic import check_every_line, ledger_of
from tests.reports.papers import labelled, pdf_text, sheets
from tests.support import read_csv, run, write_files
from tests.web.reading import client_of, rows
from treatybook import open_books

TREATY = """
[treaty]
code = "YRT"
company = "OAK"
basis = "yrt"

[[reinsurers]]
code = "RE"
share_pct = 60

[[reinsurers]]
code = "FAR"
share_pct = 40
outside = true

[cover]
method = "formula"
cede = '(kept - available_retention) * IF(residence = "CA", 50%, 100%)'

[premium]
rate = 'TABLE("rates") * IF(residence = "CA", 120%, 100%)'
rated = "rate * (1 + 25% * table_rating)"
at_risk = "90% * ceded"

[[charges]]
name = "upkeep"
label = "Upkeep allowance"
family = "allowances"
amount = "30 * ceded / face"

[[charges]]
name = "setting_up"
family = "premiums"
amount = "50"
due = "issue"

[[charges]]
name = "inquiry"
family = "benefits"
amount = "1% * at_risk"
due = "death"
"""
POLICIES = [
    small_book.policy("1")[:-1] + ",\n",
    small_book.policy("2")[:-1] + ",CA\n",
    small_book.policy("3", rating=2)[:-1] + ",\n",
    small_book.policy("4", issued="2024-02-01")[:-1] + ",\n",
]
FILES = {
    "companies/OAK.toml": small_book.COMPANY + '[fields]\nresidence = { type = "text", default = "US" }\n',
    "treaties/YRT.toml": TREATY,
    "policies.csv": small_book.HEADER.replace("\n", ",residence\n") + "".join(POLICIES),
    "transactions.csv": "company,policy_id,type,effective_date,reported_date\nOAK,2,lapse,2024-03-01,2024-05-01\n",
    "claims.csv": "company,policy_id,claim_id,date_of_death,status,status_date,amount_paid\n"
    "OAK,1,C1,2024-05-01,paid,2024-06-01,300000\n",
}
WHOSE = {"company": "OAK", "treaty": "YRT"}


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    return small_book.book(tmp_path_factory.mktemp("formulas"), [], "2024Q2", FILES)


@pytest.fixture(scope="module")
def out(books, tmp_path_factory):
    run("export", "2024Q1", "--out", out := tmp_path_factory.mktemp("out"), "--db", books)
    return out


def test_every_line_is_explained_by_its_formula(books):
    explained = check_every_line(books, ledger_of(books, ["2024Q1", "2024Q2"]))
    steps = {step.name: step for line in explained["OAK", "2"].lines[:2] for step in line.steps}
    assert (steps["Rate by formula"].value, steps["At risk by formula"].value) == ("5.28", "90,000.00")
    assert [line.amount for line in explained["OAK", "1"].lines if line.item == "inquiry"] == [-1_080]


def test_a_charge_counts_with_its_family_in_the_statement_and_the_journal(out):
    account = labelled(sheets(out / "OAK/YRT-RE.xlsx")["Account"])
    assert (account["Upkeep allowance"], account["Setting up"]) == ([-12, -30, -42], [30, 30])
    assert "Total premiums 505.20 1,473.12 1,978.32 Upkeep allowance" in pdf_text(out / "OAK/YRT-RE.pdf")
    posted = {row["account"]: (row["debit"], row["credit"]) for row in read_csv(out / "journal.csv")}
    assert posted["Income:OAK:Ceded:Allowances:Upkeep:Renewal"] == ("0.00", "30.00")
    assert posted["Expenses:OAK:Ceded:Premiums:Setting-up:First-year"] == ("30.00", "0.00")


def test_reconcile_reads_a_charges_column_and_reprices_by_the_formulas(books, tmp_path):
    (file := tmp_path / "theirs.csv").write_text(
        "Policy,Premium,Setting up,Upkeep allowance\n1,528,,12\n2,237.60,,6\n3,475.20,,12\n4,486,30,12\n"
    )
    found = open_books(books).reconcile(file, "2024Q1")[0]
    assert found[["policy_id", "difference", "cause"]].to_numpy().tolist() == [
        ["1", Decimal("-52.80"), "amount_at_risk"],  # 120 x 4.4
        ["2", Decimal("47.52"), "field"],  # 54 x 4.4
        ["3", Decimal("237.60"), "rating"],
        ["4", Decimal("-10.80"), "age"],  # 108 x 4.5
    ]


def test_compare_replays_other_formulas_and_a_new_charge(books, tmp_path):
    levy = '[[charges]]\nname = "levy"\nfamily = "premiums"\namount = "10"\ndue = "year"\n'
    other = write_files(tmp_path, {"YRT.toml": TREATY.replace("30 * ceded", "60 * ceded") + levy})
    found = open_books(books).compare([other], through="2024Q1", table="items").query("difference != 0")
    assert dict(zip(found["item"], found.difference, strict=True)) == {"upkeep": -42, "levy": 24}


def test_compare_lets_a_charge_change_its_family(books, tmp_path):
    other = write_files(tmp_path, {"YRT.toml": TREATY.replace('"allowances"', '"premiums"')})
    found = open_books(books).compare([other], through="2024Q1").query("difference != 0")
    assert dict(zip(found.line, found.difference, strict=True)) == {"premiums": 42, "allowances": 42, "net_cost": 84}


def test_a_statement_keeps_other_reinsurers_out_of_charges_and_fields(tmp_path):
    files = {name: text.replace("residence", "far_land").replace("CA", "FAR") for name, text in FILES.items()}
    files["treaties/YRT.toml"] = files["treaties/YRT.toml"].replace("upkeep", "far_fee").replace("Upkeep", "FAR")
    run("export", "2024Q1", "--out", tmp_path / "out", "--db", small_book.book(tmp_path, [], "2024Q1", files))
    for text in (pdf_text(tmp_path / "out/OAK/YRT-RE.pdf"), str(sheets(tmp_path / "out/OAK/YRT-RE.xlsx"))):
        assert "far" not in text.lower() and "another reinsurer allowance" in text


def test_the_treatys_page_has_its_formulas_and_charges(books):
    with client_of(books) as client:
        terms = " ".join(row["terms"] for row in rows(client, "treaty", "terms", **WHOSE))
        first = rows(client, "treaty", "accounts", **WHOSE)[-1]
        claimed = rows(client, "lines", **WHOSE, reinsurer="RE", quarter="2024Q2", item="inquiry")
    assert all(text in terms for text in ("90% × ceded", 'TABLE("rates")', "kept − available_retention", "30 × ceded"))
    assert (first["premiums"], first["allowances"], first["other"]) == ("1978.32", "-42.00", "0.00")
    assert [row["amount"] for row in claimed] == ["-1080.00"]


def test_the_outside_share_has_no_account_and_is_marked_in_the_split(books, out):
    assert not [*out.rglob("*FAR*"), *(path for path in out.glob("*.csv") if "FAR" in path.read_text())]
    for listing in (open_books(books).balances(), open_books(books).certificates()):
        assert set(listing.reinsurer) == {"RE"}
    assert "FAR carries 80,000.00, administered outside" in run("explain", "3", "--db", books).out
    assert "administered outside" in run("claims", "--db", books).out
    with client_of(books) as client:
        for page in ("/statement", "/statement.pdf", "/lines"):
            refused = client.get(page, params=WHOSE | {"reinsurer": "FAR", "quarter": "2024Q1"})
            assert refused.status_code == 404 and "is administered outside" in refused.text
        assert "administered outside" in client.get("/claims").text
        assert [row["reinsurer"] for row in rows(client, "home", "accounts")] == ["RE"]
        holdings = rows(client, "life", "holdings", company="OAK", life="3")
    assert [row["certificate"] for row in holdings if row["party"] == "FAR"] == ["administered outside"]
