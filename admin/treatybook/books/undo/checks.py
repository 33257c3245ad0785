"""What depends on a load, found by checking the books as its undo would leave them."""

from dataclasses import dataclass, field, replace

import numpy as np
from sqlalchemy import select

from treatybook.books.load.checks.book_checks import check_books
from treatybook.books.load.checks.policy_checks import check_terms_fit
from treatybook.books.load.checks.term_checks import (
    changes_to_closed_periods,
    changes_to_posted_charges,
    changes_to_sent_statements,
    check_company,
    check_treaty,
)
from treatybook.books.load.kinds import KINDS, POLICIES, AnyKind
from treatybook.books.load.listings.news import stored_news, without_partial_conversions
from treatybook.books.load.listings.precedence import replaced
from treatybook.books.load.terms import stored_cedants
from treatybook.books.load.work import Cedant
from treatybook.books.load.written import LoadedPolicies
from treatybook.books.undo.records import is_of_policies, name_of
from treatybook.books.undo.work import Undoing
from treatybook.core.columns import BLANK, Array, Columns, is_among, locate
from treatybook.core.periods import NEVER, day_number
from treatybook.core.problems import Problem
from treatybook.core.text import words
from treatybook.store.bulk import among, fetch, fetch_keyed, next_key
from treatybook.store.listings import ListingSources, listings_of, remark_of
from treatybook.store.record_lookups import in_order, key_of, newest, of_company, policy_keys_where, standing
from treatybook.store.records import riders_of
from treatybook.store.schema import table
from treatybook.store.settlement import versions
from treatybook.store.terms import editions, last_source_key, table_keys, undone_companies
from treatybook.store.undo import TAKEN_OUT, Origins, undone_loads, undos
from treatybook.terms.succession import parties_to
from treatybook.terms.treaty import Treaty

# A listing is not compared with these.
_UNLISTED = {"reserve", "account_value", "dividend", "disability", "recovery", "death_benefit"}
_PROBLEMS_SHOWN = 20


@dataclass
class Touched:
    """What an undo has done to one company's records."""

    gone: list[Array] = field(default_factory=list)  # the keys of the policies that no longer stand
    back: list[Array] = field(default_factory=list)  # and of those that have an earlier version again
    others: list[Array] = field(default_factory=list)  # and of those whose other records have changed
    listed_from: int = NEVER  # the first day on which what is in force may differ

    def note(self, cedant: Cedant, kind: AnyKind, rows: Columns) -> None:
        cedant.written.kinds.add(kind.name)
        if kind is POLICIES:
            self.gone.append(rows["policy_key"][rows["void"] > rows["was_void"]])
            self.back.append(rows["policy_key"][rows["void"] == 0])
            if len(self.back[-1]):
                cedant.written.note(kind.name, rows.take(rows["void"] == 0))
        elif is_of_policies(kind):
            self.others.append(rows["policy_key"])
        if "claim_id" in key_of(kind.table):
            cedant.written.claim_ids.update(rows["claim_id"].tolist())
        if "type" in rows:
            renumbered = rows.take((rows["type"] == "renumber") & (rows["void"] == 0))
            cedant.renumbered |= dict(zip(renumbered["value"].tolist(), renumbered["policy_id"].tolist(), strict=True))
            rows = rows.take(~is_among(rows["type"], _UNLISTED))
        for name in {"issue_day", "death_day"} & set(rows.names) | ({"effective_day"} if "type" in rows else set()):
            self.listed_from = int(rows[name].min(initial=self.listed_from))


def _keys(parts: list[Array]) -> Array:
    return in_order(np.concatenate([np.zeros(0, np.int64), *parts]))


def check(undoing: Undoing, touched: dict[int, Touched]) -> None:
    """Also brings each of the undo's cedants to its terms as they now are."""
    connection = undoing.connection
    now, undone = stored_cedants(undoing, last_source_key(connection)), undone_companies(connection)
    _check_tables(undoing, {code: one for code, one in now.items() if one.key not in undone})
    for key, cedant in undoing.by_key.items():
        _check_listings(undoing, cedant.company.code, touched[key].listed_from)
        if not cedant.terms_changed and not cedant.written.kinds:
            continue
        before = replace(cedant)
        cedant.company, cedant.loaded = now[cedant.company.code].company, now[cedant.company.code].loaded
        checks = _Checks(undoing, before, cedant, touched[key])
        if key in undone:
            checks.nothing_is_left(undone[key])
            continue
        checks.what_records_name()
        checks.derived_records_stand()
        # The loader's checks take it that whatever a record names is there.
        if not undoing.blocking and not undoing.problems:
            checks.as_a_load_would()


