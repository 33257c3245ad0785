"""Listings never override dated news."""

import random
from datetime import date, timedelta

import pytest

from tests.books.load.listed_book import CLAIMS, HEADER, MOVES, Office, row
from tests.seeds import TEST_ALL
from treatybook.books.undo.run import undo
from treatybook.core.problems import Refused

OTHERS = [row(one) for one in "XYZ"]
LAPSE = MOVES + "ASH,A,lapse,2024-01-01,,2024-03-05\n"
VOID = "company,policy_id,type,effective_date,void\n"


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path, [row("A"), *OTHERS])


def test_a_listing_does_not_undo_a_lapse_that_was_reported_after_it(office):
    office.load(transactions=LAPSE)
    (warning,) = office.listing("2024-02-29", [row("A"), *OTHERS]).warnings
    assert "reinstatement of 2024-02-29" in warning.message
    assert "reported on 2024-03-05" in warning.message
    assert office.listing("2024-03-31", OTHERS).added == 0
    assert "A" not in office.owed("2024Q1")


@pytest.mark.slow
def test_a_dated_ending_replaces_what_was_derived_and_withdrawing_it_brings_that_back(office):
    office.listing("2024-01-31", OTHERS)
    office.listing("2024-02-29", [row("A"), *OTHERS])
    office.listing("2024-06-30", OTHERS)
    derived = office.records()
    assert [one[1] for one in derived] == ["lapse", "lapse", "reinstatement"]
    office.load(transactions=MOVES + "ASH,A,surrender,2024-05-01,,\n")
    assert office.records() == [("A", "surrender", "2024-05-01", None)]
    assert office.listing("2024-06-30", OTHERS).added == 0
    office.load(amend=True, transactions=VOID + "ASH,A,surrender,2024-05-01,yes\n")
    assert office.records() == derived


@pytest.mark.slow
def test_a_reinstatement_that_alone_undoes_an_earlier_lapse_stays(office):
    office.load(transactions=LAPSE)
    office.listing("2024-03-31", [row("A"), *OTHERS])
    office.load(transactions=MOVES + "ASH,A,lapse,2025-01-01,,\n")
    assert office.owed("2025Q1")["A"] == 1000


@pytest.mark.slow
def test_a_denied_claim_leaves_an_earlier_lapse(office):
    office.listing("2024-03-31", OTHERS)
    office.load(claims=CLAIMS + "ASH,C,A,2024-09-01,pending,2024-09-05,\n")
    assert [one[1] for one in office.records()] == ["C"]
    office.load(claims=CLAIMS + "ASH,C,A,2024-09-01,denied,2024-09-09,\n")
    assert [one[1] for one in office.records()] == ["C", "C", "lapse"]


@pytest.mark.slow
def test_a_policy_reported_after_the_listing_is_not_absent_from_it(office):
    late = f"{HEADER[:-1]},reported_date\n{row('N', issued='2024-03-01')[:-1]},2024-04-10\n"
    office.load(policies=late)
    assert office.listing("2024-03-31", [row("A"), *OTHERS]).added == 0


@pytest.mark.slow
def test_records_that_the_first_release_derived_give_way_too(office):
    office.listing("2024-01-31", OTHERS)
    office.listing("2024-02-29", [row("A"), *OTHERS])
    for (trigger,) in office.sql("SELECT name FROM sqlite_master WHERE type = 'trigger'"):
        office.sql(f'DROP TRIGGER "{trigger}"')
    office.sql("UPDATE source_file SET kind = 'transactions' WHERE kind = 'derived'")
    office.sql("UPDATE load SET options = replace(options, 'listing ', '')")
    office.load(transactions=LAPSE)
    assert office.records() == [("A", "lapse", "2024-01-01", None)]


def test_withdrawing_all_that_a_listing_derived_frees_its_date(office):
    (warning,) = office.listing("2025-04-30", OTHERS).warnings
    assert "long after ASH's first open period, 2024Q1" in warning.message
    with pytest.raises(Refused, match="this one is older"):
        office.listing("2024-04-30", OTHERS)
    office.load(amend=True, transactions=VOID + "ASH,A,lapse,2025-04-30,yes\n")
    office.listing("2024-04-30", OTHERS)
    assert office.records() == [("A", "lapse", "2024-04-30", None)]


@pytest.mark.slow
def test_an_undo_brings_back_what_was_replaced_and_frees_a_listings_date(office):
    listing = office.listing("2024-06-30", OTHERS)
    news = office.load(transactions=MOVES + "ASH,A,lapse,2024-05-01,,\n")
    undo(office.books.database, news.load)
    assert office.records() == [("A", "lapse", "2024-06-30", None)]
    again = office.load(transactions=MOVES + "ASH,A,lapse,2024-06-30,,2024-07-02\n")
    for report in (again, listing):
        undo(office.books.database, report.load)
    office.listing("2024-03-31", OTHERS)
    assert office.records() == [("A", "lapse", "2024-03-31", None)]


