"""Trying a treaty's file. The book is invented, and its rates are round, so that each amount can be worked by hand."""

import json
import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support import run, write_files
from treatybook import Refused, open_books, try_treaty

COMPANY = """
company = { code = "OAK", currency = "USD", accounts_from = "2025Q1" }
retention = [{ amount = 100_000, benefits = ["life", "accidental_death"] }]
plans.T4 = { kind = "term", years = 4, reserves = "reserves" }
plans.WL = { kind = "whole_life" }
plans.WP = { kind = "waiver" }
plans.AD = { kind = "accidental_death" }
fields.region = { type = "text", default = "N" }
layout = { delimiter = ",", date_order = "dmy", columns = { face_amount = "Cover" } }
"""
TREATY = """
treaty = { code = "YRT", company = "OAK", basis = "yrt" }
reinsurers = [{ code = "NORTH", share_pct = 75 }, { code = "SOUTH", share_pct = 25 }]
allowances = { premium_pct = { 1 = 50, 2 = 0 } }
waiver = {}

[cover]
method = "surplus"
benefits = ["life", "accidental_death"]
ages = [20, 70]
binding_limit = 1_000_000

[premium]
rates = "rates"
class_pct = { STD = 100, PREF = 50 }
"""
BOOK = {
    "companies/OAK.toml": COMPANY,
    "treaties/YRT.toml": TREATY,
    "treaties/FAC.toml": """
treaty = { code = "FAC", company = "OAK", basis = "yrt" }
reinsurers = [{ code = "EAST" }]
cover = { method = "facultative" }
premium = { rates = "rates" }
""",
    "tables/rates.csv": "attained_age,rate\n" + "".join(f"{age},{age - 38}\n" for age in range(40, 50)),
    "tables/reserves.csv": "duration,rate\n1,10\n2,20\n3,10\n4,0\n",
    "policies.csv": """company,policy_id,coverage_id,life_id,plan,issue_date,Cover,sex,issue_age,class,annual_premium
OAK,1,,A,WL,2024-01-01,60000,M,40,STD,
OAK,2,,A,WL,2025-01-01,440000,M,41,STD,
OAK,3,,B,WL,2025-01-01,500000,F,40,STD,
OAK,3,W,,WP,2025-01-01,,,,,200
OAK,3,X,,AD,2025-01-01,300000,,,STD,
""",
    "transactions.csv": "company,policy_id,type,effective_date,amount\nOAK,2,face_change,2026-01-01,240000\n",
}
POLICY = {"plan": "T4", "face_amount": 500_000, "issue_age": 40, "sex": "M", "risk_class": "STD"}
POLICY |= {"issue_date": date(2025, 1, 1)}
TYPED = "--plan T4 --face 500_000 --age 40 --sex male --class STD --issued 2025-01-01"
FILE = "book/treaties/YRT.toml"


@pytest.fixture(autouse=True)
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_files("book", BOOK)


def edited(old, new):
    assert old in TREATY
    return write_files("book", {"drafts/new.toml": TREATY.replace(old, new)}) / "drafts/new.toml"


def tried(file, words, status=0):
    outcome = run("try", file, *words.split(), status=status)
    return " ".join((outcome.out + outcome.err).split())


def amounts(lines):
    return {(line.reinsurer, line.item): str(line.amount) for line in lines}


def test_a_given_policy_is_shared_priced_and_claimed():
    before = sorted(Path().rglob("*"))
    (base,) = try_treaty(FILE, POLICY | {"table_rating": "B"}).coverages
    assert sorted(Path().rglob("*")) == before
    assert [one.amount for one in base.splits[0].holdings] == [100_000, 300_000, 100_000]
    # 99% is at risk, at 2 per 1,000. Table 2 adds a half, and half of both is allowed back.
    assert amounts(base.lines) == {
        ("NORTH", "premium"): "594.00",
        ("NORTH", "substandard"): "297.00",
        ("NORTH", "allowance"): "-445.50",
        ("SOUTH", "premium"): "198.00",
        ("SOUTH", "substandard"): "99.00",
        ("SOUTH", "allowance"): "-148.50",
    }
    assert base.death.recovered == 396_000
    # The rate is 2, 3, 4 and 5, and the table ends with the term.
    years = [(one.year, one.at_risk, one.items["premium"], one.net) for one in base.years]
    assert years == [
        (1, 396_000, 792, 594),
        (2, 392_000, 1176, 1764),
        (3, 396_000, 1584, 2376),
        (4, 400_000, 2000, 3000),
    ]


