"""Generated books with rows damaged: suspense stores just the sound rows, and mending gives the clean book's money."""

import random
from pathlib import Path

import pytest

from tests import rider_book, small_book
from tests.contents import sql
from tests.seeds import SEEDS
from tests.support import run, write_files

HEADERS = {
    "policies": "policy_id,coverage_id,life_id,plan,issue_date,face_amount,sex,birth_date,"
    "annual_premium,converted_from",
    "facultative": "policy_id,treaty,amount",
    "transactions": "policy_id,type,effective_date,amount",
    "claims": "claim_id,policy_id,date_of_death,status,status_date",
    "payments": "payment_id,treaty,reinsurer,payment_date,amount,claim_id",
    "adjustments": "adjustment_id,treaty,reinsurer,effective_date,amount,reverses,reason,policy_id",
}
# Cells that cannot be read, rows that are wrong by themselves, and rows that are wrong only among the others.
DAMAGE = {
    "policies": {
        "plan": ["NOPE", ""],
        "issue_date": ["2020-02-31", "1970-01-01"],
        "face_amount": ["lots", "-5"],
        "sex": ["X"],
        "birth_date": ["2030-01-01"],
        "converted_from": ["NOBODY"],
        "annual_premium": ["1,2,3"],
    },
    "facultative": {"treaty": ["NOPE"], "amount": ["90000000", ""]},
    "transactions": {"type": ["vanish"], "effective_date": ["2001-01-01", "soon"], "amount": ["x"]},
    "claims": {"policy_id": ["NOBODY"], "date_of_death": ["2001-01-01", "2025-01-01"], "status": ["maybe"]},
    "payments": {"reinsurer": ["NOPE"], "amount": ["0"], "payment_date": ["2001-01-01"]},
    "adjustments": {"treaty": ["NOPE"], "reason": [""], "reverses": ["NOTHING"]},
}
RECORDS = (
    "SELECT policy_id, coverage_id, plan, issue_day, face_cents, life_id FROM policy_version "
    "JOIN policy p ON p.key = policy_key JOIN life ON life.key = life_key",
    "SELECT policy_id, coverage_id FROM policy",
    "SELECT life_id FROM life",
    "SELECT policy_id, treaty, amount_cents FROM facultative JOIN policy ON key = policy_key",
    "SELECT policy_id, type, effective_day, amount_cents FROM policy_transaction JOIN policy ON key = policy_key",
    "SELECT policy_id, claim_id, status, status_day, death_day FROM claim JOIN policy ON key = policy_key",
    "SELECT payment_id, amount_cents FROM payment",
    "SELECT adjustment_id, amount_cents, reverses FROM adjustment",
)
LEDGER = "SELECT quarter, policy_id, coverage_id, item, effective_date, amount_cents FROM v_ledger"


def generated(chance):
    """(kind, family, cells) for each row. A family is a life, with all its records."""
    for n in range(14):
        p, born, face = f"P{n}", f"19{chance.randint(60, 85)}-01-15", chance.randint(3, 9) * 100_000
        rows = [("policies", f"{p},,L{n},T,2020-02-01,{face},M,{born},1500,")]
        for odds, some in (
            (0.4, [("policies", f"{p},AD,L{n},ADB,2020-02-01,150000,M,{born},120,")]),
            (0.3, [("policies", f"{p}B,,L{n},T,2021-03-01,250000,M,{born},900,")]),
            (0.3, [("facultative", f"{p},YRT,150000")]),
            (0.3, [("transactions", f"{p},face_change,2024-01-10,{face - 50_000}")]),
            (0.4, [("transactions", f"{p},lapse,2024-01-20,"), ("transactions", f"{p},reinstatement,2024-02-10,")]),
            (0.2, [("policies", f"{p}C,,L{n},WL,2024-02-15,100000,M,{born},2000,{p}")]),
            (
                0.3,
                [
                    ("claims", f"K{n},{p},2024-03-01,pending,2024-03-02"),
                    ("claims", f"K{n},{p},2024-03-01,paid,2024-03-12"),
                    ("payments", f"Y{n},YRT,RE,2024-03-20,-{1000 + n},K{n}"),
                ],
            ),
            (
                0.2,
                [
                    ("adjustments", f"J{n},YRT,RE,2024-02-01,7,,fee,{p}"),
                    ("adjustments", f"R{n},YRT,RE,2024-03-01,,J{n},no,"),
                ],
            ),
        ):
            rows += some * (chance.random() < odds)
        yield from ((kind, n, cells.split(",")) for kind, cells in rows)


def damaged(chance, kind, cells):
    column = chance.choice(list(DAMAGE[kind]))
    return [
        chance.choice(DAMAGE[kind][name]) if name == column else cell
        for name, cell in zip(HEADERS[kind].split(","), cells, strict=True)
    ]


def files_of(folder, rows):
    files = {
        f"{kind}.csv": f"company,{header}\n" + "".join(f"OAK,{','.join(row[2])}\n" for row in rows if row[0] == kind)
        for kind, header in HEADERS.items()
    }
    return write_files(folder, files)


def held(db, rows):
    """The places in `rows` of those that wait."""
    places = {kind: [at for at, row in enumerate(rows) if row[0] == kind] for kind in HEADERS}
    waiting = sql(db, "SELECT file, \"row\" FROM v_suspense WHERE status = 'waiting'")
    return {places[Path(file).stem][row - 2] for file, row in waiting}


def books(db, *statements):
    return [sorted(sql(db, statement), key=repr) for statement in statements]


@pytest.fixture(scope="module")
def terms(on_sqlite, tmp_path_factory):
    treaty = rider_book.TREATY + "\n[settlement]\ncash_claims_above = 0\n"
    files = {"companies/OAK.toml": rider_book.COMPANY, "treaties/YRT.toml": treaty}
    return small_book.book(tmp_path_factory.mktemp("terms"), [], files=files)


@pytest.mark.one_seed_in(20, 1)
@pytest.mark.parametrize("seed", SEEDS)
def test_suspense_stores_just_the_sound_rows_and_mending_gives_the_clean_books(seed, terms, on_sqlite, tmp_path):
    chance = random.Random(seed)
    clean = list(generated(chance))
    chance.shuffle(clean)
    bad = set(chance.sample(range(len(clean)), 8))
    rows = [
        (kind, n, damaged(chance, kind, cells) if at in bad else cells) for at, (kind, n, cells) in enumerate(clean)
    ]
    db, sound, whole = (on_sqlite.new(terms) for _ in range(3))

    run("load", files_of(tmp_path / "sent", rows), "--suspend", "--max-suspended", 100, "--db", db)
    waiting = held(db, rows)
    assert bad <= waiting and {rows[at][1] for at in waiting} == {rows[at][1] for at in bad}
    run("load", files_of(tmp_path / "sound", [row for at, row in enumerate(rows) if at not in waiting]), "--db", sound)
    assert books(db, *RECORDS) == books(sound, *RECORDS)

    # Only the mended rows are sent, so the rest must come in by themselves.
    mended = tmp_path / "sent" if seed % 2 else tmp_path / "mended"
    files_of(mended, [row for at, row in enumerate(clean) if seed % 2 or at in bad])
    run("load", mended, "--db", db)
    run("load", files_of(tmp_path / "clean", clean), "--db", whole)
    for one in (db, whole):
        run("close", "2024Q1", "--db", one)
    assert books(db, *RECORDS, LEDGER) == books(whole, *RECORDS, LEDGER)
