"""A statement as its reinsurer's own users download it.

The one that the company sends has a pool's whole figures where a worksheet, a stop loss or a catastrophe cover is
shared. This one has only the reinsurer's part of them, and no seal, which is of all the company's accounts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.own_shares import HELD, OwnShares
from treatybook.core.columns import Array, Columns, texts
from treatybook.core.periods import Period, as_date
from treatybook.reports.account import Account, Stored
from treatybook.reports.layout import Cell, Note, Report, Section, Table, amount
from treatybook.reports.spool import Spool
from treatybook.reports.statement import statement
from treatybook.reports.tied import ShortListings, read_period
from treatybook.rules.closed import TreatyLines
from treatybook.terms.treaty import Treaty

_SECTIONS = ("Account", "Settlement", "Exhibit", "Claims", "Cessions held", "Profit commission")
_PERIODS_LISTED = 12


def _notes(own: OwnShares, treaty: str, in_full: bool, lines: Columns) -> Array:
    return texts(own.note(treaty, *one, in_full) for one in zip(lines["item"], lines["note"], strict=True))


@dataclass(frozen=True, eq=False)
class _OwnAccount(Account):
    own: OwnShares
    sees_worksheets: bool

    @property
    def treaty(self) -> Treaty | None:
        if (treaty := super().treaty) is None:
            return None
        header = treaty.header.model_copy(update={"name": self.own.discreet(treaty.header.name)})
        return treaty.model_copy(update={"header": header})

    @cached_property
    def holds(self) -> list[str]:
        return [HELD] * bool(Account(self.tied, self.share_key).holds)

    @cached_property
    def listings(self) -> ShortListings:
        """Why a cession is held may be told with the pool's figures."""
        listings = Account(self.tied, self.share_key).listings
        found = listings.exceptions
        told = np.where(found.code == "held", "It could not be priced.", texts(map(self.discreet, found.message)))
        return listings._replace(exceptions=found.replace(message=told))

    def stored(self, kind: type[Stored], period: Period | None = None) -> Stored:
        rows = super().stored(kind, period)
        if kind is TreatyLines:
            return rows.replace(note=_notes(self.own, self.share.treaty, self.sees_worksheets, rows))
        return rows

    def name_of(self, share_key: int) -> str:
        return "another reinsurer"

    def discreet(self, note: str) -> str:
        return self.own.discreet(super().discreet(note))


def _parts(account: _OwnAccount) -> Iterator[Section]:
    tables = []
    for sheet in account.worksheets:
        rows: list[list[Cell]] = [
            [
                one.name,
                one.status.capitalize(),
                account.discreet(part.line.title),
                as_date(one.due_day),
                amount(part.owed_cents),
            ]
            for one in sheet.periods[-_PERIODS_LISTED:]
            for part in sheet.parts(one)
        ]
        columns = ["Period", "Status", "Line", "Dated", "This reinsurer's part"]
        tables += [Table(account.discreet(sheet.name), columns, rows)] * bool(rows)
    if tables:
        note = Note("These are the latest periods. A positive amount is owed by the ceding company.")
        yield Section("Worksheets", [*tables, note])


def _report(account: _OwnAccount, spool: Spool | None) -> Report:
    whole, in_full = statement(account, spool), account.sees_worksheets
    sections = [one for one in whole.sections if one.sheet in _SECTIONS or (in_full and one.sheet == "Worksheets")]
    return replace(
        whole,
        footer=f"Amounts in {account.currency}",
        sections=sections if in_full else [*sections, *_parts(account)],
        grids=whole.grids if in_full else (),
    )


def write_own_statement(closed: ClosedPeriod, own: OwnShares, share_key: int, in_full: bool, path: Path) -> Path:
    """For a period that the account has a statement for. The path ends in .pdf or .xlsx."""
    treaty = closed.programme.shares[share_key].treaty
    with TemporaryFile() as file:
        spool = Spool(file, share_key) if path.suffix == ".xlsx" else None

        def keep(listing: str, rows: Columns) -> None:
            assert spool
            rows = rows.take(rows["share_key"] == share_key)
            if listing == "ledger" and (whole := rows["certificate"] == "").any():
                notes = np.array(rows["note"], object)
                notes[whole] = _notes(own, treaty, in_full, rows.take(whole))
                rows = rows.plus(note=notes)
            spool.add(listing, rows)

        report = _report(_OwnAccount(read_period(closed, *[keep] * bool(spool)), share_key, own, in_full), spool)
        if spool:
            from treatybook.reports.workbook import write_workbook

            write_workbook(report, path)
        else:
            from treatybook.reports.printing import write_pdf

            write_pdf(report, path)
    return path
