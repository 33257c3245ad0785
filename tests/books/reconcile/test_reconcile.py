"""The other party's figures against ours."""

import zipfile
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from tests.small_book import COMPANY, book, policy
from tests.support import run, write_files
from treatybook import open_books

MOVES = """company,policy_id,type,effective_date,amount,reported_date
OAK,ENDED,lapse,2024-01-10,,
OAK,LATER,lapse,2024-02-01,,2024-05-01
OAK,CUT,face_change,2024-01-20,200000,
"""
POLICIES = [
    *map(policy, ("OK", "AGE", "QUIET", "REFUND", "TWICE", "CENT", "ODD", "007", "ENDED", "LATER", "CUT", "OWN")),
    policy("YEAR", issued="2022-02-01"),
    policy("RATED", rating=4),
    policy("EXTRA", extra=5),
    policy("NAR", plan="WL"),
    policy("NEW", issued="2024-03-01"),
]
# Premiums before the allowance: theirs, ours, and the cause.
CASES = {
    "OK": ("880", 880, None),
    "AGE": ("900", 880, "age"),
    "YEAR": ("1290", 880, "policy_year"),  # 200 x 4.3 x 150%
    "RATED": ("880", 1760, "rating"),
    "EXTRA": ("880", 1880, "rating"),
    "NAR": ("880", 792, "amount_at_risk"),  # the reserve is 10%
    "REFUND": ("69.73", 880, "unreported_lapse"),  # 29 days of 366
    "CENT": ("879.99", 880, "rounding"),
    "ODD": ("2000", 880, "unexplained"),
    "ENDED": ("880", Decimal("-51.84"), "termination"),  # 22 days of last year's 860
    "CUT": ("880", 440 - Decimal("14.13"), "face_change"),  # 12 days of 860, less 12 of 430
    "TWICE": ("880\nTWICE,880", 880, "duplicate"),
    "7": ("880", 0, "policy_number"),
    "=X1": ("5", 0, "unknown_policy"),
    "007": (None, 880, "policy_number"),
    "QUIET": (None, 880, "unreported_lapse"),
    "LATER": (None, 880, "timing"),
    "NEW": (None, 1320, "new_business"),
    "OWN": ("880", 880, None),
}
THEIRS = "Policy No,Premium\n" + "".join(f"{number},{case[0]}\n" for number, case in CASES.items() if case[0])


@pytest.fixture(scope="module")
def oak(tmp_path_factory):
    return book(tmp_path_factory.mktemp("oak"), POLICIES, "2024Q1", {"transactions.csv": MOVES})


@pytest.fixture(scope="module")
def one(tmp_path_factory):
    return book(tmp_path_factory.mktemp("one"), [policy("A"), policy("B", 400_000, "WL")], "2024Q1")


def reconciled(db, folder, text, *args, status=1, name="theirs.csv"):
    file = write_files(folder, {name: text}) / name
    return run("reconcile", file, "--quarter", "2024Q1", "--format", "csv", *args, "--db", db, status=status)


def test_each_difference_gets_its_cause(oak, tmp_path):
    found = {row["policy_id"].lstrip("'"): row for row in reconciled(oak, tmp_path, THEIRS).rows}
    assert {number: (Decimal(row["ours"]), row["cause"]) for number, row in found.items()} == {
        number: case[1:] for number, case in CASES.items() if case[2]
    }
    assert "2024-03-01" in found["REFUND"]["detail"]
    assert [found[number]["status"] for number in ("7", "007", "AGE")] == ["only_theirs", "only_ours", "different"]
    assert found["AGE"]["row"] == "3"


def test_the_bridge_leads_from_their_total_to_ours(oak, tmp_path):
    first, *steps, last = reconciled(oak, tmp_path, THEIRS, "--bridge", "--tolerance", "20").rows
    assert Decimal(first["amount"]) == sum(Decimal(line.split(",")[1]) for line in THEIRS.splitlines()[1:])
    assert Decimal(last["amount"]) == sum(case[1] for case in CASES.values())
    assert sum(Decimal(row["amount"]) for row in (first, *steps)) == Decimal(last["amount"])
    assert (steps[-1]["step"], steps[-1]["count"], steps[-1]["amount"]) == ("within the tolerance", "3", "-24.99")


def test_the_workbook_has_both_and_no_formula(oak, tmp_path):
    reconciled(oak, tmp_path, THEIRS, "--out", tmp_path / "out.xlsx")
    sheets = CalamineWorkbook.from_path(tmp_path / "out.xlsx")
    assert "=X1" in [cell for row in sheets.get_sheet_by_name("Differences").to_python() for cell in row]
    [total] = [row[3] for row in sheets.get_sheet_by_name("Bridge").to_python() if row[0] == "Our total"]
    assert total == float(sum(case[1] for case in CASES.values()))
    with zipfile.ZipFile(tmp_path / "out.xlsx") as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_an_in_force_listing(oak, tmp_path):
    amounts = {line.split(",")[1]: "200000,200000" for line in POLICIES if "QUIET" not in line}
    listing = "Policy,Sum Reinsured,NAR\n" + "".join(f"{number},{both}\n" for number, both in amounts.items())
    rows = reconciled(oak, tmp_path, listing).rows
    both = {"CUT": "face_change", "ENDED": "termination", "QUIET": "unreported_lapse"}
    for measure, causes in (("ceded_amount", both), ("amount_at_risk", both | {"NAR": "amount_at_risk"})):
        assert {row["policy_id"]: row["cause"] for row in rows if row["measure"] == measure} == causes


