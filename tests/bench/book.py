"""A seeded, lifelike book of any size, written a block of lives at a time so that memory stays bounded.

book/           the terms, the policies in force when the accounts open, and their earlier transactions
news/2022Q1/    what arrives in a quarter: new policies, lapses, face changes and claims
small.csv       1,000 more transactions
correction/     amended rates
"""

import json
import shutil
from contextlib import ExitStack
from string import ascii_uppercase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tests.bench import terms
from tests.bench.terms import COMPANY, PLANS, RETENTION, quarter

_VERSION = 4  # Raise it when the book changes, so that a kept one is made again.
_BLOCK_LIVES = 100_000
# Of the policies, each quarter: 2% in all, and a quarter of that comes one to three quarters late.
_NEW, _LAPSE, _FACE_CHANGE, _DEATH = 0.007, 0.0095, 0.0028, 0.0007
_LATE = 0.25
_FACES = np.array([150, 200, 250, 300, 400, 500, 750, 1_000]) * 1_000
_GIVEN = ["Ada", "Ben", "Carlos", "Dana", "Emeka", "Fatima", "Hiro", "Iris", "Ravi", "Zoë"]
_STEMS = ["Ash", "Bram", "Cal", "Dun", "Fen", "Gar", "Hal", "Kest", "Lang", "Marl", "Nor", "Pem", "Rad", "Stan", "Wex"]
_ENDS = ["bourne", "by", "combe", "den", "ford", "ham", "ley", "ridge", "stow", "thorpe", "wick", "worth"]
_FAMILY = [stem + end for stem in _STEMS for end in _ENDS]
# Enough that, as in a real book, only a few lives in a thousand share a name and a birth date with another.
_NAMES = pa.array(
    [f"{given} {middle}. {family}" for given in _GIVEN for middle in ascii_uppercase for family in _FAMILY]
)
_PLAN_SHARES, _PLAN_CESSIONS = (np.array(column) for column in zip(*PLANS.values(), strict=True))


def first_day(number):
    """Of the book's first, second, ... quarter; takes an array."""
    return (np.datetime64(f"{terms.FIRST_YEAR}-01") + 3 * (np.asarray(number) - 1)).astype("datetime64[D]")


def generate(folder, cessions, quarters, seed=1):
    """Write the book, unless this very one is there already. Returns its sizes."""
    asked = {"version": _VERSION, "cessions": cessions, "quarters": quarters, "seed": seed}
    manifest = folder / "bench.json"
    if manifest.exists():
        held = json.loads(manifest.read_text())
        if held.get("asked") == asked:
            return held
        shutil.rmtree(folder)
    elif any(folder.glob("*")):
        raise SystemExit(f"{folder} holds something other than a benchmark's book. Give --keep another folder.")
    terms.write_company(terms.write_tables(folder / "book"), COMPANY)
    manifest.write_text("{}")
    terms.write_correction(folder / "correction")
    sizes = {"asked": asked, "cessions": 0, "policies": 0, "lives": 0}
    with ExitStack() as stack:
        _write_records(_Files(folder, stack), np.random.default_rng(seed), sizes, cessions, quarters)
    manifest.write_text(json.dumps(sizes))
    return sizes


def _write_records(files, rng, sizes, cessions, quarters):
    numbered = 0
    while sizes["cessions"] < cessions:
        block = _policies(rng, _BLOCK_LIVES, numbered)
        numbered += _BLOCK_LIVES * 4
        ceded = np.cumsum(block["cessions"])
        count = min(len(ceded), int(np.searchsorted(ceded, cessions - sizes["cessions"])) + 1)
        # Files list policies in no order of life, as an administration system's extract does.
        block = _rows(block, rng.permutation(count))
        files.write("book/policies.csv", _policy_columns(block))
        _write_history(files, rng, block)
        _write_news(files, rng, block, quarters)
        if not sizes["cessions"]:
            sample = _rows(block, slice(1_000))
            files.write("small.csv", _transactions(sample, "face_change", first_day(quarters + 2) + 14, 0.9))
            sizes["a_policy"] = f"P{sample['number'][np.argmax(sample['cessions'])]}"
        for number in range(1, quarters + 1):
            new = _policies(rng, max(1, round(count * _NEW)), numbered, several=0)
            numbered += len(new["life"]) * 4
            issued, reported = _news_days(rng, np.full(len(new["life"]), number))
            new |= {"born": new["born"] + (issued - new["issued"]), "issued": issued}
            files.write(f"news/{quarter(number)}/policies.csv", _policy_columns(new) | {"reported_date": reported})
        sizes["cessions"] += int(ceded[count - 1])
        sizes["policies"] += count
        sizes["lives"] += len(np.unique(block["life"]))


