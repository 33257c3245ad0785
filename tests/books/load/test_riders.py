"""Loading a policy's coverages: their keys, their lives, and the mistakes that can be made with them."""

import shutil

import numpy as np
import pytest

from tests.support import EXAMPLE, run, write_files
from treatybook.books.load import spool
from treatybook.core.periods import LATEST
from treatybook.rules.history.records import KnownAt
from treatybook.store import records
from treatybook.store.database import Database

POLICY = "company,policy_id,coverage_id,life_id,birth_date,sex,risk_class,plan,issue_date,face_amount,annual_premium"
TRANSACTION = "company,policy_id,coverage_id,type,effective_date,amount,value"
CLAIM = "company,claim_id,policy_id,coverage_id,date_of_death,status,status_date"
PLANS = '[plans.WP]\nkind = "waiver"\nto_age = 65\n\n[plans.AD]\nkind = "accidental_death"\nto_age = 70\n\n[plans.UL]'
BASE = "900,,L90,1980-01-15,M,STD,T20,2024-02-01,500000,4000"
FAMILY = (
    "900,WP,,,,,WP,2024-02-01,,200",
    BASE,
    "900,UP,,,,STD,T20,2025-02-01,100000,",
    "900,SP,,1982-06-01,F,STD,T20,2024-02-01,400000,",
    "901,,,1970-03-03,F,STD,T20,2024-02-01,300000,",
)


def csv(header, *rows):
    return "".join(f"{line}\n" for line in (header, *(f"ALDER,{row}" for row in rows)))


@pytest.fixture(scope="module")
def family_book(tmp_path_factory, loaded_example):
    folder = tmp_path_factory.mktemp("family")
    company = (EXAMPLE / "companies/ALDER.toml").read_text().replace("[plans.UL]", PLANS)
    write_files(folder / "news", {"companies/ALDER.toml": company, "policies.csv": csv(POLICY, *FAMILY)})
    shutil.copy(loaded_example, folder / "books.db")
    run("load", folder / "news", "--amend", "--db", folder / "books.db")
    return folder


@pytest.fixture
def family(bare, family_book):
    shutil.copy(family_book / "books.db", bare.db)
    shutil.copy(family_book / "news/companies/ALDER.toml", bare.book / "companies")
    return bare


def coverages(desk, policy_id, columns="l.life_id, v.sex, date(v.birth_day * 86400, 'unixepoch'), v.issue_age"):
    rows = desk.sql(f"""
        SELECT p.coverage_id, {columns} FROM policy p JOIN policy_version v ON v.policy_key = p.key
        JOIN life l ON l.key = v.life_key LEFT JOIN life l2 ON l2.key = v.life_key_2
        WHERE p.policy_id = '{policy_id}' AND v.void = 0
            AND v.version = (SELECT max(version) FROM policy_version WHERE policy_key = p.key)""")
    return {row[0]: row[1:] if len(row) > 2 else row[1] for row in rows}


def stored(desk, table, columns):
    return desk.sql(f"""
        SELECT p.policy_id, p.coverage_id, {columns} FROM {table} x JOIN policy p ON p.key = x.policy_key
        WHERE p.policy_id LIKE '9%' ORDER BY x.source_key, 1, 2""")


def test_riders_take_their_bases_life_unless_they_differ(family, family_book):
    his = ("L90", "M", "1980-01-15", None)
    assert coverages(family, "900") == {"": his, "WP": his, "UP": his, "SP": ("900/SP", "F", "1982-06-01", None)}
    keys = family.sql("SELECT key, base_key FROM policy WHERE policy_id = '900' ORDER BY coverage_id")
    first = keys[0][0]
    assert keys == [(first, None), (first + 1, first), (first + 2, first), (first + 3, first)]
    assert "0 added, 0 amended, 6 already there" in family.run("load", family_book / "news").err


AGES = "company,policy_id,coverage_id,life_id,birth_date,issue_age,sex,risk_class,plan,issue_date,face_amount"


