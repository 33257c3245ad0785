"""What a load or an undo would do, as the blocks of a page."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from treatybook.books.load.report import ChangeRows, LoadReport
from treatybook.core.problems import Problem
from treatybook.core.text import counted, decimal, words
from treatybook.web.forms import Prose
from treatybook.web.office.uploads.wording import reworded
from treatybook.web.page import ROWS_A_PAGE, Block, Row, Table

_SHOWN = 15


@dataclass(frozen=True)
class Long:
    """A table that may have a great many rows, which are made only when they are shown."""

    name: str
    title: str
    count: int
    rows: Callable[[range], list[Row]]

    def first(self, most: int = _SHOWN) -> Table:
        note = f"These are the first {most} of {self.count:,}." * (self.count > most)
        rows = self.rows(range(min(most, self.count)))
        unused = tuple(name for one in rows[:1] for name in one if all(row[name] in (None, "") for row in rows))
        return Table(self.name, rows, title=self.title, note=note, hidden=unused)


def told(name: str, title: str, problems: Sequence[Problem], on_upload: bool = False) -> Long:
    """One of each kind comes first, so that a fault in every row does not hide the others."""
    firsts = {(one.file, one.kind, one.column): at for at, one in reversed(list(enumerate(problems[:20_000])))}
    moved = set(firsts.values()) if len(problems) > _SHOWN else set()

    def rows(wanted: range) -> list[Row]:
        rest = (at for at in range(len(problems)) if at not in moved)
        chosen = islice((at for some in (sorted(moved), rest) for at in some), wanted.start, wanted.stop)
        return [_told(reworded(problems[at], on_upload)) for at in chosen]

    return Long(name, title, len(problems), rows)


def _told(problem: Problem) -> Row:
    said = str(replace(problem, file="", row=None, column="", remedy=""))
    place = {"file": problem.file, "row": problem.row, "column": words(problem.column)}
    return {**place, "problem": said, "what_to_do": problem.remedy}


def changes(changed: Sequence[ChangeRows]) -> Long:
    def rows(wanted: range) -> Iterator[Row]:
        start = 0
        for some in changed:
            for one in some.take(slice(max(wanted.start - start, 0), max(wanted.stop - start, 0))).listed():
                values = {"field": one.field, "before": one.before, "after": one.after}
                yield {"file": one.file, "row": one.row, "record": one.record, "action": one.action, **values}
            start += len(some)

    return Long("changes", "Changes to what is in the books", sum(map(len, changed)), lambda wanted: list(rows(wanted)))


def restatements(report: LoadReport) -> Iterator[Block]:
    for company, closed_to, posted_by, accounts in report.restatements:
        closed = f"The closed periods of {company}, up to {closed_to},"
        if accounts == []:
            yield Prose(
                f"restated-{company}", [f"No amount of {company} would change, up to the close of {posted_by}."]
            )
            continue
        said = f"{closed} would not change. The close of {posted_by} would post the amounts below."
        if accounts is None or any(one.closed_periods_cents for one in accounts):
            said = f"{closed} would be restated. They stay as sent, and the close of {posted_by} posts the difference."
        yield Prose(f"restated-{company}", [said], "Closed periods", "notice")
        rows: list[Row] = [
            {
                **{name: getattr(one, name) for name in ("treaty", "reinsurer", "currency")},
                "closed_periods": decimal(one.closed_periods_cents),
                "open_periods": decimal(one.open_periods_cents),
                "total": decimal(one.closed_periods_cents + one.open_periods_cents),
            }
            for one in accounts or ()
        ]
        yield Table(f"cost-{company}", rows, title="", note="A positive amount is owed by the company.")


def in_suspense(report: LoadReport) -> list[str]:
    released, verb = (
        report.suspense.released,
        "would be" if report.dry_run else "was" if report.suspense.released == 1 else "were",
    )
    said = [f"{counted(released, 'row')} that waited in suspense {verb} loaded too."] * bool(released)
    return said + some_of(report.suspense.replacements)


def some_of(lines: Sequence[str], most: int = _SHOWN) -> list[str]:
    return [*lines[:most], *[f"There are {len(lines) - most:,} more."] * (len(lines) > most)]


def warnings_in_words(report: LoadReport) -> list[str]:
    more = [f"There are {len(report.warnings) - _SHOWN:,} more warnings."] * (len(report.warnings) > _SHOWN)
    return [str(reworded(one)) for one in report.warnings[:_SHOWN]] + more


def effects(report: LoadReport) -> list[Block]:
    """Of a dry run: each change before and after, what it restates, and its warnings."""
    changed = changes(report.changed).first(4 * ROWS_A_PAGE)
    return [
        *restatements(report),
        replace(changed, hidden=(*changed.hidden, "file", "row")),
        Prose("suspense", in_suspense(report), "Suspense", "list"),
        told("warnings", "Warnings", report.warnings).first(ROWS_A_PAGE),
    ]
