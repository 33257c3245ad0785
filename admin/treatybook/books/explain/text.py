"""An explanation as text to read, as rows, and as plain data."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from decimal import Decimal
from itertools import groupby
from typing import Any

from treatybook.books.explain.account import AccountExplanation
from treatybook.books.explain.figures import Line, PolicyExplanation, Posted, Record, Step
from treatybook.books.explain.profit import Deficit
from treatybook.books.explain.worksheets import WorksheetExplanation, WorksheetPeriod
from treatybook.core.text import counted, words
from treatybook.terms.pool import OUTSIDE

SIGNS = "A positive amount is owed to the reinsurer, a negative one by it."


def steps_text(steps: Iterable[Step], indent: int) -> Iterator[str]:
    """The values stand in one column, each followed by its formula, its rule and its place."""
    for step in steps:
        value = step.value.rjust(max(48 - indent - len(step.name), len(step.value) + 2))
        head = " " * indent + step.name + value
        told = "  ".join(
            part for part in (step.formula and f"= {step.formula}", step.rule and f"({step.rule})") if part
        )
        yield f"{head}  {told}{'  ' * bool(told)}{step.source and f'[{step.source}]'}".rstrip()


def _record(record: Record) -> str:
    told = (
        record.says
        if record.kind not in ("policy", "facultative", "offer", "claim")
        else f"{record.kind} {record.says}"
    )
    return f"{told}{record.file and f'  [{record.source}]'}"


def policy_text(explained: PolicyExplanation) -> Iterator[str]:
    for coverage in explained.coverages:
        yield from ["", ""] * (coverage is not explained)
        yield from _coverage(coverage)


def _coverage(explained: PolicyExplanation) -> Iterator[str]:
    yield f"{explained.company} policy {explained.whose}{explained.name and f': {explained.name}'}"
    yield f"Life {' and '.join(explained.life_ids)}. {explained.cover}"
    if riders := [f"{one.coverage_id} ({words(one.benefit)})" for one in explained.riders]:
        yield f"This is the base coverage. Its riders follow it: {', '.join(riders)}."
    known = f" As known at the close of {explained.quarter}." if explained.quarter else ""
    yield f"Amounts are in {explained.currency}. {SIGNS}{known}"
    yield "\nRecords, by the period they were booked in"
    for record in explained.records:
        whose = f"on policy {record.whose}: " * (record.whose != explained.whose)
        yield f"  {record.booked_in}  {'(replaced) ' * (record.standing == 'replaced')}{whose}{_record(record)}"
    if explained.retention:
        yield "\nRetention and capacity at issue"
        yield from steps_text(explained.retention, 2)
    for split in explained.splits:
        yield f"\nSplit from {split.from_date} ({split.cause})"
        yield from steps_text(split.steps, 2)
        for one in split.holdings[1:]:
            if one.certificate == OUTSIDE:
                yield f"  {one.treaty} {one.party} carries {one.amount:,}, {OUTSIDE}"
            else:
                yield f"  Certificate {one.certificate} cedes {one.amount:,}"
    if explained.outstanding:
        yield "\nClaim outstanding, not yet posted"
        yield from steps_text(explained.outstanding, 2)
    if not explained.lines and not explained.adjustments:
        noun = "coverage" if explained.coverage_id or explained.riders else "policy"
        yield f"\nNothing is posted on this {noun}{f' in {explained.quarter}' if explained.quarter else ''}."
    for key, lines in groupby(
        explained.lines, lambda line: (line.quarter, line.treaty, line.reinsurer, line.effective_date)
    ):
        yield "\nPosted in {} under {} to {}, dated {}".format(*key)
        shown: set[Step] = set()
        for line in lines:
            yield from line_text(line, shown)
    for made in explained.adjustments:
        yield f"\nPosted in {made.quarter} under {made.treaty} to {made.reinsurer}, dated {made.effective_date}"
        yield from (f"  {made.item} {made.amount:,} ({made.reason})", f"    {made.note}")


def line_text(line: Line, shown: set[Step]) -> Iterator[str]:
    """Operands that a line above has shown, for the same cession and day, are not repeated."""

    def fresh(steps: list[Step]) -> Iterator[str]:
        yield from steps_text([step for step in steps[:-1] if step not in shown] + steps[-1:], 4)
        shown.update(steps)

    yield f"  {words(line.item)} {line.amount:,} ({line.reason})"
    for billed in line.billed:
        yield from fresh(billed.steps)
        name = "Settled in the opening position" if billed.quarter == "opening" else f"Billed in {billed.quarter}"
        yield from steps_text([Step(name, f"{billed.amount:,}")], 4)
    yield from fresh(line.steps)
    if line.billed:
        yield from steps_text([Step("Posted", f"{line.amount:,}", "owed less billed", line.true_up)], 4)
    for cause in line.causes:
        yield f"    Because of {cause.told}{cause.file and f'  [{cause.source}]'}"


def accounts_text(accounts: list[AccountExplanation]) -> Iterator[str]:
    """A worksheet is the whole pool's, so only its first reinsurer is given the workings."""
    for place, explained in enumerate(accounts):
        yield from [""] * (place > 0)
        yield from _account(explained, in_full=not place or accounts[place - 1].company != explained.company)