def test_their_own_amount_at_risk_explains_a_premium(one, tmp_path):
    [row] = reconciled(one, tmp_path, "policy,net premium,nar\nA,792,200000\nB,990,250000\n").rows
    assert row["detail"] == "Their amount at risk is 250,000.00 and ours 270,000.00."


@pytest.mark.parametrize(
    ("text", "args"),
    [
        ("policy_id,premium,allowance\nA,880,88\nB,1188,118.80\n", []),
        ("policy_id,premium,allowance\nA,880,(88.00)\nB,1188,-118.80\n", []),
        ("Bordereau for Q1\n\nPolicy No;Net due\nA;792,00\nB;1.069,20\nTotal;1.861,20\n", []),
        ("policy_id,item,amount\nA,Premium,880\nA,Commission,-88\nB,premium,1188\nB,allowance,-118.80\n", []),
        ("policy_id,amount\nA,-880\nB,-1188\n", ["--reverse-signs"]),
        ("policy_id,premium\nA,880.40\nB,1187.50\n", ["--tolerance", "0.50"]),
        ("quarter,policy_id,premium\n2024Q1,A,880\n2024Q1,B,1188\n2024Q2,A,5\n", []),
        ("policy_id,premium,ceded\nA,1500,200000\nB,1500,300000\n", ["--kind", "inforce"]),
    ],
)
def test_the_same_figures_written_otherwise_agree(one, tmp_path, text, args):
    assert reconciled(one, tmp_path, text, *args, status=0).rows == []


@pytest.mark.parametrize(
    ("columns", "a", "b", "found"),
    [
        ("premium,allowance,net", "880,88,792", "1188,118.80,1069.20", {}),
        ("premium,net", "880,792", "1188,1069.20", {}),
        ("premium,ceding_commission,net", "880,88,792", "1188,118.80,1069.20", {}),
        ("premium,net", "900,792", "1188,1069.20", {"premiums": -20}),
        ("premium,allowance", "900,108", "1188,118.80", {"premiums": -20, "allowances": 20}),
        ("premium,allowance,net", "880,80,792", "1188,118.80,1069.20", {"allowances": -8, "net": 8}),
        ("premium,allowance,net", "880,88,800", "1188,118.80,1069.20", {"amount": -8, "net": -8}),
        ("premium,policy_fee,net", "850,30,792", "1188,0,1069.20", {"policy_fee": -30}),
    ],
)
def test_each_column_is_compared_and_must_add_up(one, tmp_path, columns, a, b, found):
    text, out = f"policy_id,{columns}\nA,{a}\nB,{b}\n", ["--out", tmp_path / "out.xlsx"] * ("net" in found)
    rows = reconciled(one, tmp_path, text, *out, status=int(bool(found))).rows
    assert {row["measure"]: Decimal(row["difference"]) for row in rows} == found


def test_a_layout_names_their_columns(tmp_path):
    layout = '[layout.bordereau]\nfiles = ["re_*"]\ncolumns = { policy_id = "VNR", premium = "PRAEMIE" }\n'
    db = book(tmp_path, [policy("A")], "2024Q1", {"companies/OAK.toml": COMPANY + layout})
    reconciled(db, tmp_path, "VNR|PRAEMIE\nA|880\n", status=0, name="re_1.txt")
    differences, bridge = open_books(db).reconcile(tmp_path / "re_1.txt", "2024Q1", reverse_signs=True)
    assert (list(differences["cause"]), list(bridge["amount"])) == (["sign"], [-880, 1760, 880])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("number,premium\nA,880\n", "has no column of policy numbers"),
        ("policy_id,cost\nA,880\n", "has no column premium, net or ceded_amount"),
        ("policy_id,premium\nA,88O\n", "row 2, premium"),
        ("policy_id,premium\nA,880\nTotal,2068\n", "the rows add up to 880.00"),
        ("policy_id;premium\nA;1.188\n", "[layout.bordereau]"),
        ("policy_id,premium,currency\nA,880,EUR\n", "is not USD"),
        ("policy_id,premium,treaty\nA,880,QS\n", "is not a treaty and reinsurer of OAK"),
        ("policy_id,premium,company\nA,880,ELM\n", "is not a company in these books"),
        ("policy_id,item,amount\nA,premum,880\n", 'Did you mean "premium"?'),
        ("quarter,policy_id,premium\n2024Q2,A,880\n", "is for 2024Q2, not 2024Q1"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(one, tmp_path, text, message):
    outcome = reconciled(one, tmp_path, text)
    assert message in outcome.err
    assert not outcome.out


def test_a_file_with_no_rows_lacks_everything(one, tmp_path):
    assert [row["status"] for row in reconciled(one, tmp_path, "policy_id,premium\n").rows] == ["only_ours"] * 2


def test_our_own_files_reconcile(databases, tmp_path):
    db, quarter = databases.example("2025Q4"), "2025Q2"
    run("export", quarter, "--out", tmp_path, "--format", "csv", "--format", "xlsx", "--db", db)
    statements = [file for file in tmp_path.glob("*/*.xlsx") if file.name.startswith(file.parent.name)]
    assert len(statements) == 5
    for file in (tmp_path / "ledger.csv", tmp_path / "inforce.csv", *statements):
        assert "No differences" in run("reconcile", file, "--quarter", quarter, "--db", db).err
    only = run("reconcile", tmp_path / "ledger.csv", "--quarter", quarter, "--treaty", "BIRCH-CO", "--db", db).out
    assert "ALDER" not in only