def test_ages_agree_as_time_passes(family):
    riders = {
        "empty": (",,,", "2026-08-01", ("910", "M", None, 42)),
        "anniversary": (",,42,M", "2026-02-01", ("910", "M", None, 42)),
        "too old then": (",,43,M", "2026-02-01", ("910/too old then", "M", None, 43)),
        "had a birthday": (",,43,", "2026-08-01", ("910", "M", None, 43)),
        "born": (",1983-10-01,,", "2026-08-01", ("910", "M", "1983-10-01", None)),
        "son": (",2010-01-01,,M", "2026-08-01", ("910/son", "M", "2010-01-01", None)),
        "twin": ("L99,,40,M", "2024-02-01", ("L99", "M", None, 40)),
    }
    rows = [f"910,{name},{life},STD,T20,{day},1000" for name, (life, day, _) in riders.items()]
    family.load(policies=csv(AGES, *rows), policies_2=csv(AGES, "910,,,,40,M,STD,T20,2024-02-01,1000"))
    assert coverages(family, "910") == {"": ("910", "M", None, 40)} | {name: one[2] for name, one in riders.items()}
    family.load(policies=csv(AGES, "901,A,,,55,F,STD,T20,2025-02-01,1000", "901,B,,,57,F,STD,T20,2025-02-01,1000"))
    assert coverages(family, "901", "l.life_id") == {"": "901", "A": "901", "B": "901/B"}
    older = csv(AGES, "910,,,,41,M,STD,T20,2024-02-01,1000")
    assert "and leaves its rider empty in" in family.load("--amend", policies=older, status=1)


def test_riders_of_a_joint_policy(family):
    header = f"{POLICY},sex_2,birth_date_2,risk_class_2"
    base = "920,,,1960-01-01,M,STD,T20,2024-02-01,1000,,F,1962-01-01,STD"
    vague = "920,X,,,,STD,T20,2024-02-01,1000,,,,"
    assert "could be on either life of its joint base" in family.load(policies=csv(header, base, vague), status=1)
    riders = (
        "920,WP,,,,,WP,2024-02-01,0,10,,,",
        "920,HER,,,F,STD,T20,2024-02-01,1000,,,,",
        "920,BOTH,,1962-01-01,F,STD,T20,2025-02-01,1000,,M,,STD",
    )
    family.load(policies=csv(header, base, *riders))
    found = coverages(family, "920", "v.life_key, v.life_key_2")
    him, her = found[""]
    assert found == {"": (him, her), "WP": (him, her), "HER": (her, None), "BOTH": (her, him)}


def test_a_name_that_suggests_the_wrong_life_gets_a_warning(family):
    rows = (
        "930,,,1980-01-15,M,STD,T20,2024-02-01,1000,,Al Example",
        "930,A,,,,STD,T20,2024-02-01,1000,,Bo Example",
        "930,B,,1980-01-16,M,STD,T20,2024-02-01,1000,,AL EXAMPLE",
        "930,C,,1980-02-15,M,STD,T20,2024-02-01,1000,,",
        "930,D,,1980-02-15,F,STD,T20,2024-02-01,1000,,",
        "930,E,,1981-02-15,M,STD,T20,2024-02-01,1000,,",
    )
    said = family.load(policies=csv(f"{POLICY},name", *rows))
    assert "rider A is for Bo Example, but is taken to be on the life of Al Example" in said
    assert "rider B has its base's name but not its sex or age" in said
    assert "rider C has its base's sex, but was born on 1980-02-15 and not on 1980-01-15" in said
    assert said.count("Warning") == 3
    assert "Warning" not in family.load(policies=csv(f"{POLICY},name", *rows))


def test_each_kind_of_record_names_a_coverage_through_amend_and_void(family):
    files = {
        "facultative": csv("company,policy_id,coverage_id,treaty,amount", "900,,ALDER-FAC,5", "900,SP,ALDER-FAC,7"),
        "offers": csv("company,policy_id,coverage_id,treaty,status_date,status", "900,UP,ALDER-FAC,2025-01-05,quoted"),
        "transactions": csv(TRANSACTION, "900,,face_change,2025-03-01,9,", "900,SP,face_change,2025-03-01,8,"),
        "claims": csv(CLAIM, "K,900,,2025-06-01,pending,2025-06-05", "K,900,UP,2025-06-01,pending,2025-06-05"),
    }
    family.load(**files)
    assert "0 added, 0 amended, 7 already there" in family.load(**files)
    assert stored(family, "facultative", "amount_cents") == [("900", "", 500), ("900", "SP", 700)]
    assert stored(family, "offer", "status") == [("900", "UP", "quoted")]
    changes = {
        "transactions": csv(TRANSACTION, "900,SP,face_change,2025-03-01,7,"),
        "claims": csv("company,claim_id,coverage_id,status_date,void", "K,UP,2025-06-05,yes"),
    }
    said = family.load(**changes, status=1)
    assert "policy_id 900, coverage_id SP, type face_change" in said and "claim_id K, coverage_id UP, " in said
    family.load("--amend", **changes)
    assert stored(family, "policy_transaction", "version, amount_cents")[2:] == [("900", "SP", 2, 700)]
    assert stored(family, "claim", "void") == [("900", "", 0), ("900", "UP", 0), ("900", "UP", 1)]


