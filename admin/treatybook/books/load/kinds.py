"""The kinds of record, in the order that they are loaded. A new kind is one more entry in KINDS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from treatybook.books.load import claim_rows
from treatybook.books.load.checks import event_checks, figure_checks, policy_checks, settlement_checks
from treatybook.books.load.keys import link_claims, link_policies, link_to_policies
from treatybook.books.load.spool import Spool
from treatybook.books.load.work import Cedant
from treatybook.books.load.written import LoadedPolicies
from treatybook.core.columns import Array, Columns, locate, picked
from treatybook.core.periods import NEVER
from treatybook.intake.records import figure_formats, formats, settlement_formats
from treatybook.intake.records.rows import (
    ClaimRows,
    FacultativeRows,
    FigureRows,
    OfferRows,
    PolicyRows,
    RecordRows,
    TransactionRows,
)
from treatybook.intake.values.fields import Field
from treatybook.rules.accounts.records import AdjustmentVersions, FigureVersions, PaymentVersions
from treatybook.rules.history.records import (
    ClaimVersions,
    FacultativeVersions,
    OfferVersions,
    Reported,
    TransactionVersions,
)
from treatybook.store.bulk import among, fetch, fetch_keyed
from treatybook.store.record_lookups import in_order, key_of, of_company, standing
from treatybook.store.records import coverage_ids
from treatybook.store.schema import table

Rows = TypeVar("Rows", bound=RecordRows)
Versions = TypeVar("Versions", bound=Reported)


def _of_its_policies(cedant: Cedant, name: str, rows: Columns) -> Columns:
    return fetch_keyed(cedant.connection, name, None, in_order(rows["policy_key"]))


def _of_its_claims(cedant: Cedant, name: str, rows: Columns) -> Columns:
    wanted = among(cedant.connection, table(name).c.claim_id, set(rows["claim_id"].tolist()))
    stored = fetch(cedant.connection, name, None, wanted, of_company(name, cedant.key))
    return stored.plus(coverage_id=coverage_ids(cedant.connection, stored["policy_key"]))


@dataclass(frozen=True)
class Kind(Generic[Rows, Versions]):
    """The loader carries every column of a file, and each check sees those that its class declares."""

    name: str  # how its files' names start
    fields: tuple[Field, ...]
    rows: type[Rows]  # what `shape` is given
    versions: type[Versions]  # what `check` is given
    own_day: str | None  # None for a record that goes by its policy's issue date
    # Checks each row by itself, and may tidy it or mark it not `sound`.
    shape: Callable[[Cedant, Rows], Rows] = lambda cedant, rows: rows
    # Adds the table's keys, drops unsound rows, and gives batches that never part two rows of one record.
    link: Callable[[Cedant, Spool], list[Spool]] = link_to_policies
    # Every stored version of the records that a batch may name.
    stored: Callable[[Cedant, str, Columns], Columns] = _of_its_policies
    # Checks the versions that are about to be written, other than withdrawals.
    check: Callable[[Cedant, Versions], None] = lambda cedant, rows: None
    # Checks the company's records of this kind together, once the load has written any.
    check_together: Callable[[Cedant], None] = lambda cedant: None
    # What identifies a record, where that is less than the table's key.
    identity: tuple[str, ...] = ()
    # Completes the rows' keys, given every stored version, and the one of each record that a row is compared with.
    keyed: Callable[[Cedant, Columns, Columns, Columns], Columns] = lambda cedant, rows, versions, stored: rows
    # Whether a record is unknown to the closes before its reported_date.
    waits_for_report: bool = True

    @property
    def table(self) -> str:
        return self.versions.stored_in

    @property
    def key(self) -> list[str]:
        return list(self.identity) or key_of(self.table)

    @property
    def key_fields(self) -> list[Field]:
        """A figure's treaty is one of them, as is a coverage, though they may be empty."""
        return [one for one in self.fields if one.key or one.column in (*self.key, "coverage_id")]

    def shaped(self, cedant: Cedant, rows: Columns) -> Columns:
        return rows.plus(**self.shape(cedant, self.rows.of(rows)).arrays())

    def own_days(self, cedant: Cedant, rows: Columns) -> Array:
        if self.own_day:
            return rows[self.own_day]
        keys = rows["policy_key"]
        policies = standing(cedant.connection, "policy_version", in_order(keys), ["issue_day"])
        return picked(policies["issue_day"], locate(keys, policies["policy_key"]), NEVER)


AnyKind = Kind[Any, Any]

POLICIES = Kind(
    "policies",
    formats.POLICIES,
    PolicyRows,
    LoadedPolicies,
    "issue_day",
    shape=policy_checks.shape_policies,
    link=link_policies,
    check=policy_checks.check_new_policies,
)
FACULTATIVE = Kind(
    "facultative",
    formats.FACULTATIVE,
    FacultativeRows,
    FacultativeVersions,
    None,
    shape=event_checks.shape_placements,
    check=event_checks.check_placements,
)
OFFERS = Kind(
    "offers",
    formats.OFFERS,
    OfferRows,
    OfferVersions,
    "status_day",
    shape=event_checks.shape_offers,
    check=event_checks.check_placements,
)
TRANSACTIONS = Kind(
    "transactions",
    formats.TRANSACTIONS,
    TransactionRows,
    TransactionVersions,
    "effective_day",
    shape=event_checks.shape_transactions,
)
CLAIMS = Kind(
    "claims",
    formats.CLAIMS,
    ClaimRows,
    ClaimVersions,
    "status_day",
    shape=event_checks.shape_claims,
    link=link_claims,
    stored=_of_its_claims,
    identity=("claim_id", "coverage_id", "status_day", "step"),
    keyed=claim_rows.with_steps,
)
PAYMENTS = Kind(
    "payments",
    settlement_formats.PAYMENTS,
    RecordRows,
    PaymentVersions,
    "payment_day",
    link=settlement_checks.link_to_company,
    stored=settlement_checks.stored_for_company,
    check=settlement_checks.check_payments,
)
ADJUSTMENTS = Kind(
    "adjustments",
    settlement_formats.ADJUSTMENTS,
    RecordRows,
    AdjustmentVersions,
    "effective_day",
    link=settlement_checks.link_adjustments,
    stored=settlement_checks.stored_for_company,
    check=settlement_checks.check_adjustments,
    check_together=settlement_checks.check_reversals,
)
FIGURES = Kind(
    "figures",
    figure_formats.FIGURES,
    FigureRows,
    FigureVersions,
    "figure_day",
    shape=figure_checks.shape_figures,
    link=settlement_checks.link_to_company,
    stored=settlement_checks.stored_for_company,
    check=figure_checks.check_figures,
    check_together=figure_checks.check_series,
    waits_for_report=False,
)
KINDS: tuple[AnyKind, ...] = (POLICIES, FACULTATIVE, OFFERS, TRANSACTIONS, CLAIMS, PAYMENTS, ADJUSTMENTS, FIGURES)
