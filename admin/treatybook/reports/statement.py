"""A period's statement for one treaty and reinsurer."""

from collections.abc import Callable, Iterator

from treatybook.books.query.coverages import OfCoverage
from treatybook.books.query.fields import ListedFields
from treatybook.books.query.rows import field_columns, heading, retitled, worded_for
from treatybook.core.columns import Columns, ranked, texts
from treatybook.core.periods import as_date
from treatybook.reports.account import Account
from treatybook.reports.layout import Listing, Report, Section, long_date
from treatybook.reports.spool import Spool
from treatybook.reports.statement_account import account_section
from treatybook.reports.statement_cessions import claim_rows, claims_section, exhibit_section, held_rows, held_section
from treatybook.reports.statement_profit import profit_section
from treatybook.reports.statement_settlement import settlement_section
from treatybook.reports.statement_worksheets import worksheets_section
from treatybook.reports.worksheet_grid import worksheet_grid
from treatybook.terms.catalogue import BUILT_IN_ITEMS
from treatybook.terms.worksheet_reads import all_read

# In order. Each gives None where an account has nothing of the kind, and appears in both the PDF and the workbook.
SECTIONS: tuple[Callable[[Account], Section | None], ...] = (
    account_section,
    settlement_section,
    exhibit_section,
    claims_section,
    held_section,
    profit_section,
    worksheets_section,
)

_LONGEST_NOTE = 32_000

# A bordereau shows only the columns named here. The amount retained is not one: it would give away others' shares.
_BORDEREAUX = {
    "Premiums": (
        "ledger",
        "policy_id certificate item effective_day reason policy_year age amount_at_risk_cents rate_micros "
        "amount_cents currency note",
    ),
    "Movements": (
        "movements",
        "policy_id certificate endorsement movement cause effective_day count amount_cents currency",
    ),
    "In force": (
        "inforce",
        "policy_id certificate name life_id plan sex risk_class table_rating birth_day issue_day issue_age rate_age "
        "policy_year face_amount_cents ceded_amount_cents amount_at_risk_cents unearned_premium_cents currency",
    ),
}


def statement(account: Account, spool: Spool | None = None) -> Report:
    """Without the spooled listings it has no bordereaux, which only a workbook needs."""
    closed, close = account.closed, account.closed.company_period.close
    name, ends = closed.period.name, closed.period.last_day
    ended = f"{closed.period.noun.capitalize()} ended {long_date(ends)}"
    sealed = (
        f"Seal of {close.period}: {close.seal}"
        if close and not closed.is_draft
        else f"{name} is not closed, and has no seal"
    )
    report = Report(
        title=f"Statement of account, {name}",
        subtitle=f"{account.reinsurer_name} · Treaty {account.share.treaty} · {ended}",
        header=account.company_name,
        footer=f"Amounts in {account.currency} · {sealed}",
        dated=as_date(ends),
        sections=[section for build in SECTIONS if (section := build(account))],
        listings=list(_listings(account, spool)) if spool else [],
        grids=(worksheet_grid(account, one, number) for number, one in enumerate(account.worksheets, 1) if one.periods),
    )
    return report.as_draft() if closed.is_draft else report


def _discreet(account: Account, lines: Columns) -> Columns:
    """Fields are the user's text. So are the names of charges and lines, and a working may outgrow a cell."""
    for name in (name for name in field_columns(lines) if name.endswith("_text")):
        which, distinct = ranked(lines[name])
        lines = lines.plus(**{name: texts(map(account.discreet, distinct))[which]})
    if titles := {name: account.discreet(heading(name)) for name in field_columns(lines)}:
        lines = Columns({retitled(name, titles[name]) if name in titles else name: lines[name] for name in lines.names})
    if "note" not in lines:
        return lines
    lines = lines.plus(note=texts(account.discreet(note)[:_LONGEST_NOTE] for note in lines["note"]))
    own = (item.name for item in account.items if item.name not in BUILT_IN_ITEMS)
    if disguised := {name: shown for name in own if (shown := account.discreet(name)) != name}:
        return lines.plus(item=texts(disguised.get(name, name) for name in lines["item"]))
    return lines


def _fields_read(account: Account) -> ListedFields:
    """The reinsurer needs those that its treaty reads, to check its bill. The rest are the company's own business."""
    company = account.closed.programme.company
    read = {one.key for one in all_read(account.treaty.formulas())} if account.treaty and company.fields else ()
    return ListedFields(
        [company.model_copy(update={"fields": {name: one for name, one in company.fields.items() if name in read}})]
    )


def _listings(account: Account, spool: Spool) -> Iterator[Listing]:
    fields = _fields_read(account)
    idle = () if account.tied.has_coverages else tuple(OfCoverage.declared)

    def pieces(listing: str, names: str) -> Iterator[Columns]:
        month = ["month"] * (bool(account.tied.months) and listing != "inforce")
        last = [*month, *(OfCoverage.declared if "policy_id" in names else ())]
        for rows in map(fields.spread, spool.pieces(listing, account.share_key)):
            yield _discreet(account, rows.only(*names.split(), *last, *field_columns(rows)).without(*idle))

    if not account.has_cessions:
        if account.worksheets:
            yield Listing("Ledger", pieces("ledger", "item effective_day reason amount_cents currency note"))
        return
    yield Listing("Claim list", [worded_for(account.closed.period, claim_rows(account).without(*idle))])
    for sheet, source in _BORDEREAUX.items():
        yield Listing(sheet, pieces(*source))
    if len(held := held_rows(account)):
        yield Listing("Held list", [held.without(*idle)])
