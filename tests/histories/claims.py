"""What a random claim may go on to: a benefit that differs, a contest, and more paid later."""

from datetime import timedelta
from random import Random

from tests.histories.terms import some


def with_sequels(rows, face, reinsurers):
    """The rows of one claim. It draws on its own stream, so the rest of the history is the same without it."""
    first, last = rows[0], rows[-1]
    rng = Random(f"{first['claim_id']} {first['status_date']}")

    def money(most):
        return f"{rng.uniform(0.01, most):.2f}"

    rng.choice(rows).update(some(rng, 0.3, benefit_due=money(face * 1.4), declined_contest=rng.choice(reinsurers)))
    if first["status"] != "pending" and rng.random() < 0.3:
        known = {name: first[name] for name in ("claim_id", "date_of_death", "status_date")}
        rows = [*rows, known | {"status": "pending"}]
    if last["status"] == "paid" and rng.random() < 0.5:
        known = {name: last[name] for name in ("claim_id", "date_of_death", "status")}
        later = {"status_date": last["status_date"] + timedelta(rng.choice([1, 100]))}
        rows = [*rows, known | later | some(rng, 0.4, amount_paid=money(face), expenses=money(8_000))]
    return rows
