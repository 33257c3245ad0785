"""The small book with two policies, and short ways to load files into it."""

from tests import small_book
from tests.contents import sql
from tests.small_book import policy
from tests.support import run, write_files

MOVES = "company,policy_id,type,effective_date,amount,value\n"
CLAIMS = "company,claim_id,policy_id,date_of_death,status,status_date\n"
PLACED = "company,policy_id,treaty,amount\n"
CASH = "company,payment_id,treaty,reinsurer,payment_date,amount,claim_id\n"
ADJUSTED = "company,adjustment_id,treaty,reinsurer,effective_date,amount,reverses,reason\n"


class Office:
    def __init__(self, db, folder):
        self.db, self.folder = db, folder

    def run(self, *args, status=0):
        return run(*args, "--db", self.db, status=status)

    def load(self, files, *options, status=0):
        return self.run("load", *(write_files(self.folder, files) / name for name in files), *options, status=status)

    def suspend(self, files, *options):
        return self.load(files, "--suspend", "--max-suspended", "100", *options)

    def listed(self, *options):
        return self.run("suspense", "--format", "csv", *options).rows

    def waiting(self):
        """Each row's kind and number, with the id of what it waits for."""
        return sql(self.db, "SELECT kind, \"row\", waits_for FROM v_suspense WHERE status = 'waiting' ORDER BY id")

    def fates(self):
        return [status for (status,) in sql(self.db, "SELECT status FROM v_suspense ORDER BY id")]

    def policies(self):
        return sorted(number for (number,) in sql(self.db, "SELECT DISTINCT policy_id FROM policy"))

    def count(self, table):
        return sql(self.db, f"SELECT count(*) FROM {table}")[0][0]


def with_a_and_b(db, folder):
    treaty = small_book.TREATY + "\n[settlement]\ncash_claims_above = 0\n"
    run("load", small_book.files_in(folder, [policy("A"), policy("B")], {"treaties/YRT.toml": treaty}), "--db", db)
    return db
