"""Comparisons, recaptures, reconciliations and studies of treaties with worksheets or a termination."""

import pytest

from tests import small_book
from tests.support import new_books, run, write_files
from tests.worksheet_book import BULK, ELM, GROUP, HEADER, YRT
from treatybook import open_books, run_study


def differences(db, folder, treaties, **options):
    files = write_files(folder, {f"{number}.toml": text for number, text in enumerate(treaties)})
    frame = open_books(db).compare(files, **options)
    return {line: str(by) for line, by in zip(frame.line, frame.difference, strict=True) if by}


def test_the_real_terms_give_no_difference_though_a_close_held_them(worksheet_db, tmp_path):
    frame = open_books(worksheet_db).compare(write_files(tmp_path, {"YRT.toml": YRT}), table="treaties")
    assert not frame.difference.any()
    # Both treaties post a line named refund, each in its own family.
    lines = {treaty: set(rows.line) for treaty, rows in frame.groupby("treaty")}
    assert lines["BULK"] == {"premiums", "net_cost"} and "refunds" in lines["YRT"] and "other" not in lines["YRT"]


def test_a_comparison_that_ends_on_a_hold_says_so(worksheet_db):
    said = run("compare", "--company", "OAK", "--through", "2025Q3", "--db", worksheet_db).err
    assert "held a term of YRT, so its actual amounts are incomplete" in said and "reserve_held needs a row" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        # 22,000 was collected in all.
        ("30%", "40%", {"premiums": "2200.00", "net_cost": "2200.00"}),
        ('family = "premiums"', 'family = "allowances"', {"premiums": "-6600.00", "allowances": "6600.00"}),
        (', paid_by = "company", family = "premiums"', "", {"premiums": "-6600.00", "net_cost": "-6600.00"}),
        (
            "figures =",
            "termination = { effective = 2025-01-01 }\nfigures =",
            {"premiums": "-2700.00", "net_cost": "-2700.00"},
        ),
    ],
)
def test_other_terms_for_an_account(worksheet_db, tmp_path, old, new, expected):
    assert differences(worksheet_db, tmp_path, [GROUP.replace(old, new)]) == expected


def test_a_new_treaty_may_read_one_that_was_held(worksheet_db, tmp_path):
    again = BULK.replace('"BULK"', '"MORE"').replace("10%", "100%")
    frame = open_books(worksheet_db).compare(write_files(tmp_path, {"MORE.toml": again}), table="treaties")
    nets = frame[frame.line == "net_cost"].groupby("treaty").alternative.sum()
    assert nets["MORE"] == nets["YRT"] != 0


def test_a_treaty_that_another_reads_cannot_be_dropped_alone(worksheet_db):
    assert "Keep YRT, or drop both" in run("compare", "--drop", "YRT", "--db", worksheet_db, status=1).err


def test_a_worksheet_and_a_termination_added_to_cessions(tmp_path):
    db = small_book.book(tmp_path, [small_book.policy(1)], "2024Q3")
    added = """
[termination]
effective = 2024-08-01
[[worksheets]]
name = "Refund"
period = "year"
lines = [{ name = "refund", formula = "25% * premiums", paid_by = "reinsurer", family = "profit_commission" }]
"""
    # 184 of 366 days are given back, of 880 and of 88.
    found = differences(db, tmp_path / "other", [small_book.TREATY + added])
    assert (found["premiums"], found["allowances"], found["refunds"]) == ("-442.40", "44.24", "-109.40")


def test_figures_that_only_the_other_terms_need_are_asked_for_and_then_used(tmp_path):
    def collected(*months):
        return "".join(f"ELM,,collected,2024-0{month}-28,1000\n" for month in months)

    files = {"companies/ELM.toml": ELM, "treaties/GROUP.toml": GROUP, "figures.csv": HEADER + collected(*range(1, 7))}
    db = new_books(tmp_path / "books.db")
    run("load", write_files(tmp_path / "book", files), "--db", db)
    run("close", "2024Q2", "--db", db)
    declared = GROUP.replace('collected = "flow"', 'collected = "flow", share = "rate"')
    other = write_files(tmp_path / "other", {"GROUP.toml": declared.replace("30%", "share")})
    said = run("compare", other, "--db", db, status=1).err
    assert "the figure share needs a row dated on or before 2024-01-01" in said and "under [figures]" in said
    late = BULK.replace("OAK", "ELM").replace('10% * NET("YRT")', "100").replace("priority = 2", "priority = 0")
    news = {
        "treaties/GROUP.toml": declared,
        "treaties/BULK.toml": late,
        "figures.csv": HEADER + "ELM,,share,2024-01-01,35%\n",
    }
    run("load", write_files(tmp_path / "news", news), "--amend", "--db", db)
    assert differences(db, other, []) == {"premiums": "300.00", "net_cost": "300.00"}
    # The first closes did not know BULK, which these terms read from the start.
    run("load", write_files(tmp_path / "more", {"figures.csv": HEADER + collected(7, 8, 9)}), "--db", db)
    run("close", "2024Q3", "--db", db)
    reading = declared.replace('"30% * collected"', """'30% * collected + NET("BULK")'""")
    assert differences(db, tmp_path / "reading", [reading])["net_cost"] == "300.00"


