"""A report's sections as a page's blocks, so that the page says just what the PDF does."""

from collections.abc import Iterator

from treatybook.reports import layout
from treatybook.web.forms import Prose
from treatybook.web.page import Block, Table


def blocks_of(report: layout.Report) -> Iterator[Block]:
    for section in report.sections:
        for number, element in enumerate(section.blocks, 1):
            name = f"{section.sheet.lower().replace(' ', '_')}_{number}"
            match element:
                case layout.Table(title, columns, rows, totals, subtotals, empty):
                    labels = {f"column_{at}": heading for at, heading in enumerate(columns, 1)}
                    cells = [dict(zip(labels, row, strict=True)) for row in rows]
                    strong = {at % len(rows) for at in (*totals, *subtotals) if rows}
                    yield Table(name, cells, empty, title, labels=labels, strong=strong)
                case layout.Facts(facts, title):
                    labels = {f"column_{at}": label for at, (label, _) in enumerate(facts, 1)}
                    row = dict(zip(labels, (value for _, value in facts), strict=True))
                    yield Table(name, [row], title=title or report.title, labels=labels)
                case layout.Verdict(text):
                    yield Prose(name, [text], style="notice")
                case layout.Note(text):
                    yield Prose(name, [text])
                case _:
                    raise TypeError(f"A page cannot show {type(element).__name__}")
