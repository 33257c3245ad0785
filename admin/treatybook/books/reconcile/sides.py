"""Their rows and ours for one company, brought to the same accounts, items and policies."""

import numpy as np
import pandas as pd

from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.owners import PolicyNumbers
from treatybook.books.query.rows import EMPTY
from treatybook.books.reconcile.figures import KEY, Compared, Figures, Ours
from treatybook.books.reconcile.riders import match_coverages
from treatybook.books.reconcile.theirs import Theirs
from treatybook.core.codes import certificate_prefix
from treatybook.core.columns import BLANK, Array, Columns, distinct, is_among, texts
from treatybook.core.items import Item
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.values.fields import folded
from treatybook.terms.catalogue import on_cessions
from treatybook.terms.clauses.settlement import ADJUSTMENT
from treatybook.terms.pool import OUTSIDE
from treatybook.terms.programme import Share

_MERGED = "Riders with no row of their own were compared together with their policies."


class Sides:
    """An account is a treaty and reinsurer, with either left empty where the file does not tell them apart.

    `rows` are the file's, and so have just the columns that it has. `claims_apart` is true if another sheet has those.
    """

    def __init__(
        self,
        closed: ClosedPeriod,
        theirs: Theirs,
        rows: Columns,
        only: dict[str, str | None],
        claims_apart: bool = False,
    ) -> None:
        self.closed, self.theirs, self.notes, self.claims_apart = closed, theirs, list[str](), claims_apart
        self.numbers = PolicyNumbers(closed.connection, closed.company_period.company_key)
        self.strangers: dict[str, int] = {}
        shares = closed.programme.shares
        outside = [key for key in closed.programme.outside_keys if key not in closed.accounts().share_key]
        rows = self._with_parties(rows)
        for name, code in only.items():
            rows = (
                rows if code is None else rows.take(rows[name] == code) if name in rows else rows.plus(**{name: code})
            )
        told = [name for name in Share._fields if name in rows]
        rows = rows.plus(**{name: "" for name in Share._fields if name not in told})
        firsts, account = distinct(rows["treaty"], rows["reinsurer"])
        self.accounts = [Share(rows["treaty"][at], rows["reinsurer"][at]) for at in firsts.tolist()]
        self.accounts = self.accounts or [Share(only["treaty"] or "", only["reinsurer"] or "")]
        self.account_of = np.full(max(shares, default=0) + 1, BLANK)
        for number, one in enumerate(self.accounts):
            keys = [key for key, share in shares.items() if all(a in ("", b) for a, b in zip(one, share, strict=True))]
            if not keys or (len(rows) and any(not getattr(one, name) for name in told)):
                self._refuse_account(one, rows["source_row"][firsts[number]] if len(rows) else None)
            if set(keys) <= set(outside):
                message, remedy = f"is {OUTSIDE}, so these books have no account to compare", "Name another account."
                raise Refused(Problem(message, remedy, theirs.label, value=" ".join(one).strip()))
            self.account_of[[key for key in keys if key not in outside]] = number
        if left := [
            " ".join(share) for key, share in shares.items() if self.account_of[key] == BLANK and key not in outside
        ]:
            self.notes.append(f"Accounts of {closed.programme.company.code} not compared: {', '.join(left)}.")
        rows = _with_adjustments_on_account(rows)
        self.items = self._items_meant(rows)
        names = {word: item.name for word, item in self.items.items() if item}
        items = texts(names.get(word, "") for word in rows["item"]) if "coverage_id" in rows and names else None
        policy_keys, self.merging = match_coverages(closed, rows, self._keys(rows), items)
        self.rows = rows.plus(account=account, policy_key=policy_keys)

    def _items_meant(self, rows: Columns) -> dict[str, Item | None]:
        """By their word for it."""
        if "item" not in rows:
            return {}
        ours = on_cessions(self.closed.programme.items)
        known = {folded(word): item for item in ours for word in (item.label, *item.headings)}
        known |= {folded(item.name): item for item in ours}
        return {word: known.get(folded(word)) for word in set(rows["item"][rows["policy_id"] != ""].tolist())}

    def _with_parties(self, rows: Columns) -> Columns:
        """Our certificate numbers say whose account a row is on."""
        if "certificate" not in rows or all(name in rows for name in Share._fields) or not len(rows):
            return rows
        shares = {certificate_prefix(*share): share for share in self.closed.programme.share_keys}
        which, prefixes = pd.factorize(texts(number.rstrip("0123456789") for number in rows["certificate"].tolist()))
        known = [shares.get(prefix) for prefix in prefixes]
        if "" in prefixes and len(prefixes) == 2:
            known = [next(filter(None, known), None)] * 2
        if None in known:
            return rows
        return rows.plus(**{name: texts(getattr(one, name) for one in known)[which] for name in Share._fields})

    def _refuse_account(self, account: Share, row: int | None) -> None:
        programme = self.closed.programme
        choices = [" ".join(share) for share in programme.share_keys]
        remedy = f"{suggestion('', choices)} Their codes can be mapped under [layout.bordereau.codes]."
        message = f"is not a treaty and reinsurer of {programme.company.code}"
        raise Refused(Problem(message, remedy, self.theirs.label, row, value=" ".join(account).strip()))

    def _keys(self, rows: Columns) -> Array:
        keys = self.numbers.keys_of(rows["policy_id"])
        for at in np.flatnonzero(keys == BLANK).tolist():
            keys[at] = self._stranger(rows["policy_id"][at] or self._on_account(rows["item"][at], rows["treaty"][at]))
        return keys

    def _on_account(self, word: str, treaty: str) -> str:
        """A worksheet's line goes by its name, or else by its label."""
        treaties = (one for one in self.closed.programme.treaties if treaty in ("", one.code))
        items = [item for one in treaties for item in one.worksheet_items()]
        named = [item for item in items if folded(item.name) == folded(word)]
        meant = {item.name for item in named or items if folded(word) in (folded(item.name), folded(item.label))}
        return _on_account(meant.pop() if len(meant) == 1 else word)

    def _stranger(self, label: str) -> int:
        return self.strangers.setdefault(label, BLANK - 1 - len(self.strangers))

    def on_account_key(self, item: str) -> int:
        return self._stranger(_on_account(item))

    def are_compared(self, share_keys: Array) -> Array:
        compared: Array = self.account_of[share_keys] != BLANK
        return compared

    def beside(self, measure: str, cents: Array, ours: Ours) -> Figures:
        ours = ours.take(self.are_compared(ours.share_key))
        keys = self.merging.keys(ours.policy_key)
        sides = (
            Compared.of(self.rows, theirs=cents, ours=0, their_rows=1, our_rows=0, their_at_risk=0, their_claims=0),
            Compared(
                policy_key=keys,
                account=self.account_of[ours.share_key],
                source_row=EMPTY,
                theirs=0,
                ours=ours.cents,
                their_rows=0,
                our_rows=1,
                their_at_risk=0,
                their_claims=0,
            ),
        )
        rows = Compared.stacked(sides).totals(KEY, ("theirs", "ours", "their_rows", "our_rows"))
        of_riders = ours.take(keys != ours.policy_key)
        if len(of_riders) and _MERGED not in self.notes:
            self.notes.append(_MERGED)
        return Figures(measure, rows, self.merging, of_riders)


def _with_adjustments_on_account(rows: Columns) -> Columns:
    """One that names a policy is still a line on the account as a whole."""
    if "item" not in rows:
        return rows
    are_adjustments = is_among(rows["item"], [word for word in set(rows["item"]) if folded(word) == ADJUSTMENT.name])
    named = (name for name in ("policy_id", "coverage_id") if name in rows)
    return rows.plus(**{name: np.where(are_adjustments, "", rows[name]) for name in named})


def _on_account(item: str) -> str:
    return f"({'_'.join(item.lower().split())})"