def test_every_other_column_of_a_listing_is_compared(tmp_path):
    header = "company,policy_id,life_id,name,plan,issue_date,face_amount,sex,issue_age,annual_premium,other_insurance\n"
    first = "".join(f"ASH,{one},L{one},{one},T20,2020-01-01,600000,M,40,1200,0\n" for one in "AB")
    office = Office(tmp_path, header + first)
    listed = "ASH,A,L9,Ann,T20,2020-01-01,600000,M,41,1300,5\nASH,B,LB,B,T20,2020-01-01,300000,M,40,600,0\n"
    warnings = office.listing("2024-03-31", header + listed).warnings
    assert [(one.value, one.message.split(". ")[0]) for one in warnings] == [
        ("A", "has life_id L9, and we keep LA"),
        ("A", "has name Ann, and we keep A"),
        ("A", "has issue_age 41, and we keep 40"),
        ("A", "has annual_premium 1300.00, and we keep 1200.00"),
        ("A", "has other_insurance 5.00, and we keep 0.00"),
    ]


DAYS = [date(2024, 3, 31), date(2024, 6, 30), date(2024, 9, 30), date(2024, 12, 31)]


def story(chance):
    """A policy's news: its type, its day, its amount, and the day on which it was reported."""
    day, reported, news = date(2024, 1, 1), date.min, []
    kinds = chance.choices(["face_change", "account_value", "lapse reinstatement"], k=chance.randrange(3))
    for kind in " ".join([*kinds, chance.choice(["", "lapse", "surrender", "death"])]).split():
        day += timedelta(chance.randrange(1, 70))
        day = chance.choice([day, day, min((one for one in DAYS if one >= day), default=day)])
        reported = max(reported, day + timedelta(chance.choice([0, 5, 40, 100])))
        amount = {"face_change": 10_000 * chance.randrange(20, 55), "account_value": chance.randrange(1, 90_000)}
        news.append((kind, day, amount.get(kind, ""), reported))
    return news


def as_listed(chance, number, news, day):
    """The listing knows what had been reported, and may know more that had happened, or be early with an ending."""
    known = [one for one in news if one[3] <= day]
    unknown = [one for one in news[len(known) :] if one[1] <= day + timedelta(30 * (one is news[-1]))]
    known += [one for one in unknown[: chance.randrange(len(unknown) + 1)] if one[1] <= day or not one[2]]
    last = {kind: amount for kind, _, amount, _ in known}
    status, ended = "", ""
    if known and known[-1][0] in ("lapse", "surrender", "death"):
        if chance.random() < 0.4:
            return ""
        status, ended = known[-1][0], chance.choice(["", min(day, known[-1][1] + timedelta(chance.choice([0, 0, 3])))])
    listed = row(number, status, ended, last.get("face_change", 600_000), plan="UL")
    return f"{listed[:-1]},{last.get('account_value', '')}\n"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 4] if TEST_ALL else [4])
def test_any_order_gives_the_money_of_the_dated_news_alone(tmp_path, seed):
    chance = random.Random(seed)
    stories = {f"P{number}": story(chance) for number in range(150)}
    files = [{"transactions": MOVES, "claims": CLAIMS} for _ in range(3)]
    for number, news in stories.items():
        for kind, day, amount, reported in news:
            file = chance.randrange(3)
            if kind == "death":
                files[file]["claims"] += f"ASH,C{number},{number},{day},paid,{reported},\n"
            else:
                files[file]["transactions"] += f"ASH,{number},{kind},{day},{amount},{reported}\n"
    policies = [row(number, plan="UL") for number in stories]
    alone, mixed = Office(tmp_path / "alone", policies), Office(tmp_path / "mixed", policies)
    for file in files:
        alone.load(**file)
    steps = {"news": iter(files), "listing": iter(DAYS), "close": iter(["2024Q1", "2024Q3"])}
    for step in chance.sample(list(steps), 9, counts=[3, 4, 2]):
        one = next(steps[step])
        if step == "news":
            mixed.load(**one)
        elif step == "close":
            mixed.books.close(one)
        else:
            rows = "".join(as_listed(chance, number, news, one) for number, news in stories.items())
            mixed.listing(str(one), f"{HEADER[:-1]},account_value\n{rows}")
    assert mixed.owed("2025Q3") == alone.owed("2025Q3")