def test_the_recapture_preview_says_what_it_leaves_out(worksheet_db):
    options = ("--retention", "200000", "--after-years", "1", "--db", worksheet_db)
    preview = run("recapture", "YRT", "--date", "2025-01-01", "--format", "csv", *options)
    # Half of 540 for the 150 days until the termination, as 270.00 less 159.04.
    assert preview.rows[0]["premium_saved"] == "110.96"
    assert "leave out any change to the worksheets of YRT, BULK" in preview.err and "from 2025-07-01" in preview.err
    assert "nothing is left to recapture" in run("recapture", "YRT", "--date", "2025-07-01", *options, status=1).err
    assert "has no cessions" in run("recapture", "BULK", "--date", "2025-01-01", *options, status=1).err


def reconciled(db, folder, text, quarter, treaty):
    file = write_files(folder, {"theirs.csv": text}) / "theirs.csv"
    outcome = run("reconcile", file, "--quarter", quarter, "--treaty", treaty, "--format", "csv", "--db", db, status=1)
    return {(row["policy_id"], row["difference"], row["cause"]): row["detail"] for row in outcome.rows}, outcome.err


def test_an_accounts_lines_are_reconciled_by_name_or_label(worksheet_db, tmp_path):
    found, _ = reconciled(worksheet_db, tmp_path, "policy_id,item,amount\n,Ceded premium,850\n", "2025Q1", "GROUP")
    assert list(found) == [("(ceded_premium)", "50.00", "account")]
    theirs = "policy_id,item,amount\n1,premium,920\n2,premium,920\n,Refund to the company,-700\n"
    assert ("(refund)", "-48.70", "account") in reconciled(worksheet_db, tmp_path, theirs, "2025Q1", "YRT")[0]
    _, said = reconciled(worksheet_db, tmp_path, "policy_id,premium\n1,920\n", "2025Q1", "YRT")
    assert "Not compared: the worksheet lines refund." in said


def test_a_listing_that_overlooks_the_termination(worksheet_db, tmp_path):
    found, _ = reconciled(worksheet_db, tmp_path, "policy_id,ceded_amount\n1,200000\n", "2025Q3", "YRT")
    assert "Treaty YRT was terminated on 2025-07-01" in found["1", "-200000.00", "termination"]


def test_a_treaty_that_bills_no_premiums(tmp_path):
    treaty = small_book.TREATY.replace("[allowances]\npremium_pct = 10", 'mode = "none"')
    db = small_book.book(tmp_path, [small_book.policy(1)], "2024Q1", {"treaties/YRT.toml": treaty})
    assert list(reconciled(db, tmp_path, "policy_id,premium\n1,880\n", "2024Q1", "YRT")[0]) == [
        ("1", "-880.00", "no_premium")
    ]
    options = ("--date", "2025-01-01", "--retention", "200000", "--after-years", "1", "--db", db)
    assert "YRT bills no premiums on its cessions" in run("recapture", "YRT", *options).err


# Policies 1 and 2 keep 100,000 each. Once the treaty has ended, only policy 1 is alive, and it is kept whole.
@pytest.mark.parametrize(("as_of", "kept"), [("2025-03-31", 200_000), ("2025-07-01", 300_000)])
def test_a_study_applies_a_termination_and_names_the_accounts_that_it_leaves_out(worksheet_db, tmp_path, as_of, kept):
    study = f"""
study = "catastrophe"
covers = [{{ name = "all", minimum_lives = 1, deductible = 0, limit = 1_000_000 }}]
register = {{ company = "OAK", as_of = {as_of} }}
"""
    findings = run_study(write_files(tmp_path, {"study.toml": study}) / "study.toml", worksheet_db)
    assert dict(findings.key_figures)["Sums covered"] == kept
    assert "The sums at risk are not reduced for BULK, since an account has no cessions." in findings.notes
