"""The journal as Beancount text."""

from collections.abc import Iterable, Iterator

from treatybook.core.periods import as_date
from treatybook.core.text import money, printable
from treatybook.reports.journal import Entry, Posted
from treatybook.reports.layout import DRAFT_BANNER
from treatybook.terms.journal import Side

_ROOTS = ("Assets", "Liabilities", "Equity", "Income", "Expenses")
# With `open` directives, no two periods could be included in one ledger.
_PREAMBLE = 'plugin "beancount.plugins.auto_accounts"\n'


def beancount_text(entries: Iterable[Entry], side: Side, is_draft: bool = False) -> str:
    """A draft's entries have Beancount's flag for those that are not confirmed, and a tag."""
    preamble = f"; {DRAFT_BANNER}\n" * is_draft + _PREAMBLE
    return "\n".join([preamble, *("\n".join(_lines(entry, side, is_draft)) + "\n" for entry in entries)])


def _lines(entry: Entry, side: Side, is_draft: bool) -> Iterator[str]:
    account = entry.account
    payee = account.reinsurer_name if side == "ceding" else account.company_name
    flag, tag = ("!", " #draft") if is_draft else ("*", "")
    yield f"{as_date(entry.day)} {flag} {_quoted(payee)} {_quoted(entry.description)} #{entry.kind}{tag}"
    facts = {"entry": entry.number, "company": account.closed.programme.company.code, **account.share._asdict()}
    yield from (f"  {name}: {_quoted(fact)}" for name, fact in facts.items())
    for posted in entry.sides:
        name = _account_name(posted)
        yield f"  {name:<76} {money(posted.cents).replace(',', ''):>16} {account.currency}"
        if name != posted.account:
            yield f"    account: {_quoted(posted.account)}"


def _quoted(text: str) -> str:
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _account_name(posted: Posted) -> str:
    """Beancount wants one of its five roots, then parts of letters, digits and dashes that start with a capital."""
    first, *rest = posted.account.split(":")
    root, parts = (first, rest) if first in _ROOTS and rest else (posted.root, [first, *rest])
    return ":".join([root, *map(_part, parts)])


def _part(text: str) -> str:
    part = "".join(c if c.isalpha() or c.isdecimal() else "-" for c in text[:1].upper() + text[1:])
    return part if part[:1].isupper() or part[:1].isdecimal() else f"X{part}"
