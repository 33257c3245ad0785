"""What the pages of entries take in their addresses, and the records that those name."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

from pydantic import create_model

from treatybook.books.entering.records import ENTERED, Records, Texts
from treatybook.core.problems import Problem, Refused
from treatybook.store.records import find_policy
from treatybook.terms.programme import Programme
from treatybook.web.office.desk import Desk
from treatybook.web.page import url
from treatybook.web.parameters import Parameters, Text
from treatybook.web.visit import Visit

KindName = Literal["transactions", "claims", "payments", "figures", "adjustments", "policies", "facultative", "offers"]


class _Whose(Parameters):
    company: Text | None = None
    kind: KindName | None = None

    def columns(self) -> dict[str, str]:
        return self.model_dump(exclude={"company", "kind"}, exclude_none=True)


if TYPE_CHECKING:
    Asked = _Whose
else:
    _NAMES = {one.name for kind in ENTERED.values() for one in kind.fields} - {"company", "void"}
    _COLUMNS: dict[str, Any] = dict.fromkeys(sorted(_NAMES), (Text | None, None))
    Asked = create_model("Asked", __base__=_Whose, **_COLUMNS)


def companies_meant(visit: Visit, company: str | None, policy_id: str = "") -> list[str]:
    """With none named, those of the user's that have the policy, or else all of them."""
    if company:
        visit.company_key(company)
        return [company]
    having = [
        code
        for code, key in visit.current.items()
        if policy_id and find_policy(visit.connection, key, policy_id) is not None
    ]
    return having or list(visit.current)


def records_of(visit: Visit, company: str, kind: str) -> Records:
    return Records(visit.connection, visit.company_key(company), visit.programme(company).company, ENTERED[kind])


@contextmanager
def opened(desk: Desk, asked: Asked) -> Iterator[tuple[Records, Programme]]:
    with desk.visit() as visit:
        codes = companies_meant(visit, asked.company, asked.columns().get("policy_id", ""))
        if len(codes) != 1 or asked.kind is None:
            raise Refused(Problem("The address must give the company, and the kind of record", "Start from Enter."))
        yield records_of(visit, codes[0], asked.kind), visit.programme(codes[0])


def address(records: Records, values: Texts) -> str:
    return url("/entry", company=records.company.code, kind=records.kind.name, **records.naming(values))