def _check_tables(undoing: Undoing, cedants: dict[str, Cedant]) -> None:
    connection = undoing.connection
    there, every = table_keys(connection, last_source_key(connection)), editions(connection)
    for code, cedant in cedants.items():
        used = {("treaty", code, one.code): one.table_names() for one in cedant.loaded.values()}
        for whose, names in {("company", code, code): cedant.company.table_names(), **used}.items():
            for name in sorted(names - there.keys()):
                user, rates = every[whose][-1], every["table", "", name][-1]
                _conflict(undoing, user.source_key, rates.source_key, f"{user.kind} {user.name} uses table {name}")


def _conflict(undoing: Undoing, needing: int, lacking: int, why: str) -> None:
    """One version needs what another has taken away. The load to name is that of the one which this undo left."""
    if needing >= undoing.first_source:
        needing, why = lacking, f"{why}, which that load has taken out"
    undoing.block(np.array([needing]), lambda _: why)


def _check_listings(undoing: Undoing, code: str, listed_from: int) -> None:
    """A listing gave whatever records the books then lacked, so it depends on all that it was compared with."""
    connection, load, first = undoing.connection, table("load").c, undoing.target
    targets = undos(connection)
    while first in targets:
        first = targets[first]
    is_listing = remark_of(code) in connection.scalars(select(load.options).where(load.key == first)).one()
    for day, later in listings_of(connection, code):
        if later > undoing.target and (is_listing or listed_from <= day_number(day)):
            undoing.blocking.setdefault(later, []).append(f"its listing of {day} was compared with those records")