def test_a_day_chooses_its_year_and_a_death_then_gives_back_premium():
    (base,) = try_treaty(FILE, POLICY, on=date(2026, 10, 20)).coverages
    assert (base.year, base.from_date, base.to_date) == (2, date(2026, 1, 1), date(2026, 12, 31))
    # 73 days are a fifth of the year, whose premiums were 882 and 294.
    assert amounts(base.death.lines) == {
        ("NORTH", "premium"): "-176.40",
        ("NORTH", "claim"): "-294000.00",
        ("SOUTH", "premium"): "-58.80",
        ("SOUTH", "claim"): "-98000.00",
    }
    assert base.death.recovered == 392_000
    said = tried(FILE, f"{TYPED} --year 5")
    assert "Nothing is due in year 5" in said and "A death on 2029-01-01 would recover nothing" in said


def test_the_command_prints_workings_rows_and_json():
    said = tried(edited('rates = "rates"', 'rates = "rates"\nmode = "semiannual"'), TYPED)
    assert "takes the place of book/treaties/YRT.toml" in said
    assert "YRT takes 400,000.00 = 500,000.00 − 100,000.00" in said
    assert "with NORTH, on each of 2025-01-01, 2025-07-01 premium 297.00" in said
    assert "Premium 297.00 = 297,000.00 × 2 / 1,000 / 2" in said and "[book/tables/rates.csv row 2]" in said
    assert "2 2026-01-01 YRT 400,000.00 392,000.00 1,176.00 0.00 1,176.00" in said
    rows = run("try", FILE, *TYPED.split(), "--years", 2, "--format", "csv").rows
    assert [row["net"] for row in rows] == ["396.00", "1176.00"]
    data = json.loads(run("try", FILE, "2", "--format", "json").out)
    assert data["coverages"][0]["death"]["recovered"] == "400000.00"


def test_a_field_a_formula_and_a_charge():
    charge = """
[[charges]]
name = "net_fee"
family = "premiums"
amount = 'IF(region = "S", 40, 8)'
"""
    path = edited("PREF = 50 }", "PREF = 50 }" + charge)
    assert try_treaty(path, POLICY).coverages[0].years[0].items["net_fee"] == 8
    assert "net fee 30.00" in tried(path, f"{TYPED} --set region=S")


@pytest.mark.parametrize(
    ("words", "why"),
    [
        ("--age 75", "YRT no cover (it covers only ages 20 to 70"),
        ("--face 90000", "Kept 90,000.00"),
        ("--face 3000000", "1,900,000.00 above the 100,000.00 of retention"),
    ],
)
def test_it_says_why_a_treaty_takes_less(words, why):
    assert why in tried(FILE, f"{TYPED} {words}")


def test_a_facultative_treaty_takes_what_is_placed():
    assert "give --placed AMOUNT" in tried("book/treaties/FAC.toml", TYPED)
    years = try_treaty("book/treaties/FAC.toml", POLICY, placed=300_000, years=1).coverages[0].years
    assert [(one.treaty, one.ceded, one.items["premium"]) for one in years] == [
        ("FAC", 300_000, 594),
        ("YRT", 100_000, 198),
    ]


def test_a_policy_of_the_book_comes_with_its_life_and_transactions():
    # Policy 1 uses 60,000 of the retention. The face falls by 200,000 in year 2.
    years = try_treaty(FILE, "2", years=2).coverages[0].years
    assert [(one.ceded, one.items["premium"]) for one in years] == [(400_000, 1200), (200_000, 800)]
    # Nothing is left for a further policy on that life.
    further = POLICY | {"life_id": "A", "issue_date": "01/06/2025"}
    (base,) = try_treaty(FILE, further).coverages
    assert (base.from_date, base.years[0].ceded, base.death.recovered) == (date(2025, 6, 1), 500_000, 495_000)


def test_riders_follow_their_base():
    base, waiver, accident = try_treaty(FILE, "3").coverages
    assert (base.death.recovered, waiver.death, accident.death.recovered) == (400_000, None, 200_000)
    assert amounts(waiver.lines) == {("NORTH", "waiver_premium"): "120.00", ("SOUTH", "waiver_premium"): "40.00"}
    assert "An accidental death on 2025-01-01 would recover 200,000.00" in tried(FILE, "--policy 3")


def test_a_takeover_is_shown_from_its_day():
    path = edited("waiver = {}", "takeover = { effective = 2026-10-20, ceding_commission_per_1000 = 1 }")
    (base,) = try_treaty(path, POLICY).coverages
    assert (base.year, base.on) == (2, date(2026, 10, 20))
    assert base.years[0].items == {"premium": Decimal("235.20"), "ceding_commission": -400}