def policy(*rows, header=POLICY):
    return {"policies": csv(header, *rows)}


def transaction(row):
    return {"transactions": csv(TRANSACTION, row)}


VOID = "company,policy_id,coverage_id,void"
CONVERSION = f"{POLICY},converted_from,converted_from_coverage"
HEIR = "950,,L90,1980-01-15,M,STD,WL,2026-01-01,1000,"
MISTAKES = {
    '"01" is a rider of policy 950, which has no base coverage. Load the base too': policy(
        "950,01,,1980-01-15,M,STD,T20,2024-02-01,1000,"
    )
    | transaction("950,,lapse,2025-01-01,,"),
    "Keep one of the two rows. If it is a rider, give it a coverage_id": policy(HEIR, HEIR.replace("WL", "T20")),
    "If it is about a rider, give its coverage_id": {"claims": csv(CLAIM, *["K,900,,2025-06-01,paid,2025-06-05"] * 2)},
    '"s-p" is new, and looks like 900 coverage SP. Export': policy(FAMILY[3].replace("SP", "s-p")),
    '"4" is new, and looks like 901 coverage 04': policy(*(f"901,{one},,,,STD,T20,2024-02-01,5," for one in ("04", 4))),
    "has the same key as": policy(FAMILY[0], FAMILY[0]),
    '"WP" is a waiver, which can only be a rider': policy("950,,,1980-01-15,M,,WP,2024-02-01,,5"),
    "face_amount: is empty, and plan T20 is not a waiver": policy("901,X,,,,STD,T20,2024-02-01,,"),
    "face_amount: is 0, and plan T20 is not a waiver": policy("950,,,1980-01-15,M,STD,T20,2024-02-01,0,"),
    "row 2, face_amount: is empty. Fill": policy("950,,,1980-01-15,M,STD,T20,2024-02-01,,"),
    "row 2, sex: is empty. Fill": policy("950,,,1980-01-15,,STD,T20,2024-02-01,5,", "950,X,,,,STD,T20,2024-02-01,5,"),
    "sex: is empty, and the rider is not on its base's life": policy("901,X,,2000-01-01,,STD,T20,2024-02-01,5,"),
    "birth_date: is empty, and so is issue_age": policy("901,X,,,M,STD,T20,2024-02-01,5,"),
    "is before the issue date of the rider's base, 2024-02-01": policy("901,X,,,,STD,T20,2024-01-31,5,"),
    "is before the issue date of the rider's base, 2024-03-01": policy(BASE.replace("2024-02", "2024-03")),
    "void: withdraws a base, but not its rider SP in": policy("900,,yes", header=VOID),
    "is a rider of policy 901, whose base is withdrawn": policy(
        "901,,,,,,,,,,yes", "901,X,,,,STD,T20,2024-02-01,5,,", header=f"{POLICY},void"
    ),
    "withdraws a record that is not in the books": policy("900,XX,yes", header=VOID),
    "sex or age of a base's life, and leaves its rider UP in": policy(BASE.replace("L90", "L91")),
    '"SQ" is not a rider of policy 900. Use one of: SP, UP, WP. Leave it empty for the base': transaction(
        "900,SQ,lapse,2025-01-01,,"
    ),
    '"01" is not a rider of policy 901. It has none': transaction("901,01,lapse,2025-01-01,,"),
    "is before the policy's issue date, 2025-02-01": transaction("900,UP,lapse,2025-01-01,,"),
    "cannot be renumbered apart from its policy": transaction("900,SP,renumber,2025-01-01,,999"),
    '"face_change" does not apply to a waiver': transaction("900,WP,face_change,2025-01-01,5,"),
    "applies only to a policy with a waiver, and this one has none": transaction("901,,disability,2025-01-01,,"),
    "applies only to a waiver, and this rider is not one": transaction("900,SP,recovery,2025-01-01,,"),
    "is empty, and type death_benefit needs it": transaction("900,,death_benefit,2025-01-01,,"),
    "is 0, which cannot be a death benefit": transaction("900,,death_benefit,2025-01-01,0,"),
    "does not apply to type recovery": transaction("900,,recovery,2025-01-01,5,"),
    "names a waiver, which pays nothing on a death": {"claims": csv(CLAIM, "K,900,WP,2025-06-01,paid,2025-06-05")},
    "is not the policy of the claim's other rows": {
        "claims": csv(CLAIM, "K,900,SP,2025-06-01,paid,2025-06-05", "K,901,,2025-06-01,paid,2025-06-05")
    },
    "names a waiver, which is ceded only with its base": {
        "facultative": csv("company,policy_id,coverage_id,treaty,amount", "900,WP,ALDER-FAC,5")
    },
    'has a column "Rider No" that is not used': {
        "transactions": csv(TRANSACTION.replace("coverage_id", "Rider No"), "900,SP,lapse,2025-01-01,,")
    },
    'If "Coverage" tells riders apart': policy(HEIR, HEIR, header=POLICY.replace("coverage_id", "Coverage")),
    '"900 coverage SP" is not on the same life': policy(f"{HEIR},900,SP", header=CONVERSION),
    '"900 coverage WP" insures another benefit': policy(f"{HEIR},900,WP", header=CONVERSION),
    "is empty, though converted_from_coverage is not": policy(f"{HEIR},,UP", header=CONVERSION),
}


