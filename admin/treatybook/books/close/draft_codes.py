"""Holding an approval or a close to the draft that a person read, by the code that they type."""

import re
from collections.abc import Iterable

from treatybook.books.close.companies import close_companies
from treatybook.books.close.fingerprint import SHORT, short
from treatybook.books.close.period import Closed
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.store.database import Database


def read_codes(given: Iterable[str]) -> list[str]:
    """A code may be typed in capitals, or in groups."""
    codes = {text: re.sub(r"[\s-]", "", text).lower() for text in given} or {"": ""}
    for text, code in codes.items():
        if not re.fullmatch(rf"[0-9a-f]{{{SHORT},64}}", code):
            remedy = f"Copy its {SHORT} letters and digits from the draft's review sheet."
            raise Refused(Problem("is not the code of a draft", remedy, column="draft", value=text))
    return list(codes.values())


def refuse_other_figures(previews: list[Closed], codes: list[str], done: str) -> None:
    """The code of today's figures is not told, so that it can only come from reading them."""
    context = previews[-1].company_period.context
    company, period = context.programme.company.code, context.period
    for code in codes:
        if not any(one.fingerprint.startswith(code) for one in previews):
            message = f"{company} {period} was not {done}, since its figures are not those of the draft {short(code)}"
            raise Refused(Problem(message, "Make a new draft, and read that.", kind="conflict"))
    if not any(previews[-1].fingerprint.startswith(code) for code in codes):
        message = f"{company} {period} was not {done}, since the draft {short(codes[-1])} is of an earlier period"
        raise Refused(Problem(message, f"Give the code of {period}, or name that earlier period.", kind="conflict"))


def figures_read(
    database: Database, period: Period, company: str | None, given: Iterable[str], hold_errors: bool
) -> dict[Period, str]:
    """What a close is to expect. A preview comes first, so that no month closes on a quarter's stale draft."""
    codes = read_codes(given)
    closing = close_companies(database, period, company, dry_run=True, hold_errors=hold_errors)
    if closing.problems:
        raise Refused(closing.problems)
    contexts = [one.company_period.context for one in closing.closed]
    if len(companies := sorted({one.programme.company.code for one in contexts})) > 1:
        raise Refused(f"That draft could be for any of {', '.join(companies)}", "Name one with --company.")
    if closing.closed:
        refuse_other_figures(closing.closed, codes, "closed")
    return {context.period: one.fingerprint for context, one in zip(contexts, closing.closed, strict=True)}