class _Checks:
    """For one company."""

    def __init__(self, undoing: Undoing, before: Cedant, cedant: Cedant, touched: Touched) -> None:
        self.undoing, self.before, self.cedant, self.touched = undoing, before, cedant, touched
        self.connection, self.origins = undoing.connection, Origins(undoing.connection)
        self.editions = {
            name: some for name, some in editions(self.connection).items() if name[1] == cedant.company.code
        }

    def _standing(self, kind: AnyKind) -> Columns:
        name = kind.table
        if is_of_policies(kind):
            rows = fetch(self.connection, name, None, of_company(name, self.cedant.key))
        else:
            rows = versions(self.connection, name, self.cedant.key)
        rows = newest(rows, *key_of(name))
        return rows.take(rows["void"] == 0)

    def _need(self, kind: AnyKind, rows: Columns, why: str, lacking: Array | int) -> None:
        """`why` is said of each record, and may name its columns. `lacking` is the source that took away its need."""
        undoing, restored = self.undoing, rows["source_key"] >= self.undoing.first_source

        def said(at: int) -> str:
            row, which = (
                next(rows.take(slice(at, at + 1)).rows()),
                ", which that load has taken out" * bool(restored[at]),
            )
            return f"{name_of(undoing, kind, rows, at)} {why.format(**row)}{which}"

        undoing.block(np.where(restored, lacking, rows["source_key"]), said)

    def _last(self, kind: str, name: str) -> int:
        return self.editions[kind, self.cedant.company.code, name][-1].source_key

    def nothing_is_left(self, taken_out_by: int) -> None:
        cedant, code = self.cedant, self.cedant.company.code
        if self.undoing.number() == self.undoing.target + 1:
            return  # nothing has been loaded since the company was
        for treaty in cedant.loaded:
            _conflict(self.undoing, self._last("treaty", treaty), taken_out_by, f"treaty {treaty} is of company {code}")
        for kind in KINDS:
            stored = table(kind.table).c
            ours = stored.company_key == cedant.key if "company_key" in stored else of_company(kind.table, cedant.key)
            rows = fetch(self.connection, kind.table, None, ours, *self.origins.standing_in(kind.table))
            self._need(kind, rows, f"is of company {code}", taken_out_by)

    def what_records_name(self) -> None:
        self._policies_are_there()
        kinds, terms_changed = self.cedant.written.kinds, self.cedant.terms_changed
        if terms_changed or len(_keys(self.touched.back)):
            self._plans_are_there()
        for kind in KINDS:
            if "treaty" in table(kind.table).c and (terms_changed or kind.name in kinds or "claims" in kinds):
                self._accounts_are_there(kind, self._standing(kind))

    def _policies_are_there(self) -> None:
        connection, gone, version = self.connection, _keys(self.touched.gone), table("policy_version").c
        if not self.cedant.written.kinds:
            return
        riders = riders_of(connection, self.cedant.key)
        converted = fetch(connection, "policy_version", ["policy_key"], version.converted_from_key.is_not(None))
        keys = np.union1d(riders.key, converted["policy_key"])
        policies = standing(connection, "policy_version", keys, ["company_key", "converted_from_key"])
        policies = policies.take(policies["company_key"] == self.cedant.key)
        bases = np.append(riders.base_key, BLANK)[locate(policies["policy_key"], riders.key)]
        self._on_policies(POLICIES, policies, bases, gone, "is a rider on one of its policies")
        self._on_policies(
            POLICIES, policies, policies["converted_from_key"], gone, "is converted from one of its policies"
        )
        keys = np.union1d(gone, _keys(self.touched.others))
        for kind in (one for one in KINDS if one is not POLICIES and "policy_key" in table(one.table).c):
            rows = standing(connection, kind.table, keys, ["void"]) if is_of_policies(kind) else self._standing(kind)
            self._on_policies(kind, rows, rows["policy_key"], gone, "is on one of its policies")

    def _on_policies(self, kind: AnyKind, rows: Columns, keys: Array, gone: Array, why: str) -> None:
        """Records may outlast a policy that is withdrawn, but not one that was never there."""
        undoing, source = self.undoing, rows["source_key"]
        doubtful = (keys != BLANK) & (np.isin(keys, gone) | (source >= undoing.first_source))
        rows, keys, source = rows.take(doubtful), keys[doubtful], source[doubtful]
        names = ("policy_key", "version", "void", "source_key")
        policies = newest(fetch_keyed(self.connection, "policy_version", names, in_order(keys)), "policy_key")
        policies = policies.take(locate(keys, policies["policy_key"]))
        is_later = (self.origins.of(source) >= undoing.sources.stop) & (source < undoing.first_source)
        wrong = (self.origins.of(policies["source_key"]) == TAKEN_OUT) | ((policies["void"] == 1) & is_later)
        restored = source >= undoing.first_source
        for some, said in ((wrong & ~restored, why), (wrong & restored, "needs a policy")):
            self._need(kind, rows.take(some), said, policies["source_key"][some])

    def _plans_are_there(self) -> None:
        version, company = table("policy_version").c, self.cedant.company
        lacking = version.company_key == self.cedant.key, ~among(self.connection, version.plan, company.plans)
        rows = fetch(self.connection, "policy_version", None, *lacking, *self.origins.standing_in("policy_version"))
        # A policy that this undo restores has its first version among them too.
        restored = rows["source_key"] >= self.undoing.first_source
        self._need(
            POLICIES,
            rows.take(restored) if restored.any() else rows,
            "is on plan {plan}",
            self._last("company", company.code),
        )

    def _accounts_are_there(self, kind: AnyKind, rows: Columns) -> None:
        for code in sorted(set(rows["treaty"].tolist()) - {""}):
            theirs, last = rows.take(rows["treaty"] == code), self._last("treaty", code)
            if (treaty := self.cedant.loaded.get(code)) is None:
                self._need(kind, theirs, "is under treaty {treaty}", last)
            elif "reinsurer" in rows:
                some = self.editions["treaty", self.cedant.company.code, code]
                terms = (
                    Treaty.model_validate_json(one.document) for one in some if one.source_key not in self.origins.gone
                )
                unknown = ~is_among(theirs["reinsurer"], {party for one in terms for party in parties_to(one)})
                self._need(kind, theirs.take(unknown), "is on the account of {treaty} with {reinsurer}", last)
            elif is_of_policies(kind) and not treaty.is_proportional and not treaty.is_void:
                self._need(kind, theirs, "needs {treaty} as a proportional treaty", last)
        if "claim_id" in rows and len(rows := rows.take(rows["claim_id"] != "")):
            named = among(self.connection, table("claim").c.claim_id, set(rows["claim_id"].tolist()))
            claims = fetch(
                self.connection, "claim", ["claim_id", "source_key"], named, of_company("claim", self.cedant.key)
            )
            for claim in sorted(
                set(rows["claim_id"]) - set(claims["claim_id"][self.origins.stand(claims["source_key"])])
            ):
                last = int(claims["source_key"][claims["claim_id"] == claim].max())
                self._need(kind, rows.take(rows["claim_id"] == claim), "is for claim {claim_id}", last)

    def derived_records_stand(self) -> None:
        """One that the undone news had replaced may have to give way to later news too."""
        if not len(keys := _keys(self.touched.others)) or not (sources := ListingSources(self.connection)):
            return
        stored = stored_news(self.cedant, sources, keys)
        own = Columns.stack(rows.only("void", "source_key") for rows in (stored.transactions, stored.claims))
        by = replaced(without_partial_conversions(stored.news)).by[: len(own)]
        rivals = stored.news.take(
            by[(by != BLANK) & (own["void"] == 0) & (own["source_key"] >= self.undoing.first_source)]
        )
        rivals = rivals.take(rivals.origin >= self.undoing.sources.stop)
        self.undoing.block(
            rivals.origin, lambda at: f"its {words(rivals.type[at])} takes the place of what a listing implied"
        )

    def as_a_load_would(self) -> None:
        undoing, cedant = self.undoing, self.cedant
        warnings = list(undoing.report.warnings)
        closed = list(self._of_closed_periods())
        if cedant.terms_changed:
            self._terms()
        # With no load since, the records go back to just what they were, and that had passed.
        if not undoing.problems and not closed and undoing.number() > undoing.target + 1:
            self._records()
        undoing.report.warnings[:] = warnings
        found, undoing.problems = undoing.problems[:_PROBLEMS_SHOWN], []
        for problem in found:
            self._blame(problem)
        for problem in closed:
            message = f"Load {undoing.target} cannot be undone, because of a period that has been closed: {problem}"
            undoing.problems.append(Problem(message.removesuffix(f" {problem.remedy}"), "", kind="closed"))

    def _of_closed_periods(self) -> list[Problem]:
        before, cedant = self.before, self.cedant
        problems = list(changes_to_closed_periods(cedant.company, before.company, before.closed, ""))
        for treaty in (one for code, one in cedant.loaded.items() if one != before.loaded.get(code, one)):
            problems += changes_to_sent_statements(before, treaty, f"treaty {treaty.code}")
            problems += changes_to_posted_charges(before, treaty, f"treaty {treaty.code}")
        return problems

    def _terms(self) -> None:
        undoing, company, treaties = self.undoing, self.cedant.company, self.cedant.treaties.values()
        self.cedant.file = undoing.label(self._last("company", company.code))
        if company != self.before.company:
            undoing.problems += check_company(company, None, self.cedant.file)
        for treaty in treaties:
            undoing.problems += check_treaty(
                company, treaty, treaties, undoing.label(self._last("treaty", treaty.code))
            )

    def _records(self) -> None:
        undoing, cedant, back = self.undoing, self.cedant, _keys(self.touched.back)
        if any(some[-1].source_key >= undoing.sources.start for some in editions(self.connection).values()):
            check_terms_fit(cedant, cedant.standing(LoadedPolicies, back))
        else:
            # Under the same terms, a restored policy has already passed with all but its later records.
            names = (kind.table for kind in KINDS if kind is not POLICIES and is_of_policies(kind))
            later = [
                policy_keys_where(self.connection, one, table(one).c.source_key >= undoing.sources.stop)
                for one in names
            ]
            cedant.written.histories = [np.intersect1d(back, _keys(later))]
        stand = standing(self.connection, "policy_version", _keys(self.touched.others), ["void"])
        cedant.written.histories.append(stand["policy_key"])
        cedant.written.riders_listed = back
        check_books(cedant, next_key(self.connection, "life"))
        for kind in KINDS:
            if not is_of_policies(kind) and (cedant.terms_changed or kind.name in cedant.written.kinds):
                rows = self._standing(kind)
                rows = rows.take(
                    rows["source_key"] >= (undoing.sources.stop if cedant.terms_changed else undoing.first_source)
                )
                # A later change of terms may already have left a record idle, which is no fault of the undo's.
                found, undoing.problems = undoing.problems, []
                kind.check(self.before, kind.versions.of(rows))
                already, undoing.problems = {str(replace(one, remedy="")) for one in undoing.problems}, []
                kind.check(cedant, kind.versions.of(rows))
                undoing.problems = found + [
                    one for one in undoing.problems if str(replace(one, remedy="")) not in already
                ]
            if kind.name in cedant.written.kinds:
                kind.check_together(cedant)

    def _blame(self, problem: Problem) -> None:
        """On the later loads that it names, or else on those that have changed the company since."""
        undoing, said = self.undoing, str(replace(problem, remedy="")).removesuffix(".")
        load = table("load").c
        later = set(
            self.connection.scalars(select(load.key).where(load.key > undoing.target, load.key != undoing.number()))
        )
        later -= undone_loads(self.connection).keys()
        named = {one for one in later if f"(load {one})" in said}
        if not named:
            lasts = (some[-1].source_key for some in self.editions.values())
            named = {undoing.first_given(key).load for key in lasts} & later
        if not named:
            named = {
                undo for undo, target in undos(self.connection).items() if undo in later and target < undoing.target
            }
        for one in named:
            undoing.blocking.setdefault(one, []).append(f"without it, {said}")
        if not named:
            message = f"Load {undoing.target} cannot be undone, since the books would be left with a fault: {said}"
            undoing.problems.append(Problem(message, "Undo the later load that needs it first.", kind="depends"))
