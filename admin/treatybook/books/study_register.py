"""A company's business in force, read from the books for a study."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from treatybook.books.cessions import each_portfolio
from treatybook.books.parties import share_keys_of
from treatybook.columns import BLANK, Array, Columns, distinct, summed
from treatybook.problems import Problem, Refused, suggestion
from treatybook.quarters import LATEST, day_number
from treatybook.rules import portfolio as rules
from treatybook.rules.at_risk import account_values, with_at_risk
from treatybook.rules.conditions import fits
from treatybook.rules.dates import add_months, policy_year
from treatybook.rules.lookup import first_gap
from treatybook.rules.rates import Rate, rate_ages, yrt_rates
from treatybook.rules.records import Viewpoint
from treatybook.rules.run_off import run_offs
from treatybook.store.records import batches
from treatybook.store.terms import company_keys, read_programme, read_tables, source_mark
from treatybook.studies.portfolio import Portfolio, PortfolioStudy, Register, RegisterLives
from treatybook.studies.reserve_credit import Block
from treatybook.terms.base import Schedule
from treatybook.terms.clauses import Premium
from treatybook.terms.table import RateTable, Tables
from treatybook.terms.treaty import Treaty, TreatyHeader

_GAPS_SHOWN = 10


class InForce:
    """From all that has been loaded, closed or not."""

    def __init__(self, connection: Connection, terms: Register) -> None:
        self.connection, self.day, self.as_of = connection, day_number(terms.as_of), terms.as_of
        self.key, self.mark = company_keys(connection, terms.company)[terms.company], source_mark(connection)
        self.programme = read_programme(connection, self.key, self.mark)
        company = self.programme.company
        self.assumptions: list[tuple[str, object]] = [
            ("Business", f"{company.name}, in force on {terms.as_of}, in {company.header.currency}")
        ]
        self.warnings: list[Problem] = []

    def stored_tables(self, names: Iterable[str]) -> dict[str, RateTable]:
        return read_tables(self.connection, names, self.mark)

    def _each(self, work: Callable[[rules.Portfolio], Columns]) -> Columns:
        parts, known = batches(self.connection, self.key), Viewpoint(LATEST, self.mark)
        return Columns.stack(rows for rows, _ in each_portfolio(self.connection, self.programme, known, parts, work))

    def lives(self, study: PortfolioStudy, tables: Tables) -> Portfolio:
        terms = study.from_register
        assert terms
        net = study.is_net_of_reinsurance() if terms.net_of_reinsurance is None else terms.net_of_reinsurance
        self.programme = replace(self.programme, tables={**self.programme.tables, **_apart(tables)})
        lives = self._each(partial(_lives, terms, self.day, net))
        _refuse_gaps(lives.take(lives.gap.astype(bool)))
        lives = lives.take(lives.at_risk > 0)
        if not len(lives):
            raise Refused(f"{terms.company} has no sum at risk on {self.as_of}", "Check as_of under [register].")
        measure = "Sum assured less reserve" if terms.net_of_reserves else "Sum assured"
        self.assumptions.append(("Sum at risk", f"{measure}, {'after' if net else 'before'} proportional reinsurance"))
        if terms.mortality:
            self.assumptions.append(("Mortality", f"{terms.mortality_pct}% of {', '.join(sorted(tables))}"))
        return Portfolio.of_lives(lives.at_risk, np.minimum(lives.expected / lives.at_risk, 1.0))

    def ceded_shares(self, blocks: Sequence[Block]) -> pd.DataFrame:
        """Each coinsurer's part of each block. A policy is in the first block that it fits."""
        programme, plans = self.programme, self.programme.company.plans
        unknown = sorted({plan for block in blocks for plan in block.plans or ()} - plans.keys())
        problems = [
            Problem(f"is not a plan of {programme.company.code}", suggestion(plan, plans), value=plan)
            for plan in unknown
        ]
        rows = self._each(partial(_by_block, blocks, self.day)).totals(("block", "share_key"), ("cents", "count"))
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
            for key in share_keys_of(programme, one.code)
        ]
        ceded = rows.take((rows.share_key != BLANK) & (rows.block != BLANK))
        others = sorted({programme.shares[key].treaty for key in ceded.share_key.tolist() if key not in coinsured})
        if others:
            self.warnings.append(
                Problem(f"Only coinsurance passes on reserves, so this leaves out {', '.join(others)}")
            )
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


