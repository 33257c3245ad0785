"""Loading a company's own fields, and changing what it declares once there are policies."""

import json
from datetime import date
from fractions import Fraction

import numpy as np
import pytest
from openpyxl import Workbook
from pydantic import TypeAdapter, ValidationError

from tests.books.load.headers import NEW_POLICY, POLICY
from tests.rules.small_book import SmallBook, policy, quota_share
from tests.support import write_files
from treatybook.core import exact
from treatybook.core.periods import LATEST, Period
from treatybook.core.problems import Refused
from treatybook.intake.records.listings import SNAPSHOT
from treatybook.rules.history.policies import insured
from treatybook.rules.history.records import KnownAt
from treatybook.store.database import Database
from treatybook.store.records import read_records
from treatybook.store.terms import read_company
from treatybook.terms.fields import Fields

FIELDS = 'residence = { type = "text", default = "US" }\ntarget = { type = "number" }\n'
FIELDS += 'signed = { type = "date", default = 2000-01-01 }'
HEADER = f"{POLICY},residence,target,signed"


def declare(desk, fields, company="ALDER", status=0, **files):
    terms = (desk.book / f"companies/{company}.toml").read_text()
    folder = desk.folder / f"terms{len(list(desk.folder.iterdir()))}"
    news = {f"{kind}.csv": text for kind, text in files.items()}
    write_files(folder, {f"companies/{company}.toml": f"{terms}\n[fields]\n{fields}\n", **news})
    return desk.run("load", folder, "--amend", status=status).err


def rows(*cells, header=HEADER):
    return "".join(
        [f"{header}\n", *(f"{NEW_POLICY.replace('900', str(900 + n))},{one}\n" for n, one in enumerate(cells))]
    )


def versions(desk, policy_id="900"):
    return [json.loads(one or "{}") for (one,) in desk.of(policy_id, "policy_version", "own_fields")]


def as_the_rules_read(desk, policy_id, name, period=LATEST):
    ((key,),) = desk.sql(f"SELECT key FROM policy WHERE policy_id = '{policy_id}' AND company_key = 1")
    with Database(desk.db).reading() as connection:
        company, records = read_company(connection, 1, 999), read_records(connection, np.array([key]), 999)
    value, missing, _ = insured(company, records.seen_from(KnownAt(period, 999))).field(name)
    if missing is not None:
        return missing[0]
    return value[0] if isinstance(value, np.ndarray) else exact.at_rows(value, np.array([0]))[0]


def test_cells_are_stored_in_their_one_plain_form(desk):
    cells = (
        '"  New   ""York"" ","$1,200.50",31/12/2023',
        "NA,5.5%,NULL",
        ",(0.10),",
        "007,1.125,1 May 1890",
        "x,100.00,",
    )
    declare(desk, FIELDS, policies=rows(*cells))
    assert [versions(desk, number)[0] for number in range(900, 905)] == [
        {"residence": 'New "York"', "target": "1200.5", "signed": "2023-12-31"},
        {"residence": "NA", "target": "0.055"},
        {"target": "-0.1"},
        {"residence": "007", "target": "1.125", "signed": "1890-05-01"},
        {"residence": "x", "target": "100"},
    ]
    read = [as_the_rules_read(desk, "902", name) for name in ("residence", "target", "signed")]
    assert read == ["US", Fraction(-1, 10), (date(2000, 1, 1) - date(1970, 1, 1)).days]


def test_a_changed_field_is_an_amendment(desk):
    declare(desk, FIELDS, policies=rows("CA,10,"))
    assert "1 already there" in desk.load(policies=rows("CA,10.00,"))
    said = desk.load(policies=rows(",11,"), status=1)
    assert "residence was CA and is now empty; target was 10 and is now 11" in said
    desk.load("--amend", policies=rows(",11,"))
    desk.load("--amend", policies="company,policy_id,void\nALDER,900,yes\n")
    assert versions(desk) == [{"residence": "CA", "target": "10"}, {"target": "11"}, {"target": "11"}]