@pytest.mark.parametrize("said", MISTAKES)
def test_a_mistake_is_refused_with_its_place(family, said):
    told = family.load("--amend", status=1, **MISTAKES[said])
    assert said in told and ".csv" in told and "is not a policy of" not in told


def test_what_is_no_mistake(family):
    family.load(
        policies=csv(
            CONVERSION,
            f"{HEIR},900,UP",
            "951,,,1980-01-15,M,STD,AD,2024-02-01,1000,,,",
            "901,AD,,,,STD,AD,2024-02-01,1000,,,",
        ),
        transactions=csv(
            TRANSACTION,
            "900,,disability,2025-01-01,0,",
            "900,WP,disability,2025-03-01,3500,",
            "900,,recovery,2025-06-01,,",
            "900,UP,death_benefit,2025-06-01,120000,",
        ),
    )
    assert family.sql("SELECT coverage_id FROM policy JOIN policy_version ON key = converted_from_key") == [("UP",)]
    amounts = [row[2] for row in stored(family, "policy_transaction", "amount_cents")]
    assert amounts == [None, None, 12_000_000, 350_000]
    # The disabilities outlive their waiver, and a base moves to another life with its riders.
    family.load("--amend", **policy("900,WP,yes", "950,,yes", header=VOID))
    family.load("--amend", **policy(BASE.replace("L90", "L91"), FAMILY[2]))
    assert coverages(family, "900", "l.life_id") == {"": "L91", "UP": "L91", "SP": "900/SP"}
    family.load("--amend", **policy("900,,yes", "900,UP,yes", "900,SP,yes", header=VOID))
    assert coverages(family, "900") == {}


@pytest.mark.parametrize(
    ("face", "said"),
    [(100_000, "is that of its rider UP"), (249_999, "is less than half of that"), (400_001, None)],
)
def test_a_conversion_of_the_base_that_may_mean_a_rider(family, face, said):
    told = family.load("--dry-run", **policy(f"{HEIR.replace('1000', str(face))},900,", header=CONVERSION))
    assert f"ends all its 500,000.00 and every rider, but the new face of {face:,}.00 {said}" in told or not said
    assert told.count("Warning") == bool(said)


