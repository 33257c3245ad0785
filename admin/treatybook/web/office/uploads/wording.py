"""A load's problems speak of the command's flags and the layout's keys. On a page they name its controls."""

import re
from dataclasses import replace

from treatybook.core.problems import Problem

AMEND, OPENING, REVERT, SUSPEND = "Accept corrections", "Opening records", "Restore old values", "Let bad rows wait"
MOST_BAD, MOST_ENDED, LISTED_ON = "Most bad rows (%)", "Most policies absent (%)", "In force on"
AS_TEXT = "The whole mapping as text"
_TICKS = {"amend": AMEND, "opening": OPENING, "revert": REVERT, "suspend": SUSPEND}
_FLAG = "--(amend|opening|revert|suspend)"
_FLAGS = {
    r"give --max-suspended (\d+)": rf"put \1 under “{MOST_BAD}”",
    r"give --max-ended (\d+)": rf"put \1 under “{MOST_ENDED}”",
    r"move it out of the book and load it with --snapshot and its date": "send it by itself as an in-force listing",
    r"load( it)? with --snapshot": "send it as an in-force listing",
    r"With --snapshot": "In an in-force listing",
    r"Give --snapshot": f"Under “{LISTED_ON}”, give",
    r"Start its name with one of .* or give --kind": "Say what it holds under “What the files are”",
    r"Say why with --reason TEXT": "Say why",
    r"`treatybook suspense` lists the rows that wait, each with its id": "The page of suspense lists those that wait",
    r"take (it|the load) back with `treatybook undo ?(\d*)`": lambda found: (
        f"undo {f'load {found[2]}' if found[2] else 'the load'}"
    ),
    r"run `treatybook undo (\d+)`": r"undo load \1",
    r"`treatybook close (\S+) --dry-run`": r"The draft of \1",
    r"`treatybook (exceptions|loads)`": r"The page of \1",
    r"A book has companies/.*": "Check that it is the right file.",
    rf"give {_FLAG}": lambda found: f"tick “{_TICKS[found[1]]}”",
    _FLAG: lambda found: f"“{_TICKS[found[1]]}” ticked",
}
_IN_THE_FILE = r"( in the company's file)?"
_SECTION = rf"under \[layout[\w.]*\]{_IN_THE_FILE}"
_EXAMPLE = r"""[:,] (such as )?[\w.]+ = (".*?"|\[.*?\]|\{.*?\}|\d+)(?=[.,]( |$))"""
# The keys that the form of a mapping has a control for.
_KEYS = {
    r"Other names can be given .* A file with no header .*?\[layout\]": "Say {where} which column is which",
    rf"Set date_order = .*? {_SECTION}": "Choose the order of dates {where}",
    rf"Set decimal = .*? {_SECTION}": "Choose the decimal mark {where}",
    r"set strict = true under \[layout\], or ": "",
    r"(Or u|Say which u)nder \[layout\]:? (set )?ratings = .*": "Say {where} what a number is as a rating.",
    r"list the column under \[layout\]: round = \[...\]": "have it rounded {where}",
    rf"list (it|them) {_SECTION}: ignore = \[.*?\](?=[.,]|$)": "choose “Ignore it” {where}",
    rf"list it {_SECTION}: ignore_(sheets|files) = \[.*?\](?=[.,]|$)": "have it left out {where}",
    rf"(say so|write) {_SECTION}: ignore_(labels|titles) = \[.*?\](?=[.,]|$)": "say so {where}",
    r"(set )?trust_date_cells = true under \[layout\]": "say so {where}",
    rf"write {_SECTION}: codes\.(?!currency)\w+ = \{{.*?\}}": "say so {where}",
    rf"give its header under \[layout\.columns\]{_IN_THE_FILE}({_EXAMPLE})?": "choose its column {where}",
    rf"under \[layout\.(columns|codes)[\w.]*\]{_IN_THE_FILE}({_EXAMPLE})?": "{where}",
    rf"{_SECTION}(?=[:,] (such as )?(scale|implied_decimals|two_digit_years_from|sheet) = )({_EXAMPLE})?": "{where}",
    rf"(?<=under \[layout\]){_IN_THE_FILE}": " {as_text}",
}


def reworded(problem: Problem, on_upload: bool = False) -> Problem:
    where = "in the mapping below" if on_upload else "in the company's mapping"
    as_text = f"in “{AS_TEXT}”" if on_upload else "in the company's terms"

    def said(text: str) -> str:
        for pattern, words in _FLAGS.items() if "--" in text or "`" in text else ():
            text = re.sub(pattern, words, text)  # type: ignore[call-overload]
        for pattern, words in _KEYS.items() if "[layout" in text else ():
            text = re.sub(pattern, words.format(where=where, as_text=as_text), text)
        return text

    return replace(problem, message=said(problem.message), remedy=said(problem.remedy))