def test_bad_cells_and_headers_are_refused(desk):
    declare(desk, FIELDS + '\nrating = { type = "text", default = "" }')
    said = desk.load(policies=rows("CA,,", "CA,ten,", "CA,1,2023-02-30", "1.23E+11,1,"), status=1)
    for place in ("2, target: is empty", '3, target: "ten" is not a number', "4, signed: ", "5, residence: "):
        assert f"policies.csv row {place}" in said
    assert "has no column target" in desk.load(policies=f"{POLICY}\n{NEW_POLICY}\n", status=1)
    misspelt = rows("CA,1,", header=HEADER.replace("residence", "residense"))
    assert "looks like a misspelling of residence" in desk.load(policies=misspelt, status=1)
    said = desk.load(policies=rows("CA,1,,B", header=f"{HEADER},Rating"), status=1)
    assert "could be table_rating or the company's field rating" in said
    said = desk.load(policies=rows("CA,1.5,", "CA,2,") + "Total,,,,,,,,,,4.5,\n", status=1)
    assert "is the total, but the rows add up to 3.50" in said


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ('"sales channel" = { type = "text" }', "letters, digits and underscores"),
        ('faceamount = { type = "number" }', "is taken by the column face_amount"),
        ('Face = { type = "number" }', "is a name that formulas read already"),
        ('not = { type = "text" }', "is a word of the formula language"),
        ('a_b = { type = "text" }\nAB = { type = "text" }', "do not tell apart"),
        ('x = { type = "money" }', "fields.x.type"),
        ('x = { type = "number", default = "many" }', "must be a number"),
        ('x = { type = "text", default = 5 }', "must be text in quotes"),
        ('x = { type = "date", default = 5 }', "must be a date"),
        ('x = "text"', "fields.x"),
    ],
)
def test_a_bad_declaration_is_refused(desk, fields, said):
    assert said in declare(desk, fields, status=1)


def test_no_field_can_take_the_name_of_a_column():
    for column in SNAPSHOT:
        with pytest.raises(ValidationError, match="is taken by the column"):
            TypeAdapter(Fields).validate_python({column.name: {"type": "text"}})


def test_layouts_and_workbooks_have_fields_too(desk):
    layout = """
        [layout.policies]
        files = ["*.dat"]
        implied_decimals = { target = 3 }
        codes.residence = { 1 = "CA" }
        [layout.policies.positions]
        policy_id = [1, 3]
        plan = [4, 6]
        issue_date = [7, 14]
        face_amount = [15, 18]
        sex = [19, 19]
        issue_age = [20, 21]
        risk_class = [22, 24]
        residence = [25, 25]
        target = [26, 31]"""
    declare(desk, FIELDS + layout)
    desk.run("load", write_files(desk.folder / "fixed", {"new.dat": "900T20202402011000M40STD1012500\n"}))
    assert versions(desk) == [{"residence": "CA", "target": "12.5"}]
    book = Workbook()
    book.active.append([*POLICY.split(","), "Residence", "TARGET", "Signed"])
    book.active.append([*NEW_POLICY.replace("900", "901").split(","), 840, 0.055, date(2023, 4, 3)])
    book.active["K2"].number_format = "0.0%"
    book.save(desk.folder / "policies.xlsx")
    desk.run("load", desk.folder / "policies.xlsx")
    assert versions(desk, "901") == [{"residence": "840", "target": "0.055", "signed": "2023-04-03"}]


def test_each_company_in_a_file_has_its_own_fields(desk):
    declare(desk, FIELDS)
    birch = "BIRCH,950,,1980-01-15,M,STD,T10,2024-02-01,5000,{},{}\n"
    header = f"{POLICY},annual_premium,target\n"
    desk.load(policies=header + birch.format(9, "not theirs"))
    both = f"{header}{NEW_POLICY},,{{}}\n{birch.format(9, '')}"
    assert "row 2, target: is empty" in desk.load(policies=both.format(""), status=1)
    desk.load(policies=both.format(5))
    assert (versions(desk), versions(desk, "950")) == ([{"target": "5"}], [{}])
    declare(desk, 'target = { type = "text", default = "" }', "BIRCH")
    assert "Load each company's rows apart" in desk.load(policies=both.format(5), status=1)


def test_a_listing_gives_new_policies_their_fields_and_queries_the_rest(desk):
    declare(desk, FIELDS, policies=rows("CA,10,", ",10,"))
    path = write_files(desk.folder, {"listing.csv": rows("MX,10.0,", "US,10,", "GB,7,")}) / "listing.csv"
    said = desk.run("load", path, "--snapshot", "2025-12-31", "--max-ended", "100").err
    assert '"900" has residence MX, and we keep CA' in said and '"901"' not in said and "target" not in said
    assert versions(desk, "902") == [{"residence": "GB", "target": "7"}]