def _worksheet(sheet: WorksheetExplanation, reinsurer: str, in_full: bool) -> Iterator[str]:
    if sheet.left_out and in_full:
        first, count = sheet.left_out[0], counted(len(sheet.left_out), "other period")
        yield f"\n{sheet.name} has {count}, from {first}. Name one, as in --period {first}, or give --period all."
    for period in sheet.periods:
        posted = f", {'posted on' if period.status == 'final' else 'to be posted on'} {period.posting_date}"
        when = f"{period.first_date} to {period.last_date}{posted * (period.posting_date != period.last_date)}"
        if in_full or period.parts:
            yield f"\n{sheet.name} for {period.period} ({period.status}): {when if in_full else 'as above'}"
        yield from _workings(period) if in_full else ()
        if period.parts:
            yield f"  {reinsurer}'s part{', which is not yet posted' * (period.status != 'final')}"
            yield from steps_text(period.parts, 4)
        for restated in period.restatements if in_full else ():
            yield f"  Restated in {restated.quarter}"
            yield from (f"    {name} was {was} and became {now}" for name, (was, now) in restated.lines.items())
            yield from (f"    Because {cause}" for cause in restated.causes)


def _workings(period: WorksheetPeriod) -> Iterator[str]:
    yield from ["  It reads"] * bool(period.inputs)
    yield from steps_text(period.inputs, 4)
    yield "  Its lines, for the whole pool"
    for line in period.lines:
        paid = f"paid by the {line.paid_by}" if line.paid_by else ""
        yield from steps_text([Step(line.label, line.value or "not yet known", paid, source=line.clause)], 4)
        yield f"      {line.name} = {line.formula}"
        if line.working not in (line.formula, line.value):
            yield f"      {' ' * len(line.name)} = {line.working}"


def _account(explained: AccountExplanation, in_full: bool) -> Iterator[str]:
    yield f"{explained.company} treaty {explained.treaty} with {explained.reinsurer}, as closed in {explained.quarter}"
    yield f"Amounts are in {explained.currency}."
    yield from [f"This share is {OUTSIDE}, so its parts are not posted."] * explained.outside
    if explained.holds:
        yield f"\nHeld at the close of {explained.quarter}"
        yield from (f"  {hold}" for hold in explained.holds)
    for sheet in explained.worksheets:
        yield from _worksheet(sheet, explained.reinsurer, in_full)
    for period in explained.periods:
        yield f"\nProfit commission for {period.period} ({period.status})"
        yield from steps_text(period.steps, 2)
        if period.deficits:
            yield "  Deficit of" + "".join(f"{field.name:>16}" for field in fields(Deficit)[1:])
        for deficit in period.deficits:
            origin, *amounts = asdict(deficit).values()
            yield f"  {origin:10}" + "".join(f"{amount:>16,}" for amount in amounts)
        for restated in period.restatements:
            yield f"  Restated in {restated.quarter}"
            yield from (
                f"    {words(name)} was {was:,} and became {now:,}" for name, (was, now) in restated.figures.items()
            )
            yield from (f"    Because {cause}" for cause in restated.causes)
    if explained.rates and in_full:
        yield "\nRates that interest follows"
        yield from steps_text(explained.rates, 2)
    yield (
        f"\nPosted on the account as a whole. {SIGNS}"
        if explained.lines
        else "\nNothing is posted on the account as a whole."
    )
    left_out = {(sheet.name, period) for sheet in explained.worksheets for period in sheet.left_out}
    lines = [line for line in explained.lines if (line.worksheet, line.period) not in left_out]
    if passed := len(explained.lines) - len(lines):
        yield f"  This leaves out {counted(passed, 'line')} for the worksheets' other periods."
    for line in lines:
        what = f"{words(line.item)} {line.reference}".rstrip()
        yield f"  {line.quarter}  {what} {line.amount:,}, dated {line.effective_date} ({line.reason})"
        yield from [f"    {line.note}"] * bool(line.note)
        if line.billed:
            yield f"    Owed {line.owed:,} less {line.billed:,} billed before"


