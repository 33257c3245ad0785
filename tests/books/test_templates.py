"""The starter books, as they stand and with their options uncommented."""

import re
import tomllib
from decimal import ROUND_HALF_UP, Decimal
from importlib.resources import files
from pathlib import Path

import pytest

from tests.support import read_csv, run, write_files
from treatybook import TEMPLATES, try_treaty

TREATIES = {"yrt": "ACME-YRT", "pool": "ACME-POOL", "coinsurance": "ACME-COINS", "modco": "ACME-MODCO"}
# FIRST's premium on policy 0004, a whole life of 750,000, at issue. Its reserve is 18,966.89 and its rate 2.82.
PREMIUMS = {
    "yrt": "247.38",  # 60% × 500,000 × (1 − 18,966.89 / 750,000) × 2.82 × 60% × 50% / 1,000
    "pool": "453.53",  # 50% × 80% × (750,000 − 18,966.89) × 2.82 × 55% / 1,000
    "coinsurance": "18600.00",  # 75% × 80% × 31,000
    "modco": "4650.00",  # a quarter of that
}


@pytest.mark.parametrize("name", TREATIES)
def test_a_template_loads_closes_and_exports_as_it_stands(name, tmp_path):
    db, out = ("--db", tmp_path / "books.db"), tmp_path / "out"
    run("init", tmp_path / "book", "--template", name)
    assert "Warning" not in run("load", tmp_path / "book", *db).err
    run("close", "2025Q1", *db)
    run("export", "2025Q1", "--out", out, *db)
    assert (out / "ACME" / f"{TREATIES[name]}-FIRST.pdf").exists()
    ledger = [row for row in read_csv(out / "ledger.csv") if row["treaty"] == TREATIES[name]]
    ours = [row for row in ledger if (row["policy_id"], row["reinsurer"], row["item"]) == ("0004", "FIRST", "premium")]
    assert [row["amount"] for row in ours] == [PREMIUMS[name]]
    if name == "modco":

        def total(*items):
            return sum(Decimal(row["amount"]) for row in ledger if row["item"] in items)

        def cents(amount):
            return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)

        premiums = total("premium", "flat_extra")
        profit = premiums + total("allowance", "modco_adjustment") - cents(premiums * Decimal("0.03"))
        assert -total("refund") == cents(profit / 2) > 0


def uncommented(text):
    """Every option, and without the keys that a comment says to remove for one."""
    text = text.partition("# If the company's files")[0]
    for keys in re.findall(r"Remove (.*) if you use it", text):
        text = re.sub(rf"(?m)^({keys.replace(' and ', '|')}) = .*\n", "", text)
    return re.sub(r"(?m)^# (?=\[|\w+ = )", "", text)


@pytest.mark.slow
@pytest.mark.parametrize("name", TREATIES)
def test_the_options_work_once_they_are_uncommented(name, tmp_path):
    book = {
        path: uncommented(text) if path.endswith("toml") else text for path, text in TEMPLATES[name].files().items()
    }
    book["policies-riders.csv"] = "company,policy_id,coverage_id,plan,issue_date,annual_premium\n"
    book["policies-riders.csv"] += "ACME,0004,W,WP,2025-03-10,300\n"
    write_files(tmp_path, book)
    assert "Warning" not in run("load", tmp_path, "--dry-run", "--db", tmp_path / "books.db").err

    path = tmp_path / "treaties" / f"{TREATIES[name]}.toml"
    terms = tomllib.loads(path.read_text(encoding="utf-8"))
    assert "residence" in terms["cover"]["when"] and terms["reinsurers"][-1]["outside"]
    trial = try_treaty(path, "0004")
    base, waiver = (one.years[0].items for one in trial.coverages)
    ceded = 500_000 if name == "yrt" else 600_000
    assert not trial.problems and trial.outside
    assert abs(base["maintenance"] + Decimal(25 * ceded) / 750_000 + Decimal("0.08") * ceded / 1000) < Decimal("0.01")
    assert waiver["waiver_premium"] == 300 * ceded // 750_000


def test_plain_init_writes_the_yrt_book_without_the_options(tmp_path):
    written = run("init", tmp_path).out.splitlines()
    template = TEMPLATES["yrt"].files()
    assert written == [str(tmp_path / name) for name in template]
    for name, text in template.items():
        plain = (tmp_path / name).read_text(encoding="utf-8")
        assert tomllib.loads(plain) == tomllib.loads(text) if name.endswith(".toml") else plain == text
        assert not re.search(r"#\?|\{treaty\}", plain + text) or name.endswith(".json")
    assert "charges" not in (tmp_path / "treaties/ACME-YRT.toml").read_text(encoding="utf-8")


def test_a_treaty_is_added_to_a_book_for_its_company(tmp_path):
    company = TEMPLATES["yrt"].files()["companies/ACME.toml"]
    write_files(tmp_path, {"companies/oak.toml": company.replace('"ACME"', '"OAK"')})
    adding = "init", tmp_path, "--template", "modco", "--treaty-only"
    path = Path(run(*adding).out.strip())
    assert {*tmp_path.rglob("*.*")} == {tmp_path / "companies/oak.toml", tmp_path / "treaties/OAK-MODCO.toml"}
    header = {"code": "OAK-MODCO", "company": "OAK", "basis": "modco", "priority": 1}
    assert tomllib.loads(path.read_text(encoding="utf-8"))["treaty"] == header

    path.rename(path.with_name("renamed.toml"))
    assert "--code OAK-MODCO-2" in run(*adding, status=1).err
    odd = Path(run(*adding, "--code", '../a"b\\').out.strip())
    assert odd.parent == path.parent
    assert tomllib.loads(odd.read_text(encoding="utf-8"))["treaty"]["code"] == '../a"b\\'

    write_files(tmp_path, {"companies/acme.toml": company})
    assert "--company ACME" in run(*adding, status=1).err
    assert 'Did you mean "ACME"' in run(*adding, "--company", "ACNE", status=1).err
    assert run(*adding, "--company", "ACME").out.endswith("ACME-MODCO.toml\n")


def test_init_says_what_to_type(tmp_path):
    assert "coinsurance, for a quota share" in run("init", tmp_path, "--template", "quota", status=1).err
    assert "leave out --treaty-only" in run("init", tmp_path, "--treaty-only", status=1).err
    assert "--treaty-only" in run("init", tmp_path, "--code", "X", status=2).err
    assert not list(tmp_path.iterdir())
    run("init", tmp_path)
    assert "give --treaty-only" in run("init", tmp_path, "--template", "pool", status=1).err
    assert not (tmp_path / "treaties/ACME-POOL.toml").exists()


def test_every_file_of_the_templates_is_packaged():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))
    package = Path(str(files("treatybook")))
    packaged = {
        path for pattern in project["tool"]["setuptools"]["package-data"]["*"] for path in package.glob(pattern)
    }
    assert {path for path in (package / "starter").rglob("*") if path.is_file()} <= packaged
