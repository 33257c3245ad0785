"""A charge that is given a new name after it was posted."""

from tests.rules.cessions import Cessions, insured, surplus
from tests.rules.small_book import claim


def test_one_on_a_death_is_reversed_and_billed_again_with_nothing_more_recovered(tmp_path):
    def terms(name):
        return [surplus("T", charges=[{"name": name, "family": "benefits", "amount": "100", "due": "death"}])]

    book = Cessions(tmp_path, terms("handling"), policies=[insured("1", "T")], claims=[claim("1", "2025-02-01")])
    book.close("2025Q1").load(amend=True, treaties=terms("claim_fee"))
    book.close("2025Q2")
    assert [book.posted(item).get("2025Q2") for item in ("handling", "claim_fee")] == ["100.00", "-100.00"]
    assert book.books.listing("claims", "2025Q2").posted_this_quarter.tolist() == [0]
