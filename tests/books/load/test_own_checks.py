"""A company's own [[checks]], and amounts that are ten times its largest."""

import pytest

from tests.books.load.listed_book import CLAIMS, COMPANY, HEADER, MOVES, Office, row
from treatybook.core.problems import Refused


def check(when, action):
    return f'[[checks]]\nwhen = \'{when}\'\nmessage = "Ask the underwriter"\naction = "{action}"\n'


def said(problems, kind):
    return [(one.row, one.message) for one in problems if one.kind == kind]


def test_a_check_refuses_or_warns_of_new_and_amended_rows(tmp_path):
    checks = check("original_face > 20 * retention", "refuse") + check('plan = "UL"', "warn")
    office = Office(tmp_path, [row("A"), row("U", plan="UL")], checks)
    assert said(office.first.warnings, "check") == [(3, "policy U meets a check of ASH: Ask the underwriter")]
    assert office.books.load(office.book).warnings == []
    refusal = [(3, "policy B is refused by a check of ASH: Ask the underwriter")]
    assert said(office.refused(policies=[row("C", face=2_000_000), row("B", face=2_000_001)]), "check") == refusal
    assert len(said(office.refused(amend=True, policies=[row("A", face=3_000_000)]), "check")) == 1
    with pytest.raises(Refused, match="policy B is refused"):
        office.listing("2024-03-31", [row("A"), row("U", plan="UL"), row("B", face=3_000_000)])


@pytest.mark.slow
def test_a_new_check_counts_stored_policies_and_restates_nothing(tmp_path):
    office = Office(tmp_path, [row("A"), row("B", face=200_000)])
    office.books.close("2024Q1")
    company = office.book / "companies/ASH.toml"
    company.write_text(COMPANY + check("face > 1", "warn"))
    with pytest.raises(Refused, match=r"checks\[1\].when.*read original_face"):
        office.books.load(company, amend=True)
    company.write_text(COMPANY + check("original_face > 500_000", "refuse") + "[layout]\nstrict = true\n")
    warnings = office.books.load(company, amend=True).warnings
    assert said(warnings, "check") == [(None, "catches 1 stored policy, such as A: Ask the underwriter")]
    office.books.close("2024Q2")
    assert office.sql("SELECT COUNT(DISTINCT terms_digest), COUNT(*) FROM closed_period") == [(1, 2)]


@pytest.mark.slow
def test_a_check_reads_own_fields_and_says_what_it_cannot_test(tmp_path):
    terms = (
        '[fields]\nhome = { type = "text" }\n' + check('home = "XX"', "warn") + check("annual_premium > 9", "refuse")
    )
    office = Office(tmp_path, f"{HEADER[:-1]},home\n{row('A')[:-1]},XX\n", terms)
    met, untested = (message for _, message in said(office.first.warnings, "check"))
    assert met.startswith("policy A meets")
    assert "could not be checked" in untested
    assert "has no annual_premium" in untested


def test_amounts_ten_times_the_largest_so_far(tmp_path):
    slips = [row("S1", face=6_000_000), row("S2", face=70_000_000)]
    office = Office(tmp_path, [*(row(f"P{number}") for number in range(6)), *slips])
    assert [place for place, _ in said(office.first.warnings, "large face")] == [8, 9]
    office.load(amend=True, policies=[row("S1"), row("S2")])
    news = office.load(
        policies=[row("A", face=5_999_999), row("B", face=6_000_000), row("C", face=6_000_000)],
        transactions=MOVES + "ASH,P1,face_change,2024-02-01,60000000,\n",
        claims=CLAIMS + "ASH,C1,P2,2024-02-01,paid,2024-02-09,600000\n",
    )
    assert [message.split()[1] for _, message in said(news.warnings, "large face")] == ["B", "C", "P1"]
    assert said(news.warnings, "large claim") == []
    claim = office.load(claims=CLAIMS + "ASH,C2,P3,2024-02-01,paid,2024-02-09,6000000\n")
    assert said(claim.warnings, "large claim") == [
        (2, "policy P3 has a claim of 6,000,000.00, which is at least ten times ASH's largest so far, 600,000.00")
    ]
