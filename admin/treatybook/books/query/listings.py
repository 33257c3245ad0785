"""A closed period of one company, as listings. Whatever is loaded later, they stay the same."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod, company_period
from treatybook.books.close.unpriced import ACCOUNT_HELD
from treatybook.books.query.adjustments import policies_of
from treatybook.books.query.by_benefit import BenefitTotals, accident_exhibit, benefit_totals
from treatybook.books.query.cessions import InForceRows, cession_rows, each_portfolio, in_policy_order
from treatybook.books.query.coverages import Names, OtherBenefits, names_of, other_benefits
from treatybook.books.query.endings import Passed, accounts_ending, passed_at
from treatybook.books.query.listing_rows import (
    AccountRows,
    DeficitRows,
    ExhibitRows,
    LedgerRows,
    MovementRows,
    PeriodClaims,
    PeriodExceptions,
    ProfitRows,
    WorksheetRows,
)
from treatybook.books.query.parties import (
    Parties,
    PeriodParties,
    certificates,
    parties_in,
    period_columns,
    share_keys_of,
)
from treatybook.books.query.rows import DECIMAL_PLACES, EMPTY, named
from treatybook.books.query.waiver_claims import WaiverClaims, waiver_claims
from treatybook.books.query.worksheets import StatedWorksheet, stated_worksheets
from treatybook.core.codes import Cause, Movement, Reason
from treatybook.core.columns import BLANK, Array, Columns, match, picked, texts
from treatybook.core.money import round_cents
from treatybook.core.periods import Period
from treatybook.core.progress import tracked
from treatybook.formulas.figures import Unit
from treatybook.rules.accounts.worksheet_values import as_stored, read_stored
from treatybook.rules.ceding.portfolio import CESSION, Portfolio
from treatybook.rules.closed import (
    ClaimPositions,
    Deficits,
    ExhibitLines,
    HeldCessions,
    HeldTerms,
    ProfitStatements,
    StatementLines,
    TreatyLines,
)
from treatybook.rules.exceptions.findings import RULE_CORRECTED, Exceptions
from treatybook.rules.posting.register import Entries
from treatybook.rules.pricing.lines import Lines
from treatybook.rules.pricing.unearned import unearned_premiums
from treatybook.store.bulk import Rows
from treatybook.store.exceptions import read_exceptions
from treatybook.store.ledger import LINES_A_READ, period_lines, read_closed
from treatybook.store.records import batches
from treatybook.store.register import period_entries
from treatybook.store.scratch import is_drafted
from treatybook.terms.catalogue import numbers_due
from treatybook.terms.clause import Due
from treatybook.terms.programme import Programme
from treatybook.terms.succession import succeeded, successions
from treatybook.terms.worksheet import Line

OfAccounts = TypeVar("OfAccounts", bound=Parties)


Watch = Callable[[Portfolio, InForceRows, int], None]


class ClosedPeriod:
    """Long listings come in pieces."""

    def __init__(self, connection: Connection, closed: CompanyPeriod, previewed: Exceptions | None = None) -> None:
        """A preview gives its exceptions, since they are not stored."""
        self.connection, self.company_period, self._previewed = connection, closed, previewed
        self.programme, self.period = closed.context.programme, closed.context.period
        self.parts: list[ClosedPeriod] = [self]  # one for each close that the period is made of

    @property
    def is_draft(self) -> bool:
        return is_drafted(self.connection, self.company_period.company_key, self.period)

    def stored(self, kind: type[Rows], period: Period | None = None, since: Period | None = None) -> Rows:
        """The rows of one of the closes' smaller tables, as they are stored."""
        return read_closed(self.connection, kind, self.company_period.company_key, period or self.period, since)

    def parties(self, share_keys: Array) -> PeriodParties:
        return parties_in(self.period, self.programme, share_keys)

    def names(self, policy_keys: Array) -> Names:
        return names_of(self.connection, self.programme.company, policy_keys, self.company_period.context.now)

    @cached_property
    def _other_benefits(self) -> OtherBenefits:
        closed = self.company_period
        return other_benefits(self.connection, self.programme.company, closed.context.now, closed.company_key)

    @cached_property
    def by_benefit(self) -> BenefitTotals:
        """The totals of the lines on cessions."""
        if self.parts != [self]:
            return BenefitTotals.stacked(part.by_benefit for part in self.parts)
        key, stated = self.company_period.company_key, self.stored(StatementLines)
        return benefit_totals(self.connection, key, self.period, stated, self._other_benefits)

    @cached_property
    def accident_exhibit(self) -> ExhibitRows:
        """Row for row with `exhibit`, the part of it that is accidental death."""
        return self._exhibit_rows(accident_exhibit(self.connection, self.period, self._other_benefits))

    @cached_property
    def waiver_claims(self) -> WaiverClaims:
        return waiver_claims(self.connection, self.company_period, self.stored(StatementLines))

    def lines(self) -> Iterator[Lines]:
        """The ledger's lines on cessions, as they are stored."""
        return period_lines(self.connection, self.company_period.company_key, self.period)

    def tracked_lines(self, doing: str) -> Iterator[Lines]:
        """The same, with its progress shown."""
        closes = filter(None, (part.company_period.close for part in self.parts))
        return tracked(f"{doing} of {self.period}", self.lines(), sum(one.lines // LINES_A_READ + 1 for one in closes))

    def ledger(self) -> Iterator[LedgerRows]:
        yield from map(self.cession_lines, self.lines())
        yield self.treaty_lines(self.stored(TreatyLines))

    def cession_lines(self, lines: Lines) -> LedgerRows:
        items, names = self.programme.items, self.names(lines.policy_key)
        # What is charged by the year is not charged on an amount at risk.
        yearly = np.isin(lines.item, numbers_due(items, Due.year))
        return LedgerRows.of(
            self.parties(lines.share_key),
            lines,
            names,
            item=items.names_of(lines.item),
            currency=self.programme.company.header.currency,
            certificate=certificates(self.programme, lines.share_key, names.certified_key),
            reason=named(Reason, lines.reason),
            amount_at_risk_cents=np.where(yearly, EMPTY, lines.at_risk_cents),
            rate_micros=np.where(lines.rate_micros == 0, EMPTY, lines.rate_micros),
            note=self._notes(lines),
        )

    def _notes(self, lines: Lines) -> Array | str:
        if not self._corrected:
            return ""
        late = np.flatnonzero(lines.reason >= Reason.late)
        notes = np.full(len(lines), "", object)
        notes[late] = texts(
            self._corrected.get(one, "") for one in zip(*(lines[name][late].tolist() for name in CESSION), strict=True)
        )
        return notes

    @cached_property
    def _corrected(self) -> dict[tuple[int, ...], str]:
        """What the close said of each cession that a corrected rule changed."""
        closed, told = self.company_period, dict[tuple[int, ...], str]()
        if closed.corrections:
            found = self._previewed
            found = read_exceptions(self.connection, closed.company_key, self.period) if found is None else found
            for row in found.take(found.code == RULE_CORRECTED).rows():
                cession = tuple(row[name] for name in CESSION)
                told[cession] = f"{told.get(cession, '')} {row['message']}".lstrip()
        return told

    def treaty_lines(self, lines: TreatyLines) -> LedgerRows:
        closed = self.company_period
        return LedgerRows.of(
            self.parties(lines.share_key),
            lines,
            self.names(policies_of(self.connection, closed.company_key, closed.context.now, lines)),
            currency=self.programme.company.header.currency,
            certificate="",
            reason=named(Reason, lines.reason),
            age=EMPTY,
            policy_year=EMPTY,
            amount_at_risk_cents=EMPTY,
            rate_micros=EMPTY,
        )

    def inforce(self, watch: Watch | None = None) -> Iterator[InForceRows]:
        """`watch` is shown each batch, with the day."""
        context, parts = self.company_period.context, batches(self.connection, self.company_period.company_key)
        held = self.stored(HeldCessions)

        def listing(book: Portfolio) -> InForceRows:
            rows = _in_force_rows(book, self.period, held)
            if watch:
                watch(book, rows, self.period.last_day)
            return rows

        return in_policy_order(each_portfolio(self.connection, self.programme, context.now, parts, listing))

    def movements(self) -> Iterator[MovementRows]:
        """The certificates and endorsements behind the exhibit."""
        return map(self.movement_rows, period_entries(self.connection, list(self.programme.shares), self.period))

    def movement_rows(self, entries: Entries) -> MovementRows:
        return MovementRows.of(
            self.parties(entries.share_key),
            entries,
            self.names(entries.policy_key),
            certificate=certificates(self.programme, entries.share_key, entries.policy_key),
            endorsement=entries.serial,
            movement=named(Movement, entries.movement),
            cause=named(Cause, entries.cause),
            count=entries.count_change,
            amount_cents=entries.change_cents,
            currency=self.programme.company.header.currency,
        )

    def accounts(self) -> AccountRows:
        lines = self.stored(StatementLines), self.stored(TreatyLines)
        return account_rows(self.programme, self.period, *lines, self._ending)

    @cached_property
    def _ending(self) -> list[int]:
        return accounts_ending(self.connection, self.company_period)

    @cached_property
    def passed(self) -> list[Passed]:
        """What went from one account to another by a succession, or back because that was corrected."""
        return [one for part in self.parts for one in passed_at(self.connection, part.company_period)]

    def profit_commission(self) -> ProfitRows:
        rows = self.stored(ProfitStatements)
        return _by_party(ProfitRows.of(self.parties(rows.share_key), rows))

    def deficits(self) -> DeficitRows:
        rows = self.stored(Deficits)
        return _by_party(DeficitRows.of(self.parties(rows.share_key), rows))

    @cached_property
    def stated_worksheets(self) -> list[StatedWorksheet]:
        """One that is held has the terms that it was last worked on, since later ones may not give its values."""
        key = self.company_period.company_key

        def last_worked(sheet: StatedWorksheet) -> StatedWorksheet:
            if not sheet.history or not self.is_held(sheet):
                return sheet
            period = self.programme.company.calendar.period_of(sheet.history[-1].month)
            programme = company_period(self.connection, key, period).context.programme
            then = stated_worksheets(self.connection, key, programme, period)
            same = (sheet.treaty.code, sheet.worksheet.name)
            found = next((one for one in then if (one.treaty.code, one.worksheet.name) == same), sheet)
            return replace(found, treaty=succeeded(found.treaty, successions(sheet.treaty, self.period.last_day)))

        return list(map(last_worked, stated_worksheets(self.connection, key, self.programme, self.period)))

    @cached_property
    def holds(self) -> PeriodExceptions:
        """Why terms on the account were left as they were last posted."""
        rows = self.exceptions()
        return rows.take(rows.code == ACCOUNT_HELD)

    @cached_property
    def held_terms(self) -> set[tuple[str, ...]]:
        """Each as its treaty, its section, and its name if it is a worksheet."""
        return {(row["treaty"], row["section"], row["worksheet"]) for row in self.stored(HeldTerms).rows()}

    def is_held(self, sheet: StatedWorksheet) -> bool:
        return (sheet.treaty.code, "worksheets", sheet.worksheet.name) in self.held_terms

    def worksheets(self) -> WorksheetRows:
        """In order of treaty, and then as they are worked."""
        rows = WorksheetRows.from_rows(
            {
                **period_columns(self.period),
                "company": self.programme.company.code,
                "treaty": sheet.treaty.code,
                "worksheet": sheet.worksheet.name,
                "period_end_day": period.last_day,
                "line": line.name,
                "label": line.title,
                "value_decimal": _plain(line, period.values.get(line.name)),
                "status": period.status,
            }
            for sheet in self.stated_worksheets
            for period in sheet.periods
            for line in period.terms.lines
        )
        return rows.sorted_by("treaty")

    def exhibit(self) -> ExhibitRows:
        """Every movement of every account that can have cessions, zeros included."""
        return self._exhibit_rows(self.stored(ExhibitLines))

    def _exhibit_rows(self, stored: ExhibitLines) -> ExhibitRows:
        proportional = [
            key for treaty in self.programme.proportional for key in share_keys_of(self.programme, treaty.code)
        ]
        lines = self.stored(ExhibitLines)
        is_over = np.isin(lines.share_key, list({*self.programme.ended_keys} - {*self._ending}))
        lines = lines.take(~is_over | (lines.change_cents != 0) | (lines.count_change != 0))
        keys = np.union1d(lines.share_key, np.array(proportional, np.int64))
        share_keys, movements = np.repeat(keys, len(Movement)), np.tile(np.arange(len(Movement)), len(keys))
        found = match(Columns(share_key=share_keys, movement=movements), stored, "share_key", "movement")
        rows = ExhibitRows.of(
            self.parties(share_keys),
            movement=named(Movement, movements),
            count=picked(stored.count_change, found, 0),
            amount_cents=picked(stored.change_cents, found, 0),
        )
        return _by_party(rows)

    def claims(self, share_key: int | None = None) -> PeriodClaims:
        rows = self.stored(ClaimPositions)
        rows = rows if share_key is None else rows.take(rows.share_key == share_key)
        return PeriodClaims.of(
            self.parties(rows.share_key),
            rows,
            self.names(rows.policy_key),
            date_of_death_day=rows.death_day,
            recoverable_cents=rows.recovered_cents + rows.outstanding_cents,
            amount_at_risk_cents=rows.at_risk_cents,
            posted_this_quarter_cents=rows.posted_cents,
            certificate=certificates(self.programme, rows.share_key, rows.policy_key),
        )

    def exceptions(self) -> PeriodExceptions:
        rows = read_exceptions(self.connection, self.company_period.company_key, self.period)
        return PeriodExceptions.of(self.parties(rows.share_key), rows, self.names(rows.policy_key))


def _in_force_rows(book: Portfolio, period: Period, held: HeldCessions) -> InForceRows:
    """A held cession was not billed, so it has no unearned premium to show."""
    rows = book.programme.inside(cession_rows(book, period.last_day))
    unearned = unearned_premiums(book, period.last_day)
    if len(held):
        unearned = unearned.take(match(unearned, held, *CESSION) == BLANK)
    cents = picked(unearned.unearned_cents, match(rows, unearned, *CESSION), EMPTY)
    return InForceRows.of(rows, **period_columns(period), unearned_premium_cents=cents)


def _plain(line: Line, stored: str | None) -> str | None:
    if stored is None or line.unit == "money":
        return stored
    value = read_stored(stored)
    assert isinstance(value, Decimal)
    return as_stored(Fraction(round_cents(Fraction(value), 10**DECIMAL_PLACES), 10**DECIMAL_PLACES), Unit.number)


def _by_party(rows: OfAccounts) -> OfAccounts:
    return rows.sorted_by("treaty", "reinsurer")


def account_rows(
    programme: Programme,
    period: Period,
    statement: StatementLines,
    treaty_lines: TreatyLines,
    ending: Iterable[int] = (),
) -> AccountRows:
    """Each account's items on cessions in order of number, its other items in order of name, and then its `net`."""

    def listed(share_keys: Array, item: Array | str, cents: Array | int) -> AccountRows:
        currency = programme.company.header.currency
        return AccountRows.of(
            parties_in(period, programme, share_keys), item=item, amount_cents=cents, currency=currency
        )

    on_cessions, others = (
        statement.totals(("share_key", "item"), ["amount_cents"]),
        treaty_lines.totals(("share_key", "item"), ["amount_cents"]),
    )
    items = [
        listed(on_cessions.share_key, programme.items.names_of(on_cessions.item), on_cessions.amount_cents),
        listed(others.share_key, others.item, others.amount_cents),
    ]
    every_account = listed(np.array([*share_keys_of(programme), *ending], np.int64), "net", 0)
    nets = AccountRows.stacked([every_account, *items]).totals(["share_key"], ["amount_cents"]).replace(item="net")
    return _by_party(AccountRows.stacked([*items, nets]))
