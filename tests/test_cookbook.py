"""Each recipe in the manual's cookbook, run on the figures in the table under it, gives that table's lines."""

import re
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import treaty
from treatybook.core.periods import Period, as_date
from treatybook.rules.accounts.worksheet_values import read_stored

PAGE = (Path(__file__).parent.parent / "docs" / "worksheets.md").read_text(encoding="utf-8")
RECIPES = dict(part.split("\n", 1) for part in PAGE.partition("## Cookbook")[2].split("\n### ")[1:])


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_gives_its_table(title):
    terms = tomllib.loads(re.search(r"(?s)```toml recipe\n(.*?)```", RECIPES[title])[1], parse_float=Decimal)
    text = RECIPES[title].replace(",", "").replace("−", "-")
    heading, _, *rows = (line.strip("|").replace("`", "").split("|") for line in re.findall(r"(?m)^\|.*", text))
    periods = [Period.named(name) for name in heading[1:]]
    table = {name.strip(): [cell.strip() for cell in cells] for name, *cells in rows}
    figures = [
        (name, str(as_date(period.first_day if kind == "rate" else period.last_day)), value)
        for name, kind in terms["figures"].items()
        for period, value in zip(periods, table.pop(name), strict=True)
    ]
    first, last = periods[0].split("quarter")[0].name, periods[-1].within("quarter").name
    owed = Owed([treaty("account", **terms)], last, accounts_from=first, figures=figures)
    assert not owed.misfits() and "refund" in table
    for name, cells in table.items():
        assert [read_stored(value) for _, value in owed.worksheet(name).values()] == [*map(read_stored, cells)], name
    assert owed.total("refund") == -sum(map(Decimal, table["refund"]))