@pytest.mark.slow
def test_declarations_change_without_silence_or_loss(desk):
    def digests():
        return [
            one for (one,) in desk.sql("SELECT terms_digest FROM closed_period WHERE company_key = 1 ORDER BY month")
        ]

    desk.load(policies=f"{POLICY}\n{NEW_POLICY}\n")
    ((count,),) = desk.sql("SELECT count(*) FROM policy WHERE company_key = 1")
    desk.run("close", "2024Q1", "--company", "ALDER")

    said = declare(desk, FIELDS)
    assert f'fields.residence: is now "US" from issue, for {count} stored policies with no value' in said
    assert f"fields.target: has no default, and no value for {count} stored policies" in said
    assert as_the_rules_read(desk, "900", "target") == "the policy has no target"
    desk.load("--amend", policies=rows("CA,10,"))
    # The first value that is given serves the version that was stored without one.
    first = Period.named("2024Q1")
    assert [as_the_rules_read(desk, "900", name, first) for name in ("target", "residence")] == [10, "US"]
    desk.run("close", "2024Q2", "--company", "ALDER")

    said = declare(desk, FIELDS.replace('"US"', '"GB"'))
    assert f'is now "GB" from issue, and not "US", for {count - 1} stored' in said and "fields.target" not in said
    assert [as_the_rules_read(desk, number, "residence") for number in ("001", "900")] == ["GB", "CA"]

    others = FIELDS.split("\n", 1)[1]
    assert "fields.residence: is removed. Its values for 1 stored policy are kept" in declare(desk, others)
    assert "1 already there" in desk.load(policies=rows("MX,10,"))
    desk.load("--amend", policies=rows("MX,12,"))
    assert versions(desk)[-1] == {"residence": "CA", "target": "12"}

    retyped = f'residence = {{ type = "number", default = 0 }}\n{others}'
    assert 'residence: "CA" was stored as another type, and is not a plain number' in declare(desk, retyped, status=1)
    declare(desk, retyped.replace('target = { type = "number"', 'target = { type = "text"'), policies=rows("124,12,"))
    assert [as_the_rules_read(desk, "900", name) for name in ("residence", "target")] == [124, "12"]
    desk.run("close", "2024Q3", "--company", "ALDER")
    assert len(set(digests())) == 3
    desk.run("verify")


def test_a_formula_waits_for_a_field_that_was_declared_late(tmp_path):
    old = policy("1", 100_000, "2021-02-01", annual_premium=1_000)
    book = SmallBook(tmp_path, [quota_share()], policies=[old]).close("2024Q1")
    charge = {"name": "upkeep", "family": "premiums", "due": "instalment", "amount": "target * 10%"}
    declaring = book.company | {"fields": {"target": {"type": "number"}}}
    book.load(amend=True, company=declaring, treaties=[quota_share(charges=[charge])])
    with pytest.raises(Refused, match="has no target"):
        book.close("2024Q2")
    book.load(amend=True, policies=[old | {"target": "500.5"}])
    # The years before the accounts count as settled at the same value, so only February 2024 is billed.
    assert book.close("2024Q2").posted("upkeep") == {"2024Q2": "50.05"}
    with pytest.raises(Refused, match="target"):
        book.load(amend=True, company=book.company)
    book.load(amend=True, policies=[old | {"target": "600"}])
    assert book.close("2024Q3").posted("upkeep")["2024Q3"] == "39.80"  # 9.95 for each of four years, as a correction
    assert book.verifies()


def test_riders_and_fields_are_billed_from_either_database(tmp_path, db):
    book = SmallBook(tmp_path, [quota_share()], db=db)
    charge = {
        "name": "upkeep",
        "family": "premiums",
        "due": "instalment",
        "amount": 'IF(region = "Zoë \\ x", target, 1)',
    }
    fields = {"target": {"type": "number", "default": 7}, "region": {"type": "text"}}
    rider = policy("1", 5_000, coverage_id="A", region="Zoë \\ x", target="20.25")
    policies = [rider, policy("1", 9_000, region="Zoë \\ x"), policy("2", 9_000, region='"other"')]
    book.load(True, [quota_share(charges=[charge])], company=book.company | {"fields": fields}, policies=policies)
    assert book.load(policies=policies).skipped == 3
    assert book.close("2024Q1").posted("upkeep") == {"2024Q1": "28.25"}
    book.load(amend=True, policies=[rider | {"void": "yes"}])
    assert book.close("2024Q2").posted("upkeep")["2024Q2"] == "-20.25"


def test_a_text_that_is_not_among_a_fields_values_is_refused(desk):
    declared = 'residence = { type = "text", default = "US", values = ["US", "CA"] }'
    told = declare(desk, declared, status=1, policies=rows("CA", "", "CAN", header=f"{POLICY},residence"))
    assert 'row 4, residence: "CAN" is not one of the field\'s values. Did you mean "CA"?' in told
    assert "row 2" not in told
