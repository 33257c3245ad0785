"""Why a draft has lines that are dated in earlier periods, and which terms and tables have changed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sqlalchemy import select

from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.rows import EMPTY
from treatybook.core.column_sets import ColumnSet, Integers, Texts
from treatybook.core.columns import BLANK, Array, distinct, highest, locate, lowest, picked, ranked, summed, texts
from treatybook.core.periods import DAWN, NEVER, Period
from treatybook.core.progress import tracked
from treatybook.core.text import as_label
from treatybook.reports.review_rows import ChangeRows, CorrectedPolicies, CorrectionRows
from treatybook.rules.closed import TreatyLines
from treatybook.rules.exceptions.findings import RULE_CORRECTED
from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.records import Records
from treatybook.store.bulk import fetch_keyed
from treatybook.store.closes import close_before, closes_of
from treatybook.store.records import batches, batches_around, read_records
from treatybook.store.schema import table
from treatybook.store.undo import taking_out

_POLICIES_LISTED, _FEW_POLICIES = 1000, 20_000
# In the order in which they are taken for a policy's cause.
_KINDS = {"policies": "Policy", "claims": "Claim", "transactions": "", "facultative": "Placement", "offers": "Offer"}
# These change what was owed before their own dates.
_REACHING_BACK = ("not_taken", "reinstatement", "surrender", "first_death")


class _Earlier(CorrectionRows):
    """Totals of lines. `policy_key` is BLANK for those on an account as a whole."""

    policy_key: Integers

    def by(self, other: Array) -> "_Earlier":
        """For each treaty and each value of `other`."""
        firsts, which = distinct(ranked(self.treaty)[0], other)
        sums = {name: summed(len(firsts), which, self[name]) for name in ("policies", "lines", "amount_cents")}
        return self.take(firsts).replace(
            from_day=lowest(len(firsts), which, self.from_day, NEVER),
            to_day=highest(len(firsts), which, self.to_day, DAWN),
            **sums,
        )

    def largest_first(self) -> "_Earlier":
        return self.take(np.argsort(-np.abs(self.amount_cents), kind="stable"))


class _News(ColumnSet):
    """`source_key` is BLANK where the record is gone, or is another policy's."""

    policy_key: Integers
    cause: Texts
    source_key: Integers
    source_row: Integers  # EMPTY for a policy, since the rules do not read its row


def corrections(closed: ClosedPeriod) -> tuple[CorrectionRows, CorrectedPolicies]:
    """By cause, adding up to the statements' corrections to earlier periods; and by policy."""
    on_policies = _on_policies(closed)
    keys = np.unique(on_policies.policy_key)
    own, of_others = _news(closed, keys)
    causes = _causes(closed, keys, own, of_others)
    on_policies = on_policies.replace(cause=causes[locate(on_policies.policy_key, keys)], policies=1)
    both = _Earlier.stacked([on_policies, _on_accounts(closed)])
    by_cause = CorrectionRows.of(both.by(ranked(both.cause)[0]).largest_first())
    shown = on_policies.largest_first().take(slice(_POLICIES_LISTED))
    return by_cause, CorrectedPolicies.of(shown, closed.names(shown.policy_key), **_places(closed, shown, own))


def _treaties(closed: ClosedPeriod, share_keys: Array) -> Array:
    firsts, which = distinct(share_keys)
    codes: Array = texts(closed.programme.shares[key].treaty for key in share_keys[firsts].tolist())[which]
    return codes


def _on_policies(closed: ClosedPeriod) -> _Earlier:
    parts = []
    for lines in closed.tracked_lines("Finding the corrections"):
        late = lines.take(lines.effective_day < closed.period.first_day)
        days = {"from_day": late.effective_day, "to_day": late.effective_day}
        rows = _Earlier.of(late, treaty=_treaties(closed, late.share_key), cause="", policies=0, lines=1, **days)
        parts.append(rows.by(rows.policy_key))
    every = _Earlier.stacked(parts)
    return every.by(every.policy_key)


def _on_accounts(closed: ClosedPeriod) -> _Earlier:
    lines = closed.stored(TreatyLines)
    late = lines.take(lines.effective_day < closed.period.first_day)
    treaties = _treaties(closed, late.share_key)
    labels = (closed.programme.items_of(code).named(item).label for code, item in zip(treaties, late.item, strict=True))
    days = {"from_day": late.effective_day, "to_day": late.effective_day}
    causes = texts(f"{label}, on the account as a whole" for label in labels)
    return _Earlier.of(late, treaty=treaties, policy_key=BLANK, cause=causes, policies=0, lines=1, **days)


def _news(closed: ClosedPeriod, keys: Array) -> tuple[_News, Array]:
    """The chief news of each policy that has any, in key order; and the keys of all that share a life with one."""
    connection, context, key = closed.connection, closed.company_period.context, closed.company_period.company_key
    if not len(keys):
        return _News.none(), keys
    parts = batches_around(connection, key, keys) if len(keys) < _FEW_POLICIES else batches(connection, key)
    found, near = [], [keys[:0]]
    for batch in tracked("Finding causes", parts, len(parts)):
        records = read_records(connection, batch.keys, context.now.last_source)
        news = _News.stacked(_news_in(context, records)).totals(["policy_key"], ())
        found.append(news)
        near.append(batch.keys[np.isin(batch.groups, batch.groups[locate(news.policy_key, batch.keys)])])
    return _News.stacked(found).sorted_by("policy_key"), np.concatenate(near)


