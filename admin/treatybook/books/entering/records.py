"""One company's stored records of one kind, as the texts that a clean file or a form would hold."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from treatybook.books.load import kinds
from treatybook.books.load.kinds import CLAIMS, POLICIES, AnyKind
from treatybook.books.load.sources import fields_of_policies
from treatybook.books.query.coverages import coverages_of
from treatybook.core.columns import BLANK, Columns
from treatybook.core.periods import LATEST
from treatybook.intake.values.conventions import Conventions, Unreadable
from treatybook.intake.values.fields import Field
from treatybook.rules.history.own_fields import unpacked
from treatybook.rules.history.records import KnownAt
from treatybook.store.bulk import among, fetch
from treatybook.store.record_lookups import key_of, newest, of_company
from treatybook.store.records import coverage_ids, find_policy, ids_as_loaded, policy_numbers
from treatybook.store.schema import table
from treatybook.store.terms import last_source_key
from treatybook.store.undo import Origins
from treatybook.terms.company import Company

Texts = Mapping[str, str]
TYPED = Conventions(decimal=".")
# There may be millions of these, so they are listed only for one policy.
MANY: tuple[AnyKind, ...] = (POLICIES, kinds.TRANSACTIONS)
PLACED: tuple[AnyKind, ...] = (kinds.FACULTATIVE, kinds.OFFERS)
_OTHERS: tuple[AnyKind, ...] = (kinds.TRANSACTIONS, CLAIMS, kinds.PAYMENTS, kinds.FIGURES, kinds.ADJUSTMENTS, POLICIES)
ENTERED = {kind.name: kind for kind in _OTHERS + PLACED}
_IDS = {"claims": ("claim_id", "C"), "payments": ("payment_id", "P"), "adjustments": ("adjustment_id", "A")}
_LAST_NUMBER = re.compile(r"(.*?)(\d{1,15})(\D*)")


@dataclass(frozen=True)
class Record:
    """One version. `seen` changes whenever the record does, and for a claim whenever any of its statuses does."""

    values: dict[str, str]
    void: bool
    source_key: int
    seen: str


@dataclass(frozen=True)
class Records:
    connection: Connection
    company_key: int
    company: Company
    kind: AnyKind

    @property
    def fields(self) -> list[Field]:
        fields, code = list(self.kind.fields), self.company.code
        if self.kind is POLICIES:
            fields = fields_of_policies(Path(), fields, {code: self.company}, [code])
        return [one for one in fields if one.name not in ("company", "void")]

    def naming(self, values: Texts) -> dict[str, str]:
        """What tells the record from the others. A claim may have a pending row and one other on a day."""
        names = [one.name for one in self.kind.key_fields if one.name != "company"]
        names = names[:1] if self.kind is kinds.ADJUSTMENTS else [*names, *["status"] * (self.kind is CLAIMS)]
        return {name: values.get(name, "") for name in names}

    def is_same(self, one: Texts, other: Texts) -> bool:
        first, second = (
            self.naming(some) | ({"status": str(some.get("status") == "pending")} if self.kind is CLAIMS else {})
            for some in (one, other)
        )
        return first == second

    def tidied(self, typed: Texts) -> dict[str, str]:
        """Every column, with those that name the record as they would be stored. A load refuses the unreadable."""
        values = {one.name: typed.get(one.name, "").strip() for one in self.fields}
        for one in (one for one in self.fields if one.name in self.naming(values) and values[one.name]):
            with suppress(Unreadable):
                values[one.name] = one.shown(one.type.read(values[one.name], TYPED))
        if keys := self._coverages(values.get("policy_id", "")):
            values["policy_id"] = self._numbers(np.array(keys[:1]))[0]
        return values

    def as_loaded(self, values: Texts) -> Texts:
        """A renumbering names its policy by the first number, since it may itself be what gives the present one."""
        if self.kind is not kinds.TRANSACTIONS or values["type"] != "renumber":
            return values
        keys = np.array(self._coverages(values["policy_id"])[:1], np.int64)
        return {**values, "policy_id": ids_as_loaded(self.connection, "policy", keys)[0]} if len(keys) else values

    def find(self, values: Texts) -> Record | None:
        """Its latest version, even if that withdraws it."""
        found = [one for one in self.beside(values) if self.is_same(one.values, values)]
        return max(found, key=lambda one: (not one.void, one.source_key), default=None)

    def beside(self, values: Texts) -> list[Record]:
        """The latest version of each record of the same claim, policy, id or name."""
        every = self._versions(values)
        return self._records(newest(every, *key_of(self.kind.table)), every)

    def history(self, values: Texts) -> list[Record]:
        every = self._versions(values)
        found = self._records(every.sorted_by("source_key", "version"), every)
        return [one for one in found if self.is_same(one.values, values)]

    def statuses(self, values: Texts) -> list[Record]:
        """Those that stand of a claim on one coverage, the earliest first."""
        found = (one for one in self.beside(values) if not one.void)
        own = (one for one in found if one.values["coverage_id"] == values.get("coverage_id", ""))
        return sorted(own, key=lambda one: (one.values["status_date"], one.values["status"] != "pending"))

    def listed(self, word: str, rows: slice) -> tuple[list[Record], int]:
        """Those with the word as a policy, an id, a name or a treaty, the last loaded first; and their number."""
        name, columns = self.kind.table, table(self.kind.table).c
        tests = [columns[one] == word for one in (self._finder, "treaty", "claim_id") if one in columns]
        if "policy_key" in columns:
            tests.append(among(self.connection, columns.policy_key, self._coverages(word)))
        if word:
            every = Columns.stack(self._fetched(test) for test in tests)
        else:
            every = self._versions({}) if self.kind in MANY else self._fetched()
        latest = every.sorted_by("version").last_of(*key_of(name))
        latest = latest.sorted_by("source_key", "source_row").take(slice(None, None, -1))
        return self._records(latest.take(rows), every.take(slice(0))), len(latest)

    def next_id(self) -> dict[str, str]:
        """One that follows the last one loaded, and that no record has had."""
        if self.kind.name not in _IDS:
            return {}
        name, letter = _IDS[self.kind.name]
        rows = fetch(self.connection, self.kind.table, [name, "source_key", "source_row"], self._ours)
        ids = list(dict.fromkeys(rows.sorted_by("source_key", "source_row")[name].tolist()))
        last = next(filter(None, map(_LAST_NUMBER.fullmatch, reversed(ids))), None)
        start, digits, end = last.groups() if last else (letter, "0", "")
        alike = (one[len(start) : len(one) - len(end)] for one in ids if one.startswith(start) and one.endswith(end))
        highest = max((int(one) for one in alike if one.isdecimal()), default=0)
        return {name: f"{start}{highest + 1:0{len(digits)}}{end}"}

    @property
    def _finder(self) -> str:
        return "name" if self.kind is kinds.FIGURES else _IDS.get(self.kind.name, ("policy_id",))[0]

    @property
    def _ours(self) -> Any:
        columns = table(self.kind.table).c
        if "company_key" in columns:
            # The sum keeps SQLite off an index of the whole company.
            return columns.company_key + 0 == self.company_key
        return of_company(self.kind.table, self.company_key)

    def _coverages(self, policy_id: str) -> list[int]:
        base = find_policy(self.connection, self.company_key, policy_id) if policy_id else None
        return [] if base is None else list(coverages_of(self.connection, self.company_key, base).values())

    def _numbers(self, keys: Any) -> list[str]:
        now = KnownAt(LATEST, last_source_key(self.connection))
        return list(policy_numbers(self.connection, keys, now).tolist())

    def _versions(self, values: Texts) -> Columns:
        columns, wanted = table(self.kind.table).c, values.get(self._finder, "")
        if self._finder == "policy_id":
            return self._fetched(among(self.connection, columns.policy_key, self._coverages(wanted)))
        return self._fetched(columns[self._finder] == wanted)

    def _fetched(self, *where: Any) -> Columns:
        rows = fetch(self.connection, self.kind.table, None, self._ours, *where)
        return rows.take(Origins(self.connection).stand(rows["source_key"]))

    def _records(self, rows: Columns, every: Columns) -> list[Record]:
        fields, of_claim = self.fields, sorted(every["source_key"].tolist()) if self.kind is CLAIMS else []
        for key, policy, coverage in (
            ("policy_key", "policy_id", "coverage_id"),
            ("converted_from_key", "converted_from", "converted_from_coverage"),
        ):
            if key in rows and len(rows):
                numbers = np.array(self._numbers(rows[key]), object)
                rows = rows.plus(**{policy: numbers, coverage: coverage_ids(self.connection, rows[key])})
        found = []
        for row in rows.rows():
            if self.kind is POLICIES:
                row |= {f"life_id{life}": self._life(row[f"life_key{life}"]) for life in ("", "_2")}
            own = unpacked(row.get("own_fields", ""))
            values = {one.name: own.get(one.name, "") if one.is_own else _text(one, row) for one in fields}
            found.append(Record(values, bool(row["void"]), row["source_key"], _digest(of_claim or [row["source_key"]])))
        return found

    def _life(self, key: int) -> str:
        """Empty for a life that was given no id."""
        life = table("life").c
        named = select(life.life_id).where(life.key == key, life.implied == 0)
        return "" if key == BLANK else self.connection.scalar(named) or ""


def _text(field: Field, row: Mapping[str, Any]) -> str:
    return "" if row[field.column] == field.default else field.shown(row[field.column])


def _digest(sources: Sequence[int]) -> str:
    return hashlib.sha256(repr(sources).encode()).hexdigest()[:12]
