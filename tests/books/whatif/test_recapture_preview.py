"""The preview of a recapture, against arithmetic and against electing it."""

from datetime import date
from decimal import Decimal

import pytest

from tests.small_book import COMPANY, TREATY, book, policy
from tests.support import run, write_files
from treatybook import open_books

POLICIES = [
    policy("OLD"),
    policy("SMALL", 150_000),
    policy("YOUNG", issued="2023-06-01"),
    policy("KEPT", 90_000),
    policy("GONE"),
]
FILES = {"transactions.csv": "company,policy_id,type,effective_date\nOAK,GONE,lapse,2024-12-01\n"}
PREVIEW = ("recapture", "YRT", "--date", "2025-01-01")
RISE = ("--retention", "250,000", "--after-years", "3")


@pytest.fixture
def oak(tmp_path):
    return book(tmp_path, POLICIES, "2024Q4", FILES)


def test_who_when_how_much_and_the_premium_saved(oak):
    before, outcome = oak.read_bytes(), run(*PREVIEW, *RISE, "--format", "csv", "--db", oak)
    shown = ("policy_id", "recapture_date", "recaptured", "ceded_after", "premium_saved", "net_saving")
    assert [tuple(row[name] for name in shown) for row in outcome.rows] == [
        ("OLD", "2025-02-01", "150000.00", "50000.00", "675.00", "607.50"),  # 150 x 4.5
        ("SMALL", "2025-02-01", "50000.00", "0.00", "225.00", "202.50"),
        ("YOUNG", "2026-06-01", "150000.00", "50000.00", "690.00", "621.00"),  # after three years, at 46
    ]
    assert "350,000.00 recaptured" in outcome.err
    assert oak.read_bytes() == before


def test_electing_it_as_advised_bills_what_was_previewed(oak, tmp_path):
    advice = run(*PREVIEW, *RISE, "--db", oak).err.split("\n\n")
    rise, clause = (part for part in advice if part.startswith("    ["))
    files = {"OAK.toml": COMPANY.replace("[[retention]]", f"{rise}\n[[retention]]"), "YRT.toml": TREATY + clause}
    run("load", *write_files(tmp_path / "elected", files).iterdir(), "--amend", "--db", oak)
    assert "already elected" in run(*PREVIEW, "--db", oak).err
    books = open_books(oak)
    assert books.recapture("YRT", date(2025, 1, 1))["recaptured"].sum() == 350_000
    accounts = books.close("2025Q1").set_index("item")["amount"]
    assert accounts["premium"] == Decimal(900 + 225) - (675 + 225)


def test_what_it_needs_is_asked_for(oak):
    assert "Give the new one with --retention" in run(*PREVIEW, "--db", oak, status=1).err
    assert "--after-years" in run(*PREVIEW, *RISE[:2], "--db", oak, status=1).err
    assert 'Did you mean "YRT"?' in run("recapture", "YRTS", *PREVIEW[2:], "--db", oak, status=1).err
    assert "is not an amount" in run(*PREVIEW, "--retention", "250.000", "--db", oak, status=2).err
    assert "Nobody would" in run(*PREVIEW, "--retention", "50000", *RISE[2:], "--db", oak).err
