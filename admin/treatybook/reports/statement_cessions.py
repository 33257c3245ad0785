"""The parts of a statement that are about cessions: the policy exhibit, claims, and cessions held."""

from collections.abc import Sequence
from typing import Any

from treatybook.books.query.coverages import OfCoverage
from treatybook.books.query.listing_rows import ExhibitRows, PeriodClaims
from treatybook.books.query.parties import certificates
from treatybook.books.query.waiver_claims import WaiverClaims
from treatybook.core.columns import Columns, match, picked, texts
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import as_label, coverage_name, words
from treatybook.reports.account import Account
from treatybook.reports.layout import Cell, Element, Note, Section, Table, amount, long_date
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.closed import HeldCessions
from treatybook.terms.clauses.benefits import DECLINED_CONTEST

LONGEST_TABLE = 1000
_ENDS = {"opening": "In force at the start", "closing": "In force at the end"}
# Few treaties ever have these, so they are printed only when they are not zero.
_RARE = ("transfers_in", "conversions", "recaptures", "transfers_out")


def exhibit_section(account: Account) -> Section | None:
    if not account.has_cessions:
        return None
    parts, accidents = {"Policy exhibit": account.listings.exhibit}, account.accidents
    if accidents:
        life = account.listings.exhibit.less(accidents)
        parts = {"Policy exhibit: life": life, "Policy exhibit: accidental death": accidents}
    noun = account.closed.period.noun
    note = Note(f"Movements are shown in the {noun} that booked them. The last line agrees with the in-force listing.")
    blocks: list[Element] = [*(_exhibit(title, lines) for title, lines in parts.items()), note]
    if any(posting.benefit == "waiver" for posting in account.postings):
        blocks.append(Note("A waiver of premium follows its policy's life cession, and adds no amount to the exhibit."))
    day = account.termination_day
    if day and account.closed.period.first_day <= day <= account.closed.period.last_day:
        blocks.append(Note(f"The cessions that the termination ended on {long_date(day)} are among the transfers out."))
    return Section("Exhibit", blocks)


def _exhibit(title: str, lines: ExhibitRows) -> Table:
    rows = [
        [_ENDS.get(line["movement"]) or as_label(line["movement"]), line["count"], amount(line["amount_cents"])]
        for line in lines.rows()
        if line["movement"] not in _RARE or line["count"] or line["amount_cents"]
    ]
    return Table(title, ["Movement", "Cessions", "Amount ceded"], rows, totals=[0, -1])


def claim_rows(account: Account) -> Columns:
    names = ("claim_id", "policy_id", "certificate", "status", "date_of_death_day", "amount_at_risk_cents")
    amounts = ("recoverable_cents", "posted_this_quarter_cents", "outstanding_cents")
    return account.listings.claims.only(*names, *amounts, *OfCoverage.declared, "contestable")


def claims_section(account: Account) -> Section | None:
    if not account.has_cessions:
        return None
    claims = account.listings.claims.sorted_by("date_of_death_day")
    pending = claims.status == "pending"
    settled, outstanding = claims.take(~pending | (claims.posted_this_quarter_cents != 0)), claims.take(pending)
    paid, owed = {"posted_this_quarter_cents": "In this account"}, {"outstanding_cents": "Outstanding"}
    noun = account.closed.period.noun
    summary: list[list[Cell]] = [
        [f"Paid or otherwise settled in the {noun}", len(settled), amount(settled.posted_this_quarter_cents.sum())],
        [f"Outstanding at the {noun}'s end", len(outstanding), amount(outstanding.outstanding_cents.sum())],
    ]
    waived = account.closed.waiver_claims.take(account.closed.waiver_claims.share_key == account.share_key)
    if len(waived):
        count = len(waived.last_of("policy_id", "date_of_disability_day"))
        summary.insert(1, [f"Waiver claims in the {noun}", count, amount(waived.amount_cents.sum())])
    blocks: list[Element] = [
        Table("Claims", ["Reinsurer's share", "Claims", "Amount"], summary),
        Note(
            "A positive amount here is owed by the reinsurer. Amounts paid include interest and expenses. An "
            "outstanding claim enters the account when it is paid."
        ),
    ]
    if (claims.status == "withdrawn").any():
        blocks.append(Note("A withdrawn claim is one that the reinsurer no longer shares, whoever has paid it."))
    if (claims.status == DECLINED_CONTEST).any():
        blocks.append(Note("A reinsurer that declined a contest owes its whole amount at risk, and no later expenses."))
    for title, rows, own in (("Claims paid or settled", settled, paid), ("Claims outstanding", outstanding, owed)):
        if len(rows):
            blocks += [_claims(title, rows, own), *_cut_short(rows, "Claim list")]
    return Section("Claims", [*blocks, *(_waiver_claims(waived) if len(waived) else ())])


