"""What the books know of currencies and codes reaches the reader, and a file loaded before is read as it was."""

import tomllib

import pytest

from tests.support import EXAMPLE
from treatybook.books.load.checks.layout_checks import check_layout
from treatybook.books.templates import TEMPLATES
from treatybook.terms.company import Company

HEADER = "company,policy_id,birth_date,sex,risk_class,plan,issue_date,face_amount"
ROW = "ALDER,900,1980-01-15,M,STD,T20,2024-02-01,500000"


def test_codes_in_another_case_and_another_currency(desk):
    said = desk.load(
        policies=f"{HEADER},table_rating\n{ROW.lower()},200%\n",
        facultative="company,policy_id,treaty,amount,table_rating\nALDER,900,alder-fac,1000,0\n",
        transactions="company,policy_id,type,effective_date,value\nALDER,900,class_change,2024-06-01,pref\n",
    )
    assert desk.of("900", "policy_version", "plan, risk_class, table_rating") == [("T20", "STD", 4)]
    assert desk.of("900", "facultative", "treaty") + desk.of("900", "policy_transaction", "value") == [
        ("ALDER-FAC",),
        ("PREF",),
    ]
    assert said.count("is read as") == 5 and "has a table_rating of 0" in said
    yen = f"{HEADER}\n{ROW.replace('900', '901').replace('500000', 'JPY 500000')}\n"
    assert 'row 2, face_amount: "JPY 500000" is not in USD' in desk.load(policies=yen, status=1)


@pytest.mark.slow
def test_a_file_loaded_before_a_header_was_known_adds_nothing(desk, monkeypatch):
    files = {"policies": f"{HEADER},Insured Number,Substd Table\n{ROW},L900,4\n"}
    with monkeypatch.context() as earlier:
        earlier.setattr("treatybook.intake.columns.headers.in_full", lambda header: object())
        earlier.setattr("treatybook.books.load.run.conclude", lambda load: None)
        desk.load(**files)
    said = desk.load(**files)
    assert "0 added, 0 amended, 1 already there" in said and 'table_rating = "Substd Table"' in said
    desk.edit("companies/ALDER.toml", "[plans.UL]", '[layout]\ncolumns.table_rating = "Substd Table"\n[plans.UL]')
    desk.load(desk.book / "companies", "--amend", **files)
    assert desk.of("900", "policy_version", "table_rating") == [(0,), (4,)]


@pytest.mark.slow
def test_a_further_header_with_only_zeros_is_read_again(desk):
    files = {"policies": f"{HEADER},Substd Table\n{ROW},0\n"}
    assert "not used" not in desk.load(**files) + desk.load(**files)


def company_with(layout):
    return Company.model_validate(tomllib.loads((EXAMPLE / "companies/ALDER.toml").read_text() + layout))


@pytest.mark.parametrize(
    ("layout", "fault"),
    [
        ("[layout]\nscale = { face_amont = 1000 }", 'Did you mean "face_amount"?'),
        ("[layout.claims]\nscale = { face_amount = 1000 }", "is not a column of ours"),
        ("[layout]\nscale = { issue_age = 10 }", "is not a column of amounts"),
        ('[layout]\nround = ["plan"]', "fixed number of decimals"),
        ('[layout]\ndate_forms = { plan = "cyymmdd" }', "is not a column of dates"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(layout, fault):
    (problem,) = check_layout(company_with(layout), "")
    assert fault in str(problem)


def test_negative_decimals_point_to_the_scale():
    with pytest.raises(ValueError, match="scale = "):
        company_with("[layout]\nimplied_decimals = { face_amount = -3 }")


def test_every_template_is_strict():
    for template in TEMPLATES.values():
        texts = [text for name, text in template.files().items() if name.startswith("companies/")]
        assert [tomllib.loads(text)["layout"]["strict"] for text in texts] == [True]
