"""What a trial is made of. Amounts are signed as in the ledger."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from treatybook.books.explain.figures import Line, Split, Step
from treatybook.core.problems import Problem


@dataclass(frozen=True)
class Year:
    """One treaty's whole pool in one policy year. What a missing rate or a failed formula hides is None."""

    year: int
    from_date: date
    treaty: str
    ceded: Decimal | None  # this and `at_risk` are those of `from_date`
    at_risk: Decimal | None
    items: dict[str, Decimal]
    net: Decimal | None


@dataclass(frozen=True)
class Death:
    """What would follow if the life died on a day, and the claim were paid in full."""

    on: date
    split: list[Step]  # only where the death itself changes who carries the risk
    lines: list[Line]  # the claim, and any premium that is given back
    recovered: Decimal | None  # the benefits among those, as a positive amount


@dataclass(frozen=True)
class Coverage:
    """A policy's base or one of its riders, in the chosen year and on the chosen day. No line has a `quarter`."""

    policy_id: str
    coverage_id: str
    benefit: str
    name: str
    cover: str
    retention: list[Step]
    splits: list[Split]
    year: int
    from_date: date
    to_date: date
    on: date
    at_risk: list[Step]  # each reinsurer's, on that day
    lines: list[Line]  # all that falls due in the year
    death: Death | None  # a waiver has none
    years: list[Year]
    exceptions: list[str]


@dataclass(frozen=True)
class Trial:
    """`problems` are the missing rates and failed formulas. `warnings` are those that a load would give of the file."""

    company: str
    treaty: str
    currency: str
    notes: list[str]
    coverages: list[Coverage]  # the base first
    outside: list[tuple[str, str]]  # the treaties and reinsurers whose shares are administered elsewhere
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
