"""A company's business in force, read from the books for a study."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from treatybook.books.query.cessions import each_portfolio
from treatybook.books.query.parties import share_keys_of
from treatybook.core.column_sets import Cents, ColumnSet, Floats, Integers, Texts
from treatybook.core.columns import BLANK, Array, distinct, summed
from treatybook.core.periods import LATEST, day_number
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.formulas.evaluate import first_missing
from treatybook.formulas.own import with_values
from treatybook.rules.ceding import portfolio as rules
from treatybook.rules.history.conditions import Reasons, fits
from treatybook.rules.history.records import KnownAt
from treatybook.rules.pricing.at_risk import whole_policies, with_at_risk
from treatybook.rules.pricing.figures import work
from treatybook.rules.pricing.lookup import as_column
from treatybook.store.records import batches
from treatybook.store.terms import company_keys, last_source_key, read_programme, read_tables
from treatybook.studies.portfolio import Portfolio, PortfolioStudy, Register, RegisterLives
from treatybook.studies.reserve_credit import CreditedBlock
from treatybook.terms.base import Schedule
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.formula_checks import when_problems
from treatybook.terms.table import RateTable, Tables

_MISSING_SHOWN = 10

Rows = TypeVar("Rows", bound=ColumnSet)


class _Lives(ColumnSet):
    """A life, or a pair of lives under joint policies. Amounts are in whole units of the currency."""

    at_risk: Floats
    expected: Floats  # claims in a year
    missing_rate: Texts  # or None
    policy_id: Texts  # of a policy that lacks it


class _BlockAmounts(ColumnSet):
    block: Integers  # its place among the study's blocks; BLANK for the policies that fit none
    share_key: Integers  # BLANK for the whole faces
    cents: Cents
    count: Integers


class InForce:
    """From all that has been loaded, closed or not."""

    def __init__(self, connection: Connection, terms: Register) -> None:
        self.connection, self.day, self.as_of = connection, day_number(terms.as_of), terms.as_of
        self.key, self.last_source = company_keys(connection, terms.company)[terms.company], last_source_key(connection)
        self.programme = read_programme(connection, self.key, self.last_source).on(self.day)
        company = self.programme.company
        self.assumptions: list[tuple[str, object]] = [
            ("Business", f"{company.name}, in force on {terms.as_of}, in {company.header.currency}")
        ]
        if any(plan.insures != "life" for plan in company.plans.values()):
            self.assumptions.append(("Benefits", "Life cover alone, without waivers or accidental death"))
        self.warnings: list[Problem] = []

    def stored_tables(self, names: Iterable[str]) -> dict[str, RateTable]:
        return read_tables(self.connection, names, self.last_source)

    def _each(self, kind: type[Rows], work: Callable[[rules.Portfolio], Rows]) -> Rows:
        parts, known = batches(self.connection, self.key), KnownAt(LATEST, self.last_source)
        return kind.stacked(rows for rows, _ in each_portfolio(self.connection, self.programme, known, parts, work))

    def lives(self, study: PortfolioStudy, tables: Tables) -> Portfolio:
        terms = study.from_register
        assert terms
        net = study.is_net_of_reinsurance() if terms.net_of_reinsurance is None else terms.net_of_reinsurance
        self.programme = replace(self.programme, tables={**self.programme.tables, **_apart(tables)})
        lives = self._each(_Lives, partial(_lives, terms, self.day, net))
        _refuse_missing(lives.take(lives.missing_rate.astype(bool)))
        lives = lives.take(lives.at_risk > 0)
        if not len(lives):
            raise Refused(f"{terms.company} has no sum at risk on {self.as_of}", "Check as_of under [register].")
        measure = "Sum assured less reserve" if terms.net_of_reserves else "Sum assured"
        self.assumptions.append(("Sum at risk", f"{measure}, {'after' if net else 'before'} proportional reinsurance"))
        if net:
            self._warn_of_accounts("The sums at risk are not reduced for")
        if terms.mortality:
            self.assumptions.append(("Mortality", f"{terms.mortality_pct}% of {', '.join(sorted(tables))}"))
        return Portfolio.of_lives(lives.at_risk, np.minimum(lives.expected / lives.at_risk, 1.0))

    def _warn_of_accounts(self, lead: str) -> None:
        running = (one for one in self.programme.treaties if one.takeover_day <= self.day < one.end_day)
        if codes := [one.code for one in running if one.basis == "account"]:
            self.warnings.append(Problem(f"{lead} {', '.join(codes)}, since an account has no cessions"))

    def ceded_shares(self, blocks: Sequence[CreditedBlock]) -> pd.DataFrame:
        """Each coinsurer's part of each block. A policy is in the first block that it fits."""
        programme, plans = self.programme, self.programme.company.plans
        unknown = sorted({plan for block in blocks for plan in block.plans or ()} - plans.keys())
        problems = [
            Problem(f"is not a plan of {programme.company.code}", suggestion(plan, plans), value=plan)
            for plan in unknown
        ]
        rows = self._each(_BlockAmounts, partial(_by_block, blocks, self.day)).totals(
            ("block", "share_key"), ("cents", "count")
        )
        whole = rows.take(rows.share_key == BLANK)
        faces = dict(zip(whole.block.tolist(), whole.cents.tolist(), strict=True))
        remedy = "Check its conditions: a policy goes to the first block that it fits."
        empty = (block.name for number, block in enumerate(blocks) if number not in faces)
        problems = problems or [
            Problem(f'Block "{name}" has no policy in force on {self.as_of}', remedy) for name in empty
        ]
        if problems:
            raise Refused(problems)
        if BLANK in faces:
            self.warnings.append(Problem(f"Policies in force that fit no block, and are left out: {whole.count[0]:,}"))
        coinsured = [
            key
            for one in programme.treaties
            if one.basis == "coinsurance"
            for key in share_keys_of(programme, one.code, outside_too=True)
        ]
        ceded = rows.take((rows.share_key != BLANK) & (rows.block != BLANK))
        others = sorted({programme.shares[key].treaty for key in ceded.share_key.tolist() if key not in coinsured})
        if others:
            self.warnings.append(
                Problem(f"Only coinsurance passes on reserves, so this leaves out {', '.join(others)}")
            )
        self._warn_of_accounts("No reserve credit is worked out for")
        found = [
            (
                blocks[row["block"]].name,
                *programme.shares[row["share_key"]],
                faces[row["block"]] / 100,
                row["cents"] / 100,
            )
            for row in ceded.take(np.isin(ceded.share_key, coinsured)).rows()
        ]
        amounts = dict.fromkeys(("face_amount", "ceded_amount"), float)
        return pd.DataFrame(found, columns=["block", "treaty", "reinsurer", *amounts]).astype(amounts)


