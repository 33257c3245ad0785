"""Certificates and endorsements as PDF."""

import pypdf

from tests.reports.papers import pdf_text
from tests.rules.small_book import SmallBook, policy, quota_share
from tests.support import read_csv, run
from treatybook.reports import certificates


def test_a_policy_has_a_file_for_each_certificate(example, tmp_path):
    run("certificates", "--policy", "006", "--pdf", tmp_path, "--db", example.db)
    harbor, north = sorted(tmp_path.glob("ALDER/*.pdf"))
    text = pdf_text(north)
    assert f"Certificate of reinsurance Number {north.stem}" in text and "of policy 006 to Northgate Re." in text
    assert "Endorsement 1" in text and "The cession ends on 20 September 2024 (lapse)." in text
    assert "harbor" not in text.lower() and "north" not in pdf_text(harbor).lower()


def test_a_quarter_has_a_page_for_each_movement(example, tmp_path, monkeypatch):
    monkeypatch.setattr(certificates, "PAGES_A_FILE", 2)
    run("certificates", "--quarter", "2025Q1", "--pdf", tmp_path, "--db", example.db)
    pages = [len(pypdf.PdfReader(path).pages) for path in tmp_path.rglob("*.pdf")]
    assert sum(pages) == len(read_csv(example.out / "movements.csv")) and max(pages) == 2


def test_a_certificate_keeps_the_particulars_it_was_issued_with(tmp_path):
    second = {"life_id_2": "W", "sex_2": "F", "issue_age_2": 38}
    policies = [policy("1", 1000, name="Ζωή", flat_extra=2.5, flat_extra_years=3, **second), policy("2", 500)]
    book = SmallBook(tmp_path, [quota_share()], policies=policies).close("2024Q1")
    book.load(amend=True, policies=[{**policies[0], "face_amount": 1500}, {**policies[1], "void": "yes"}])
    changed, withdrawn = map(pdf_text, book.close("2024Q2").books.write_certificates(tmp_path / "out"))
    issued, endorsed = changed.split("Endorsement 1")
    assert "Face amount 1,000.00 Life insured Ζωή" in issued and "2.5 a year per 1,000, for 3 years" in issued
    assert "Second life's sex Female" in issued
    assert "Face amount 1,500.00" in endorsed and "increased by USD 500.00" in endorsed
    assert "reduced by USD 500.00" in withdrawn


def test_it_says_what_is_missing(example, tmp_path):
    run("certificates", "--pdf", tmp_path, "--db", example.db, status=2)
    run("certificates", "--quarter", "2025Q1", "--db", example.db, status=2)
    nothing = run("certificates", "--policy", "none", "--pdf", tmp_path / "out", "--db", example.db, status=1)
    assert "No certificate or endorsement matches" in nothing.err and not (tmp_path / "out").exists()
