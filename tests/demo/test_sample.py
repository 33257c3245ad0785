"""The sample book is what its factories make."""

import tomllib

from tests.support import read_csv
from treatybook.fixtures.demo import BOOK
from treatybook.fixtures.markets import MARKETS, SURVIVORSHIP
from treatybook.fixtures.sample import COLUMNS, write_records


def test_the_factories_reproduce_the_committed_book(tmp_path):
    write_records(tmp_path)
    for name in COLUMNS:
        assert read_csv(tmp_path / f"{name}.csv") == read_csv(BOOK / f"{name}.csv"), (
            "run python -m treatybook.fixtures.sample"
        )


def test_the_products_are_priced_as_the_companies_define_them():
    for market in MARKETS:
        plans = tomllib.loads((BOOK / "companies" / f"{market.company}.toml").read_text(encoding="utf-8"))["plans"]
        defined = {code: (plan["kind"], plan.get("years"), plan.get("premium_years")) for code, plan in plans.items()}
        sold = [*market.products, *[SURVIVORSHIP] * bool(market.couples)]
        assert defined == {one.code: (one.kind, one.years, one.premium_years) for one in sold}