def _of_life_cover(book: rules.Portfolio, day: int) -> Array:
    """The places of its stages in force. Other benefits do not follow a table of mortality."""
    stages = book.places_in_force(day)
    places: Array = stages[book.insured.insures("life")[book.stages.row[stages]]]
    return places


def _by_block(blocks: Sequence[CreditedBlock], day: int, book: rules.Portfolio) -> _BlockAmounts:
    block_of = np.full(len(book.policies), BLANK)
    for number, block in reversed(list(enumerate(blocks))):
        for problem in (
            when_problems(book.programme.company, block.when, f"blocks[{number + 1}].when") if block.when else ()
        ):
            raise Refused(problem)
        reasons = Reasons(len(book.policies))
        block_of[fits(block, f"[[blocks]] {block.name}:", book.insured, reasons)] = number
        if (missing := reasons.missing) is not None and missing[row := int(missing.astype(bool).argmax())]:
            raise Refused(f"For policy {book.policies.named(row)}, {with_values(missing[row])}", "Mend the formula.")
    stages = book.stages.take(_of_life_cover(book, day))
    parts = [_BlockAmounts(block=block_of[stages.row], share_key=BLANK, cents=stages.face_cents, count=1)]
    for spans in (book.in_force(block, day) for block in book.blocks):
        spans = spans.take(book.insured.insures("life")[spans.row])
        parts.append(
            _BlockAmounts(block=block_of[spans.row], share_key=spans.share_key, cents=spans.ceded_cents, count=1)
        )
    return _BlockAmounts.stacked(parts).totals(("block", "share_key"), ("cents", "count"))


