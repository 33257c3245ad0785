"""The development page's module, added as it stands, reaches everything. The sums are worked in the comments."""

import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import read_csv, write_files

ROOT = Path(__file__).parents[2]
# The clauses are found as the program starts, so these commands need a process of their own.
DRIVER = """
import json, sys
from treatybook.terms import clauses
clauses.__path__.append("clauses")
from tests.support import run
print(json.dumps({name: run(*command.split()).out for name, command in json.loads(sys.argv[1]).items()}))
"""
ON_THE_ACCOUNT = """
from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Unit
from treatybook.terms.base import Percent, Terms
from treatybook.terms.clause import Charge, Clause, Due, key
from treatybook.terms.keys import Key

class Levy(Terms):
    levy_pct: Percent = Key("A levy on the premiums net of allowances.")

CLAUSE = Clause(
    "levy", Levy, "A levy.", figures=(key("levy_pct", "The levy", Unit.percent),),
    charges=(Charge(Item("levy", "Levy", Family.other), Due.period, "(premiums - allowances) * levy_pct"),),
)
"""
ON_A_DEATH = """
from treatybook.core.items import Family, Item
from treatybook.terms.base import Terms
from treatybook.terms.clause import Charge, Clause, Due

class Handling(Terms):
    pass

charge = Charge(Item("claim_handling", "Claim handling", Family.benefits), Due.death, "-150 * share")
CLAUSE = Clause("handling", Handling, "A fee for each death.", charges=(charge,))
"""
PENDING = {
    "pending/companies/ELM.toml": (
        '[company]\ncode = "ELM"\ncurrency = "USD"\naccounts_from = "2025Q1"\n'
        '[[retention]]\namount = 1\n[plans.T]\nkind = "term"\n'
    ),
    "pending/treaties/T.toml": (
        'treaty = { code = "T", company = "ELM", basis = "yrt" }\nreinsurers = [{ code = "RE" }]\n'
        'cover = { method = "surplus" }\npremium = { mode = "none" }\nhandling = {}\n'
    ),
    "pending/policies.csv": "company,policy_id,issue_age,sex,plan,issue_date,face_amount\nELM,1,40,M,T,2025-01-01,9\n",
    "pending/claims.csv": (
        "company,claim_id,policy_id,date_of_death,status,status_date\nELM,C,1,2025-02-01,pending,2025-02-01\n"
    ),
}
TREATY = """
[treaty]
code = "CO"
company = "ASH"
basis = "coinsurance"
[[reinsurers]]
code = "NORTH"
[cover]
method = "quota_share"
quota_pct = 60
[premium]
mode = "quarterly"
[profit_commission]
period = "quarter"
refund_pct = 50
"""
FILES = {
    "book/companies/ASH.toml": (
        '[company]\ncode = "ASH"\ncurrency = "USD"\naccounts_from = "2025Q1"\n'
        '[[retention]]\namount = 1_000_000\n[plans.T]\nkind = "term"\nyears = 20\n'
    ),
    "book/treaties/CO.toml": f"{TREATY}[maintenance]\nper_policy = 50\nper_1000 = 0.1\n[levy]\nlevy_pct = 10\n",
    "book/policies.csv": (
        "company,policy_id,issue_age,sex,plan,issue_date,face_amount,annual_premium\nASH,1,40,M,T,2025-01-01,500000,2000\n"
    ),
    "late/transactions.csv": "company,policy_id,type,effective_date,reported_date\nASH,1,lapse,2025-03-02,2025-05-01\n",
    "without/treaties/CO.toml": TREATY,
}
COMMANDS = {
    "load": "load book late",
    "close": "close 2025Q2",
    "first": "export 2025Q1 --out first",
    "second": "export 2025Q2 --out second --format csv",
    "explain": "explain 1 --quarter 2025Q1",
    "levy": "explain --treaty CO --period 2025Q1",
    "compare": "compare without/treaties/CO.toml --table items --format csv",
    "schema": "schema treaty",
    "remove": "load without --amend",
    "restate": "close 2025Q3",
    "third": "export 2025Q3 --out third --format csv",
    "verify": "verify",
    "die": "load pending --db pending.db",
    "wait": "close 2025Q2 --format csv --db pending.db",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (module,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/development.md").read_text("utf-8"), re.DOTALL)
    files = {
        **FILES,
        **PENDING,
        "clauses/handling.py": ON_A_DEATH,
        "clauses/maintenance.py": module,
        "clauses/levy.py": ON_THE_ACCOUNT,
    }
    return write_files(tmp_path_factory.mktemp("new-clause"), files)


@pytest.fixture(scope="module")
def printed(folder):
    command = [sys.executable, "-c", f"import sys; sys.path.append({str(ROOT)!r}){DRIVER}", json.dumps(COMMANDS)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {name: re.sub(" +", " ", out) for name, out in json.loads(done.stdout).items()}


def amounts(path):
    return {row["item"]: row["amount"] for row in read_csv(path)}


def test_it_is_billed_and_counts_with_its_family(folder, printed):
    # 300,000 is ceded. A quarter's premium is 2,000 × 60% / 4 = 300, and the allowance (50 × 60% + 30) / 4 = 15.
    assert amounts(folder / "first/accounts.csv") == {
        "premium": "300.00",
        "maintenance": "-15.00",
        "levy": "28.50",
        "profit_commission": "-142.50",
        "net": "171.00",
    }
    (entry,) = (row for row in read_csv(folder / "first/journal.csv") if row["item"] == "maintenance")
    assert (entry["account"], entry["credit"]) == ("Income:ASH:Ceded:Allowances:Maintenance:First-year", "15.00")


def test_late_news_refunds_it_pro_rata(folder, printed):
    # The lapse leaves 30 of the quarter's 90 days.
    second = amounts(folder / "second/ledger.csv")
    assert (second["premium"], second["maintenance"], second["levy"]) == ("-100.00", "5.00", "-9.50")


def test_it_is_reversed_when_the_treaty_drops_it(folder, printed):
    third = amounts(folder / "third/accounts.csv")
    assert (third["maintenance"], third["levy"]) == ("10.00", "-19.00")


def test_a_charge_on_a_death_is_posted_once_however_long_the_claim_is_pending(printed):
    assert re.findall(r"(2025Q.),.*claim_handling,(-?[\d.]+)", printed["wait"]) == [("2025Q1", "-150.00")]


def test_it_is_explained_from_its_own_formula(printed):
    assert (
        "Maintenance -15.00 = −(50.00 × 300,000.00 / 500,000.00 + 0.1 × 300,000.00 / 1,000) / 4" in printed["explain"]
    )
    assert "Levy 28.50 = (300.00 − 15.00) × 10%" in printed["levy"]


def test_statements_views_compare_and_the_schema_know_it(folder, printed):
    from pypdf import PdfReader

    assert "Maintenance allowance" in PdfReader(folder / "first/ASH/CO-NORTH.pdf").pages[0].extract_text()
    with closing(sqlite3.connect(folder / "treatybook.db")) as books:
        posted = books.execute("SELECT amount_cents FROM v_ledger WHERE item = 'maintenance' AND quarter = '2025Q1'")
        assert posted.fetchall() == [(-1500,)]
    assert re.search(r"maintenance,.*-15\.00", printed["compare"])
    assert "A further yearly allowance for each 1,000 ceded." in printed["schema"]
