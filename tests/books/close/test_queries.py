"""The register queries, on the example book."""

import json

import pytest

from tests.support import EXPECTED, read_csv, run, write_files


def asker(db):
    def ask(*args, columns):
        return [tuple(row[name] for name in columns.split()) for row in run(*args, "--format", "csv", "--db", db).rows]

    return ask


@pytest.fixture
def ask(closed):
    return asker(closed)


def test_cessions_as_booked_by_a_quarter_are_its_in_force_listing(ask):
    columns = "company treaty reinsurer policy_id ceded_amount amount_at_risk"
    rows = [row for row in read_csv(EXPECTED / "inforce.csv") if row["quarter"] == "2024Q4"]
    expected = sorted(tuple(row[name] for name in columns.split()) for row in rows)
    assert sorted(ask("cessions", "--as-of", "2024-12-31", "--booked-by", "2024Q4", columns=columns)) == expected


def test_cessions_use_late_news_unless_told_not_to(ask):
    # 006 lapsed on 2024-09-20, and that was reported in 2025.
    question = ("cessions", "--company", "ALDER", "--policy", "006", "--reinsurer", "NORTH")
    assert ask(*question, "--as-of", "2024-09-19", columns="ceded_amount") == [("390000.00",)]
    assert ask(*question, "--as-of", "2024-09-20", columns="ceded_amount") == []
    assert ask(*question, "--status", "ended", columns="status end_date") == [("lapse", "2024-09-20")]


def test_a_certificate_keeps_its_number_through_a_lapse_and_a_reinstatement(ask):
    question = ("certificates", "--company", "ALDER", "--policy", "007", "--reinsurer", "HARBOR")
    rows = ask(*question, "--endorsements", columns="certificate endorsement movement ceded_amount")
    assert [row[1:] for row in rows] == [
        ("0", "opening", "160000.00"),
        ("1", "lapses", "0.00"),
        ("2", "reinstatements", "160000.00"),
    ]
    assert {row[:1] for row in rows} == set(ask(*question, columns="certificate"))
    every = ask("certificates", columns="certificate")
    assert len(every) == len(set(every))


def test_claims_have_the_status_of_the_day(ask):
    question = ("claims", "--company", "ALDER", "--policy", "018", "--reinsurer", "NORTH")
    assert ask(*question, "--as-of", "2025-07-20", columns="status") == []
    assert ask(*question, "--as-of", "2025-08-01", columns="status recoverable") == [("pending", "150000.00")]
    # 4,000 of expenses on 150,000 of 500,000.
    assert ask(*question, columns="status recoverable") == [("rescinded", "1200.00")]


def test_a_life_adds_up_its_policies(ask):
    columns = "life_id in_force face_amount retained_amount ceded_amount"
    assert ask("lives", "--life", "L03", "--as-of", "2024-05-09", columns=columns) == [
        ("L03", "1", "200000.00", "200000.00", "0.00")
    ]
    assert ask("lives", "--policy", "004", "--company", "ALDER", "--as-of", "2024-05-10", columns=columns) == [
        ("L03", "2", "700000.00", "250000.00", "450000.00")
    ]


def test_treaties_show_shares_and_the_last_closing_in_force(ask):
    rows = read_csv(EXPECTED / "inforce.csv")
    count = sum((row["quarter"], row["treaty"], row["reinsurer"]) == ("2025Q4", "ALDER-YRT", "HARBOR") for row in rows)
    answer = ask("treaties", "--treaty", "ALDER-YRT", "--reinsurer", "HARBOR", columns="share_pct last_closed cessions")
    assert answer == [("40", "2025Q4", str(count))]


def test_exceptions(ask):
    assert ask("exceptions", "--as-of", "2025-12-31", columns="policy_id code") == [
        ("012", "above_retention"),
        ("012", "over_jumbo_limit"),
        ("016", "death_in_grace"),
        ("017", "death_without_claim"),
    ]


def test_a_filter_that_names_nothing_is_refused(closed):
    assert 'Did you mean "ALDER-YRT"?' in run("cessions", "--treaty", "ALDER-YTR", "--db", closed, status=1).err
    run("cessions", "--as-of", "31/12/2025", "--db", closed, status=2)
    assert "no books" in run("cessions", "--db", closed.with_name("other.db"), status=1).err
    assert not closed.with_name("other.db").exists()


def test_users_text_stays_text_and_queries_need_no_close(book):
    header = "company,policy_id,name,birth_date,sex,risk_class,plan,issue_date,face_amount\n"
    write_files(book, {"policies-2.csv": header + 'ALDER,NA,"=1+1, ""x""",1980-01-01,M,STD,T20,2024-05-01,300000\n'})
    run("load", book)
    question = ("cessions", "--policy", "NA", "--reinsurer", "NORTH", "--as-of", "2024-06-01")
    assert [row["name"] for row in run(*question, "--format", "csv").rows] == ['\'=1+1, "x"']
    [row] = json.loads(run(*question, "--format", "json").out)
    assert (row["policy_id"], row["name"], row["ceded_amount"]) == ("NA", '=1+1, "x"', "30000.00")


def test_offers_are_listed_with_their_status_on_the_day(book):
    offers = """company,policy_id,treaty,status_date,status,amount,table_rating
ALDER,012,ALDER-FAC,2025-01-02,offered,1750000,
ALDER,012,ALDER-FAC,2025-01-10,accepted,1750000,2
"""
    write_files(book, {"offers.csv": offers})
    run("load", book)
    ask, columns = asker("treatybook.db"), "policy_id status offered_date table_rating"
    assert ask("offers", "--as-of", "2025-01-05", columns=columns) == [("012", "offered", "2025-01-02", "")]
    assert ask("offers", columns=columns) == [("012", "accepted", "2025-01-02", "2")]
