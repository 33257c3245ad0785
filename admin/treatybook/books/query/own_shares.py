"""What of one company's terms is a reinsurer's own: its shares, and the figures and words that it may be shown."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import Connection, select

from treatybook.core.periods import NEVER
from treatybook.formulas.syntax import Lookup, Operand, operands_in
from treatybook.rules.closed import ExhibitLines, StatementLines, TreatyLines
from treatybook.store.schema import table
from treatybook.terms.company import Company
from treatybook.terms.names import OF_ANY_POLICY, OF_CLAIM, OF_ENDING, RATE
from treatybook.terms.programme import Programme, Share
from treatybook.terms.succession import parties_to
from treatybook.terms.worksheet_reads import all_read, texts_in

HELD = "A term could not be worked out, and stands as it was last posted."

# Names in a treaty's formulas that say nothing of who else has a part of the policy.
_OF_THE_POLICY = {
    *("plan", "benefit", "sex", "risk_class", "issue_age", "issue_date", "table_rating", "flat_extra"),
    *("flat_extra_years", "original_face", "annual_premium", "other_insurance", "is_joint", "is_conversion"),
    *("conversion_date", "is_rider", "retention", "policy_year", "attained_age", "face", "reserve", "account_value"),
    *("death_benefit", "interest_collected", "is_facultative", "is_paying", *OF_CLAIM, *OF_ENDING, *RATE),
}
_OF_THE_POOL = {"ceded", "original_ceded", "at_risk", "premium"}
# Items on the account that are worked out for each reinsurer by itself, so that their notes have only its figures.
_WORKED_APART = {
    *("adjustment", "late_payment_interest", "restatement_interest", "profit_commission", "sliding_allowance"),
    *("profit_commission_interest", "reserve_transfer", "modco_adjustment", "funds_withheld"),
    "funds_withheld_interest",
}
_OF_EXCESS_COVERS = {"stop_loss_premium", "stop_loss_recovery", "catastrophe_premium", "catastrophe_recovery"}
# A reinsurer with such a code is known only by its capitals, since the books' own sentences have the word.
_TRADE_WORDS = {"re", "first", "life", "term", "pool", "fee", "rate", "new", "net", "one", "all", "part", "share"}


def holder_on(programme: Programme, share_key: int, day: int) -> int:
    """The account that has a share at the end of a day, whether that is before or after this one has it."""
    handovers = programme.on(NEVER).handovers
    for one in reversed(handovers):
        share_key = one.predecessor if share_key == one.successor and day < one.day else share_key
    for one in handovers:
        share_key = one.successor if share_key == one.predecessor and one.day <= day else share_key
    return share_key


def own_keys(connection: Connection, programme: Programme, reinsurer: str) -> dict[Share, int]:
    """A share that was only ever a mistake, in a void or a corrected treaty, is its own if it has had an account."""

    def had_an_account(key: int) -> bool:
        stored = (table(kind.stored_in).c for kind in (StatementLines, TreatyLines))
        queries = [select(one.month).where(one.share_key == key) for one in stored]
        exhibit, paid = table(ExhibitLines.stored_in).c, table("payment").c
        queries.append(select(exhibit.month).where(exhibit.share_key == key, exhibit.count_change != 0))
        company, treaty = table("company").c, programme.shares[key].treaty
        ours = paid.company_key.in_(select(company.key).where(company.code == programme.company.code))
        queries.append(select(paid.company_key).where(ours, paid.treaty == treaty, paid.reinsurer == reinsurer))
        return any(connection.scalar(query.limit(1)) is not None for query in queries)

    listed = {one.code for one in programme.loaded.values() if not one.is_void and reinsurer in parties_to(one)}
    return {
        share: key
        for share, key in programme.share_keys.items()
        if share.reinsurer == reinsurer and (share.treaty in listed or had_an_account(key))
    }


@dataclass(frozen=True, eq=False)
class OwnShares:
    """`programme` has the latest terms. `books` has those of every company, for the names that free text may hold."""

    programme: Programme
    reinsurer: str
    share_keys: dict[Share, int]
    books: list[Programme]

    @cached_property
    def keys(self) -> list[int]:
        return list(self.share_keys.values())

    @cached_property
    def treaties(self) -> set[str]:
        return {share.treaty for share in self.share_keys}

    def until(self, share_key: int) -> int:
        """The day on which a successor takes the share, if one does."""
        return next((one.day for one in self.programme.on(NEVER).handovers if one.predecessor == share_key), NEVER)

    def reach(self, day: int) -> dict[int, int]:
        """Its shares, each under the key that has it on a day, with the day before which its cessions began."""
        return {holder_on(self.programme, key, day): self.until(key) for key in self.keys}

    def is_sole(self, treaty: str) -> bool:
        """Whether the treaty has never had a share but this one, under whatever name."""
        keys = (key for share, key in self.programme.share_keys.items() if share.treaty == treaty)
        return treaty in self.treaties and len({holder_on(self.programme, key, NEVER) for key in keys}) == 1

    def may_see(self, operand: Operand, treaty: str) -> bool:
        """The value of something that a formula of the treaty reads of a policy."""
        if isinstance(operand, Lookup):
            inside = (one for node in operand.arguments for one in operands_in(node).values())
            return operand.function in ("TABLE", "SUM") and all(self.may_see(one, treaty) for one in inside)
        if operand.key in _OF_THE_POOL:
            return self.is_sole(treaty)
        return operand.key in _OF_THE_POLICY or operand.key not in OF_ANY_POLICY

    def sees_worksheets(self, treaty: str, known: Iterable[Programme] = ()) -> bool:
        """Their values are the whole pool's, and may be those of another treaty. `known` are the closes' terms."""

        def is_own(call: Lookup) -> bool:
            if call.function == "NET":
                return all(map(self.is_sole, texts_in(call)))
            return call.function in ("PREVIOUS", "TOTAL") or self.may_see(call, treaty)

        terms = [one.loaded[treaty] for one in (self.programme, *known) if treaty in one.loaded]
        formulas = (line.formula for one in terms for sheet in one.worksheet_editions() for line in sheet.lines)
        return self.is_sole(treaty) and all(is_own(one) for one in all_read(formulas) if isinstance(one, Lookup))

    def note(self, treaty: str, item: str, note: str, sees_worksheets: bool) -> str:
        """That of a line on the account as a whole."""
        if item in _WORKED_APART or (self.is_sole(treaty) if item in _OF_EXCESS_COVERS else sees_worksheets):
            return self.discreet(note)
        return "This reinsurer's part of what is due under the treaty's terms."

    @cached_property
    def company(self) -> Company:
        """With only the fields that its treaties read."""
        company, loaded = self.programme.company, self.programme.loaded
        texts = (text for code in self.treaties & loaded.keys() for text in loaded[code].formulas())
        read = {one.key for one in all_read(texts)} if company.fields else ()
        fields = {name: one for name, one in company.fields.items() if name in read and self.discreet(name) == name}
        return company.model_copy(update={"fields": fields})

    def discreet(self, text: str) -> str:
        """Without the code or name of another reinsurer, or the code of a treaty that this one is not in."""

        def instead(found: re.Match[str]) -> str:
            is_in_a_name = "_" in text[max(found.start() - 1, 0) : found.end() + 1]
            return found[0] if found.lastgroup == "own" else f"another{'_' if is_in_a_name else ' '}{found.lastgroup}"

        return self._others.sub(instead, text)

    @cached_property
    def _others(self) -> re.Pattern[str]:
        parties = {party for one in self.books for party in _parties(one)}
        own = {text for party in parties if party[0] == self.reinsurer for text in party}
        names = {text for party in parties if party[0] != self.reinsurer for text in party} - own
        treaties = {share.treaty for one in self.books for share in one.share_keys}
        mine = {share.treaty for one in self.books for share in one.share_keys if share.reinsurer == self.reinsurer}
        mine = mine - {share.treaty for share in self.programme.share_keys} | self.treaties
        own |= {*mine, self.programme.company.code, self.programme.company.name}
        # A code such as "A" or "100" can't be told from a word or a figure.
        names, treaties = (
            {one for one in texts if sum(map(str.isalpha, one)) > 1} for texts in (names, treaties - own)
        )

        def spelt(text: str, loosely: bool) -> str:
            if not loosely or text.lower() in _TRADE_WORDS:
                return re.escape(text)
            return "(?i:" + r"[\W_]{1,3}".join(map(re.escape, re.findall(r"[^\W_]+", text))) + ")"

        def either(texts: set[str], loosely: bool) -> str:
            return "|".join(spelt(one, loosely) for one in sorted(texts, key=lambda one: (-len(one), one))) or "(?!)"

        # What is its own is kept, unless it only starts a longer name of another's.
        longer = either({one for one in names | treaties if any(one.startswith(text) for text in own)}, False)
        edge = r"(?![^\W_])"
        groups = {
            "own": f"(?!(?:{longer}){edge})(?:{either(own, False)})",
            "treaty": either(treaties, False),
            "reinsurer": either(names, True),
        }
        return re.compile(
            r"(?<![^\W_])(?:" + "|".join(f"(?P<{name}>{one})" for name, one in groups.items()) + f"){edge}"
        )


def _parties(programme: Programme) -> Iterator[tuple[str, str]]:
    """Each code, with each name that it has."""
    yield from ((share.reinsurer, share.reinsurer) for share in programme.share_keys)
    for treaty in programme.loaded.values():
        yield from parties_to(treaty).items()
        yield from ((one.code, one.name) for pool in treaty.pools() for one in pool if one.name)
