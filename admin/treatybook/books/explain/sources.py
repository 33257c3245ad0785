"""The file and row behind each record, term and table cell."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, select

from treatybook.books.explain.figures import Record, place
from treatybook.books.query.programmes import TermVersion, term_versions
from treatybook.core.columns import BLANK
from treatybook.core.periods import NEVER, Period, as_date
from treatybook.core.text import money, words
from treatybook.formulas.printing import number
from treatybook.rules.history import own_fields
from treatybook.rules.history.contests import BETWEEN_CODES
from treatybook.store.closes import Close
from treatybook.store.schema import table
from treatybook.store.undo import Origins
from treatybook.terms.table import Cell


class Sources:
    """Looks places up for one company, and remembers them."""

    def __init__(self, connection: Connection, company_key: int) -> None:
        self.connection = connection
        self.versions = term_versions(connection, company_key)
        self._paths: dict[int, str] = {}
        self._cells: dict[tuple[int, Cell], int | None] = {}

    def path(self, source_key: int) -> str:
        if source_key not in self._paths:
            source = table("source_file").c
            self._paths[source_key] = self.connection.scalars(select(source.path).where(source.key == source_key)).one()
        return self._paths[source_key]

    def is_of_an_undo(self, source_key: int) -> bool:
        return self._origins.of_one(source_key) != source_key

    @cached_property
    def _origins(self) -> Origins:
        return Origins(self.connection)

    def of(self, record: dict[str, Any]) -> str:
        return place(self.path(record["source_key"]), record["source_row"])

    def _version(self, kind: str, name: str, last_source: int) -> TermVersion:
        return [one for one in self.versions if one[:2] == (kind, name) and one.source_key <= last_source][-1]

    def terms(self, kind: str, name: str, last_source: int) -> str:
        """The file that a company, treaty or table had last been read from, up to a source file."""
        return self.path(self._version(kind, name, last_source).source_key)

    def cell(self, name: str, cell: Cell, last_source: int) -> str:
        version, stored = self._version("table", name, last_source), table("rate_cell")
        if (version.key, cell) not in self._cells:
            query = select(stored.c.source_row).filter_by(table_key=version.key, **cell._asdict())
            self._cells[version.key, cell] = self.connection.scalar(query.limit(1))
        return place(self.path(version.source_key), self._cells[version.key, cell])

    def changed_terms(self, after: int, until: int, tables: set[str]) -> list[Record]:
        """The company's and its treaties' files, and those of some tables, that were loaded between two sources."""
        return [
            Record("", one.kind, f"new terms for {one.kind} {one.name}", "", "counts", self.path(one.source_key), None)
            for one in self.versions
            if after < one.source_key <= until and (one.kind != "table" or one.name in tables)
        ]

    def record(self, kind: str, row: dict[str, Any], whose: dict[str, Any], standing: str, booked_in: Period) -> Record:
        says = ", ".join(_SAYS[kind](row))
        if row.get("reported_day", NEVER) != NEVER:
            says += f", reported on {as_date(row['reported_day'])}"
        if row["void"]:
            says = f"withdraws: {says}"
        told = (_KINDS[kind], says, booked_in.name, standing, self.path(row["source_key"]), row["source_row"])
        return Record(whose["policy_id"], *told, whose["coverage_id"], whose["benefit"])


class SourceNames(Sources):
    """Files go by their names alone. One load may serve several companies, and its folder be named for another."""

    def path(self, source_key: int) -> str:
        return re.split(r"[/\\]", super().path(source_key))[-1]


def changed_rules(earlier: Close, later: Close) -> list[Record]:
    if earlier.rules_version == later.rules_version:
        return []
    says = f"a correction of Treatybook's rules, from version {earlier.rules_version} to version {later.rules_version}"
    return [Record("", "rules", says, later.period.name, "counts", "", None)]


def _life(row: dict[str, Any], life: str) -> Iterator[str]:
    yield f"sex {row[f'sex{life}']}"
    born = row[f"birth_day{life}"]
    yield f"issue age {row[f'issue_age{life}']}" if born == NEVER else f"born {as_date(born)}"
    if row[f"risk_class{life}"]:
        yield f"class {row[f'risk_class{life}']}"
    if row[f"table_rating{life}"]:
        yield f"table {row[f'table_rating{life}']}"


def _flat_extra(row: dict[str, Any]) -> str:
    return f"flat extra {number(row['flat_extra_micros'] / _MICROS)} per 1,000"


def _policy(row: dict[str, Any]) -> Iterator[str]:
    face = f" for {money(row['face_cents'])}" if row["face_cents"] else ""
    yield f"{row['plan']}{face} issued on {as_date(row['issue_day'])}"
    yield from _life(row, "")
    if row["life_key_2"] != BLANK:
        yield f"second life ({', '.join(_life(row, '_2'))})"
    if row["flat_extra_micros"]:
        years = row["flat_extra_years"]
        yield _flat_extra(row) + ("" if years == BLANK else f" for {years} years")
    if row["annual_premium_cents"] != BLANK:
        yield f"annual premium {money(row['annual_premium_cents'])}"
    if row["other_insurance_cents"]:
        yield f"other insurance {money(row['other_insurance_cents'])}"
    yield from (f"{name} {value}" for name, value in own_fields.unpacked(row["own_fields"]).items())


def _placed(row: dict[str, Any]) -> Iterator[str]:
    yield f"{money(row['amount_cents']) if row['amount_cents'] else 'with no amount'} under {row['treaty']}"
    if "status" in row:
        yield f"{row['status']} on {as_date(row['status_day'])}"
    if row["table_rating"] != BLANK:
        yield f"at the reinsurer's table {row['table_rating']}"
    if row["flat_extra_micros"] != BLANK:
        yield _flat_extra(row)


def _transaction(row: dict[str, Any]) -> Iterator[str]:
    yield f"{words(row['type'])} on {as_date(row['effective_day'])}"
    if row["amount_cents"] != BLANK:
        yield money(row["amount_cents"])
    if row["value"]:
        yield f"life {row['value']}" if row["type"] == "first_death" else f"to {row['value']}"


def _claim(row: dict[str, Any]) -> Iterator[str]:
    yield f"{row['claim_id']} {row['status']} on {as_date(row['status_day'])}, death on {as_date(row['death_day'])}"
    for name in ("amount_paid", "benefit_due", "interest", "expenses"):
        if row[f"{name}_cents"] > 0:
            yield f"{words(name)} {money(row[f'{name}_cents'])}"
    for name, said in (("declined_contest", "contest declined by"), ("agreed_by", "agreed by")):
        if row[name]:
            yield f"{said} {row[name].replace(BETWEEN_CODES, ' and ')}"


_MICROS = Decimal(10**6)
_SAYS = {"policies": _policy, "facultative": _placed, "offers": _placed, "transactions": _transaction, "claims": _claim}
_KINDS = dict(zip(_SAYS, ("policy", "facultative", "offer", "transaction", "claim"), strict=True))
