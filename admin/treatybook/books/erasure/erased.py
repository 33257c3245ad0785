"""Which records are those of erased people, and what is left of each.

An erasure puts the stored versions through this, and a load puts its rows through it, so an old file still matches.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from sqlalchemy import Connection, select

from treatybook.books.erasure.needs import Needs
from treatybook.books.erasure.quoting import ERASED
from treatybook.core.columns import BLANK, Array, Columns, is_among
from treatybook.store.bulk import among
from treatybook.store.erasures import Life, Mark, erased_lives, marks_of
from treatybook.store.schema import table

# By kind of record: its table, and the columns that hold a name or free text.
TEXTS = {
    "policies": ("policy_version", ("name", "own_fields")),
    "claims": ("claim", ("cause",)),
    "payments": ("payment", ("note",)),
    "adjustments": ("adjustment", ("reason",)),
}
IDS = {"claims": "claim_id", "payments": "payment_id", "adjustments": "adjustment_id"}
Coverage = tuple[str, str]  # a policy's number, and a coverage_id
Row = Mapping[Any, Any]


def life_keys(connection: Connection, company_key: int, lives: Collection[Life]) -> list[int]:
    life = table("life").c
    named = among(connection, life.life_id, {one.life_id for one in lives})
    rows = connection.execute(select(*life).where(life.company_key == company_key, named))
    return [row.key for row in rows if Life(row.life_id, row.implied > 0) in lives]


def policies_ever_on(connection: Connection, company_key: int, lives: list[int]) -> set[int]:
    version = table("policy_version").c
    ours = select(version.policy_key).where(version.company_key == company_key)
    either = (
        ours.where(column.is_not(None), among(connection, column, lives))
        for column in (version.life_key, version.life_key_2)
    )
    return {key for query in either for key in connection.scalars(query)}


def coverages_of(connection: Connection, keys: Iterable[int]) -> dict[int, Coverage]:
    policy = table("policy").c
    rows = connection.execute(select(*policy).where(among(connection, policy.key, keys)))
    return {row.key: (row.policy_id, row.coverage_id) for row in rows}


class Erased:
    """Of one company."""

    def __init__(self, connection: Connection, company_key: int, lives: Collection[Life], marks: set[Mark]) -> None:
        self.connection, self.company_key, self.lives, self.marks = connection, company_key, lives, marks
        self.needs = Needs(connection, company_key)
        self.life_keys = life_keys(connection, company_key, lives)
        self.ids = {kind: {one.record for one in marks if one.kind == kind} for kind in IDS}
        keys = self.keys_of({(one.record, one.coverage_id) for one in marks if one.kind in ("policies", "field")})
        self.whole: set[int] = set()
        self.moved: dict[int, int] = {}  # to another person's life, whose versions stay as they are
        self.fields: dict[int, set[str]] = defaultdict(set)
        for one in marks:
            key = keys.get((one.record, one.coverage_id))
            if key is not None and one.kind == "field":
                self.fields[key].add(one.detail)
            elif key is not None and one.kind == "policies" and one.detail:
                self.moved[key] = int(one.detail)
            elif key is not None and one.kind == "policies":
                self.whole.add(key)
        self.moved = {key: life for key, life in self.moved.items() if key not in self.whole}

    @classmethod
    def so_far(cls, connection: Connection, company_key: int) -> Self | None:
        lives = erased_lives(connection, company_key)
        return cls(connection, company_key, lives, marks_of(connection, company_key)) if lives else None

    def keys_of(self, coverages: Collection[Coverage]) -> dict[Coverage, int]:
        policy = table("policy").c
        numbered = among(self.connection, policy.policy_id, {number for number, _ in coverages})
        rows = self.connection.execute(select(*policy).where(policy.company_key == self.company_key, numbered))
        return {(row.policy_id, row.coverage_id): row.key for row in rows}

    @cached_property
    def company(self) -> str:
        return str(self.connection.scalar(select(table("company").c.code).filter_by(key=self.company_key)))

    @cached_property
    def policies(self) -> set[int]:
        """The keys of those whose claims and adjustments are about these people."""
        ever = policies_ever_on(self.connection, self.company_key, self.life_keys)
        return self.whole | ever - {key for key, life in self.moved.items() if life not in self.life_keys}

    @cached_property
    def claims(self) -> set[str]:
        claim = table("claim").c
        theirs = select(claim.claim_id).where(among(self.connection, claim.policy_key, self.policies))
        return {*self.connection.scalars(theirs), *self.ids["claims"]}

    @cached_property
    def coverages(self) -> set[Coverage]:
        """Under every number that they have had."""
        found = {*coverages_of(self.connection, self.policies).values()}
        found |= {(one.record, one.coverage_id) for one in self.marks if one.kind == "policies" and not one.detail}
        bases = {key: number for (number, rider), key in self.keys_of(found).items() if not rider}
        change = table("policy_transaction").c
        renumbered = change.type == "renumber", among(self.connection, change.policy_key, bases)
        later = self.connection.execute(select(change.policy_key, change.value).where(*renumbered)).all()
        return found | {(new, rider) for key, new in later for number, rider in found if number == bases[key]}

    def may_concern(self, kind: str, rows: Columns) -> Array:
        """Marks at least the rows that `left` would change."""
        marks: Array = np.zeros(len(rows), bool)
        if kind == "policies":
            marks = np.isin(rows["policy_key"], [*self.whole, *self.moved, *self.fields])
            return marks | np.isin(rows["life_key"], self.life_keys) | np.isin(rows["life_key_2"], self.life_keys)
        if "policy_key" in rows:
            marks |= np.isin(rows["policy_key"], list(self.policies))
        if kind == "payments":
            marks |= is_among(rows["claim_id"], self.claims)
        if kind == "adjustments":
            marks |= is_among(rows["reverses"], self.ids[kind])
        return marks | is_among(rows[IDS[kind]], self.ids[kind])

    def left(self, kind: str, row: Row) -> dict[str, str]:
        """The texts of a row that `may_concern` has marked, as they are to be stored."""
        match kind:
            case "claims":
                return {"cause": self.needs.cause_left(row["cause"])}
            case "payments":
                return {"note": ""}
            case "adjustments":
                return {"reason": ERASED}  # a statement has to give one
        key = row["policy_key"]
        is_on_them = row["life_key"] in self.life_keys or row["life_key_2"] in self.life_keys
        if is_on_them or key in self.whole or self.moved.get(key, BLANK) not in (BLANK, row["life_key"]):
            # An empty name is nobody's namesake.
            return {"name": "", "own_fields": self.needs.fields_left(row["own_fields"])}
        return {"name": row["name"], "own_fields": self.needs.fields_left(row["own_fields"], self.fields.get(key, ()))}

    def is_first_life(self, values: Row) -> bool:
        """Of a row of policies that has no keys yet."""
        if life_id := values.get("life_id"):
            return Life(life_id, False) in self.lives
        return Life("/".join(filter(None, (values.get("policy_id"), values.get("coverage_id")))), True) in self.lives

    def concerns(self, kind: str, values: Row) -> bool:
        """Whether a row of any kind that has no keys yet, as in suspense, is about one of these people."""
        number, rider = coverage = values.get("policy_id", ""), values.get("coverage_id", "")
        if coverage in self.coverages or (kind in IDS and values.get(IDS[kind]) in self.ids[kind]):
            return True
        if kind == "policies":
            is_as_its_base = not (values.get("life_id") or values.get("sex")) and (number, "") in self.coverages
            return (
                is_as_its_base or self.is_first_life(values) or Life(values.get("life_id_2", ""), False) in self.lives
            )
        is_on_a_claim = values.get("claim_id") in self.claims and kind == "payments"
        return is_on_a_claim or Mark("number", number, rider) in self.marks
