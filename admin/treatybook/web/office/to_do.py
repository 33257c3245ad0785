"""The office's home page: what needs doing for each company."""

from treatybook.books.query import queries, settlement
from treatybook.core.columns import Columns
from treatybook.core.text import counted, money
from treatybook.web import confined, home
from treatybook.web.forms import Step, Steps
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import EVERYONE
from treatybook.web.page import Block, Page, url
from treatybook.web.parameters import Parameters
from treatybook.web.visit import Visit

pages = Pages()


@pages.page("/", EVERYONE)
def to_do(desk: Desk, asked: Parameters) -> Page:
    """For each company: files awaited, suspense, exceptions, claims, the draft, approval, and money overdue."""
    if desk.user.scope.reinsurer is not None:
        with desk.visit() as visit:
            return confined.answer(home.home, visit, asked)
    with desk.reading() as connection:
        if not desk.companies(connection):
            first = Step("Set up a company", "An admin gives its name, its retention and its plans.", "/setup", "to_do")
            return Page("To do", "These books have no company yet.", blocks=[Steps("start", [first])])
    with desk.visit() as visit:
        lists: list[Block] = [
            Steps(
                f"company-{code}",
                [step for chore in desk.office.chores for step in chore(desk, visit, code)],
                heading(visit, code),
            )
            for code in visit.current
        ]
        return Page("To do", f"On {visit.today}.", blocks=[*_running(desk), *lists])


def heading(visit: Visit, code: str) -> str:
    return " · ".join(dict.fromkeys([visit.programme(code).company.name, code]))


def _running(desk: Desk) -> list[Steps]:
    """Other people's work is named too, since a change waits for it."""
    steps = [
        Step(
            f"{task.doing} {task.company}".strip(),
            f"Started by {task.user.name}.",
            url("/task", id=task.id) * (task.user == desk.user),
            "waiting",
        )
        for task in desk.office.tasks.running()
        if task.user == desk.user or desk.user.scope.has_company(task.company)
    ]
    return [Steps("running", steps, "Running now")] * bool(steps)


@pages.chore(0)
def treaties(desk: Desk, visit: Visit, company: str) -> list[Step]:
    says = "Nothing is ceded until the company has one."
    return (
        []
        if visit.listed_shares(company)
        else [Step("Write a treaty", says, url("/setup/templates", company=company), "to_do")]
    )


@pages.chore(90)
def money_due(desk: Desk, visit: Visit, company: str) -> list[Step]:
    asked = visit.asked(company, queries.Question(), None)
    unpaid, accounts = (Columns.stack(query(asked)) for query in (settlement.open_statements, settlement.balances))
    currency, address = visit.programme(company).company.header.currency, url("/balances", company=company)
    steps = []
    for label, ours in (("Money to pay", unpaid["unpaid_cents"] > 0), ("Money to collect", unpaid["unpaid_cents"] < 0)):
        rows = unpaid.take(ours)
        if not len(rows):
            continue
        late = rows.take(rows["days_overdue"] > 0)
        says = f"{currency} {money(abs(int(rows['unpaid_cents'].sum())))} on {counted(len(rows), 'statement')}."
        if len(late):
            days = counted(int(late["days_overdue"].max()), "day")
            part = "All" if len(late) == len(rows) else f"Of that, {money(abs(int(late['unpaid_cents'].sum())))}"
            says += f" {part} is overdue, by up to {days}."
        steps.append(Step(label, says, address, "late" if len(late) else "waiting"))
    spare = accounts["on_account_cents"]
    sums = [
        f"{who} paid {currency} {money(abs(int(cents.sum())))} that no statement has taken up, on "
        f"{counted(len(cents), 'account')}."
        for who, cents in (("We have", spare[spare < 0]), ("Reinsurers have", spare[spare > 0]))
        if len(cents)
    ]
    steps += [Step("Money on account", " ".join(sums), address, "to_do")] * bool(sums)
    return steps or [Step("Money", "Every statement is paid.", address, "done")] * bool(visit.closes(company))