@pytest.mark.slow
def test_a_database_is_only_read_and_the_workings_are_those_of_explain(db):
    run("load", "book", "--db", db)
    run("close", "2025Q1", "--db", db)
    stored = Path(db).read_bytes() if "://" not in db else None
    posted = open_books(db).explain("2").lines
    lines = try_treaty(FILE, "2", db=db).coverages[0].lines
    assert len(lines) == 4
    assert {(one.amount, *one.steps) for one in lines} == {(one.amount, *one.steps) for one in posted}

    # The file stands for the stored version, and brings a table that the database lacks.
    write_files("book", {"tables/higher.csv": "attained_age,rate\n41,10\n"})
    path = edited('"rates"', '"higher"')
    assert try_treaty(path, "2", db=db, years=1).coverages[0].years[0].items["premium"] == 4000
    shutil.move(FILE, "loose.toml")
    shutil.rmtree("book")
    said = run("--db", db, "try", "loose.toml", *TYPED.split(), "--issued", "2025-06-01", "--set", "life_id=A").out
    assert "takes the place of the stored version" in said and "Kept on 2" in said
    assert len(try_treaty("loose.toml", "3", db=db).coverages) == 3
    assert "is not a policy of OAK" in run("try", "loose.toml", "9", "--db", db, status=1).err
    assert open_books(db).explain("2").lines == posted
    assert stored is None or (Path(db).read_bytes() == stored and list(Path(db).parent.iterdir()) == [Path(db)])


def test_a_broken_treaty_gets_the_loaders_errors():
    write_files("book", {"treaties/YRT.toml": TREATY.replace("1_000_000", '"1_000 * isue_age"')})
    errors = run("try", FILE, status=1).err
    assert 'Did you mean "issue_age"' in errors and "^^^^^^^^" in errors
    assert run("load", "book", "--dry-run", status=1).err.startswith(errors)


def test_a_missing_rate_or_a_failed_formula_is_named_with_its_values():
    trial = try_treaty(FILE, POLICY | {"issue_age": 48})
    assert [one.net for one in trial.coverages[0].years] == [1980, 4312, None, None]
    assert "year 3" in str(trial.problems[0]) and "attained age 50" in str(trial.problems[0])

    said = tried(edited('rates = "rates"', 'rates = "rates"\nat_risk = "ceded / (2 - policy_year)"'), TYPED, status=1)
    assert "year 2: [premium] at_risk" in said and "it read ceded = 400,000.00, policy_year = 2" in said

    path = edited("1_000_000", '"1_000_000 / table_rating"')
    (base,) = try_treaty(path, POLICY).coverages
    assert (base.splits, base.lines, base.death.recovered, base.years[0].ceded) == ([], [], None, None)
    assert "binding limit not known ([cover] binding_limit = 1_000_000 / table_rating fails" in tried(path, TYPED, 1)


@pytest.mark.parametrize(
    ("file", "words", "status", "told"),
    [
        (FILE, "", 1, "--plan T4 --face 1000000 --sex M --age 45 --class STD"),
        ("YRT", "", 1, f"such as {FILE}."),
        ("book", "", 1, f"or {FILE}."),
        ("book/companies/OAK.toml", "", 1, "is a company's file"),
        (FILE, "--policy 02", 1, '"02" is not a policy of OAK in book'),
        (FILE, "--policy 2 --face 5", 2, "Give only its number"),
        (FILE, "--policy 2 --db none.db", 1, "There are no books in none.db"),
        (FILE, "--policy 2 --book book/tables", 1, "is not a book"),
        (FILE, f"{TYPED} --plan t4", 1, '--plan: "t4" is not a plan of OAK. Did you mean "T4"?'),
        (FILE, f"{TYPED} --face 1m", 1, '--face: "1m" is not a number'),
        (FILE, f"{TYPED} --class SMOKER", 1, '--class: "SMOKER" is not a class'),
        (FILE, f"{TYPED} --set regoin=S", 1, 'Did you mean "region"?'),
        (FILE, f"{TYPED} --set region", 2, "has no value"),
        (FILE, f"{TYPED} --set sum_assured=1", 1, "face_amount is given twice"),
        (FILE, f"{TYPED} --year 2026", 1, "For a calendar date, give such as --on"),
        (FILE, f"{TYPED} --on 2024-12-31", 1, "before the policy's issue on 2025-01-01"),
    ],
)
def test_a_mistake_is_told_with_what_to_type(file, words, status, told):
    assert told in tried(file, words, status)
    assert not list(Path().glob("*.db*"))


def test_a_file_outside_any_book_needs_one_named():
    shutil.copy(FILE, "loose.toml")
    with pytest.raises(Refused, match="--book DIR"):
        try_treaty("loose.toml", POLICY)
    assert try_treaty("loose.toml", POLICY, book="book").coverages[0].years[0].net == 396
