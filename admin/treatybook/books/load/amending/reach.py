"""Whether a change reaches a closed period, judged without working anything out."""

import json

from treatybook.books.load.amending.settings import flattened, settings_of
from treatybook.books.load.kinds import AnyKind
from treatybook.books.load.matching import content_of
from treatybook.books.load.work import Cedant
from treatybook.core.columns import Array, Columns, is_among
from treatybook.core.periods import as_date
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty

_NEVER_BILLED = ("name", "note", "reason", "reported_day")
_BILLED_OF_A_COMPANY = ("retention", "plans.", "fields.", "company.age_basis", "company.grace_days")


def bear_on_money(kind: AnyKind, before: Columns, after: Columns) -> Array:
    """Marks the amendments that change more than words."""
    differs: Array = before["void"] != after["void"]
    for name in content_of(kind.table) if not differs.all() else ():
        if name not in _NEVER_BILLED or name in kind.key:
            differs |= before[name] != after[name]
    return differs


def note_records(cedant: Cedant, kind: AnyKind, versions: Columns, months: Array) -> None:
    """Of versions that start or cease to count, each from one of `months`."""
    if not cedant.closed or not len(versions) or kind.name == "payments":
        return
    days = versions["death_day"] if "death_day" in versions else kind.own_days(cedant, versions)
    reaches = (versions["void"] == 0) & (days <= cedant.closed[-1].last_day)
    if "type" in versions:
        reaches = (reaches & ~is_among(versions["type"], {"renumber"})) | (versions["type"] == "not_taken")
    if reaches.any():
        cedant.written.restated_in.add(int(months[reaches].max()))


def note_terms(cedant: Cedant, old: Company | Treaty | None, new: Company | Treaty | None) -> None:
    if cedant.closed:
        was, now = (_billed(one, str(as_date(cedant.closed[-1].last_day))) for one in (old, new))
        if isinstance(old, Company) and isinstance(new, Company):
            # A plan that only one of them has can have no policies under the other.
            lone = tuple(f"plans.{plan}." for plan in old.plans.keys() ^ new.plans.keys())
            was, now = ({key: one for key, one in some.items() if not key.startswith(lone)} for some in (was, now))
        if was != now:
            cedant.written.restated_in.add(0)


def note_table(cedant: Cedant, name: str) -> None:
    used = cedant.company.billing_table_names().union(*(one.table_names() for one in cedant.treaties.values()))
    if cedant.closed and name in used:
        cedant.written.restated_in.add(0)


def _billed(terms: Company | Treaty | None, last_day: str) -> dict[str, str]:
    """The settings that billing reads up to a day."""
    if isinstance(terms, Company):
        return {key: one for key, one in settings_of(terms).items() if key.startswith(_BILLED_OF_A_COMPANY)}
    if terms is None or terms.is_void:
        return {}
    document = json.loads(terms.document())
    dated = [one for one in document.pop("amendments", ()) if one["effective"] <= last_day]
    if not dated and document.get("cover", {}).get("issued_from", "") > last_day:
        return {}
    settings = flattened(document | {"amendments": dated}, "")
    return {key: one for key, one in settings if not (key.startswith(("treaty.", "reinsurers")) and ".name" in key)}
