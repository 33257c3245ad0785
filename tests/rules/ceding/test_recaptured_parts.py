"""Recapture on a date, and of agreed parts. Each policy of 750,000 cedes 500,000 until 1 October 2025."""

from datetime import date

import pytest

from tests.rules.cessions import OCTOBER, RETENTION, Cessions, insured, owed, surplus
from tests.rules.small_book import claim, transaction
from tests.support import run
from treatybook.terms.treaty import Treaty
from treatybook.terms.wording import treaty_in_words

NEW_YEAR = date(2026, 1, 1)
RISEN = [{"issued_from": OCTOBER, "amount": 400_000}, *RETENTION]
ON_THE_DATE = {"after_years": 5, "on": "date", "dates": [OCTOBER]}


def part(amount, effective=OCTOBER, **more):
    return {"effective": effective, "amount": amount, **more}


def agreed(code, *parts, **sections):
    return surplus(code, recapture={"parts": list(parts)}, **sections)


FIFTH = agreed("FIFTH", part("20% * ceded", when="issue_age < 50"))


@pytest.fixture(scope="module")
def rules():
    treaties = [
        FIFTH,
        surplus("DATE", recapture=ON_THE_DATE),
        agreed("TWICE", part("50% * ceded"), part("50% * ceded", NEW_YEAR), part("10% * ceded", NEW_YEAR)),
        agreed("PRICED", part('premium + at_risk / 100 + TABLE("three") * policy_year + original_ceded / 10')),
        agreed(
            "HELD",
            part("IF(issue_age = 40, 900_000, IF(issue_age = 41, -1, 495_000))"),
            cover={"minimum_cession": 6_000},
        ),
        agreed("LIMIT", part("100_000"), cover={"binding_limit": 500_000}),
        agreed("FAILS", part("1_000 / (issue_age - 40)"), part("1", when="1 / (issue_age - 41) > 0")),
    ]
    policies = [
        *(insured(plan, plan) for plan in ("DATE", "TWICE", "PRICED")),
        *(insured(number, "FIFTH") for number in ("lower", "higher", "died", "same day")),
        insured("older", "FIFTH", issue_age=50),
        insured("new", "FIFTH", issued=OCTOBER),
        insured("heir", "FIFTH", 450_000, NEW_YEAR, life_id="T", converted_from="parent"),
        insured("parent", "FIFTH", life_id="T"),
        insured("young", "DATE", issued="2021-02-10"),
        *(insured(f"{plan} {age}", plan, issue_age=age) for plan in ("HELD", "FAILS") for age in (40, 41, 42)),
        insured("first", "LIMIT", life_id="L"),
        insured("second", "LIMIT", issued=NEW_YEAR, life_id="L"),
    ]
    changes = {"lower": 500_000, "higher": 1_250_000, "PRICED": 650_000}
    transactions = [transaction(number, "face_change", "2026-05-01", amount=face) for number, face in changes.items()]
    transactions.append(transaction("same day", "face_change", OCTOBER, amount=350_000))
    failing = [one for one in policies if one["plan"] == "FAILS"]
    book = {"treaties": treaties, "retention": RISEN, "transactions": transactions}
    found = owed(**book, policies=[one for one in policies if one not in failing], claims=[claim("died", OCTOBER)])
    found.failing = {"treaties": treaties[-1:], "policies": failing}
    return found


def test_a_rise_is_taken_on_the_date_or_once_the_policy_is_old_enough(rules):
    assert [rules.ceded("DATE", "young", on=day) for day in ("2025-09-30", OCTOBER, "2026-02-09", "2026-02-10")] == [
        [500_000, 500_000],
        [350_000, 500_000],
        [350_000, 500_000],
        [350_000, 350_000],
    ]
    assert rules.billed("DATE")["2025-10-01"] == "-149.59"  # 150 x 2.00 x 182 / 365


def test_a_part_comes_off_each_policy_that_fits_and_was_ceded_the_day_before(rules):
    assert rules.ceded("lower", on="2025-09-30") == [500_000]
    assert rules.ceded("lower", "older", "new", on=OCTOBER) == [400_000, 500_000, 350_000]
    assert rules.billed("died", "claim") == {"2025-10-01": "-500000.00"}  # its cover ended as that day began


def test_it_is_worked_again_on_each_later_face(rules):
    # Four fifths of the face less 250,000.
    assert rules.ceded("lower", "higher", "same day", "heir", on="2026-06-30") == [200_000, 800_000, 80_000, 160_000]


def test_each_part_reads_what_was_ceded_on_the_day_before_its_own(rules):
    assert [rules.ceded("TWICE", on=day) for day in (OCTOBER, NEW_YEAR)] == [[250_000], [100_000]]