def _by_block(blocks: Sequence[Block], day: int, book: rules.Portfolio) -> Columns:
    """Amounts ceded by block and share, with the faces under share BLANK."""
    block_of = np.full(len(book.policies), BLANK)
    for number, block in reversed(list(enumerate(blocks))):
        block_of[fits(block, book.insured.underwritten)] = number
    stages = book.stages_in_force(day)
    parts = [Columns(block=block_of[stages.row], share_key=BLANK, cents=stages.face_cents, count=1)]
    for spans in (book.in_force(block, day) for block in book.blocks):
        parts.append(Columns(block=block_of[spans.row], share_key=spans.share_key, cents=spans.ceded_cents, count=1))
    return Columns.stack(parts).totals(("block", "share_key"), ("cents", "count"))


def _lives(terms: RegisterLives, day: int, net: bool, book: rules.Portfolio) -> Columns:
    """A row for each life, and for each pair of lives under joint policies."""
    policies, stages = book.policies, book.stages.plus(stage=np.arange(len(book.stages)))
    stages = stages.take((stages.from_day <= day) & (day < np.minimum(stages.to_day, policies.end_day[stages.row])))
    rows, face = stages.row, stages.face_cents
    years = policy_year(policies.issue_day[rows], day)
    run_off = run_offs(book, rows, years, np.full(len(rows), terms.net_of_reserves))
    released = np.array([0.0 if isinstance(one, str) else float(one.released) for one in run_off.values])
    at_risk, gap = face * (1 - released[run_off.which]), run_off.gaps()
    if terms.net_of_reserves:
        at_risk -= account_values(book, rows, add_months(policies.issue_day[rows], (years - 1) * 12))
    kept = at_risk.copy()
    for block in book.blocks if net else ():
        # Coinsurance takes its share of the reserve too, and YRT pays just its amount at risk.
        spans = with_at_risk(book, block, book.in_force(block, day), day)
        ceded = summed(len(policies), spans.row, spans.at_risk_cents)[rows]
        kept -= ceded * at_risk / face if block.treaty.is_coinsurance else ceded
        missing = np.full(len(policies), None, object)
        missing[spans.row] = spans.gap
        gap = first_gap(gap, missing[rows])
    at_risk, q = np.maximum(kept, 0) / 100, np.zeros(len(rows))
    if terms.mortality:
        q, missing = _mortality(terms, book, stages, day)
        gap = first_gap(gap, missing)
    first, life = distinct(policies.life[rows], policies.life_2[rows])
    gaps = gap.astype(bool)
    first[life[gaps]] = np.flatnonzero(gaps)
    sums = {"at_risk": np.bincount(life, at_risk), "expected": np.bincount(life, at_risk * q)}
    return Columns(sums, gap=gap[first], policy_id=np.where(gaps[first], policies.policy_id[rows[first]], ""))


def _apart(tables: Tables) -> dict[str, RateTable]:
    """The study's tables, under names that cannot hide those of the treaties."""
    return {f'"{name}"': table for name, table in tables.items()}


def _mortality(terms: RegisterLives, book: rules.Portfolio, stages: Columns, day: int) -> tuple[Array, Array]:
    """By the rule for YRT rates, which knows select periods, ratings, conversions and joint lives."""
    choice = terms.mortality or ""
    rates = f'"{choice}"' if isinstance(choice, str) else {whose: f'"{name}"' for whose, name in choice.items()}
    scale = {"year_pct": Schedule({1: terms.mortality_pct}), "per_table_pct": terms.per_table_pct}
    premium = Premium().model_copy(update={"rates": rates, **scale})
    block = rules.Block(
        Treaty.model_construct(header=TreatyHeader.model_construct(code=""), premium=premium), 0, stages
    )
    years = policy_year(book.insured.underwritten.issue_day[stages.row], day)
    found = yrt_rates(book, block, stages.plus(policy_year=years, age=rate_ages(book, block, stages.row)))
    q = np.array([float(one.standard + one.extra) / 1000 if isinstance(one, Rate) else 0.0 for one in found.values])
    return q[found.which], found.gaps()


def _refuse_gaps(lives: Columns) -> None:
    counts, examples = Counter(map(str, lives.gap)), dict(zip(map(str, lives.gap), lives.policy_id, strict=True))
    problems = []
    for gap, count in counts.most_common(_GAPS_SHOWN):
        more = f" and {count - 1:,} more" if count > 1 else ""
        text = gap.replace("[premium] rates", "[register] mortality")
        problems.append(Problem(f"For policy {examples[gap]}{more}, {text}", "Name a table that covers it."))
    if problems:
        raise Refused(problems)
