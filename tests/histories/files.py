"""A part of a book, and how it is written as files."""

import csv
import io
import json
from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date

from tests.support import write_files


@dataclass
class Load:
    """One `load` command. `files` maps a path in the book to TOML data or to CSV rows."""

    flags: tuple = ()
    files: dict = field(default_factory=lambda: defaultdict(list))

    def add(self, kind, row):
        self.files[f"{kind}.csv"].append(dict(row))

    def put(self, path, content):
        self.files[path] = deepcopy(content)

    def write(self, folder):
        texts = {path: (_toml if path.endswith(".toml") else _csv)(data) for path, data in self.files.items()}
        return write_files(folder, texts)


@dataclass
class Close:
    """One `close` command, of a quarter or a month."""

    quarter: str


def _csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({column: None for row in rows for column in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _toml(data):
    return "".join(f"{key} = {_value(value)}\n" for key, value in data.items())


def _value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {_value(inner)}' for key, inner in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value)
