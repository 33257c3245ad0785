"""Certificates of reinsurance and their endorsements as PDF, a page each."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from treatybook.books.query.certified import certified
from treatybook.books.query.queries import Asked, Question, ask
from treatybook.core.codes import Movement
from treatybook.core.columns import BLANK
from treatybook.core.periods import NEVER, Period
from treatybook.core.problems import Refused
from treatybook.core.text import as_label, counted, coverage_name, money, words
from treatybook.reports.files import distinct_names, safe_name, whole_folder
from treatybook.reports.layout import Cell, Element, Facts, Note, Verdict, amount, basis_name, long_date
from treatybook.reports.pdf import Document
from treatybook.reports.printing import add_blocks
from treatybook.store.database import Database
from treatybook.terms.company import Company
from treatybook.terms.programme import Programme, Share

Entry = dict[str, Any]

PAGES_A_FILE = 500
_SEXES = {"M": "Male", "F": "Female"}


def write_certificates(database: Database, question: Question, out: Path, issued: Period | None = None) -> list[Path]:
    """With a period, all that it issued, in a file for each account. Without, a file for each certificate."""
    names: list[Path] = []
    with database.reading() as connection, whole_folder(out) as drafts:
        companies = {asked.programme.company.code: asked for asked in ask(connection, question)}
        for code, folder in distinct_names({code: code for code in companies}).items():
            asked = companies[code]
            for name, entries in _by_account(asked, issued) if issued else _by_certificate(asked):
                names.append(Path(folder, f"{name}.pdf"))
                _document(asked.programme, entries).write(drafts / names[-1])
        if not names:
            raise Refused(
                f"No certificate or endorsement {f'of {issued} ' if issued else ''}matches",
                "They are issued by a close, or by `treatybook jobs run nightly`.",
            )
    return [out / name for name in sorted(names)]


def _stems(programme: Programme) -> dict[int, str]:
    stems = distinct_names({share: "-".join(share) for share in programme.share_keys})
    return {key: stems[share] for key, share in programme.shares.items()}


def _by_certificate(asked: Asked) -> Iterator[tuple[str, list[Entry]]]:
    stems = _stems(asked.programme)
    for rows in certified(asked):
        for (share_key, number), entries in groupby(rows.rows(), itemgetter("share_key", "certificate")):
            yield f"{stems[share_key]}-{safe_name(number.rpartition('-')[2])}", list(entries)


def _by_account(asked: Asked, period: Period) -> Iterator[tuple[str, list[Entry]]]:
    stems, files = _stems(asked.programme), Counter[int]()
    waiting: dict[int, list[Entry]] = defaultdict(list)

    def finished(share_key: int) -> tuple[str, list[Entry]]:
        files[share_key] += 1
        further = f"-{files[share_key]}" * (files[share_key] > 1)
        return f"{stems[share_key]}-certificates-{period}{further}", waiting.pop(share_key)

    for rows in certified(asked, period):
        for entry in rows.rows():
            waiting[entry["share_key"]].append(entry)
            if len(waiting[entry["share_key"]]) == PAGES_A_FILE:
                yield finished(entry["share_key"])
    yield from map(finished, list(waiting))


def _document(programme: Programme, entries: list[Entry]) -> Document:
    company, first = programme.company, entries[0]
    footer = f"Treaty {first['treaty']} · Amounts in {first['currency']}"
    document = Document(*_title(first), header=company.name, footer=footer, running_title=False)
    for entry in entries:
        if entry is not first:
            document.begin(*_title(entry))
        add_blocks(document, _page(programme, entry))
    return document


def _title(entry: Entry) -> tuple[str, str]:
    if entry["endorsement"]:
        return f"Endorsement {entry['endorsement']}", f"To certificate {entry['certificate']}"
    return "Certificate of reinsurance", f"Number {entry['certificate']}"


def _page(programme: Programme, entry: Entry) -> Iterator[Element]:
    treaty, company = programme.terms_of(entry["treaty"]), programme.company
    reinsurer = programme.reinsurer_name(Share(entry["treaty"], entry["reinsurer"]))
    ceded, change, day = entry["ceded_amount_cents"], entry["change_cents"], long_date(entry["effective_day"])
    figures: list[tuple[str, Cell]] = [("Amount ceded", amount(ceded)), ("With effect from", day)]
    if entry["endorsement"]:
        figures[:1] = [
            ("Ceded before", amount(entry["before_cents"])),
            ("Change", amount(change)),
            ("Ceded now", amount(ceded)),
        ]
        yield Verdict(_change(entry, day))
    else:
        benefit = "" if entry["benefit"] == "life" else f"the {words(entry['benefit'])} benefit of "
        what = f"{benefit}policy {coverage_name(entry['policy_id'], entry['coverage_id'])}"
        yield Verdict(f"{company.name} cedes {entry['currency']} {money(ceded)} of {what} to {reinsurer}.")
    yield Facts(figures, key=True)
    if entry["before_cents"] + change != ceded:
        yield Note("This is one of several endorsements that offset each other. Nothing is ceded between them.")
    cession: list[tuple[str, Cell]] = [("Ceding company", company.name), ("Reinsurer", reinsurer)]
    cession.append(("Treaty", entry["treaty"]))
    if treaty:
        cession.append(("Basis", basis_name(treaty.basis)))
    opening = entry["month_key"] < company.calendar.first_month
    cession += [
        ("Placement", "Facultative" if entry["facultative"] else "Automatic"),
        ("Booked", f"Before {company.header.accounts_from}" if opening else f"In {entry['month'] or entry['quarter']}"),
    ]
    yield Facts(cession, "The cession")
    title = f"The {'coverage' if entry['coverage_id'] else 'policy'} at issue"
    yield Facts([fact for fact in _policy(entry, company) if fact[1]], title)
    yield Note("The cession is subject to the terms of the treaty. Each later change is recorded by an endorsement.")


def _change(entry: Entry, day: str) -> str:
    cause, change = words(entry["cause"]), entry["change_cents"]
    by = f"{'increased' if change > 0 else 'reduced'} by {entry['currency']} {money(abs(change))}"
    if entry["movement"] == "corrections":
        return f"The entry of {day} ({cause}) is corrected, and the amount ceded is {by}."
    if entry["movement"] == "reinstatements":
        return f"The cession is reinstated, and the lapse of {day} is undone."
    if change > 0 and Movement.decreases <= Movement[entry["movement"]] <= Movement.transfers_out:
        return f"The entry of {day} ({cause}) is withdrawn, and the amount ceded is {by}."
    if not entry["ceded_amount_cents"]:
        return f"The cession ends on {day} ({cause})."
    return f"The amount ceded is {by} from {day} ({cause})."


def _policy(entry: Entry, company: Company) -> Iterator[tuple[str, Cell]]:
    yield "Policy", entry["policy_id"]
    if entry["coverage_id"] or any(plan.insures != "life" for plan in company.plans.values()):
        yield "Coverage", entry["coverage_id"] or "Base"
        yield "Benefit", as_label(entry["benefit"])
    yield "Plan", entry["plan"]
    yield "Date of issue", long_date(entry["issue_day"])
    yield "Face amount", amount(entry["face_cents"])
    yield "Life insured", entry["name"] or entry["life_id"]
    yield f"Age {company.header.age_basis} birthday", str(entry["issue_age"])
    for suffix, whose in (("", ""), ("_2", "second life's "))[: 1 + bool(entry["sex_2"])]:
        born, rating = entry[f"birth_day{suffix}"], entry[f"table_rating{suffix}"]
        yield as_label(f"{whose}date of birth"), None if born == NEVER else long_date(born)
        yield as_label(f"{whose}sex"), _SEXES.get(entry[f"sex{suffix}"], entry[f"sex{suffix}"])
        yield as_label(f"{whose}risk class"), entry[f"risk_class{suffix}"]
        yield as_label(f"{whose}rating"), f"Table {rating}" if rating else "Standard"
    if entry["issue_age_2"] != BLANK:
        yield "Second life's age", str(entry["issue_age_2"])
    if entry["flat_extra_micros"]:
        years, rate = entry["flat_extra_years"], Decimal(entry["flat_extra_micros"]).scaleb(-6).normalize()
        term = "life" if years == BLANK else counted(years, "year")
        yield "Flat extra", f"{rate:f} a year per 1,000, for {term}"
