"""Text and uploads as files that a load can read, under names that say what they are."""

import re
from dataclasses import dataclass
from pathlib import Path

from treatybook.books.load.terms import Name, read_terms
from treatybook.intake.files.archives import Member
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty


@dataclass(frozen=True)
class TableUpload:
    """`file_name` is the sender's, and says the format. Without a `name`, the table is called as its file is."""

    path: Path
    file_name: str
    name: str = ""


def _shown_as(label: str, own_name: str, copy: Path) -> Member:
    member = Member(label)
    member.archive, member._copy, member._own_name = member, copy, own_name
    return member


def text_file(text: str, copy: Path, label: str = "The text") -> Member:
    copy.write_bytes(text.encode(errors="replace"))
    return _shown_as(label, "terms.toml", copy)


def terms_in(text: str, copy: Path) -> Company | Treaty:
    return read_terms(text_file(text, copy), [])


def name_of(terms: Company | Treaty) -> Name:
    if isinstance(terms, Company):
        return "company", terms.code, terms.code
    return "treaty", terms.header.company, terms.code


def table_file(upload: TableUpload) -> Member:
    label = re.split(r"[/\\]", upload.file_name)[-1].strip(". ")[-200:] or "table"
    ending = re.search(r"(?i)(\.\w{1,8})?(\.gz(ip)?)?$", label)
    assert ending
    return _shown_as(label, upload.name + (ending[0] or ".csv") if upload.name else label, upload.path)
