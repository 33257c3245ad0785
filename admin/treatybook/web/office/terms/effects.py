"""What a load of terms or tables would change, and what it would restate."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

from treatybook.books.drafting.placing import on_a_page
from treatybook.books.load.report import LoadReport
from treatybook.core.text import as_label, decimal
from treatybook.web.forms import Prose
from treatybook.web.page import Block, Table

_MOST_CHANGES = 200
Words = Mapping[str, str]


def changes(report: LoadReport, labels: Words, before: Words, after: Words) -> Table:
    """`labels` has the words for the keys that a form asks for; the others, the defaults of those that are not set."""
    count = sum(map(len, report.changed))
    listed = islice((one for rows in report.changed for one in rows.take(slice(_MOST_CHANGES)).rows()), _MOST_CHANGES)
    rows = [
        {
            "term": _term(one["field"], labels),
            "before": _value(one["field"], one["before"], before),
            "after": _value(one["field"], one["after"], after),
        }
        for one in listed
    ]
    note = f"These are the first {len(rows)} of {count:,} changes." * (count > len(rows))
    return Table("changes", rows, title="What changes", note=note)


def _term(key: str, labels: Words) -> str:
    if key.startswith("the rate for "):
        return "The" + key.removeprefix("the").replace("_", " ")
    known = max((one for one in labels if f"{key}.".startswith(f"{one}.")), key=len, default="")
    steps = [step for step in key.removeprefix(known).split(".") if step]
    if known:
        return ", ".join([labels[known], *(f"from year {step}" if step.isdigit() else step for step in steps)])
    steps = [re.sub(r"s?\[(\d+)\]", r" \1", step).replace("_pct", " %") for step in steps]
    return ", ".join([as_label(steps[0]), *(step.replace("_", " ") for step in steps[1:])])


def _value(key: str, text: str, defaults: Words) -> str:
    text = text or defaults.get(key) or defaults.get(key.rpartition(".")[0], "")
    if re.fullmatch(r"[1-9]\d{3,}(\.\d+)?", text) and not key.endswith(("code", "name", "note")):
        whole, point, decimals = text.partition(".")
        return re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", whole) + point + decimals
    return {"": "not set", "true": "yes", "false": "no"}.get(text, text)


def restatements(report: LoadReport) -> Iterator[Block]:
    for number, (company, closed_to, posted_by, accounts) in enumerate(report.restatements):
        name, title = f"restated{f'-{number + 1}' * bool(number)}", f"What it does to the accounts of {company}"
        closed = f"The closed periods, up to {closed_to},"
        if accounts is None:
            yield Prose(
                name, [f"{closed} would be restated. The close of {posted_by} would post any difference."], title
            )
        elif not accounts:
            yield Prose(name, [f"No amount would change, up to the close of {posted_by}."], title)
        else:
            is_restated = any(one.closed_periods_cents for one in accounts)
            said = "would be restated. Their statements stay as they were sent" if is_restated else "would not change"
            yield Prose(f"{name}-says", [f"{closed} {said}."], title, "notice" if is_restated else "plain")
            rows = [
                {
                    "treaty": one.treaty,
                    "reinsurer": one.reinsurer,
                    "currency": one.currency,
                    "closed_periods": decimal(one.closed_periods_cents),
                    "open_periods": decimal(one.open_periods_cents),
                    "total": decimal(one.closed_periods_cents + one.open_periods_cents),
                }
                for one in accounts
            ]
            note = f"The close of {posted_by} would post these differences. A positive one is owed by the company."
            yield Table(name, rows, title="", note=note)


def after_storing(report: LoadReport) -> list[str]:
    return [
        f"The closed periods of {one.company} are restated. The close of {one.posted_by} posts any difference."
        for one in report.restatements
    ]


def warnings(report: LoadReport) -> list[str]:
    return [str(on_a_page(one)) for one in report.warnings[:20]]