def _policies(rng, lives, numbered, several=0.2):
    """Columns for policies issued in the twenty years before the accounts open, a life's together."""
    counts = np.where(rng.random(lives) < several, rng.choice([2, 3, 4], lives, p=[0.7, 0.2, 0.1]), 1)
    life = np.repeat(np.arange(lives), counts)
    size = len(life)
    first_issue = rng.integers(1, 7_300, lives)
    born = first_day(1) - first_issue - (rng.triangular(20, 38, 55, lives) * 365.25).astype(int)
    is_first = np.diff(life, prepend=-1) > 0
    issued = first_day(1) - np.where(
        is_first, first_issue[life], 1 + rng.random(size) * (first_issue[life] - 1)
    ).astype(int)
    plan = rng.choice(len(PLANS), size, p=_PLAN_SHARES)
    # One lone policy in twenty under a surplus treaty is within the retention, and so is not ceded at all.
    retained = (counts[life] == 1) & (plan < 3) & (rng.random(size) < 0.05)
    face = np.where(retained, RETENTION // 2, rng.choice(_FACES, size) + rng.integers(0, 10, size) * 1_000)
    return {
        "number": 10_000_000 + numbered + np.arange(size),
        "life": 10_000_000 + numbered + life,
        "born": born[life],
        "female": (rng.random(lives) < 0.45)[life],
        "preferred": (rng.random(lives) < 0.35)[life],
        "rating": rng.choice([0, 2, 4], size, p=[0.94, 0.04, 0.02]),
        "extra": rng.random(size) < 0.02,
        "issued": issued,
        "plan": plan,
        "face": face,
        "cessions": np.where(retained, 0, _PLAN_CESSIONS[plan]),
    }


def _rows(block, chosen):
    return {name: column[chosen] for name, column in block.items()}


def _labelled(prefix, numbers):
    return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")


def _about(block):
    return {"company": pa.repeat(COMPANY, len(block["number"])), "policy_id": _labelled("P", block["number"])}


def _policy_columns(block):
    age = (block["issued"] - block["born"]).astype(int) / 365.25
    premium_cents = (block["face"] * (0.12 + 0.008 * 1.1**age)).astype(int) + 6_000
    cents = pc.utf8_lpad(pa.array(premium_cents % 100).cast(pa.string()), 2, "0")
    return _about(block) | {
        "life_id": _labelled("L", block["life"]),
        "name": _NAMES.take(block["life"] % len(_NAMES)),
        "birth_date": block["born"],
        "sex": pa.array(["M", "F"]).take(block["female"].astype(int)),
        "risk_class": pa.array(["STD", "PREF"]).take(block["preferred"].astype(int)),
        "plan": pa.array(list(PLANS)).take(block["plan"]),
        "issue_date": block["issued"],
        "face_amount": block["face"],
        "annual_premium": pc.binary_join_element_wise(_labelled("", premium_cents // 100), cents, "."),
        "table_rating": pa.array(block["rating"], mask=block["rating"] == 0),
        "flat_extra": pa.array([None, "2.50"]).take(block["extra"].astype(int)),
        "flat_extra_years": pa.array([None, 5]).take(block["extra"].astype(int)),
    }


def _transactions(block, kind, days, new_face=None, reported=None):
    size = len(block["face"])
    return _about(block) | {
        "type": pa.repeat(kind, size),
        "effective_date": np.broadcast_to(days, size).copy(),
        "amount": (block["face"] * new_face).astype(int) if new_face else pa.nulls(size, pa.int64()),
        "reported_date": pa.nulls(size, pa.date32()) if reported is None else reported,
    }


def _write_history(files, rng, block):
    """Before the accounts open, 3% of policies were reduced and 2% lapsed and were reinstated."""
    draw, days_old = rng.random(len(block["face"])), (first_day(1) - block["issued"]).astype(int)
    days = block["issued"] + (rng.random(len(draw)) * (days_old - 60)).astype(int)
    days += days.astype(int) % 2
    reduced, lapsed = (days_old > 365) & (draw < 0.03), (days_old > 365) & (draw > 0.98)
    for chosen, kind, later, new_face in (
        (reduced, "face_change", 0, 0.8),
        (lapsed, "lapse", 0, None),
        (lapsed, "reinstatement", 45, None),
    ):
        files.write("book/transactions.csv", _transactions(_rows(block, chosen), kind, days[chosen] + later, new_face))


def _news_days(rng, arrives):
    """When each thing happened, and when it was reported, given the quarter in which it arrives."""
    size = len(arrives)
    happens = arrives - np.where(rng.random(size) < _LATE, rng.integers(1, 4, size), 0)
    into_quarter = rng.integers(0, 90, size)
    return first_day(happens) + into_quarter, first_day(arrives) + into_quarter


def _write_news(files, rng, block, quarters):
    """A policy has news at most once."""
    rate = _LAPSE + _FACE_CHANGE + _DEATH
    arrives = 1 + (rng.random(len(block["face"])) / rate).astype(int)
    for number in range(1, quarters + 1):
        news = _rows(block, arrives == number)
        days, reported = _news_days(rng, np.full(len(news["face"]), number))
        days = np.maximum(days, news["issued"] + 1)
        # The history is on even days, so late news from before the accounts opened can't repeat one of its records.
        days += (days < first_day(1)) * (1 - days.astype(int) % 2)
        news |= {"day": days, "reported": reported}
        kind = rng.choice(3, len(days), p=np.array([_LAPSE, _FACE_CHANGE, _DEATH]) / rate)
        lapses, changes, deaths = (_rows(news, kind == one) for one in range(3))
        folder = f"news/{quarter(number)}"
        for rows, name, new_face in ((lapses, "lapse", None), (changes, "face_change", 0.75)):
            files.write(
                f"{folder}/transactions.csv", _transactions(rows, name, rows["day"], new_face, rows["reported"])
            )
        claims = {"claim_id": _labelled("C", deaths["number"]), "date_of_death": deaths["day"]}
        claims |= {"status": pa.repeat("paid", len(deaths["day"])), "status_date": deaths["reported"]}
        files.write(f"{folder}/claims.csv", _about(deaths) | claims)


class _Files:
    """CSV files that grow a block at a time."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.open = folder, stack, {}

    def write(self, name, columns):
        if name not in self.open:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            self.open[name] = self.stack.enter_context((self.folder / name).open("wb"))
            self.open[name].write(f"{','.join(columns)}\n".encode())
        csv.write_csv(pa.table(columns), self.open[name], csv.WriteOptions(include_header=False, quoting_style="none"))


def write_crowd(folder, company, policies, lives):
    """A company of its own whose policies, issued a fortnight apart, are dealt among so many lives."""
    rows = ["company,policy_id,life_id,birth_date,sex,risk_class,plan,issue_date,face_amount"]
    for n in range(policies):
        issued = first_day(1) - 14 * (policies - n) + 60
        rows.append(f"{company},P{n},L{n % lives},1975-03-01,M,STD,T20,{issued},{150_000 + n * 100}")
    (terms.write_company(folder, company) / "policies.csv").write_text("\n".join(rows) + "\n")
    return folder
