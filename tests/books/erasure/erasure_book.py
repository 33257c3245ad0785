"""An invented book in which one person's name is wherever a name can get to."""

from tests.contents import sql
from tests.small_book import COMPANY, TREATY, rates
from tests.support import run, write_files
from treatybook.store.database import Database
from treatybook.store.schema import metadata

FIELDS = """
[fields]
address = { type = "text" }
heir = { type = "text", default = "" }
residence = { type = "text", default = "US" }

[[checks]]
when = 'address = ""'
message = "It has no address."
action = "refuse"
"""
CATASTROPHE = """
[treaty]
code = "CAT"
company = "OAK"
basis = "catastrophe"

[[reinsurers]]
code = "RE"

[catastrophe]
minimum_lives = 1
deductible = 10_000
limit = 150_000
excluded_causes = ["War"]
premium_per_1000 = 0.5
"""
HEADER = "policy_id,coverage_id,life_id,name,plan,issue_date,face_amount,sex,birth_date,address,heir,residence,life_id_2,sex_2,birth_date_2\n"  # noqa: E501
POLICIES = HEADER + (
    "P1,,L1,Zébedee Quux,T,2020-02-01,300000,M,1980-01-15,9 Xylophone Row,,CA,,,\n"
    "P1,R,,,T,2020-02-01,50000,,,9 Xylophone Row,,CA,,,\n"
    "P1,SP,L2,Ann Other,T,2020-02-01,50000,F,1982-03-15,2 Elm Street,,US,,,\n"
    "P2,,L2,Ann Other and Z. Quux,T,2021-02-01,300000,F,1982-03-15,9 Xylophone Row,,US,L1,M,1980-01-15\n"
    'P3,,L3,Bob Plain,T,2020-02-01,300000,M,1970-01-15,3 Elm Street,"QUUX, ZÉBEDEE",US,,,\n'
    "P4,,L1,Zébedee Quuux,T,2022-02-01,200000,M,1980-01-15,9 Xylophone Row,,US,,,\n"
    "P5,,L5,Wilma Vortex,T,2020-02-01,300000,F,1975-01-15,5 Yak Lane,,US,,,\n"
    "P6,,L6,Wilma Vortex,T,2020-02-01,300000,F,1975-01-15,5 Yak Lane,,US,,,\n"
)
CLAIM = "claim_id,policy_id,date_of_death,status,status_date,cause,event_id\n"
BOOK = {
    "companies/OAK.toml": COMPANY + FIELDS,
    "treaties/YRT.toml": TREATY.replace('"surplus"', '"surplus"\nwhen = \'residence <> "FR"\''),
    "treaties/CAT.toml": CATASTROPHE,
    "tables/rates.csv": rates(),
    "tables/reserves.csv": "duration,rate\n1,10\n",
    "policies.csv": POLICIES,
    "claims_zébedee_quux.csv": CLAIM + "C1,P4,2024-03-01,pending,2024-03-05,Juggling mishap,\n",
    "claims.csv": CLAIM + "C5,P5,2024-03-01,pending,2024-03-05,war,E1\n",
    "payments.csv": "payment_id,treaty,reinsurer,payment_date,amount,note\n"
    "Y1,YRT,RE,2024-03-01,100,Refund for Zébedee Quux\nY2,YRT,RE,2024-03-01,100,On account\n",
    "adjustments.csv": "adjustment_id,treaty,reinsurer,effective_date,amount,reason,policy_id\n"
    "A1,YRT,RE,2024-03-01,25,Mr Quux overpaid.,P1\nA2,YRT,RE,2024-03-01,30,Agreed rounding,\n",
}
TRACES = ("quux", "quuux", "bedee", "xylophone", "juggling")


def load(db, folder, files, *options, status=0):
    write_files(folder, files)
    return run("load", *(folder / name for name in files), *options, "--company", "OAK", "--db", db, status=status)


def book(db, folder):
    """Closed to 2024Q1, with an amendment that stands and one that was undone."""
    run("load", write_files(folder, BOOK), "--db", db)
    run("close", "2024Q1", "--db", db)
    moved = POLICIES.replace("9 Xylophone Row,,CA", "10 Xylophone Row,,CA")
    load(db, folder.parent / "moved", {"policies.csv": moved}, "--amend")
    run("undo", 2, "--db", db)
    return db


def erase(db, life="L1", *options, reason="Request 17", status=0):
    return run("erase", "--company", "OAK", "--life", life, "--reason", reason, *options, "--db", db, status=status)


def traces(db, words=TRACES):
    """Each word that any table has, or on SQLite any byte of the file or its log, with where it is."""
    database = Database(db)
    with database.reading() as connection:
        found = {name: repr(connection.execute(one.select()).all()).lower() for name, one in metadata.tables.items()}
    for path in database.path.parent.glob(f"{database.path.name}*") if database.path else ():
        # A lock is lost when its process closes the file, and the shared index holds no rows.
        found[path.name] = "" if path.name.endswith("-shm") else path.read_bytes().decode("latin-1").lower()
    return {(place, word) for place, text in found.items() for word in words if word in text}


def names(db):
    rows = sql(db, "SELECT policy_id, coverage_id, name FROM policy_version JOIN policy ON key = policy_key")
    return {(policy + rider, name) for policy, rider, name in rows if name}