def test_the_names_of_a_charge_stay_as_on_the_day_before(rules):
    assert rules.ceded("PRICED", on=OCTOBER) == [500_000 - (1_000 + 5_000 + 3 * 6 + 50_000)]
    assert rules.ceded("PRICED", on="2026-06-30") == [400_000 - (800 + 4_000 + 3 * 6 + 50_000)]  # in year 7 by now


def test_it_is_held_to_what_is_ceded_and_leaves_no_cession_under_the_minimum(rules):
    assert rules.ceded("HELD 40", "HELD 41", "HELD 42", on=OCTOBER) == [0, 500_000, 0]


def test_a_later_policy_finds_the_part_kept_and_the_limit_freed(rules):
    assert rules.ceded("first", "second", on=NEW_YEAR) == [400_000, 100_000]


def test_a_formula_that_fails_is_never_guessed_at(rules):
    with pytest.raises(AssertionError) as stopped:
        owed(**rules.failing)
    assert "[[recapture.parts]] row 1: amount = 1_000 / (issue_age - 40) fails" in str(stopped.value)
    assert "[[recapture.parts]] row 2: when = 1 / (issue_age - 41) > 0 fails" in str(stopped.value)


def test_the_terms_are_read_back():
    both = surplus("T", recapture=ON_THE_DATE | FIFTH["recapture"])
    told = treaty_in_words(Treaty.model_validate(both))["Recapture"]
    assert "It does so on the date elected" in told
    assert "On 2025-10-01 the company takes back 20% × ceded of each policy for which issue_age < 50." in told


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """The part is loaded only once its own quarter has closed."""
    treaties = [surplus("FIFTH"), surplus("DATE", recapture=ON_THE_DATE | {"dates": []})]
    policies = [insured("P", "FIFTH"), insured("D", "DATE")]
    book = Cessions(tmp_path_factory.mktemp("parts"), treaties, retention=RISEN, policies=policies).close("2025Q4")
    book.load(amend=True, treaties=[FIFTH])
    return book.close("2026Q1")


@pytest.mark.slow
def test_a_part_is_billed_certified_and_explained(book):
    assert book.billed("P") == {"2025-04-01": "1000.00", "2025-10-01": "-99.73"}  # 100 x 2.00 x 182 / 365
    assert book.moved("P") == [("2025-10-01", "recaptures", -100_000)]
    assert book.exhibit("2026Q1", "FIFTH")["recaptures"] == (0, -100_000)
    told = " ".join(run("explain", "P", "--db", book.db).out.split())
    assert "FIFTH part of 2025-10-01 fits yes = 40 < 50" in told
    assert "20% × 500,000.00" in told
    assert "taken back on 2025-10-01, as the parties agreed" in told
    assert book.verifies()


@pytest.mark.slow
def test_both_are_previewed(book):
    shown = ["policy_id", "recapture_date", "recaptured"]
    assert book.books.recapture("FIFTH", OCTOBER)[shown].values.tolist() == [["P", OCTOBER, 100_000]]
    rise = run("recapture", "DATE", "--date", OCTOBER, "--format", "csv", "--db", book.db)
    assert [[row[name] for name in shown] for row in rise.rows] == [["D", "2025-10-01", "150000.00"]]
    assert 'on = "date"' in rise.err


@pytest.mark.slow
def test_a_preview_says_whom_a_failed_formula_leaves_out(tmp_path):
    book = Cessions(tmp_path, [agreed("T", part("1 / (issue_age - 40)"))], policies=[insured("P", "T")])
    assert (
        "leaves out 1 policy that could not be shared out"
        in run("recapture", "T", "--date", OCTOBER, "--db", book.db).err
    )


@pytest.mark.parametrize(
    ("treaty", "said"),
    [
        (surplus("FIFTH", recapture={"on": "date", "parts": [part("1")]}), "needs after_years"),
        (agreed("FIFTH", part("kept")), "recapture.parts[1].amount"),
        (agreed("FIFTH", part("1", when="ceded")), "recapture.parts[1].when"),
        (agreed("FIFTH", part('TABLE("absent")')), "absent"),
        (agreed("FIFTH", part("1"), part("1")), "two of the parts are the same"),
        (agreed("FIFTH", part("1"), termination={"effective": OCTOBER}), "nothing to give back"),
    ],
)
@pytest.mark.slow
def test_bad_terms_are_refused(book, treaty, said):
    assert said in book.refusal(treaties=[treaty])


@pytest.mark.slow
def test_a_fixed_part_is_taken_once_from_a_policy_that_is_divided_on_its_day():
    rules = owed(
        [agreed("T", part("40_000"))],
        policies=[
            insured("P", "T", life_id="L"),
            insured("heir", "T", 200_000, OCTOBER, life_id="L", converted_from="P"),
        ],
        transactions=[transaction("P", "face_change", OCTOBER, amount=550_000)],
    )
    assert rules.ceded("P", "heir", on=OCTOBER) == [260_000, 200_000]
