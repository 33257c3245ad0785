"""A report as a PDF."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from treatybook.reports.charts import WIDTH, bar_chart, line_chart
from treatybook.reports.layout import Element, Facts, Note, Report, Table, Verdict, Workings
from treatybook.reports.pdf import Document
from treatybook.studies.findings import Chart


def write_pdf(report: Report, path: Path) -> Path:
    document = Document(
        report.title, report.subtitle, header=report.header, footer=report.footer, is_draft=report.is_draft
    )
    for section in report.sections:
        if section.new_page:
            document.page_break()
        add_blocks(document, section.blocks)
    return document.write(path)


def add_blocks(document: Document, blocks: Iterable[Element]) -> None:
    for block in blocks:
        if isinstance(block, Table | Facts) and block.title:
            document.heading(block.title)
        match block:
            case Table():
                frame = pd.DataFrame(list(block.rows), columns=list(block.columns), dtype=object)
                document.table(frame, totals=block.totals, subtotals=block.subtotals, empty=block.empty)
            case Workings():
                document.heading(block.title, room=190)
                document.paragraph(block.lead)
                document.workings(block.columns, block.lines)
            case Facts():
                (document.key_figures if block.key else document.facts)(block.facts)
            case Verdict():
                document.verdict(block.text)
            case Note():
                document.note(block.text)
            case _:
                document.chart(*(drawing(chart, WIDTH / len(block), 165) for chart in block))


def drawing(chart: Chart, width: float = WIDTH, height: float = 190) -> Any:
    draw = bar_chart if chart.kind == "bar" else line_chart
    series: Mapping[str, Any] = {name: list(figures) for name, figures in chart.series.items()}
    labels = chart.x_label, chart.y_label
    return draw(chart.title, list(chart.x), series, x_label=labels[0], y_label=labels[1], width=width, height=height)
