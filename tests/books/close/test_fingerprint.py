"""What changes a period's fingerprint, and what must not."""

import shutil
from datetime import date

import pytest

from tests.small_book import COMPANY, HEADER, TREATY, book, policy
from tests.support import run, write_files
from treatybook.books.close.interim import update_register
from treatybook.books.close.period import close_through, preview
from treatybook.core.periods import Period
from treatybook.store.database import Database

Q1, Q2 = (Period.on(date(2024, month, 1), "quarter") for month in (1, 4))
NEWS = "company,policy_id,type,effective_date\n"
CLAIMS = "company,claim_id,policy_id,date_of_death,status,status_date\n"
PAYMENTS = "company,payment_id,treaty,reinsurer,payment_date,amount\n"
AMENDMENT = '[[amendments]]\neffective = 2024-07-01\napplies_to = "all"\nallowances.premium_pct = 20\n'


def unbilled(first, second):
    """Two policies that have no premium due before August."""
    return [policy("B", first, issued="2020-08-01"), policy("C", second, issued="2020-08-01")]


def digests(db, period=Q1):
    return preview(Database(db), 1, period)[-1].digests


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    policies = [policy("A"), *unbilled(200_000, 400_000), policy("D", issued="2024-02-10")]
    db = book(tmp_path_factory.mktemp("fingerprint"), policies)
    return db, digests(db)


def changed_by(original, folder, files, *options):
    db = shutil.copy(original[0], folder / "books.db")
    run("load", write_files(folder / "news", files), "--amend", *options, "--db", db)
    return [name for name, digest in digests(db).items() if digest != original[1][name]]


def test_a_close_has_the_fingerprint_of_its_preview_though_the_nightly_job_ran_between(original, tmp_path):
    database = Database(shutil.copy(original[0], tmp_path / "books.db"))
    previewed = [one.fingerprint for one in preview(database, 1, Q2)]
    assert update_register(database, 1, date(2024, 9, 1)) == (4, 0)
    assert [one.fingerprint for one in close_through(database, 1, Q2)] == previewed
    assert len(set(previewed)) == 2


def test_news_that_changes_no_figure_leaves_it(original, tmp_path):
    later = {
        "policies.csv": HEADER + policy("E", issued="2024-05-01"),
        "transactions.csv": NEWS + "OAK,A,lapse,2024-06-01\n",
        "claims.csv": CLAIMS + "OAK,K,B,2024-04-20,pending,2024-04-25\n",
        "payments.csv": PAYMENTS + "OAK,P,YRT,RE,2024-04-30,100\n",
        "companies/ELM.toml": COMPANY.replace("OAK", "ELM"),
        "treaties/YRT.toml": TREATY + AMENDMENT,
    }
    assert changed_by(original, tmp_path, later) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "part"),
    [
        ({"policies.csv": HEADER + "".join(unbilled(400_000, 200_000))}, "the cessions in force"),
        ({"claims.csv": CLAIMS + "OAK,K,B,2024-03-20,pending,2024-03-25\n"}, "the claims"),
        ({"payments.csv": PAYMENTS + "OAK,P,YRT,RE,2024-03-30,100\n"}, "the payments"),
        ({"treaties/YRT.toml": TREATY + "[settlement]\ndue_days = 10\n"}, "the terms of payment"),
    ],
)
def test_what_a_statement_shows_beside_its_lines_changes_it(original, tmp_path, files, part):
    assert part in changed_by(original, tmp_path, files)
