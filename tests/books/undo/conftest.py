import pytest

from tests.contents import contents, sql
from tests.small_book import HEADER, files_in, policy
from tests.support import run, write_files

HEADERS = {
    "policies": HEADER,
    "transactions": "company,policy_id,type,effective_date,amount,value,void\n",
    "claims": "company,claim_id,policy_id,date_of_death,status,status_date\n",
    "facultative": "company,policy_id,treaty,amount\n",
    "payments": "company,payment_id,treaty,reinsurer,payment_date,amount,claim_id\n",
    "adjustments": "company,adjustment_id,treaty,reinsurer,effective_date,amount,reverses,reason,policy_id\n",
}


class Office:
    """Works in its own folder, on the small book with policies 1 and 2. Each costs 792.00 on 1 February 2024."""

    def __init__(self, db):
        self.db = db

    def run(self, *args, status=0):
        return run(*args, "--db", self.db, status=status)

    def write(self, name, text):
        """A file of records is given its header, unless it has one."""
        kind = next((kind for kind in HEADERS if name.rpartition("/")[2].startswith(kind)), "")
        write_files(".", {name: text if not kind or text.startswith("company,") else HEADERS[kind] + text})
        return name

    def load(self, name, text, *flags, status=0):
        return self.run("load", self.write(name, text), *flags, status=status)

    def refused(self, load):
        before, told = contents(self.db), self.run("undo", load, status=1).err
        assert contents(self.db) == before
        return told

    def rows(self, *command):
        return self.run(*command, "--format", "csv").rows

    def faces(self):
        return dict(sql(self.db, "SELECT policy_id, face_cents / 100 FROM v_policy"))

    def close(self, quarter):
        """What it posts on each treaty, where that is anything."""
        nets = (row for row in self.rows("close", quarter) if row["item"] == "net" and row["quarter"] == quarter)
        return {row["treaty"]: row["amount"] for row in nets if row["amount"] != "0.00"}


@pytest.fixture(scope="module")
def _books():
    return {}


def _office(databases, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files_in(tmp_path, [policy(1), policy(2)])
    if databases not in made:
        made[databases] = databases.new()
        run("load", "book", "--db", made[databases])
    return Office(databases.new(made[databases]))


@pytest.fixture
def office(databases, _books, tmp_path, monkeypatch):
    return _office(databases, _books, tmp_path, monkeypatch)


@pytest.fixture
def desk(on_sqlite, _books, tmp_path, monkeypatch):
    """The same, on SQLite alone."""
    return _office(on_sqlite, _books, tmp_path, monkeypatch)
