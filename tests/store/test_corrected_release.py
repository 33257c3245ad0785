"""Books that the first release got wrong. tests/data/corrected/README.md has the arithmetic."""

import shutil
from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

import pytest

from tests.reports.papers import pdf_text
from tests.store.freeze_corrected import CORRECTED
from tests.store.test_releases import assert_exports_unchanged
from tests.support import as_text, run
from treatybook import open_books
from treatybook.core.corrections import Correction

pytestmark = pytest.mark.slow

CLOSED = [f"2024Q{number}" for number in (1, 2, 3, 4)]
CORRECTIONS = {
    ("YRT", Correction.increase_on_its_day): "-600.00",
    ("YRT", Correction.partial_conversion): "1800.00",
    ("YRT", Correction.reinstatement_after_death): "299702.46",
    ("YRT", Correction.claim_totals): "480000.00",
    ("YRT", Correction.retention_at_death): "-150000.00",
    ("CASH", Correction.cash_value_after_lapse): "-3000.00",
    ("CAT", Correction.joint_catastrophe): "-300000.00",
    ("LATE", Correction.interest_taken_back): "-569.01",
    ("UL", Correction.universal_life_reserve): "-3000.00",
    ("PAIDUP", Correction.paid_up_reserve): "-23739.73",
    ("TAKEN", Correction.transferred_reserves): "-901.64",
}


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """Upgraded, verified and then closed, with what each command said."""
    folder = tmp_path_factory.mktemp("corrected")
    shutil.unpack_archive(CORRECTED / "closed.zip", folder)
    db = folder / "books.db"
    commands = {
        "upgrade": ("db", "upgrade"),
        "verify": ("verify",),
        "preview": ("close", "2025Q1", "--dry-run", "--lines", "--format", "csv"),
        "close": ("close", "2025Q1"),
    }
    said = {name: run(*command, "--db", db) for name, command in commands.items()}
    return SimpleNamespace(folder=folder, db=db, books=open_books(db), **said)


def test_the_closed_quarters_verify_and_export_unchanged(upgraded):
    assert "4 closed quarters: no differences" in upgraded.verify.err
    assert_exports_unchanged(upgraded.folder, CLOSED)
    assert upgraded.books.verify().empty


def test_the_next_close_posts_the_corrections_and_each_names_its_cause(upgraded):
    posted = Counter()
    for line in as_text(upgraded.books.ledger("2025Q1")):
        causes = [one for one in Correction if one.says in line["note"]]
        assert len(causes) == (line["effective_date"] < "2025"), line
        posted.update({(line["treaty"], cause): Decimal(line["amount"]) for cause in causes})
    assert {key: str(amount) for key, amount in posted.items()} == CORRECTIONS


def test_the_upgrade_warns_and_a_preview_shows_the_money(upgraded):
    assert "The next close restates every life" in upgraded.upgrade.err
    for (_, correction), amount in CORRECTIONS.items():
        assert (
            f"{Decimal(amount):,} for earlier periods follows a corrected rule: {correction.says}."
            in upgraded.preview.err
        )
    posted = as_text(upgraded.books.ledger("2025Q1"))
    assert [(row["amount"], row["note"]) for row in upgraded.preview.rows] == [
        (row["amount"], row["note"]) for row in posted
    ]


def test_the_statement_names_the_rules(upgraded):
    upgraded.books.export("2025Q1", upgraded.folder / "papers", formats=("pdf",))
    text = " ".join(pdf_text(upgraded.folder / "papers/ELM/CASH-RE.pdf").split())
    assert f"this account's earlier periods by -3,000.00: {Correction.cash_value_after_lapse.says}" in text


def test_the_exceptions_and_explain_name_the_rule(upgraded):
    says = Correction.claim_totals.says
    listed = upgraded.books.listing("exceptions", "2025Q1")
    assert listed.message[(listed.policy_id == "COSTS") & (listed.code == "rule_corrected")].tolist() == [
        f"A corrected rule changes this cession's earlier periods by 480,000.00: {says}."
    ]
    assert "claim_not_covered" in listed.code[listed.policy_id == "REVIVED"].tolist()
    (line,) = (line for line in upgraded.books.explain("COSTS").lines if line.quarter == "2025Q1")
    assert [cause.says for cause in line.causes] == [f"a corrected rule: {says}"]
