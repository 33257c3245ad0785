"""Charts of premiums, claims, the in-force and deficits over time."""

from treatybook.books.query.trends import trend
from treatybook.web.home import SIGNS
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import EVERYONE
from treatybook.web.page import Field, Page, Table, rows_of
from treatybook.web.parameters import Parameters, Text
from treatybook.web.pictures import by_period

pages = Pages()
_MOST_CLOSES = 60


class Whose(Parameters):
    company: Text | None = None
    treaty: Text | None = None
    reinsurer: Text | None = None


@pages.page("/trends", EVERYONE)
def trends(desk: Desk, asked: Whose) -> Page:
    """A company's totals at each of its latest closes, for all its accounts or some."""
    with desk.reading() as connection:
        if not desk.companies(connection):
            return Page("Trends", blocks=[Table("periods", [], "There is no company yet.", "")])
    with desk.visit() as visit:
        code = asked.company or max(visit.companies, key=lambda code: bool(visit.closes(code)))
        programme, keys = visit.programme(code), list(visit.shares(code, asked.treaty, asked.reinsurer))
        periods = list(visit.closes(code))[-_MOST_CLOSES:]
        rows = rows_of(trend(visit.connection, visit.company_key(code), programme, periods, keys))
        shares = [share for _, share in visit.shares(code, None, None).values()]
        form = [
            Field("company", "Company", [code, *(other for other in visit.companies if other != code)]),
            Field("treaty", "Treaty", sorted({"", *(share.treaty for share in shares)})),
            Field("reinsurer", "Reinsurer", sorted({"", *(share.reinsurer for share in shares)})),
        ]
    charts = {
        "Premiums and claims": {"Premiums": ("premiums", 1), "Claims and benefits": ("claims_and_benefits", -1)},
        "Ceded in force": {"Ceded in force": ("ceded_in_force", 1)},
        "Deficits carried forward": {"Deficits": ("deficits_carried", 1)},
    }
    pictures = [
        by_period(
            title,
            [row["period"] for row in rows],
            {label: [row[name] * sign for row in rows] for label, (name, sign) in series.items()},
        )
        for title, series in charts.items()
        if any(row[name] for row in rows for name, _ in series.values())
    ]
    return Page(
        f"Trends: {programme.company.name}",
        f"As each close posted it, corrections of earlier periods included, in {programme.company.header.currency}.",
        blocks=[*pictures, Table("periods", rows[::-1], "No period is closed yet.", "The figures", note=SIGNS)],
        form=form,
    )
