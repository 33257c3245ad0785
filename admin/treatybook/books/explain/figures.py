"""What an explanation is made of."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from treatybook.core.money import round_cents
from treatybook.core.text import coverage_name, money
from treatybook.formulas.printing import percent
from treatybook.terms.base import fraction_of


@dataclass(frozen=True)
class Step:
    """One operand or result. `rule` says it in words, and `formula` is the same with the numbers put in.

    `clause` says where the manual states the rule.
    """

    name: str
    value: str
    rule: str = ""
    formula: str = ""
    source: str = ""
    clause: str = ""


@dataclass(frozen=True)
class Record:
    """One version of a record, or a file of terms, and where it was read from."""

    policy_id: str
    kind: str
    says: str
    booked_in: str
    standing: str
    file: str
    row: int | None
    coverage_id: str = ""
    benefit: str = ""

    @property
    def whose(self) -> str:
        return coverage_name(self.policy_id, self.coverage_id)

    @property
    def source(self) -> str:
        return place(self.file, self.row)

    @property
    def told(self) -> str:
        """As the cause of a correction."""
        if not (self.file and self.policy_id):
            return self.says
        return f"the {self.kind} record on {self.whose} that was booked in {self.booked_in}: {self.says}"


@dataclass(frozen=True)
class Holding:
    """What one party carries of a policy. The ceding company's own part has no treaty."""

    treaty: str
    party: str
    amount: Decimal
    certificate: str = ""


@dataclass(frozen=True)
class Split:
    """How the face is shared out from a day on."""

    from_date: date
    cause: str
    face_amount: Decimal
    steps: list[Step]
    holdings: list[Holding]


@dataclass(frozen=True)
class Billed:
    """An earlier amount for the same key: `quarter` is a closed quarter, or "opening" for the opening position."""

    quarter: str
    amount: Decimal
    steps: list[Step]


@dataclass(frozen=True)
class Posted:
    quarter: str
    treaty: str
    reinsurer: str
    item: str
    effective_date: date
    amount: Decimal
    reason: str


@dataclass(frozen=True)
class Line(Posted):
    """A posted line. Its `amount` is `owed` less all that was `billed`, and the last of its steps gives `owed`."""

    owed: Decimal
    steps: list[Step]
    billed: list[Billed]
    causes: list[Record]

    @property
    def true_up(self) -> str:
        return difference(*(int(amount * 100) for amount in (self.owed, *(one.amount for one in self.billed))))


@dataclass(frozen=True)
class Adjusted(Posted):
    """A line of a manual adjustment that names the coverage."""

    note: str


@dataclass(frozen=True)
class PolicyExplanation:
    """One coverage. All but `lines` is as known now, or as the close of `quarter` knew it.

    When a whole policy is explained, this is its base, and `riders` has the others.
    """

    company: str
    policy_id: str
    life_ids: list[str]
    name: str
    currency: str
    quarter: str | None
    cover: str
    records: list[Record]
    retention: list[Step]
    splits: list[Split]
    outstanding: list[Step]
    lines: list[Line]
    coverage_id: str = ""
    benefit: str = "life"
    riders: list["PolicyExplanation"] = field(default_factory=list)
    adjustments: list[Adjusted] = field(default_factory=list)

    @property
    def whose(self) -> str:
        return coverage_name(self.policy_id, self.coverage_id)

    @property
    def coverages(self) -> list["PolicyExplanation"]:
        return [self, *self.riders]


def place(file: str, row: int | None) -> str:
    return file if row is None else f"{file} row {row}"


def total(*cents: int) -> str:
    """A sum written out, with a minus in place of a plus and a negative."""
    return " ".join([money(cents[0]), *(f"{'−' if one < 0 else '+'} {money(abs(one))}" for one in cents[1:])])


def difference(first: int, *less: int) -> str:
    return " ".join([money(first), *(f"{'+' if one < 0 else '−'} {money(abs(one))}" for one in less)])


def made_up(name: str, value: str, parts: dict[str, int], note: str = "") -> Step:
    """An amount as the sum of some named parts."""
    rule = "; ".join(filter(None, [" + ".join(parts).replace("+ less", "less"), note]))
    return Step(name, value, rule, total(*parts.values()) if len(parts) > 1 else "")


def share_of(name: str, whole: int, part: int, share_pct: Decimal, note: str = "") -> Step:
    """One reinsurer's part of its pool's amount."""
    share = fraction_of(share_pct)
    odd = part - round_cents(whole * share)
    formula = f"{money(whole)} × {percent(share)}" + f" {'+' if odd > 0 else '−'} {money(abs(odd))}" * bool(odd)
    rule = "its share" + ", with the odd cents to the largest remainders" * bool(odd)
    return Step(name, money(part), "; ".join(filter(None, [rule, note])), formula)
