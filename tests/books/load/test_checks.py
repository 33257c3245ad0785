"""Each check of sense refuses the load, names its cause, and leaves the books unchanged."""

import pytest

from tests.books.load.headers import CLAIM, FACULTATIVE, NEW_POLICY, POLICY, TRANSACTION


def policy(old="", new="", **more):
    return {"policies": f"{','.join([POLICY, *more])}\n{','.join([NEW_POLICY.replace(old, new), *more.values()])}\n"}


def rows(kind, header, *lines):
    return {kind: "\n".join([header, *(f"ALDER,{line}" for line in lines), ""])}


def transactions(*lines):
    return rows("transactions", TRANSACTION, *lines)


def claims(*lines):
    return rows("claims", CLAIM, *lines)


CASES = {
    "is not a company in these books": policy("ALDER", "ALDR"),
    "is after the issue date": policy("1980-01-15", "2025-01-15"),
    "and so is issue_age": policy("1980-01-15", ""),
    "does not fit the birth date": policy(issue_age="34"),
    "is not in the years 1900 to 2199": policy("2024-02-01", "9999-12-31"),
    "ends at age 100": policy("1980-01-15,M,STD,T20", "1920-01-15,M,STD,WL"),
    "is not a class in the class_pct of treaty ALDER-YRT": policy("STD", "SMOKER"),
    "is not a table rating": policy(table_rating="Q"),
    "is a second birth date for one life": policy("L90", "L01"),
    "is a second sex for one life": policy("L90,1980-01-15,M", "L01,1979-09-20,F"),
    '"1950-01-01" is a second birth date': policy(life_id_2="L01", sex_2="M", birth_date_2="1950-01-01"),
    "though the row has a second life": policy(issue_age_2="50"),
    "is the first life as well": policy(life_id_2="L90", sex_2="M", issue_age_2="44"),
    "applies only to a joint policy": policy(uninsurable="1"),
    "is not on the same life": policy(converted_from="001"),
    "was not issued before this policy": policy(converted_from="900"),
    'converted_from: "404" is not a policy': policy(converted_from="404"),
    "is not a proportional treaty of ALDER": rows("facultative", FACULTATIVE, "001,BIRCH-CO,1000"),
    "above its face of 1000000.00": rows("facultative", FACULTATIVE, "001,ALDER-FAC,600000", "001,ALDER-YRT,400001"),
    "has the same key as": transactions("001,dividend,2024-05-01,5,", "001,dividend,2024-05-01,5,"),
    "is before the policy's issue date, 2020-03-15": transactions("001,lapse,2020-03-14,,"),
    "type face_change needs it": transactions("001,face_change,2024-05-01,,"),
    "cannot be a face amount": transactions("001,face_change,2024-05-01,0,"),
    "does not apply to type lapse": transactions("001,lapse,2024-05-01,100,"),
    'Did you mean "surrender"': transactions("001,surender,2024-05-01,,"),
    '"first_death" applies only to a joint': transactions("001,first_death,2024-05-01,,1"),
    '"GOLD" is not a class': transactions("001,class_change,2024-05-01,,GOLD"),
    '"002" is a policy number already in use': transactions("001,renumber,2024-05-01,,002"),
    '"X" is a policy number already in use': transactions("001,renumber,2024-05-01,,X", "002,renumber,2024-05-01,,X"),
    '"901" is a policy number already in use': transactions("900,renumber,2024-05-01,,901")
    | rows("policies", POLICY, NEW_POLICY[6:], NEW_POLICY[6:].replace("900", "901")),
    "cannot follow the surrender of 2024-05-01": transactions(
        "001,surrender,2024-05-01,,", "001,reinstatement,2024-05-01,,"
    ),
    'date_of_death: "2019-01-01" is before': claims("C9,001,2019-01-01,pending,2024-01-01"),
    "is before the date of death": claims("C9,001,2024-05-01,pending,2024-04-01"),
    '"C9" is a second claim on the policy': claims("C9,009,2024-09-12,paid,2025-06-01"),
    "is not the policy of the claim's other rows": claims("C1,001,2024-09-12,paid,2025-06-01"),
}


@pytest.mark.parametrize("cause", CASES)
def test_records(desk, cause):
    assert cause in desk.load(status=1, **CASES[cause])


def test_coinsurance_needs_the_premium(desk):
    desk.edit("treaties/ALDER-FAC.toml", "ALDER-FAC", "ALDER-CO")
    path = desk.book / "treaties" / "ALDER-FAC.toml"
    path.write_text(path.read_text().partition("[premium]")[0].replace('"yrt"', '"coinsurance"'))
    desk.run("load", path)
    said = desk.load(status=1, **rows("facultative", FACULTATIVE, "001,ALDER-CO,1000"))
    assert "annual_premium: is empty, and treaty ALDER-CO shares the policy's premium" in said


def test_a_reinstatement_may_undo_a_lapse_that_came_before_a_surrender(desk):
    news = transactions("001,lapse,2024-04-01,0,", "001,surrender,2024-05-01,,", "001,reinstatement,2024-06-01,,")
    assert "3 added" in desk.load(**news)


def test_two_files_may_repeat_a_record_but_not_contradict_each_other(desk):
    text = policy()["policies"]
    assert "has the same key as" in desk.load(status=1, policies=text, policies2=text.replace("500000", "1"))
    assert "1 added, 0 amended, 1 already there" in desk.load(policies=text, policies2=text)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("companies/ALDER.toml", "[plans.UL]", "[plans.UL2]", '"UL" cannot be removed'),
        ("companies/ALDER.toml", "amount = 100_000", "amount = 1\nages = [99, 99]", "fits no [[retention]] row"),
        ("companies/ALDER.toml", "tables = [0, 4]", 'plans = ["T2"]', 'retention[1].plans: "T2" is not a plan'),
        ("companies/ALDER.toml", '"wl-reserves"', '"wl-reserve"', 'Did you mean "wl-reserves"?'),
        ("companies/ALDER.toml", '"wl-reserves"', '"soa:1158"', '"soa:1158" is not a mortality table'),
        ("companies/ALDER.toml", "[plans.UL]", '[layout.columns]\nface = "X"\n[plans.UL]', "not a column of ours"),
        ("treaties/ALDER-YRT.toml", "PREF", "BEST", '"PREF" is not a class'),
        ("treaties/ALDER-YRT.toml", 'company = "ALDER"', 'company = "ELDER"', 'Did you mean "ALDER"?'),
        ("policies.csv", "2018-07-01,750000", "2018-07-01,0", "is out of range"),
    ],
)
def test_amended_terms_must_fit_the_books(desk, name, old, new, cause):
    desk.edit(name, old, new)
    assert cause in desk.run("load", desk.book / name, "--amend", status=1).err


def test_an_amended_policy_must_fit_its_stored_news(desk):
    moved = f"{POLICY}\nALDER,006,L06,1980-01-15,M,STD,T20,2024-12-01,500000\n"
    assert "is before the policy's issue date, 2024-12-01" in desk.load("--amend", status=1, policies=moved)