def test_records_that_may_have_been_meant_for_riders(family):
    moves = ("901,lapse,2025-01-01", "900,disability,2025-01-01", "900,lapse,2026-01-01")
    files = {
        "transactions": csv("company,policy_id,type,effective_date", *moves),
        "claims": csv(f"{CLAIM},amount_paid".replace("coverage_id,", ""), "K,900,2025-06-01,paid,2025-06-05,600000"),
    }
    said = family.load(**files)
    assert "has 1 new row on policies with riders, such as 900 in row 4. A lapse, surrender" in said
    assert "such as 900 in row 2. Each claim records the death of the base's life" in said
    assert "pays 600,000.00 on a base coverage of 500,000.00" in said and "riders that have no claim: UP." in said
    assert "Warning" not in family.load(**files)
    rows = ("K,900,,2025-06-01,paid,2025-06-05,500001", "K,900,UP,2025-06-01,paid,2025-06-05,100000")
    assert "Warning" not in family.load("--amend", claims=csv(f"{CLAIM},amount_paid", *rows))


def test_a_plan_cannot_change_so_that_stored_coverages_misfit(family):
    family.edit("companies/ALDER.toml", 'kind = "waiver"', 'kind = "term"')
    said = family.run("load", family.book / "companies", "--amend", status=1).err
    assert "(loaded earlier) row 2, face_amount: is 0, and plan WP is not a waiver" in said


def test_a_treaty_that_shares_waivers_needs_their_premiums(family):
    unpriced = policy("901,WP,,,,,WP,2024-02-01,,")
    family.edit("treaties/ALDER-YRT.toml", "[allowances]", "[waiver]\n\n[allowances]")
    family.load(**unpriced)
    said = family.run("load", family.book / "treaties", "--amend", status=1).err
    assert "row 2, annual_premium: is empty, and treaty ALDER-YRT shares a waiver's premium" in said


@pytest.mark.parametrize("header", ["Coverage", "Coverage No", "Rider", "Coverage Amount"])
def test_an_older_extracts_own_column_is_still_passed_over(desk, header):
    files = {
        "policies": csv(POLICY.replace("coverage_id", header), BASE.replace("900,,", "900,500000,")),
        "transactions": csv(TRANSACTION.replace("coverage_id", header), "900,Basic,lapse,2025-01-01,,"),
    }
    assert desk.load(**files).count(f'has a column "{header}" that was not used') == 2
    assert stored(desk, "policy_transaction", "type") == [("900", "", "lapse")]


def test_a_layout_says_which_code_is_the_base(family):
    layout = '[layout]\ncolumns.coverage_id = "Phase"\ncodes.coverage_id = { "01" = "" }\n\n[plans.UL]'
    family.edit("companies/ALDER.toml", "[plans.UL]", layout)
    family.run("load", family.book / "companies", "--amend")
    rows = "950,01,,1980-01-15,M,STD,T20,2024-02-01,1000,", "950,02,,,,STD,T20,2024-02-01,1000,"
    family.load(**policy(*rows, header=POLICY.replace("coverage_id", "Phase")))
    assert coverages(family, "950", "l.life_id") == {"": "950", "02": "950"}
    header = CONVERSION.replace("coverage_id", "Phase")
    family.load(**policy("951,01,L90,1980-01-15,M,STD,WL,2026-01-01,500000,,900,01", header=header))
    assert family.sql("SELECT coverage_id FROM policy JOIN policy_version ON key = converted_from_key") == [("",)]
    rows = "950,1,,,,STD,T20,2024-02-01,1000,,,", "960,02,,,,STD,T20,2024-02-01,1000,,,"
    said = family.load(status=1, **policy(*rows, header=header))
    assert '"1" is new, and looks like "01", the layout\'s code for the base' in said
    assert 'Load the base too, as a row with "01"' in said and "codes.coverage_id" not in said


def test_a_new_number_is_the_whole_policys(family):
    family.load(**transaction("900,,renumber,2025-01-01,,999"))
    family.load(
        **policy("999,X,,,,STD,T20,2025-02-01,5,", "999" + FAMILY[3][3:]), **transaction("999,SP,lapse,2025-03-01,,")
    )
    assert coverages(family, "900", "l.life_id") == {"": "L90", "WP": "L90", "UP": "L90", "X": "L90", "SP": "900/SP"}
    with Database(family.db).reading() as connection:
        base = records.find_policy(connection, 1, "999")
        assert base == records.find_policy(connection, 1, "900")
        keys = np.array([base + 1, -1, base])
        assert list(records.policy_numbers(connection, keys, KnownAt(LATEST, 99))) == ["999", "", "999"]
        assert list(records.coverage_ids(connection, keys)) == ["SP", "", ""]


