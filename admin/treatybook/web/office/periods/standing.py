"""How far a company's period has come: drafted, approved, closed and sent."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from sqlalchemy import Connection

from treatybook.books import approval
from treatybook.books.close.approved import in_words
from treatybook.books.close.context import first_open_period
from treatybook.books.sending import last_sent
from treatybook.core.periods import Period, as_date, day_number
from treatybook.store.changes import Change
from treatybook.store.closes import Close, closes_of, last_close_of
from treatybook.web.forms import Step
from treatybook.web.office.desk import Desk
from treatybook.web.office.periods.bundles import Bundle, Bundles
from treatybook.web.page import url


@dataclass
class Standing:
    desk: Desk
    connection: Connection
    company: str
    key: int
    period: Period

    @classmethod
    def of(cls, desk: Desk, connection: Connection, company: str, period: Period | None = None) -> "Standing":
        """By default of the first period that is open."""
        key = desk.company_key(connection, company)
        return cls(desk, connection, company, key, period or first_open_period(connection, key))

    @property
    def address(self) -> str:
        return url("/period", company=self.company, period=self.period.name)

    @cached_property
    def close(self) -> Close | None:
        return last_close_of(closes_of(self.connection, self.key), self.period)

    @property
    def has_ended(self) -> bool:
        return self.period.last_day < day_number(date.today())

    @cached_property
    def bundle(self) -> Bundle | None:
        """The draft while the period is open, and then the final files."""
        return self.desk.office.part(Bundles).find(self.connection, self.company, self.period, self.close is None)

    @cached_property
    def since_draft(self) -> list[Change]:
        return self.bundle.changes_since(self.connection, self.company) if self.bundle else []

    @cached_property
    def approval(self) -> approval.Standing:
        return approval.standing(self.connection, self.company, self.period)

    def steps(self) -> list[Step]:
        if self.close:
            return [self._sending()]
        if not self.has_ended:
            says = f"It runs until {as_date(self.period.last_day)}. Its draft can be read meanwhile."
            return [Step(f"Close {self.period}", says, self.address, "waiting")]
        steps = [self._drafting(), *[self._approving()] * (self.approval.required or self.approval.is_approved)]
        is_ready = all(step.state == "done" for step in steps)
        says = "Read the draft first. A close posts its figures for good, and gives the final statements."
        return [*steps, Step(f"Close {self.period}", says, self.address, "to_do" if is_ready else "waiting")]

    def _drafting(self) -> Step:
        label, bundle = f"Draft {self.period}", self.bundle
        if bundle and self.since_draft:
            return Step(label, f"The draft is from before {in_words(self.since_draft)}.", self.address, "to_do")
        if bundle:
            return Step(label, f"{bundle.made_by} made it on {bundle.made_at[:10]}.", self.address, "done")
        if self.approval.is_approved and not self.approval.since:
            return Step(label, "Its figures have been approved.", self.address, "done")
        return Step(label, f"The period ended on {as_date(self.period.last_day)}.", self.address, "to_do")

    def _approving(self) -> Step:
        label, standing = f"Approve {self.period}", self.approval
        if not standing.is_approved:
            says = "An approver who has changed nothing in the period must approve its figures."
            return Step(label, says, self.address, "to_do" if self.bundle and not self.since_draft else "waiting")
        last = standing.approvals[-1]
        says = f"{last.approved_by} approved it on {last.approved_at[:10]}."
        review = self.bundle.review if self.bundle and not self.since_draft else None
        if review and review.fingerprint != last.fingerprint:
            return Step(label, f"{says} The figures have changed since.", self.address, "to_do")
        if standing.since and not review:
            says += f" Since then: {in_words(list(standing.since))}. A new draft will show whether a figure has moved."
            return Step(label, says, self.address, "waiting")
        return Step(label, says, self.address, "done")

    def _sending(self) -> Step:
        label, sent = f"Send the {self.period} statements", last_sent(self.connection, self.company, self.period)
        if sent:
            return Step(label, f"{sent.by} marked them as sent on {sent.at[:10]}.", self.address, "done")
        return Step(label, "Download them, send them, and mark them as sent.", self.address, "to_do")
