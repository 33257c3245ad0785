"""A record that changes nothing is listed, and so is one that is dated after the death. Routine ones are not."""

from datetime import date

import pytest

from tests.rules.cessions import insured, owed, surplus
from tests.rules.small_book import claim, transaction

MAY, JUNE, JULY = "2025-05-01", "2025-06-01", "2025-07-01"
# By policy: its transactions, and what is said of them. Those named "dies" die on 10 May.
STORIES = {
    "same face": ([("face_change", MAY, {"amount": 750_000})], "the face was 750,000.00 already"),
    "two faces": (
        [("face_change", MAY, {"amount": 1}), ("paid_up", MAY, {"amount": 500_000})],
        "the paid up of that day gives the face",
    ),
    "same rating": ([("rating_change", MAY, {"value": 0})], "had that rating already"),
    "same class": ([("class_change", MAY, {"value": "NS"})], "was in that class already"),
    "same extra": ([("flat_extra_change", MAY, {"amount": 2})], "had that flat extra already"),
    "no extra left": ([("flat_extra_change", MAY, {"amount": 3})], "ran out on 2023-04-01"),
    "paid up twice": ([("paid_up", MAY, {}), ("paid_up", JUNE, {})], "was paid up already"),
    "lapsed twice": ([("lapse", MAY, {}), ("lapse", JUNE, {})], "cover ended on 2025-05-01 (lapse)"),
    "lapsed twice, back": (
        [("lapse", MAY, {}), ("lapse", JUNE, {}), ("reinstatement", JULY, {})],
        "had lapsed already, on 2025-05-01",
    ),
    "back twice": (
        [("lapse", MAY, {}), ("reinstatement", JUNE, {}), ("reinstatement", JULY, {})],
        "no lapse since the reinstatement of 2025-06-01",
    ),
    "back too late": (
        [("lapse", MAY, {}), ("surrender", JUNE, {}), ("reinstatement", JULY, {})],
        "counts, though cover ended on 2025-06-01 (surrender). It undoes the lapse of 2025-05-01, so premiums are "
        "billed up to 2025-06-01",
    ),
    "two endings": ([("lapse", MAY, {}), ("surrender", MAY, {})], "cover ended on 2025-05-01 (surrender)"),
    "declined twice": ([("not_taken", MAY, {}), ("not_taken", JUNE, {})], "recorded already, on 2025-05-01"),
    "dies in grace": ([("lapse", MAY, {})], "within the days of grace"),
    "dies, dividend": ([("dividend", JUNE, {"amount": 5})], "cover ended on 2025-05-10 (death)"),
    "dies, renumbered": ([("renumber", JUNE, {"value": "X"})], "counts, though the life died on 2025-05-10"),
    "dies, accepted": ([], "was accepted on 2025-06-01, which counts, though the life died on 2025-05-10"),
    "overridden": ([], "a facultative row with other figures overrides it"),
    "never held": ([], "LATE has no part of the policy on any day of its cover"),
}
ROUTINE = [
    *(("account_value", day, {"amount": 100}) for day in (MAY, JUNE)),
    ("dividend", MAY, {"amount": 5}),
    ("lapse", JUNE, {}),
    ("reinstatement", JULY, {}),
]


@pytest.fixture(scope="module")
def rules():
    stories, placed = STORIES | {"routine": (ROUTINE, "")}, {"method": "facultative", "plans": ["T"]}
    offer = {"treaty": "FAC", "status": "accepted", "status_date": JUNE, "amount": 100_000}
    return owed(
        [
            surplus("T"),
            surplus("FAC", cover=placed),
            surplus("LATE", cover=placed, takeover={"effective": date(2026, 1, 1)}),
        ],
        plans={"T": {"kind": "universal_life"}},
        policies=[insured(name, "T", risk_class="NS", flat_extra=2, flat_extra_years=3) for name in stories],
        transactions=[
            *(transaction(name, kind, day, **more) for name, (rows, _) in stories.items() for kind, day, more in rows),
            transaction("never held", "lapse", MAY),
        ],
        claims=[claim(name, "2025-05-10") for name in stories if name.startswith("dies")],
        offers=[{"policy_id": name, **offer} for name in ("dies, accepted", "overridden", "routine")],
        facultative=[
            {"policy_id": name, "treaty": code, "amount": amount}
            for name, code, amount in (("overridden", "FAC", 5), ("routine", "FAC", 100_000), ("never held", "LATE", 5))
        ],
    )


def test_each_is_listed_once_with_its_reason(rules):
    for name, (_, why) in STORIES.items():
        (said,) = rules.exceptions(name)
        code = "dated_after_end" if "counts" in why else "death_in_grace" if "grace" in why else "no_effect"
        assert why in said and said.startswith(code), name


def test_routine_records_are_not(rules):
    assert rules.exceptions("routine") == []
