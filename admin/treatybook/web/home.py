"""The home page: where each ceding company stands."""

from contextlib import suppress
from decimal import Decimal

from treatybook.books.query import queries, settlement
from treatybook.books.query.job_history import job_history
from treatybook.books.query.listing_rows import ExceptionRows
from treatybook.books.query.register_index import Selection
from treatybook.books.query.trends import deficits_carried
from treatybook.core.columns import Columns
from treatybook.core.periods import EARLIEST, day_number
from treatybook.core.text import counted, decimal
from treatybook.rules.closed import ProfitStatements
from treatybook.store.ledger import read_closed
from treatybook.store.suspense import count_waiting
from treatybook.web import parameters
from treatybook.web.kept import NotReady
from treatybook.web.page import Link, Page, Row, Table, linked, plain, rows_of, url
from treatybook.web.register import held_on
from treatybook.web.visit import Visit

SIGNS = "A positive amount is owed to the reinsurer, and a negative one by it."
_CEDED = {"life": "ceded_in_force", "accidental_death": "accidental_death_in_force"}


def home(visit: Visit, asked: parameters.Parameters) -> Page:
    """For each ceding company and each of its accounts: the last close, what is due, what is in force, and deficits."""
    in_force = exceptions = None
    with suppress(NotReady):
        index = visit.register()
        held = held_on(index, visit.shares(None, None, None), day_number(visit.today))
        chosen = index.by_benefit(index.select(Selection(day_number(visit.today), list(held))), visit.part_of(index))
        in_force = {
            benefit: {held[key]: sums for key, sums in index.totals(own).items()} for benefit, own in chosen.items()
        }
        exceptions = visit.exceptions() if visit.scope.reinsurer is None else ExceptionRows.none()
    visit.stale |= exceptions is None
    companies, accounts = [], []
    for code in visit.current:
        ours, company, closes = _accounts(visit, code, in_force), visit.programme(code).company, visit.closes(code)
        accounts += ours
        count = None if exceptions is None else int((exceptions.company == code).sum())
        cessions = None if in_force is None else sum(plain(row["cessions"]) for row in ours)
        companies.append(
            {
                "company": code,
                "name": company.name,
                "last_closed": max(closes).name if closes else "none yet",
                "currency": company.header.currency,
                "due_to_reinsurers": sum((max(row["balance"], 0) for row in ours), decimal(0)),
                "due_from_reinsurers": sum((max(-row["balance"], 0) for row in ours), decimal(0)),
                "cessions": Link(cessions, url("/cessions", company=code)),
                **{_CEDED[one]: None if in_force is None else _sum(ours, _CEDED[one]) for one in in_force or ["life"]},
                "deficits_carried": _sum(ours, "deficit_carried"),
                "open_exceptions": Link(count, url("/exceptions", company=code)),
            }
        )
    runs = rows_of(job_history(visit.connection, limit=5))
    jobs = Table("jobs", runs, "No job has run yet.", "Last job runs", hidden=("host", "started_by", "finished_at"))
    return Page(
        "Overview",
        f"On {visit.today}.",
        blocks=[
            *_suspense(visit),
            Table("companies", companies, title="Ceding companies"),
            Table(
                "accounts", accounts, "No treaty is loaded yet.", note=f"The balance is statements less cash. {SIGNS}"
            ),
            *[jobs] * visit.scope.is_whole,
        ],
    )


def _suspense(visit: Visit) -> list[Table]:
    """Nothing, unless rows wait."""
    if not (count := count_waiting(visit.connection)):
        return []
    waiting = {code: count_waiting(visit.connection, code) for code in visit.companies}
    if not visit.scope.is_whole and not (count := sum(waiting.values())):
        return []
    rows: list[Row] = [{"company": code, "rows_waiting": theirs} for code, theirs in waiting.items() if theirs]
    note = f"Suspense holds {counted(count, 'row')}, left out of every figure here. `treatybook suspense` says why."
    return [Table("suspense", rows, title="In suspense", note=note)]


def _sum(rows: list[Row], name: str) -> Decimal:
    return Decimal(sum((row[name] or 0 for row in rows), decimal(0)))


def _accounts(visit: Visit, code: str, in_force: dict[str, dict[int, tuple[int, int]]] | None) -> list[Row]:
    asked, last, rows = visit.asked(code, queries.Question(), None), max(visit.closes(code), default=None), []
    programme = asked.programme
    profit = read_closed(visit.connection, ProfitStatements, asked.company_key, last or EARLIEST)
    stated = visit.closed(code, last.name).accounts().share_key.tolist() if last else []
    deficits = {key: decimal(cents) for key, cents in deficits_carried(programme, profit).items()}
    for balance in Columns.stack(settlement.balances(asked)).rows():
        key, whose = balance["share_key"], {name: balance[name] for name in ("company", "treaty", "reinsurer")}
        treaty = programme.terms_of(whose["treaty"])
        sizes = {benefit: totals.get(key, (0, 0)) for benefit, totals in (in_force or {}).items()}
        count, ceded = sum(one[0] for one in sizes.values()), {_CEDED[one]: decimal(sizes[one][1]) for one in sizes}
        rows.append(
            linked(dict(whose))
            | {
                "basis": treaty.basis if treaty else None,
                "statement": Link(last.name, url("/statement", **whose, quarter=last.name))
                if last and key in stated
                else None,
                "currency": balance["currency"],
                "balance": decimal(balance["balance_cents"]),
                "cessions": None if in_force is None else Link(count, url("/cessions", **whose)),
                "ceded_in_force": None,
                **ceded,
                "deficit_carried": deficits.get(key),
            }
        )
    return rows
