"""A formula that fails for one policy stops the close, or holds that policy, and nothing is lost."""

import pytest

from tests.books.explain.arithmetic import check_explanation
from tests.rules.cessions import Cessions, insured, surplus
from treatybook.core.problems import Refused

# 500,000 on a policy of 750,000, and not known on one of 500,000.
FAILING = "125_000_000_000 / ({} - 500_000)"
POLICIES = [
    insured("sound", "T"),
    insured("before", "T", 750_000, "2019-04-01", life_id="L"),
    insured("fails", "T", 500_000, life_id="L"),
    insured("after", "T", 750_000, "2021-04-01", life_id="L"),
]
CASES = {
    "cede": ("face", lambda text: surplus("T", cover={"method": "formula", "cede": text}), ["fails", "after"]),
    "binding_limit": (
        "original_face",
        lambda text: surplus("T", cover={"binding_limit": f"9 * {text}"}),
        ["fails", "after"],
    ),
    "when": ("original_face", lambda text: surplus("T", cover={"when": f"{text} > 0"}), ["fails", "after"]),
    "at_risk": ("face", lambda text: surplus("T", premium={"at_risk": text}), ["fails"]),
    "amount": (
        "face",
        lambda text: surplus("T", charges=[{"name": "fee", "family": "premiums", "amount": text}]),
        ["fails"],
    ),
}


@pytest.mark.parametrize(
    "key", [pytest.param(key, marks=[pytest.mark.slow] * (key not in ("cede", "at_risk"))) for key in CASES]
)
def test_it_is_named_held_and_billed_once_it_is_mended(tmp_path, key):
    name, written, held = CASES[key]
    book = Cessions(tmp_path, [written(FAILING.format(name))], policies=POLICIES)
    with pytest.raises(Refused) as refused:
        book.close("2025Q2")
    said = str(refused.value)
    assert f"{key} = " in said
    assert "fails, since the formula divides by zero" in said
    assert f"Needed for policy fails. For fails it read {name} = 500,000.00" in said

    book.close("2025Q2", hold_errors=True)
    assert [one["policy_id"] for one in POLICIES if not book.billed(one["policy_id"])] == held
    listed = book.books.listing("exceptions", "2025Q2")
    assert sorted(listed[listed.code == "held"].policy_id) == sorted(held)
    check_explanation(book.books.explain("fails"))

    book.load(amend=True, treaties=[written("500_000")])
    book.close("2025Q3")
    assert book.billed("fails") == {"2025-04-01": "1000.00"}
    assert book.billed("after")
    assert book.verifies()
    check_explanation(book.books.explain("fails"))


@pytest.mark.slow
def test_a_policy_corrected_after_it_was_held_is_billed_only_since_the_accounts_began(tmp_path):
    book = Cessions(tmp_path, [CASES["cede"][1](FAILING.format("face"))], policies=POLICIES[2:3])
    book.close("2025Q2", hold_errors=True)
    assert book.books.certificates().empty
    assert "not_shared_out" in set(book.books.exceptions().code)
    book.load(amend=True, policies=[POLICIES[2] | {"face_amount": 750_000}])
    assert book.close("2025Q3").billed("fails") == {"2025-04-01": "1000.00"}


@pytest.mark.parametrize(
    ("premium", "why"),
    [
        ({"rated": "rate - 1"}, "it is below the standard rate"),
        ({"at_risk": "face ^ 3"}, "its value is too large to be real"),
        ({"at_risk": 'TABLE("two", 40, 99)'}, "table two has no cell"),
    ],
)
@pytest.mark.slow
def test_a_value_that_cannot_be_meant_is_a_failure(tmp_path, premium, why):
    with pytest.raises(Refused, match=f"fails, since {why}"):
        Cessions(tmp_path, [surplus("T", premium)], policies=POLICIES[:1]).close("2025Q2")