def _lives(terms: RegisterLives, day: int, net: bool, book: rules.Portfolio) -> _Lives:
    policies, stages = book.policies, _of_life_cover(book, day)
    rows, face = book.stages.row[stages], book.stages.face_cents[stages]
    whole = work(whole_policies(book, stages, day, Premium(nar="pro_rata" if terms.net_of_reserves else "level")))
    at_risk, missing_rate = whole.cents("at_risk").astype(float), as_column(whole.missing("at_risk"), len(rows))
    kept = at_risk.copy()
    for block in book.blocks if net else ():
        # Coinsurance takes its share of the reserve too, and YRT pays just its amount at risk.
        spans = with_at_risk(book, block, book.in_force(block, day), day)
        ceded = summed(len(policies), spans.row, spans.at_risk_cents)[rows]
        kept -= ceded * at_risk / face if block.treaty.is_coinsurance else ceded
        missing = np.full(len(policies), None, object)
        missing[spans.row] = spans.missing_rate
        missing_rate = first_missing(missing_rate, missing[rows])
    at_risk, q = np.maximum(kept, 0) / 100, np.zeros(len(rows))
    if terms.mortality:
        q, missing = _mortality(terms, book, stages, day)
        missing_rate = first_missing(missing_rate, missing)
    first, life = distinct(policies.life[rows], policies.life_2[rows])
    missing_rates = missing_rate.astype(bool)
    first[life[missing_rates]] = np.flatnonzero(missing_rates)
    return _Lives(
        at_risk=np.bincount(life, at_risk),
        expected=np.bincount(life, at_risk * q),
        missing_rate=missing_rate[first],
        policy_id=np.where(missing_rates[first], policies.policy_id[rows[first]], ""),
    )


def _apart(tables: Tables) -> dict[str, RateTable]:
    """The study's tables, under names that cannot hide those of the treaties."""
    return {f'"{name}"': table for name, table in tables.items()}


def _mortality(terms: RegisterLives, book: rules.Portfolio, stages: Array, day: int) -> tuple[Array, Array]:
    """By the rule for YRT rates, which knows select periods, ratings, conversions and joint lives."""
    choice = terms.mortality or ""
    rates = f'"{choice}"' if isinstance(choice, str) else {whose: f'"{name}"' for whose, name in choice.items()}
    scale = {"year_pct": Schedule({1: terms.mortality_pct}), "per_table_pct": terms.per_table_pct}
    premium = Premium().model_copy(update={"rates": rates, **scale})
    working = work(whole_policies(book, stages, day, premium, "[register] mortality"))
    q = (working.floats("rate") + working.floats("extra_rate")) / 1000
    return q, as_column(working.missing("rate", "extra_rate"), len(stages))


def _refuse_missing(lives: _Lives) -> None:
    counts, examples = (
        Counter(map(str, lives.missing_rate)),
        dict(zip(map(str, lives.missing_rate), lives.policy_id, strict=True)),
    )
    problems = []
    for missing_rate, count in counts.most_common(_MISSING_SHOWN):
        more = f" and {count - 1:,} more" if count > 1 else ""
        problems.append(
            Problem(f"For policy {examples[missing_rate]}{more}, {missing_rate}", "Name a table that covers it.")
        )
    if problems:
        raise Refused(problems)
