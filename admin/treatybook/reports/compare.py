"""A comparison of terms as a PDF and a workbook, with its tables as CSV."""

from pathlib import Path

from treatybook.books.query.rows import as_csv, heading, without_empty_month
from treatybook.books.whatif.compare import TABLES, Comparison
from treatybook.core.columns import Columns
from treatybook.core.periods import as_date
from treatybook.core.text import as_label
from treatybook.reports.files import whole_folder, write_whole
from treatybook.reports.layout import Cell, Element, Facts, Listing, Note, Report, Section, Table, amount
from treatybook.reports.printing import write_pdf
from treatybook.reports.workbook import write_workbook
from treatybook.studies.findings import Chart

_METHOD = (
    "Each period was closed again under the other terms, as if they had held from the start, with the records that "
    "its real close knew and the same billing rules. Amounts are positive where the company pays, so a negative "
    "difference in net cost is a saving. Net cost is what was posted: it leaves out claims outstanding, profit "
    "commission not yet final, and the reserves that a coinsurer holds. One history's claims are a small sample, "
    "and terms that were cheaper here need not be cheaper on average."
)
_MOST_BARS = 12


def write_comparison(comparison: Comparison, folder: Path) -> list[Path]:
    """All the files or none; the PDF is first."""
    report = _report(comparison)
    with whole_folder(folder) as drafts:
        files = [write_pdf(report, drafts / "comparison.pdf"), write_workbook(report, drafts / "comparison.xlsx")]
        has_months = comparison.periods[-1].length == "month"
        for name in (name for name in TABLES if name != "months" or has_months):
            files.append(write_whole(drafts / f"comparison-{name}.csv", b"".join(as_csv([comparison.table(name)]))))
    return [folder / file.name for file in files]


def _report(comparison: Comparison) -> Report:
    company, summary = comparison.company, comparison.table("summary")
    net = next(summary.take(summary["line"] == "net_cost").rows())
    labels = {"actual": "Actual net cost", "alternative": "Under the other terms", "difference": "Difference"}
    blocks: list[Element] = [
        Facts([(label, amount(net[f"{side}_cents"])) for side, label in labels.items()], key=True),
        *(Note(f"{what}: {how}.") for what, how in comparison.changes or [("No change", "these are the real terms")]),
        _table("In all", summary),
        _chart(comparison),
        Note(_METHOD),
    ]
    return Report(
        title=f"{company.name} under other terms",
        subtitle=f"{comparison.span}, in {company.header.currency}",
        header=f"{company.code}: comparison of terms",
        footer="A comparison only. Nothing here is owed or was posted.",
        dated=as_date(comparison.periods[-1].last_day),
        sections=[
            Section("Summary", blocks),
            Section("Treaties", [_table("By treaty and reinsurer", comparison.table("treaties"))]),
            Section("Years", [_table("By year posted", comparison.table("years"))]),
        ],
        listings=[Listing("Items", [without_empty_month(comparison.table("items"))])],
    )


def _chart(comparison: Comparison) -> tuple[Chart]:
    period = "quarter" if len({one.within("quarter") for one in comparison.periods}) <= _MOST_BARS else "year"
    rows = comparison.table(f"{period}s")
    rows = rows.take(rows["line"] == "net_cost")
    series = {"Actual": rows["actual_cents"] / 100, "Other terms": rows["alternative_cents"] / 100}
    return (Chart("bar", f"Net cost by {period}", list(map(str, rows[period])), series),)


def _table(title: str, rows: Columns) -> Table:
    def cell(name: str, value: int | str) -> Cell:
        return amount(int(value)) if name.endswith("_cents") else as_label(str(value)) if name == "line" else str(value)

    cells = [[cell(name, value) for name, value in row.items()] for row in rows.rows()]
    totals = [at for at, line in enumerate(rows["line"]) if line == "net_cost"]
    return Table(title, [as_label(heading(name)) for name in rows.names], cells, totals)
