"""The net amount at risk, on cessions and on whole policies."""

from functools import cached_property

from treatybook.core.column_sets import Cents, Integers, Texts
from treatybook.core.columns import BLANK, Array
from treatybook.core.dates import add_months, policy_year
from treatybook.core.periods import NEVER
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio, Spans
from treatybook.rules.pricing.cessions import Cessions
from treatybook.rules.pricing.figures import work
from treatybook.rules.pricing.lookup import as_column
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.treaty import Treaty, TreatyHeader


class AtRisk(Spans):
    """A cession in the reinsurance year that holds a day."""

    policy_year: Integers
    at_risk_cents: Cents
    missing_rate: Texts  # what the amount at risk lacks, or None


def with_at_risk(portfolio: Portfolio, block: CessionBlock, spans: Spans, days: Array | int) -> AtRisk:
    cessions = Cessions(portfolio, block.treaty, spans, days)
    working = work(cessions)
    return AtRisk.of(
        spans,
        policy_year=cessions.policy_year,
        at_risk_cents=working.cents("at_risk"),
        missing_rate=as_column(working.missing("at_risk"), len(spans)),
    )


def in_force_at_risk(portfolio: Portfolio, day: int) -> AtRisk:
    return AtRisk.stacked(with_at_risk(portfolio, one, portfolio.in_force(one, day), day) for one in portfolio.blocks)


class _OwnYears(Cessions):
    """A whole policy's sum assured and reserve follow its own years, even after a conversion."""

    @cached_property
    def own_year(self) -> Array:
        return policy_year(self.of_policy(self.portfolio.policies.issue_day), self.days)

    @cached_property
    def year_began(self) -> Array:
        return add_months(self.of_policy(self.portfolio.policies.issue_day), (self.own_year - 1) * 12)


def whole_policies(portfolio: Portfolio, stages: Array, days: Array | int, terms: Premium, key: str = "") -> Cessions:
    """Stages of policies, as if each were ceded whole on some terms. So the rules for a cession serve a policy too."""
    rows, face = portfolio.stages.row[stages], portfolio.stages.face_cents[stages]
    spans = Spans(row=rows, stage=stages, share_key=BLANK, ceded_cents=face, from_day=0, to_day=NEVER)
    return _OwnYears(portfolio, yrt_on(terms), spans, days, rates_key=key)


def yrt_on(terms: Premium) -> Treaty:
    return Treaty.model_construct(header=TreatyHeader.model_construct(code="", basis="yrt"), premium=terms)