def _news_in(context: CloseContext, records: Records) -> Iterator[_News]:
    was, now = records.counting(context.before), records.counting(context.now)
    for kind, noun in _KINDS.items():
        rows, bears = getattr(records, kind), np.True_
        if kind == "transactions":
            bears = (rows.effective_day < context.first_day) | np.isin(rows.type, _REACHING_BACK)
        come, gone = (rows.take(bears & one[kind] & ~other[kind]) for one, other in ((now, was), (was, now)))
        for some in (come, gone):
            nouns = map(as_label, some.type) if kind == "transactions" else [noun] * len(some)
            # A claim is settled after the death in the ordinary course, so it is not called late.
            first = "on an earlier death" if kind == "claims" else "reported late"
            hows = ("withdrawn" if some is gone else "corrected" if one > 1 else first for one in some.version.tolist())
            yield _News(
                policy_key=some.policy_key,
                cause=texts(map("{} {}".format, nouns, hows)),
                source_key=BLANK if some is gone else some.source_key,
                source_row=some.source_row if some is come and kind != "policies" else EMPTY,
            )


def _causes(closed: ClosedPeriod, keys: Array, own: _News, of_others: Array) -> Array:
    """One for each policy. Of several, the later in this list stands."""
    parts = [part.company_period for part in closed.parts]
    has_new_terms = any(part.previous and part.previous.terms_digest != part.terms_digest for part in parts)
    exceptions, causes = closed.exceptions(), np.full(len(keys), "Other", object)
    for cause, policy_keys in (
        ("Terms or rates changed", keys if has_new_terms else keys[:0]),
        ("News of another policy or rider on the life", of_others),
        ("A rule was corrected", exceptions.policy_key[exceptions.code == RULE_CORRECTED]),
        ("Held at the last close", parts[0].context.held_before.policy_key),
    ):
        causes[np.isin(keys, policy_keys)] = cause
    found = locate(keys, own.policy_key)
    return np.where(found == BLANK, causes, picked(own.cause, found, ""))


def _places(closed: ClosedPeriod, shown: _Earlier, own: _News) -> dict[str, Array]:
    found = locate(shown.policy_key, own.policy_key)
    sources, rows = picked(own.source_key, found, BLANK), picked(own.source_row, found, EMPTY)
    files = fetch_keyed(closed.connection, "source_file", ("key", "path"), np.setdiff1d(sources, [BLANK]), by="key")
    columns, of_policies = ("policy_key", "source_key", "source_row"), np.flatnonzero(rows == EMPTY)
    versions = fetch_keyed(closed.connection, "policy_version", columns, np.unique(shown.policy_key[of_policies]))
    places = {(one["policy_key"], one["source_key"]): one["source_row"] for one in versions.rows()}
    for at in of_policies.tolist():
        rows[at] = places.get((int(shown.policy_key[at]), int(sources[at])), EMPTY)
    paths = dict(zip(files["key"].tolist(), files["path"].tolist(), strict=True))
    return {"file": texts(paths.get(key, "") for key in sources.tolist()), "row": np.where(rows > 0, rows, EMPTY)}


def changes_of_terms(closed: ClosedPeriod, first_open: Period) -> ChangeRows:
    """The company's file, its treaties and the tables that they read, in the order of their loading."""
    connection, key, programme = closed.connection, closed.company_period.company_key, closed.programme
    last = close_before(closes_of(connection, key), first_open)
    company, treaty, version, rates, source, load = (
        table(name).c for name in ("company_version", "treaty", "treaty_version", "rate_table", "source_file", "load")
    )
    read = programme.company.billing_table_names().union(*(one.table_names() for one in programme.treaties))
    of_company = connection.scalars(select(company.source_key).where(company.company_key == key))
    of_treaties = select(treaty.code, version.source_key).where(
        treaty.key == version.treaty_key, treaty.company_key == key
    )
    versions = [
        *((at, "company", programme.company.code) for at in of_company),
        *((at, "treaty", code) for code, at in connection.execute(of_treaties)),
        *((at, "table", name) for name, at in connection.execute(select(rates.name, rates.source_key)) if name in read),
    ]
    removals, known, rows = set(connection.scalars(taking_out())), set[tuple[str, str]](), list[dict[str, Any]]()
    whence = select(source.path.label("file"), load.key.label("load"), load.loaded_at, load.loaded_by)
    for at, kind, name in sorted(versions):
        if not last or at > last.last_source:
            loaded = connection.execute(whence.where(source.key == at, source.load_key == load.key)).mappings().one()
            change = "taken out" if at in removals else "changed" if (kind, name) in known else "new"
            rows.append({"kind": kind, "name": name, "change": change, **loaded})
        known.add((kind, name))
    return ChangeRows.from_rows(rows)
