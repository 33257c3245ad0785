"""A trial of a treaty's text, as `treatybook try` makes of a file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from treatybook.books.drafting.documents import text_file
from treatybook.books.trial.figures import Trial
from treatybook.books.trial.given import OPTIONS
from treatybook.books.trial.run import try_treaty
from treatybook.core.problems import Problem, Refused
from treatybook.store.database import Database

_COLUMNS = {option: name for name, option in OPTIONS.items()} | {"--placed": "placed", "--year": "year"}


def try_text(database: Database, text: str, policy: str | Mapping[str, str], year: int | None, placed: str) -> Trial:
    """A problem's `column` is that of the policy, or is policy, year or placed."""
    location = database.path or database.url.render_as_string(hide_password=False)
    with TemporaryDirectory(prefix="treatybook-") as folder:
        file = text_file(text, Path(folder) / "treaty", "The treaty")
        try:
            return try_treaty(file, policy, db=location, year=year, placed=placed or None)
        except Refused as refused:
            raise Refused(each for one in refused.problems for each in _for_a_form(one)) from None


def _for_a_form(problem: Problem) -> list[Problem]:
    if problem.kind == "absent" and problem.message.startswith("is not a policy of "):
        return [replace(problem, message="is not one of the company's policies", column="policy")]
    if problem.kind == "empty" and problem.message.startswith(lead := "The policy needs its "):
        names = problem.message.removeprefix(lead).split(", ")
        return [Problem("This is needed", column=name, kind="empty") for name in names]
    remedy = " ".join(one for one in re.split(r"(?<=\.) ", problem.remedy) if " --" not in one)
    return [replace(problem, remedy=remedy, column=_COLUMNS.get(problem.column, problem.column))]
