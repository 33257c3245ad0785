"""Starter books for the usual treaties. Most share one company and its records, and differ in the automatic treaty.

In the files under `starter`, a line that starts with #? belongs to an option, and is written out as a comment.
"""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.toml import read_toml, validated
from treatybook.terms.company import Company
from treatybook.terms.schema import Schema
from treatybook.terms.treaty import Treaty

_COMPANY = "ACME"
_SHARED = (
    "claims.csv",
    "companies/ACME.toml",
    "facultative.csv",
    "tables/term-reserves.csv",
    "transactions.csv",
    "treaties/ACME-FAC.toml",
)


@dataclass(frozen=True)
class Template:
    """A small invented book around one kind of treaty."""

    name: str
    description: str
    treaty_file: str
    policies_file: str = "policies.csv"
    shows_options: bool = True
    own_files: tuple[str, ...] = ()  # in a folder of its name, in place of the shared ones
    period: str = "2025Q4"  # the one that its README closes

    def treaty(self, company: str = _COMPANY, code: str | None = None) -> str:
        """The text of its treaty's file, for any company."""
        text = self._text(self.treaty_file) + self._text("others/options.toml")
        for key, value in (("code", self._code(company) if code is None else code), ("company", company)):
            start, end = next(re.finditer(f'(?m)(?<=^{key} = )".*"', text)).span()
            text = text[:start] + json.dumps(value, ensure_ascii=False) + text[end:]
        return text

    def files(self) -> dict[str, str]:
        """The text of each of the book's files, by its path in the book."""
        shared = {name: name for name in (*_SHARED, "README.md")} | {"policies.csv": self.policies_file}
        sources = {name: f"{self.name}/{name}" for name in self.own_files} or shared
        book = {name: self._text(source) for name, source in sources.items()}
        book["README.md"] = book["README.md"].replace("{treaty}", self.description)
        book[f"treaties/{self._code(_COMPANY)}.toml"] = self.treaty()
        schemas = {f"schemas/{kind.__name__.lower()}.json": Schema(kind).text() for kind in (Company, Treaty)}
        return dict(sorted(book.items())) | schemas

    def write_book(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the book, and give its files' paths. No file is ever overwritten."""
        folder = Path(folder)
        if folder.is_file():
            raise Refused(f"{folder} is a file, where a folder is needed", "Choose a new or an empty folder.")
        remedy = "Choose a new or an empty folder."
        if (folder / "companies").is_dir():
            remedy += " To add just a treaty's file to this book, give --treaty-only."
        return _write({folder / name: text for name, text in self.files().items()}, remedy)

    def add_treaty(self, folder: str | os.PathLike[str], company: str | None = None, code: str | None = None) -> Path:
        """Write just the treaty's file into a book that exists, as a treaty of that book's company."""
        folder = Path(folder)
        company = _company_in(folder, company)
        if code and not code.isprintable():
            raise Refused("The treaty's code has a character that cannot be printed", "Give another --code.")
        text = self.treaty(company, code)
        if not (folder / "schemas" / "treaty.json").exists():
            text = text.partition("\n")[2]
        code = validated(Treaty, tomllib.loads(text), "").code
        remedy = f"Give the new treaty another code, as in --code {code}-2."
        for path, header in _headers(folder / "treaties", "treaty").items():
            if (header.get("company"), header.get("code")) == (company, code):
                raise Refused(Problem(f"is treaty {code} already", remedy, str(path)))
        name = re.sub(r"[^\w-]+", "_", code)
        return _write({folder / "treaties" / f"{name}.toml": text}, remedy)[0]

    def _code(self, company: str) -> str:
        return company + Path(self.treaty_file).stem.removeprefix(_COMPANY)

    def _text(self, name: str) -> str:
        text = files("treatybook").joinpath("starter", *name.split("/")).read_text(encoding="utf-8")
        if not self.shows_options:
            return re.sub(r"(?m)^#\?.*\n", "", text)
        return re.sub(r"(?m)^#\?$", "", text).replace("#? ", "# ")


TEMPLATES: Mapping[str, Template] = {
    one.name: one
    for one in (
        Template("yrt", "an automatic YRT treaty with a pool of two", "treaties/ACME-YRT.toml"),
        Template("pool", "a first-dollar YRT treaty with a pool of three", "others/treaties/ACME-POOL.toml"),
        Template(
            "coinsurance", "a quota share on coinsurance", "others/treaties/ACME-COINS.toml", "others/policies.csv"
        ),
        Template(
            "modco",
            "a quota share on modified coinsurance with an experience refund",
            "others/treaties/ACME-MODCO.toml",
            "others/policies.csv",
        ),
        Template(
            "tai",
            "an automatic YRT treaty whose records come as extracts in the style of TAI",
            "tai/treaties/ACME-YRT.toml",
            shows_options=False,
            own_files=("README.md", "companies/ACME.toml", "INFORCE-2025-03.csv", "TRANS-2025Q1.csv"),
            period="2025Q1",
        ),
    )
}
# The tutorial's book.
PLAIN = replace(TEMPLATES["yrt"], shows_options=False)


def template_named(name: str) -> Template:
    if name.lower() not in TEMPLATES:
        choices = "; ".join(f"{one.name}, for {one.description}" for one in TEMPLATES.values())
        raise Refused(Problem("is not a template", f"Use one of these: {choices}.", value=name))
    return TEMPLATES[name.lower()]


def _headers(folder: Path, section: str) -> dict[Path, dict[str, object]]:
    """Only one section of each file is looked at, so the rest may be unfinished."""
    found = {path: read_toml(path).get(section) for path in sorted(folder.glob("[!.~]*.toml"))}
    return {path: header for path, header in found.items() if isinstance(header, dict)}


def _company_in(folder: Path, wanted: str | None) -> str:
    codes = [str(one["code"]) for one in _headers(folder / "companies", "company").values() if "code" in one]
    if not codes:
        remedy = "Name the folder that holds companies/, or leave out --treaty-only to write a whole book."
        raise Refused(Problem("is not a book, since it has no company's file", remedy, str(folder)))
    if wanted is None and len(codes) > 1:
        remedy = f"Say whose treaty it is, as in --company {codes[0]}."
        raise Refused(Problem(f"has the companies {', '.join(codes)}", remedy, str(folder)))
    if wanted not in (None, *codes):
        raise Refused(Problem(f"is not a company in {folder}", suggestion(str(wanted), codes), value=wanted))
    return wanted or codes[0]


def _write(texts: dict[Path, str], remedy: str) -> list[Path]:
    for path in texts:
        if path.exists() or path.is_symlink():
            raise Refused(Problem("is there already", remedy, str(path)))
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    return list(texts)