def test_a_rider_shares_its_bases_batch_and_group(family):
    family.load(**policy("901,X,L01,1979-09-20,M,STD,T20,2024-02-01,5,"))
    keys = {
        row[:2]: row[2] for row in family.sql("SELECT policy_id, coverage_id, key FROM policy WHERE company_key = 1")
    }
    linked = [sorted(key for name, key in keys.items() if name[0] in numbers) for numbers in (["900"], ["901", "001"])]
    with Database(family.db).reading() as connection:
        each = [batch.keys.tolist() for batch in records.batches(connection, 1, size=1)]
        assert all(one in each for one in linked)
        for start, expected in ((keys["900", "SP"], linked[0]), (keys["001", ""], linked[1])):
            (around,) = records.batches_around(connection, 1, np.array([start]))
            assert around.keys.tolist() == expected and set(around.groups) == {0}


def test_riders_load_alike_from_a_spool_on_disk(family, monkeypatch):
    monkeypatch.setattr(spool, "ROWS_IN_MEMORY", 1)
    monkeypatch.setattr(spool, "ROWS_A_BATCH", 2)
    moved = [row.replace("90", "96") for row in FAMILY]
    family.load(policies=csv(POLICY, *moved[2:]), policies_2=csv(POLICY, *moved[:2]))
    assert coverages(family, "960", "l.life_id") == {"": "L96", "WP": "L96", "UP": "L96", "SP": "960/SP"}


def listing(desk, day, *rows, header=POLICY, status=0):
    """What a listing of these rows, with none of the example's policies, derives for them."""
    path = write_files(desk.folder, {"listing.csv": csv(header, *rows)}) / "listing.csv"
    changes = desk.folder / "changes.csv"
    said = desk.run("load", path, "--snapshot", day, "--max-ended", "100", "--changes", changes, status=status).err
    derived = [line.split(",") for line in changes.read_text().splitlines()] if not status else []
    return sorted((row[1], row[-1], row[2]) for row in derived if row[1].startswith("9")), said


def test_a_listing_follows_each_coverage(family):
    waiver, base, increase, spouse, other = FAMILY
    new = "901,WP,,,,,WP,2025-03-01,,10"
    derived, _ = listing(family, "2025-03-31", waiver, base, spouse.replace("400000", "350000"), other, new)
    assert derived == [("900", "SP", "face_change"), ("900", "UP", "lapse"), ("901", "WP", "new_business")]
    assert coverages(family, "901", "l.life_id") == {"": "901", "WP": "901"}
    assert listing(family, "2025-04-30", other, new)[0] == [("900", "", "lapse")]
    # The waiver comes back with its policy, the increase had lapsed by itself, and the spouse does not come back.
    derived, _ = listing(family, "2025-05-31", waiver, base, increase, other, new)
    assert derived == [("900", "", "reinstatement"), ("900", "SP", "lapse"), ("900", "UP", "reinstatement")]
    assert listing(family, "2025-06-30", waiver, base, increase, other, new)[0] == []


def test_a_listing_without_the_column_leaves_riders_alone(family):
    rows = (row.replace(",,", ",", 1) for row in (BASE, FAMILY[4]))
    derived, said = listing(family, "2025-03-31", *rows, header=POLICY.replace("coverage_id,", ""))
    assert derived == [] and "leaves 3 riders in force unchecked" in said


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (FAMILY[2:], '"900 coverage SP" is listed as in force, but its base is not listed'),
        ((*FAMILY, FAMILY[3]), '"900 coverage SP" is also listed in'),
        ([row.replace("SP", "sp") for row in FAMILY], "is new, and looks like 900 coverage SP"),
        ([row.replace("400000", "") for row in FAMILY], "is empty, and plan T20 is not a waiver"),
    ],
)
def test_a_listing_that_misstates_its_riders_is_refused(family, rows, said):
    told = listing(family, "2025-03-31", *rows, status=1)[1]
    assert said in told and "renumber" not in told
