"""A reconciliation as a workbook: the bridge, how the file was read, and the differences."""

from pathlib import Path

from treatybook.books.reconcile.differences import Bridge
from treatybook.books.reconcile.run import Reconciliation
from treatybook.core.periods import as_date
from treatybook.core.text import as_label
from treatybook.reports.layout import Element, Listing, Note, Report, Section, Table, Verdict, amount
from treatybook.reports.workbook import write_workbook

_MEASURES = {
    "amount": "amounts billed",
    "claims": "claims",
    "ceded_amount": "amounts ceded",
    "amount_at_risk": "amounts at risk",
}


def write_reconciliation(result: Reconciliation, path: Path) -> Path:
    blocks: list[Element] = [Verdict(result.verdict), *(_bridge(bridge) for _, bridge in result.parts)]
    blocks += map(Note, result.notes)
    report = Report(
        title=f"Reconciliation, {result.period}",
        subtitle=f"{result.file.name} against our books",
        header="",
        footer=f"Each difference is ours less theirs. The tolerance is {result.tolerance:,.2f} a policy.",
        dated=as_date(result.period.last_day),
        sections=[Section("Bridge", blocks)],
        listings=[Listing("Differences", [result.differences])],
    )
    return write_workbook(report, path)


def _bridge(steps: Bridge) -> Table:
    measure = steps.measure[0]
    title = f"{steps.company[0]}: {_MEASURES.get(measure, as_label(measure).lower())}, in {steps.currency[0]}"
    rows = [
        (as_label(row["step"]), as_label(row["cause"]), row["count"], amount(row["amount_cents"]))
        for row in steps.rows()
    ]
    return Table(title, ("Step", "Likely cause", "Count", "Amount"), rows, totals=(0, -1))
