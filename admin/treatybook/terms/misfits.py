"""What a treaty's terms must agree with besides themselves: the company, its calendar, and its other treaties."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal

from treatybook.core.periods import Calendar, as_date, day_number
from treatybook.core.problems import Problem, suggestion
from treatybook.core.treaty_periods import TreatyPeriod, treaty_periods
from treatybook.formulas.check import written_number
from treatybook.formulas.own import formula_of
from treatybook.formulas.syntax import Chain, Constant, FormulaError, Name
from treatybook.terms.amendment import ON_ACCOUNT, Amendment
from treatybook.terms.clause import Due
from treatybook.terms.coherence import lacks_rates
from treatybook.terms.company import Company
from treatybook.terms.formula_checks import treaty_formula_problems
from treatybook.terms.formula_doubts import formula_doubts
from treatybook.terms.outside import dues_read
from treatybook.terms.reported import ReportedRate
from treatybook.terms.reserve_doubts import reserve_doubts
from treatybook.terms.sharing_checks import sharing_problems
from treatybook.terms.timing import Timing
from treatybook.terms.treaty import Treaty, on_account
from treatybook.terms.worksheet import Line
from treatybook.terms.worksheet_checks import worksheet_problems


def misfits(company: Company, treaty: Treaty, others: Collection[Treaty]) -> Iterator[Problem]:
    """Each has its key as its `column`, and no file."""
    if treaty.basis != "account" and not (company.plans and company.retention):
        message = f"needs policies, and {company.code} has no {'[[retention]]' if company.plans else '[plans]'}"
        yield _problem("treaty.basis", treaty.basis, message, "Add that to the company's file.")
    if treaty.end_day < company.calendar.first_day:
        message = f"is before accounts_from, {company.header.accounts_from}, so nothing is left to account for"
        yield _problem(
            "termination.effective", as_date(treaty.end_day), message, "Correct it, or leave the treaty out."
        )
    for number, part in enumerate(treaty.recapture.parts if treaty.recapture else (), 1):
        if not treaty.takeover_day < day_number(part.effective) < treaty.end_day:
            message = f"is not between the takeover and the termination, so {treaty.code} has nothing to give back"
            yield _problem(
                f"recapture.parts[{number}].effective", part.effective, message, "Correct it, or remove the part."
            )
    if company.calendar.monthly_from is None and any(one.settlement.statements == "month" for one in treaty.editions()):
        message = f"needs monthly books, and {company.code} keeps quarterly ones"
        yield _problem("settlement.statements", "month", message, "Give the company monthly_from, or remove this key.")
    if any(map(lacks_rates, treaty.editions())) and Due.instalment in dues_read(treaty, [treaty, *others]):
        message = f"is missing, and a worksheet reads the premiums of {treaty.code}"
        yield _problem("premium.rates", "", message, "Give the rates, though the treaty is administered outside.")
    yield from _unknown_covers(treaty, others)
    yield from _unknown_rates(treaty, treaty, "")
    for number, amendment in enumerate(treaty.amendments, 1):
        yield from _unknown_rates(treaty, amendment, f"amendments[{number}].")
        for what, period in _periods_changed(treaty, amendment, company.calendar):
            remedy = f"Date it {as_date(period.first_day)} or {as_date(period.last_day + 1)}."
            message = f"is inside the period {period} of {what}, which must be worked whole on one set of terms"
            yield _problem(f"amendments[{number}].effective", amendment.effective, message, remedy)
    yield from treaty_formula_problems(company, treaty, others)
    yield from sharing_problems(company, treaty, others)
    yield from worksheet_problems(company, treaty, others)


def doubts(treaty: Treaty, company: Company | None = None) -> Iterator[Problem]:
    """Warnings of terms that are applied as they are written, with a result that may not have been meant."""
    yield from _parts_of_one(treaty)
    yield from formula_doubts(treaty)
    for number, sheet in enumerate(treaty.worksheets, 1):
        for place, line in enumerate(sheet.lines, 1):
            yield from _without_percent(treaty, line, f"worksheets[{number}].lines[{place}]")
        if treaty.takeover and sheet.first_period_ends and sheet.first_period_ends < treaty.takeover.effective:
            message = "is before the takeover, so it only sets the days on which later periods end"
            yield _problem(
                f"worksheets[{number}].first_period_ends", sheet.first_period_ends, message, "Check the year."
            )
    yield from reserve_doubts(treaty, company)
    for key, section in (("takeover", treaty.takeover), ("termination", treaty.termination)):
        if (treaty.stop_loss or treaty.catastrophe) and section and section.effective.timetuple().tm_yday != 1:
            message = "leaves part of a year, which bears a whole year's premium and limits"
            yield _problem(
                f"{key}.effective", section.effective, message, "For other amounts, amend them for that year."
            )
    for number, amendment in enumerate(treaty.amendments, 1):
        if amendment.reinsurers and treaty.worksheet_items() and amendment.applies_to not in (None, "at_once"):
            message = "leaves older cessions with the old pool, while the new pool bears all that the worksheets post"
            remedy = 'To move everything together, write "at_once".'
            yield _problem(f"amendments[{number}].applies_to", str(amendment.applies_to), message, remedy)


def _parts_of_one(treaty: Treaty) -> Iterator[Problem]:
    """Percentages that look as if 0.5 was written for 50%."""
    for section, terms in (("cover", treaty.cover), *on_account(treaty)):
        for key, pct in terms:
            least = (
                1
                if key in ("quota_pct", "keep_pct", "part_pct", "refund_pct")
                else Decimal("0.2") * key.endswith("interest_pct")
            )
            if isinstance(pct, Decimal) and 0 < pct < least:
                meant = f"{(pct * 100).normalize():f}"
                yield _problem(
                    f"{section}.{key}", str(pct), "is less than one per cent", f"For {meant}%, write {meant}."
                )


def _without_percent(treaty: Treaty, line: Line, key: str) -> Iterator[Problem]:
    """The keys take 2 for 2%, and so people write that in a worksheet too."""
    if line.unit == "percent" and line.opening and abs(line.opening) > 1:
        remedy = f"For {line.opening}%, write {line.opening / 100}."
        yield _problem(f"{key}.opening", str(line.opening), f"is {line.opening * 100}%", remedy)
    with suppress(FormulaError):
        for node in formula_of(line.formula).tree.walk():
            added = node.operands if isinstance(node, Chain) and node.operators[0] in ("+", "-") else ()
            rates = [one.name for one in added if isinstance(one, Name) and treaty.figures.get(one.name) == "rate"]
            for one in (one for one in added if rates and isinstance(one, Constant) and not one.percent):
                if (written_number(one) or 0) > 1:
                    text = line.formula[one.start : one.end]
                    yield _problem(
                        f"{key}.formula", text, f"stands beside the rate {rates[0]}", f"For {text}%, write that."
                    )


def _problem(key: str, value: str | date, message: str, remedy: str) -> Problem:
    return Problem(message, remedy, column=key, value=str(value), kind="terms")


def _unknown_covers(treaty: Treaty, others: Collection[Treaty]) -> Iterator[Problem]:
    bases = {one.code: one.basis for one in (*others, treaty)}
    holders = {"": treaty} | {f"amendments[{number}].": one for number, one in enumerate(treaty.amendments, 1)}
    for prefix, holder in holders.items():
        for code in getattr(getattr(holder, "stop_loss", None), "net_of", None) or ():
            if code not in bases:
                remedy = f"Load that treaty too. {suggestion(code, bases)}".rstrip()
                yield _problem(f"{prefix}stop_loss.net_of", code, "is no treaty of this company", remedy)
            elif bases[code] != "catastrophe":
                remedy = "Remove it. Cessions always come off first, and stop losses are stacked by their attachments."
                yield _problem(f"{prefix}stop_loss.net_of", code, "is not a catastrophe treaty", remedy)


def _unknown_rates(treaty: Treaty, holder: Treaty | Amendment, prefix: str) -> Iterator[Problem]:
    for section, terms in on_account(holder):
        for key, rate in terms:
            if not isinstance(rate, ReportedRate):
                continue
            where, kind = f"{prefix}{section}.{key}.figure", treaty.figures.get(rate.figure)
            if kind is None:
                remedy = f'Declare it there as {rate.figure} = "rate". {suggestion(rate.figure, treaty.figures)}'
                yield _problem(where, rate.figure, "is not in [figures]", remedy.rstrip())
            elif kind == "flow":
                message = "is a flow, and a rate of interest can follow only a rate or a balance"
                yield _problem(where, rate.figure, message, "Change its kind under [figures].")


def _periods_changed(treaty: Treaty, amendment: Amendment, calendar: Calendar) -> Iterator[tuple[str, TreatyPeriod]]:
    """The periods, each with its term, that an amendment would change part of the way through."""
    day, start, running = day_number(amendment.effective), treaty.start_day(calendar), []
    for section in ON_ACCOUNT:
        terms, is_excess = getattr(treaty, section), section == treaty.basis and not treaty.is_proportional
        changes = getattr(amendment, section)
        if not (changes or (is_excess and amendment.reinsurers)) or (
            section == "settlement" and not changes.statements
        ):
            continue
        if isinstance(terms, Timing) and terms.first_period_ends:
            periods = treaty.periods(terms, calendar, day)
        else:
            periods = list(treaty_periods("year" if is_excess else getattr(terms, "period", "quarter"), day, day))
        running += [(f"[{section}]", period) for period in periods[-1:]]
    for number, sheet in enumerate(treaty.worksheets):
        is_named = sheet.name in (one.name for one in amendment.worksheets)
        if day > start and (is_named or (amendment.reinsurers and treaty.worksheet_items(number))):
            running += [(f'"{sheet.name}"', period) for period in treaty.periods(sheet, calendar, day)[-1:]]
    return ((what, period) for what, period in running if period.first_day < day <= period.last_day)
