"""Reading a case's folder, and telling how a data file differs from what the case expects."""

import shlex
from collections import Counter
from operator import ne
from pathlib import Path

from tests.support import read_csv

FOLDER = Path(__file__).parent
CASES = sorted(path for path in FOLDER.iterdir() if path.is_dir() and path.name[0] not in "._")


def steps(case):
    lines = (case / "steps.txt").read_text(encoding="utf-8").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def expected_files(case):
    """The rows expected in each data file but the ledger."""
    return {path.stem.removeprefix("expected-"): read_csv(path) for path in case.glob("expected-*.csv")}


def _is_more(row):
    return next(iter(row.values())) == "..."


def periods_in(expected):
    return {period_of(row) for row in expected if not _is_more(row)}


def period_of(row):
    return row.get("month") or row["quarter"]


def difference(name, expected, found):
    """A table of the rows that only one side has, with like rows together. It is empty if the two agree.

    If the last expected row is `...`, another row is shown only if it is one cell away from a missing one.
    """
    is_part = len(expected) > 1 and _is_more(expected[-1])
    expected = expected[:-1] if is_part else expected
    columns = list((expected or found or [{}])[0])
    if unknown := [column for column in columns if found and column not in found[0]]:
        return f"{name} has no column {', '.join(unknown)}. Its columns are {', '.join(found[0])}."
    wanted, got = (Counter(tuple(row[column] for column in columns) for row in rows) for rows in (expected, found))
    missing, others = list((wanted - got).elements()), list((got - wanted).elements())
    if is_part:
        others = [row for row in others if any(sum(map(ne, row, one)) == 1 for one in missing)]
    rows = [(*row, "expected, not found") for row in missing] + [(*row, "found, not expected") for row in others]
    if not rows:
        return ""
    table = [(*columns, ""), *sorted(rows)]
    widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
    return "\n".join([f"{name} differs:", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)])
