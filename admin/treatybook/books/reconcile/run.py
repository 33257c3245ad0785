"""A reconciliation from start to end: whose the file is, and which of its rows count."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path

import numpy as np
from sqlalchemy import Connection

from treatybook.books.query.closed import closed_period
from treatybook.books.query.owners import owners_of
from treatybook.books.reconcile.differences import Bridge, comparisons
from treatybook.books.reconcile.sides import Sides
from treatybook.books.reconcile.theirs import KINDS, Theirs, Whose, read_theirs
from treatybook.core.codes import certificate_prefix
from treatybook.core.columns import Columns
from treatybook.core.items import Family, Item
from treatybook.core.periods import Period, parse_period
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.text import counted
from treatybook.intake.known import Known
from treatybook.store.terms import company_items, company_keys, last_source_key, read_company, share_keys
from treatybook.terms.layout import FileLayout
from treatybook.terms.programme import Share

_CALLED = {"premium": "a premium bordereau", "claims": "a claims bordereau", "inforce": "an in-force listing"}


@dataclass(frozen=True)
class Choices:
    company: str | None = None
    treaty: str | None = None
    reinsurer: str | None = None
    tolerance: Decimal = Decimal(0)
    kind: str | None = None
    sheet: str | None = None
    reverse_signs: bool = False


@dataclass
class Reconciliation:
    """Each difference is ours less theirs, so their total and the steps of the bridge add up to ours."""

    file: Path
    period: Period
    tolerance: Decimal
    parts: list[tuple[Columns, Bridge]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def differences(self) -> Columns:
        return Columns.stack(differences for differences, _ in self.parts)

    @property
    def verdict(self) -> str:
        count = sum(len(differences) for differences, _ in self.parts)
        return f"{counted(count, 'difference')}." if count else "No differences."

    @property
    def bridge(self) -> Bridge:
        return Bridge.stacked(bridge for _, bridge in self.parts)


def reconcile(connection: Connection, path: Path, period: Period, choices: Choices) -> Reconciliation:
    if choices.kind not in (None, *KINDS):
        raise Refused(Problem("is not a kind of listing", suggestion("", KINDS), value=choices.kind))
    choices = _by_file_name(connection, path, choices)
    owner, layout = _owner_and_layout(connection, path, choices)
    result = Reconciliation(path, period, choices.tolerance)
    parts, other_sheets = read_theirs(
        path, layout, choices.kind, _charges(connection, owner), Whose(owner, _known(connection))
    )
    if other_sheets:
        result.notes.append(f"Sheets of {path} not compared: {', '.join(other_sheets)}.")
    for theirs in parts:
        result.notes.append(
            f"{theirs.label} was read as {_CALLED[theirs.kind]}, using: {', '.join(theirs.columns.values())}."
        )
        if theirs.left_out:
            result.notes.append(f"Columns of {theirs.label} not compared: {', '.join(theirs.left_out)}.")
        result.notes += map(str, theirs.warnings)
        rows = _of_the_period(theirs, period, result.notes)
        if choices.reverse_signs and theirs.kind != "inforce":
            money = (name for name in theirs.columns if rows[name].dtype != object and name != "amount_at_risk")
            rows = rows.plus(**{name: -rows[name] for name in money})
        for code, part in _by_company(connection, theirs, rows, owner, choices):
            closed = closed_period(connection, period, code)
            _check_currency(theirs, part, closed.programme.company.header.currency)
            only = {"treaty": choices.treaty, "reinsurer": choices.reinsurer}
            sides = Sides(closed, theirs, part, only, any(one.kind == "claims" for one in parts))
            result.parts += comparisons(sides, int(choices.tolerance * 100))
            result.notes += [note for note in sides.notes if note not in result.notes]
    return result


def _charges(connection: Connection, company: str | None) -> list[Item]:
    """The premiums and allowances that treaties declare for themselves."""
    items = (item for key in company_keys(connection, company).values() for item in company_items(connection, key))
    return [item for item in items if item.family in (Family.premiums, Family.allowances)]


def _known(connection: Connection) -> Known:
    """The currencies and codes that the file may have."""
    currencies, codes, last_source = {}, dict[tuple[str, str], set[str]](), last_source_key(connection)
    for code, key in company_keys(connection).items():
        currencies[code] = read_company(connection, key, last_source).header.currency
        shares = share_keys(connection, key)
        codes |= {(code, name): {getattr(share, name) for share in shares} for name in Share._fields}
    return Known(currencies, codes)


def _by_file_name(connection: Connection, path: Path, choices: Choices) -> Choices:
    """Our own statements are named for their account, which a sheet with no rows could not tell."""
    named = [
        (code, share)
        for code, key in company_keys(connection, choices.company).items()
        for share in share_keys(connection, key)
        if path.stem == "-".join(share)
    ]
    named = [one for one in named if one[0] == path.absolute().parent.name] or named
    if len(named) != 1 or choices.treaty or choices.reinsurer:
        return choices
    return replace(choices, company=named[0][0], **named[0][1]._asdict())


def _owner_and_layout(connection: Connection, path: Path, choices: Choices) -> tuple[str | None, FileLayout]:
    """Whose the file is, if that can be told without reading it."""
    keys, last_source = company_keys(connection, choices.company), last_source_key(connection)
    companies = {code: read_company(connection, key, last_source) for code, key in keys.items()}
    # A company's general layout is that of its own extracts, so it applies here only through a section for these.
    layouts = {code: one.layout for code, one in companies.items() if one.layout and one.layout.bordereau}
    claimants = [code for code, one in layouts.items() if one.bordereau and one.bordereau.claims_file(path.name)]
    owners = claimants or [code for code in owners_of(connection, choices.treaty or "") if code in keys] or list(keys)
    owner = owners[0] if len(owners) == 1 else None
    section = layouts[owner].bordereau if owner in layouts else None
    applies = owner and section and (owner in claimants or not section.files)
    layout = layouts[owner].of("bordereau") if owner and applies else FileLayout()
    return owner, layout.model_copy(update={"sheet": choices.sheet or (section.sheet if section and applies else None)})


def _of_the_period(theirs: Theirs, period: Period, notes: list[str]) -> Columns:
    rows = theirs.rows
    if not len(rows):
        return rows
    labels = rows["quarter"] if "quarter" in rows else np.full(len(rows), "", object)
    if period.length == "month" and "month" in rows:
        labels = np.where(rows["month"] == "", labels, rows["month"])
    others = []
    for text in set(labels.tolist()):
        try:
            stated = parse_period(text)
        except Refused:
            continue  # a form of their own, which says nothing against the row
        # An in-force listing is of the period's last day.
        if not (stated in period if theirs.kind != "inforce" else stated.last_month == period.last_month):
            others.append(text)
    wanted = ~np.isin(labels, others) if others else np.ones(len(rows), bool)
    if not wanted.any():
        message = f"is for {', '.join(sorted(others))}, not {period.name}"
        raise Refused(Problem(message, "Check --quarter.", theirs.label))
    if others:
        notes.append(f"Rows of {', '.join(sorted(others))} were left out: {int((~wanted).sum()):,}.")
    return rows.take(wanted)


def _by_company(
    connection: Connection, theirs: Theirs, rows: Columns, owner: str | None, choices: Choices
) -> Iterator[tuple[str, Columns]]:
    known = company_keys(connection)
    if "company" not in rows or not len(rows):
        owner = owner or _owner_by_account(connection, rows)
        if owner is None and len(rows):
            raise Refused(Problem("does not say whose it is", f"Give --company: {', '.join(known)}.", theirs.label))
        yield from ((code, rows) for code in ([owner] if owner else known))
        return
    named = sorted(set(rows["company"].tolist()))
    for code in named:
        if code not in known and (choices.company is None or choices.company not in named):
            remedy = f"{suggestion(code, known)} Their codes can be mapped under [layout.bordereau.codes]."
            row = int(rows["source_row"][rows["company"] == code][0])
            raise Refused(Problem("is not a company in these books", remedy, theirs.label, row, "company", code))
    wanted = [
        code for code in named if choices.company in (None, code) and _has_account(connection, known[code], choices)
    ]
    if not wanted:
        message = f"has no rows for that company, treaty and reinsurer: it is of {', '.join(named)}"
        raise Refused(Problem(message, "Check the options.", theirs.label))
    yield from ((code, rows.take(rows["company"] == code)) for code in wanted)


def _has_account(connection: Connection, company_key: int, choices: Choices) -> bool:
    shares = share_keys(connection, company_key)
    return not shares or any(
        choices.treaty in (None, one.treaty) and choices.reinsurer in (None, one.reinsurer) for one in shares
    )


def _owner_by_account(connection: Connection, rows: Columns) -> str | None:
    """The one company that has the treaty, or issued the certificate, of the first row that names one."""
    treaty, number = (next(filter(None, rows[name]), "") if name in rows else "" for name in ("treaty", "certificate"))
    owners = {
        code
        for code, key in company_keys(connection).items()
        for share in share_keys(connection, key)
        if share.treaty == treaty or number.startswith(certificate_prefix(*share))
    }
    return owners.pop() if len(owners) == 1 else None


def _check_currency(theirs: Theirs, rows: Columns, currency: str) -> None:
    for other in sorted(set(rows["currency"].tolist()) if "currency" in rows else ()):
        if other.upper() not in ("", currency):
            row = int(rows["source_row"][rows["currency"] == other][0])
            remedy = "Convert the amounts first."
            raise Refused(Problem(f"is not {currency}, the company's", remedy, theirs.label, row, "currency", other))