def _figure(value: str) -> Decimal | str:
    """A spreadsheet should get an amount as a number."""
    return Decimal(value.replace(",", "")) if re.fullmatch(r"-?[\d,]+\.\d+", value) else value


def _number(value: str) -> Decimal | str:
    """A worksheet's amounts may be whole."""
    return Decimal(value.replace(",", "")) if re.fullmatch(r"-?\d[\d,]*", value) else _figure(value)


def policy_rows(explained: PolicyExplanation) -> Iterator[dict[str, Any]]:
    """A row for each step."""
    for one in explained.coverages:
        yield from (row | {"coverage_id": one.coverage_id, "benefit": one.benefit} for row in _coverage_rows(one))


def _coverage_rows(explained: PolicyExplanation) -> Iterator[dict[str, Any]]:
    def rows(section: str, steps: Iterable[Step], **of: Any) -> Iterator[dict[str, Any]]:
        head = dict.fromkeys(("quarter", "treaty", "reinsurer", "item", "effective_date", "amount", "reason"))
        return ({"section": section, **head, **of, **asdict(step), "value": _figure(step.value)} for step in steps)

    yield from rows("record", (Step(one.kind, one.standing, one.says, "", one.source) for one in explained.records))
    yield from rows("retention", explained.retention)
    for split in explained.splits:
        yield from rows("split", split.steps, effective_date=split.from_date, reason=split.cause)
    yield from rows("outstanding", explained.outstanding)
    for line in explained.lines:
        key = {field.name: getattr(line, field.name) for field in fields(Posted)}
        yield from rows("billed", (Step(one.quarter, f"{one.amount:,}") for one in line.billed), **key)
        yield from rows("owed", line.steps, **key)
        yield from rows("cause", (Step(one.kind, "", one.told, "", one.source) for one in line.causes), **key)
    for made in map(asdict, explained.adjustments):
        yield from rows("adjustment", [Step(made["item"], f"{made['amount']:,}", made.pop("note"))], **made)


def account_rows(explained: AccountExplanation) -> Iterator[dict[str, Any]]:
    def row(
        section: str, when: str, name: str, value: Decimal | str, rule: str = "", formula: str = "", **more: str
    ) -> dict[str, Any]:
        whose = {"company": explained.company, "treaty": explained.treaty, "reinsurer": explained.reinsurer}
        return {
            **whose,
            "section": section,
            "period": when,
            "name": name,
            "value": value,
            "rule": rule,
            "formula": formula,
            **dict.fromkeys(("source", "worksheet", "label", "clause"), "") | more,
        }

    def steps(section: str, when: str, told: list[Step], **more: str) -> Iterator[dict[str, Any]]:
        return (row(section, when, s.name, _number(s.value), s.rule, s.formula, source=s.source, **more) for s in told)

    yield from (row("held", explained.quarter, "", "", hold) for hold in explained.holds)
    for sheet, one in ((each.name, one) for each in explained.worksheets for one in each.periods):
        yield from steps("input", one.period, one.inputs, worksheet=sheet)
        for worked in one.lines:
            what = worked.name, _number(worked.value), worked.formula, worked.working
            yield row("worksheet", one.period, *what, worksheet=sheet, label=worked.label, clause=worked.clause)
        yield from steps("part", one.period, one.parts, worksheet=sheet)
        for change in one.restatements:
            for name, (earlier, later) in change.lines.items():
                why = f"was {earlier}; in {change.quarter}: {'; '.join(change.causes)}"
                yield row("worksheet_restated", one.period, name, _number(later), why, worksheet=sheet)
    for period in explained.periods:
        yield from steps("profit", period.period, period.steps)
        yield from (row("deficit", period.period, one.origin, one.carried, "carried") for one in period.deficits)
        for restated in period.restatements:
            for name, (was, now) in restated.figures.items():
                yield row(
                    "restated", period.period, name, now - was, f"in {restated.quarter}: {'; '.join(restated.causes)}"
                )
    yield from steps("rate", "", explained.rates)
    for line in explained.lines:
        yield row("line", line.quarter, line.item, line.amount, line.reason, line.note, worksheet=line.worksheet)
