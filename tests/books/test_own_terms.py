"""A treaty's terms and the company's words, as one of its reinsurers is told them."""

import tomllib

import pytest

from tests import small_book
from treatybook.books.explain.own_terms import own_terms
from treatybook.books.query.own_shares import OwnShares
from treatybook.terms.company import Company
from treatybook.terms.programme import Programme, shares_listed
from treatybook.terms.treaty import Treaty

TREATY = """
treaty = { code = "YRT", company = "OAK", basis = "yrt" }
reinsurers = [{ code = "FIRST", share_pct = 70 }, { code = "GONE", name = "Gone & Co", share_pct = 30 }]
cover = { method = "surplus" }
premium = { rates = "early" }

[[amendments]]
effective = 2021-01-01
applies_to = "new_business"
reinsurers = [{ code = "FIRST", share_pct = 70 }, { code = "FIRST-2", share_pct = 30 }]
premium = { rates = "middle" }

[[amendments]]
effective = 2022-01-01
applies_to = "all"
premium = { policy_fee = 11 }

[[amendments]]
effective = 2023-01-01
applies_to = "at_once"
reinsurers = [{ code = "FIRST", share_pct = 70 }, { code = "LAST", share_pct = 30 }]

[[amendments]]
effective = 2024-01-01
applies_to = "all"
premium = { rates = "late" }
"""


def own(reinsurer):
    treaty = Treaty.model_validate(tomllib.loads(TREATY))
    keys = {share: key for key, share in enumerate(shares_listed([treaty]), 1)}
    company = Company.model_validate(tomllib.loads(small_book.COMPANY))
    programme = Programme(company, (treaty,), {}, keys, rules_version=1)
    ours = {share: key for share, key in keys.items() if share.reinsurer == reinsurer}
    return OwnShares(programme, reinsurer, ours, [programme])


@pytest.mark.parametrize(
    ("reinsurer", "told"),
    [
        ("FIRST", {"table early", "middle", "fee of 11", "late", "70%"}),
        ("GONE", {"table early", "fee of 11", "30%"}),
        ("FIRST-2", {"middle", "fee of 11", "30%"}),
        ("LAST", {"table early", "middle", "fee of 11", "late", "30%"}),
    ],
)
def test_a_reinsurer_is_told_the_terms_that_reach_its_business(reinsurer, told):
    text = " ".join(own_terms(own(reinsurer), "YRT").values())
    assert {one for one in ("table early", "middle", "fee of 11", "late", "70%", "30%") if one in text} == told
    assert "another" not in text


@pytest.mark.parametrize(
    ("reinsurer", "written", "shown"),
    [
        ("LAST", "gone & co, GONE and gone_fee", "another reinsurer, another reinsurer and another_reinsurer_fee"),
        ("LAST", "FIRST, in its first year, is foregone", "another reinsurer, in its first year, is foregone"),
        ("FIRST", "FIRST and FIRST-2", "FIRST and another reinsurer"),
        ("FIRST-2", "FIRST and FIRST-2", "another reinsurer and FIRST-2"),
    ],
)
def test_free_text_names_no_other_reinsurer(reinsurer, written, shown):
    assert own(reinsurer).discreet(written) == shown
