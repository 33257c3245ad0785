"""Drafts of terms, kept in memory between the form that made each and the page that stores it."""

import secrets
import threading
from dataclasses import dataclass

from treatybook.books.drafting.drafts import Draft
from treatybook.books.drafting.tables import TableDraft
from treatybook.books.load.report import LoadReport
from treatybook.core.problems import Problem, Refused
from treatybook.web.office.desk import Desk, Office
from treatybook.web.page import url

_MOST_TERMS, _MOST_TABLES = 50, 3  # for each user


@dataclass(frozen=True)
class Written:
    """`page` and `asked` are the address of the form that it came from. `report` is its dry run, if it has had one."""

    draft: Draft
    page: str
    asked: dict[str, str]
    report: LoadReport | None = None
    wants_rows: bool = False

    def back(self, id: str) -> str:
        return url(self.page, **self.asked, draft=id)


class _Waiting:
    def __init__(self, office: Office) -> None:
        self.by_user: dict[str, dict[str, Written | TableDraft]] = {}
        self.lock = threading.Lock()


def keep(desk: Desk, new: Written | TableDraft) -> str:
    waiting, id = desk.office.part(_Waiting), secrets.token_urlsafe(9)
    with waiting.lock:
        theirs = waiting.by_user.setdefault(desk.user.name, {})
        theirs[id] = new
        alike = [key for key, one in theirs.items() if type(one) is type(new)]
    for key in alike[: -(_MOST_TERMS if isinstance(new, Written) else _MOST_TABLES)]:
        drop(desk, key)
    return id


def drop(desk: Desk, id: str) -> None:
    waiting = desk.office.part(_Waiting)
    with waiting.lock:
        old = waiting.by_user.get(desk.user.name, {}).pop(id, None)
    if isinstance(old, TableDraft):
        old.upload.path.unlink(missing_ok=True)


def _found(desk: Desk, id: str) -> Written | TableDraft | None:
    return desk.office.part(_Waiting).by_user.get(desk.user.name, {}).get(id)


def gone() -> Refused:
    remedy = "It was saved or discarded, or the server has been restarted. The page Set up shows what is stored."
    return Refused(Problem("That draft is no longer kept", remedy, kind="absent"))


def written(desk: Desk, id: str) -> Written:
    if not isinstance(found := _found(desk, id), Written):
        raise gone()
    return found


def sent_table(desk: Desk, id: str) -> TableDraft:
    if not isinstance(found := _found(desk, id), TableDraft):
        raise gone()
    return found