def _waiver_claims(claims: WaiverClaims) -> list[Element]:
    rows: list[Sequence[Cell]] = [
        [
            coverage_name(claim["policy_id"], claim["coverage_id"]),
            claim["certificate"],
            "Taken back" if claim["date_of_disability_day"] == NEVER else as_date(claim["date_of_disability_day"]),
            None if claim["end_day"] == NEVER else as_date(claim["end_day"]),
            amount(claim["waived_a_year_cents"]),
            amount(claim["amount_cents"]),
        ]
        for claim in claims.take(slice(LONGEST_TABLE)).rows()
    ]
    rows.append(["Total", None, None, None, None, amount(claims.amount_cents.sum())])
    columns = ["Policy", "Certificate", "Date of disability", "Waived until", "Waived a year", "In this account"]
    note = Note(
        "The amount waived a year is the whole policy's. The reinsurer bears the part that it has of the base "
        "coverage's face, as each premium falls due. The workbook's Premiums sheet has each line."
    )
    return [Table("Waiver claims", columns, rows, totals=[-1]), note, *_cut_short(claims, "Premiums")]


def _claims(title: str, claims: PeriodClaims, own: dict[str, str]) -> Table:
    amounts = {"amount_at_risk_cents": "Amount at risk", **own}
    rows: list[Sequence[Cell]] = [
        [
            claim["claim_id"] or "Not yet made",
            _coverage(claim),
            as_date(claim["date_of_death_day"]),
            as_label(claim["status"]) + ", contestable" * (claim["contestable"] == "yes"),
            *(amount(claim[name]) for name in amounts),
        ]
        for claim in claims.take(slice(LONGEST_TABLE)).rows()
    ]
    rows.append(["Total", None, None, None, *(amount(claims[name].sum()) for name in amounts)])
    columns = ["Claim", "Policy", "Date of death", "Status", *amounts.values()]
    return Table(title, columns, rows, totals=[-1])


def _coverage(row: dict[str, Any]) -> str:
    benefit = "" if row["benefit"] == "life" else f" ({words(row['benefit'])})"
    return coverage_name(row["policy_id"], row["coverage_id"]) + benefit


def _cut_short(rows: Columns, sheet: str) -> list[Note]:
    text = f"These are the first {LONGEST_TABLE:,} of {len(rows):,}. Totals are of all, as on the workbook's {sheet}."
    return [Note(text)] * (len(rows) > LONGEST_TABLE)


def held_rows(account: Account) -> Columns:
    held, noted = account.stored(HeldCessions), account.listings.exceptions
    noted = noted.take(noted.code == "held")
    found, names = match(held, noted, *CESSION), account.closed.names(held.policy_key)
    return Columns(
        policy_id=names.policy_id,
        certificate=certificates(account.closed.programme, held.share_key, names.certified_key),
        message=texts(map(account.discreet, picked(noted.message, found, ""))),
        **OfCoverage.of(names).arrays(),
    )


def held_section(account: Account) -> Section | None:
    held = held_rows(account)
    if not len(held):
        return None
    rows = [[_coverage(row), row["certificate"], row["message"]] for row in held.take(slice(LONGEST_TABLE)).rows()]
    table = Table("Cessions held", ["Policy", "Certificate", "Reason"], rows)
    note = Note("These are in the exhibit. What could not be billed or valued is left for a later account.")
    return Section("Cessions held", [table, *_cut_short(held, "Held list"), note])
