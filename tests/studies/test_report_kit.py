from decimal import Decimal
from io import BytesIO

import pandas as pd
import pytest
from pypdf import PdfReader

from treatybook.core.problems import Refused
from treatybook.reports.charts import bar_chart, line_chart
from treatybook.reports.files import safe_name, whole_file, whole_folder
from treatybook.reports.pdf import Document

NAME = "Łukasz Σοφία Жанна <b>&amp;"


def statement():
    document = Document(NAME, "Second quarter", header="Head <i>", footer="Foot")
    document.key_figures([("Due", Decimal("-1234567.80"))])
    document.facts([("Name", "王")])
    document.table(pd.DataFrame({"Name": [NAME] * 150, "Amount": [Decimal("1000.50")] * 149 + [None]}), totals=[-1])
    return document


def pages(document):
    return [page.extract_text() for page in PdfReader(BytesIO(document.to_bytes())).pages]


def test_text_is_printed_as_given_and_headings_repeat():
    printed = pages(statement())
    assert len(printed) > 2
    assert all(NAME in page and "Amount" in page and "Head <i>" in page and "1,000.50" in page for page in printed)
    assert "-1,234,567.80" in printed[0] and "[U+738B]" in printed[0]


def test_the_same_content_gives_the_same_bytes():
    document = statement()
    first = document.to_bytes()
    Document("Другой").to_bytes()
    assert document.to_bytes() == statement().to_bytes() == first


def test_a_long_table_has_each_row_once_and_in_order():
    document = Document("Long")
    document.table(pd.DataFrame({"Policy": [f"P{number}" for number in range(500)]}), totals=[0, 250, -1])
    printed = [page.split() for page in pages(document)]
    assert all(words.count("Policy") == 1 for words in printed)
    assert [int(word[1:]) for words in printed for word in words if word[0] == "P" and word[1:].isdigit()] == [
        *range(500)
    ]


def test_a_wide_table_keeps_its_figures_whole():
    document = Document("Wide")
    document.table(pd.DataFrame([["word " * 900, *[Decimal("123456789012.34")] * 12]]))
    assert "".join(pages(document)).count("123,456,789,012.34") == 12


@pytest.mark.slow
@pytest.mark.parametrize("figures", [[], [0], [None], [5, 5], [-1e12, float("nan"), Decimal("0.01")], range(300)])
def test_awkward_figures_can_be_charted(figures):
    document = Document("Charts")
    x, series = range(len(figures)), {"a": figures, "b": [None] * len(figures)}
    for chart in (
        bar_chart("Bars", x, series),
        bar_chart("Stacks", x, series, stacked=True),
        line_chart("Lines", x, series),
    ):
        document.chart(chart)
    assert all(title in pages(document)[0] for title in ("Bars", "Stacks", "Lines"))


def test_safe_names():
    assert [safe_name(name) for name in ("ALDER-YRT", "Жизнь 2")] == ["ALDER-YRT", "Жизнь 2"]
    awkward = ["../x", "a/b", "a:b", "a\\b", "", ".", "..", "CON", "nul.txt", "x" * 300, "x" * 301, "a\n", "-a"]
    names = [safe_name(name) for name in awkward]
    assert len(set(names)) == len(names)
    assert not any(set(name) & set("/\\:\n") or name[0] in ".-" or len(name) > 120 or name in awkward for name in names)


def test_a_failure_leaves_what_was_there(tmp_path):
    kept = tmp_path / "kept.csv"
    kept.write_text("old")
    with pytest.raises(ZeroDivisionError), whole_file(kept) as draft:
        draft.write_text("new")
        raise ZeroDivisionError
    (tmp_path / "taken").mkdir()
    with pytest.raises(Refused), whole_folder(tmp_path) as drafts:
        (drafts / "kept.csv").write_text("new")
        (drafts / "taken").write_text("new")
    assert kept.read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["kept.csv", "taken"]
