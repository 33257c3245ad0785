"""A treaty between one ceding company and a pool of reinsurers."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import reduce
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import create_model, model_validator

from treatybook.core.items import Item
from treatybook.core.periods import DAWN, LATEST, NEVER, Calendar, day_number, month_of
from treatybook.core.treaty_periods import TreatyPeriod, treaty_periods
from treatybook.terms.amendment import ON_ACCOUNT, Amendment
from treatybook.terms.base import Code, Count, Terms
from treatybook.terms.catalogue import CLAUSES, DECLARED
from treatybook.terms.changes import overlaid
from treatybook.terms.charges import MOST_CHARGES, OwnCharge
from treatybook.terms.clause import PROPORTIONAL
from treatybook.terms.clauses.allowances import Allowances
from treatybook.terms.clauses.catastrophe import Catastrophe
from treatybook.terms.clauses.cover import LIMITS, Cover
from treatybook.terms.clauses.premium import REPLACED_BY, Premium
from treatybook.terms.clauses.profit_commission import ProfitCommission
from treatybook.terms.clauses.recapture import Recapture
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.clauses.sliding_scale import SlidingScale
from treatybook.terms.clauses.stop_loss import StopLoss
from treatybook.terms.clauses.takeover import Takeover
from treatybook.terms.clauses.termination import Termination
from treatybook.terms.coherence import BASES_OF_SECTION, NoCover, check_coherent
from treatybook.terms.keys import TOLD_APART, Key
from treatybook.terms.plan import tables_in
from treatybook.terms.pool import Reinsurer
from treatybook.terms.reported import Figures
from treatybook.terms.timing import Timing
from treatybook.terms.worksheet import Worksheet
from treatybook.terms.worksheet_reads import reads_profit_commission, tables_read

FORMULA_KEYS = {
    "cover": ("when", "cede", "until", *LIMITS),
    "premium": (*REPLACED_BY, "flat_extra_on"),
    "recapture": ("after_years",),
    "waiver": ("share", "premium_share"),
    "settlement": ("consult_when",),
}


class TreatyHeader(Terms):
    code: Code = Key(
        "The treaty's short name, as records, certificates and the names of statements have it. A treaty is known "
        "by its code, so a changed code makes a second treaty.",
        says=TOLD_APART,
    )
    name: str = Key(
        "The treaty's full name, for statements. Without it only the code is printed.", default="", says=TOLD_APART
    )
    company: Code = Key("The code of the ceding company.", says=TOLD_APART)
    basis: Literal["yrt", "coinsurance", "modco", "stop_loss", "catastrophe", "account"] = Key(
        'The kind of reinsurance. Under "yrt" the reinsurers carry the death risk for a yearly rate. Under '
        '"coinsurance" they share the policy\'s own premiums and benefits, and "modco" is the same with the company '
        'holding the reserves. A "stop_loss" covers a year\'s retained claims, and a "catastrophe" treaty those of '
        'one event. An "account" has no cessions, and is settled by its worksheets alone.',
        says="{}",
        choices={
            "yrt": "Yearly renewable term: the reinsurers carry the death risk for a yearly rate.",
            "coinsurance": "Coinsurance: the reinsurers share the policy's own premiums and all its benefits.",
            "modco": "Modified coinsurance: as coinsurance, but the company keeps the reserves.",
            "stop_loss": "Stop loss: the reinsurers pay what a year's net claims come to above the attachment.",
            "catastrophe": "Catastrophe: the reinsurers pay what one event's net claims come to above the deductible.",
            "account": "An account: it has no cessions, and is settled on the figures that the company reports.",
        },
    )
    priority: Count = Key(
        "The order in which the company's treaties take their parts of a policy. The lowest number goes first, and "
        "treaties with the same number go in order of code.",
        default=1,
        says=TOLD_APART,
    )
    void: bool = Key(
        "Whether the treaty was set up by mistake. The next close then reverses all its lines and certificates, and "
        "the other treaties take what they would have taken without it. After that it has no statements. Cash that "
        "was paid under it stays in its balance until it is moved or repaid.",
        default=False,
        says="The treaty is void: it was set up by mistake, and none of its terms applies.",
    )


class _UsualSections(Terms):
    header: TreatyHeader = Key("Which treaty this is, whose it is, and its basis.", alias="treaty")
    reinsurers: tuple[Reinsurer, ...] = Key(
        "The reinsurers that share the treaty, which are called its pool. Each has its own account and statement.",
        min_length=1,
        says="{}.",
    )
    cover: Cover = Key(
        "Which policies the treaty takes, and how much of each. Every YRT, coinsurance and modco treaty needs it.",
        default=NoCover.model_construct(method="facultative"),
    )
    premium: Premium = Key(
        "What the reinsurance costs. Coinsurance and modco share the policy's own premium, unless they give rates or "
        "rate. They cannot have the keys for the amount at risk.",
        default=Premium(),
    )
    allowances: Allowances = Key(
        "What the reinsurers allow back to the company out of premiums. Without it they allow nothing.",
        default=Allowances(),
    )
    charges: tuple[OwnCharge, ...] = Key(
        "Further premiums, allowances or benefits on each cession, each with its own formula and its own item in the "
        "ledger. Without it there are none.",
        default=(),
        max_length=MOST_CHARGES,
    )
    profit_commission: ProfitCommission | None = Key(
        "The company's share of the reinsurers' profit, also called an experience refund. Without it there is none.",
        default=None,
    )
    sliding_scale: SlidingScale | None = Key(
        "An allowance that depends on the loss ratio, which makes those in [allowances] provisional. Without it "
        "they are final.",
        default=None,
    )


def _with_declared_sections() -> type[_UsualSections]:
    sections: dict[str, Any] = {
        section: (clause.keys | None, Key(clause.description, default=None))
        for section, clause in DECLARED.items()
        if clause.keys
    }
    return create_model("_Sections", __base__=_UsualSections, **sections)


# A clause that brings its own keys is read through the catalogue, so no other code needs to know its section's name.
if TYPE_CHECKING:
    _Sections = _UsualSections
else:
    _Sections = _with_declared_sections()


class Treaty(_Sections):
    stop_loss: StopLoss | None = Key(
        "The cover for a year's retained claims. A stop loss treaty needs it.", default=None
    )
    catastrophe: Catastrophe | None = Key(
        "The cover for the retained claims of one event. A catastrophe treaty needs it.", default=None
    )
    settlement: Settlement = Key(
        "When statements must be paid, and what follows if they are late.", default=Settlement()
    )
    takeover: Takeover | None = Key(
        "The day on which the treaty takes over business already in force, and its price. Without it the treaty "
        "covers each policy from issue.",
        default=None,
    )
    recapture: Recapture | None = Key(
        "The company's right to take reinsurance back after it raises its retention, and any parts that it has "
        "agreed to take back. Without it nothing is recaptured.",
        default=None,
    )
    termination: Termination | None = Key(
        "The day on which the treaty ends, for the business in force too. Without it the treaty runs on.", default=None
    )
    figures: Figures = Key(
        'The figures that the company reports under the treaty, each with its kind. A "flow" is added up over a '
        'period, a "balance" is that of the period\'s last day, and a "rate" is the latest by its first day.',
        default={},
        says=TOLD_APART,
    )
    worksheets: tuple[Worksheet, ...] = Key(
        "The treaty's own settlement and refund formulas, in the order in which they are worked. A treaty whose basis "
        'is "account" needs at least one.',
        default=(),
        max_length=20,
    )
    # Which amendments a cession is under is held as the bits of one integer.
    amendments: tuple[Amendment, ...] = Key(
        "Changes to the terms from a date, earliest first. Editing the treaty's own keys instead says that they "
        "were wrong from the start.",
        default=(),
        max_length=60,
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        check_coherent(self)
        return self

    @property
    def code(self) -> str:
        return self.header.code

    @property
    def basis(self) -> str:
        return self.header.basis

    @property
    def is_void(self) -> bool:
        return self.header.void

    @property
    def is_proportional(self) -> bool:
        return self.basis in PROPORTIONAL

    @property
    def is_coinsurance(self) -> bool:
        """Whether it shares the policy's own reserve and benefits."""
        return self.basis in ("coinsurance", "modco")

    @property
    def pays_for_reserves(self) -> bool:
        return getattr(self, "reserve_transfer", None) is not None

    @property
    def shares_premium(self) -> bool:
        return self.is_coinsurance and not self.premium.has_rates

    @property
    def order(self) -> tuple[int, str]:
        """In which a company's treaties are worked."""
        return self.header.priority, self.code

    @property
    def bills_premiums(self) -> bool:
        premiums = (one.premium for one in self.amendments if one.premium and "mode" in one.premium.model_fields_set)
        return any(premium.mode != "none" for premium in (self.premium, *premiums))

    @property
    def takeover_day(self) -> int:
        return day_number(self.takeover.effective) if self.takeover else DAWN

    @property
    def end_day(self) -> int:
        """The first without cover."""
        return day_number(self.termination.effective) if self.termination else NEVER

    def start_day(self, calendar: Calendar) -> int:
        """Of its worksheets, and of any other term's odd first period."""
        return max(calendar.first_day, self.takeover_day)

    def periods(self, timing: Timing, calendar: Calendar, until: int) -> list[TreatyPeriod]:
        """A term's periods that have begun by a day. They are the same whether the books are monthly or quarterly.

        A worksheet's first is cut short where it starts. That of any other term is whole, unless it is an odd one.
        """
        first_ends = day_number(timing.first_period_ends) if timing.first_period_ends else None
        is_worksheet = isinstance(timing, Worksheet)
        start = self.start_day(calendar) if is_worksheet or timing.first_period_ends else calendar.first_day
        periods = treaty_periods(timing.period, start, until, first_ends, timing.delay_months, self.end_day)
        return [period.since(start) if is_worksheet else period for period in periods]

    def statement_calendar(self, books: Calendar) -> Calendar:
        """The periods that have a statement."""
        changes = [(0, self.settlement.statements)] + [
            (month_of(one.effective), changed.statements)
            for one in self.amendments
            if (changed := getattr(one, "settlement", None)) and changed.statements
        ]
        stretches = pairwise([*changes, (LATEST.last_month + 1, None)])
        quarterly = (range(since, until) for (since, length), (until, _) in stretches if length == "quarter")
        return replace(books, quarterly_in=tuple(quarterly))

    def settled_on(self, period: TreatyPeriod) -> int:
        """The close that holds this day settles it. The last one waits for the refunds on its cessions."""
        return max(period.due_day, period.takes_to if self.is_proportional else period.last_day)

    def is_due(self, period: TreatyPeriod, day: int) -> bool:
        return day >= self.settled_on(period)

    def may_have(self, section: str) -> bool:
        return self.basis in BASES_OF_SECTION.get(section, (self.basis,))

    def edition(self, applied: int) -> "Treaty":
        """The terms with those amendments laid over them whose bits are set, the first amendment's being 1."""
        amendments = (one for bit, one in enumerate(self.amendments) if applied >> bit & 1)
        return reduce(Treaty._amended, amendments, self)

    def _amended(self, amendment: Amendment) -> "Treaty":
        sheets = {sheet.name: sheet for sheet in self.worksheets}
        for one in amendment.worksheets:
            sheets[one.name] = sheets[one.name].amended(one)
        changes = {
            "reinsurers": amendment.reinsurers or self.reinsurers,
            **{name: overlaid(getattr(self, name), getattr(amendment, name)) for name in amendment.sections},
            "cover": self.cover.amended(amendment.cover),
            "premium": self.premium.amended(amendment.premium),
            "charges": tuple({one.name: one for one in (*self.charges, *amendment.charges)}.values()),
            "worksheets": tuple(sheets.values()),
        }
        return self.model_copy(update=changes)

    def on(self, day: date) -> "Treaty":
        """The terms for a policy issued on a day, and for a period that starts on it."""
        return self.edition(2 ** sum(amendment.effective <= day for amendment in self.amendments) - 1)

    def editions(self) -> list["Treaty"]:
        """The terms as first written, and after each amendment."""
        return list(accumulate(self.amendments, Treaty._amended, initial=self))

    def covers(self) -> list[tuple[int, Cover]]:
        """Each with the first issue day that it applies to."""
        found = [(DAWN, self.cover)]
        for amendment in (one for one in self.amendments if one.cover):
            found.append((day_number(amendment.effective), found[-1][1].amended(amendment.cover)))
        return found

    def plans_covered(self) -> set[str] | None:
        """By any of its covers. None if one takes every plan."""
        named = [cover.plans for _, cover in self.covers()]
        return {plan for plans in named for plan in plans or ()} if all(named) else None

    def own_charges(self) -> list[OwnCharge]:
        """As first written, and as each amendment gives them."""
        return [*self.charges, *(charge for amendment in self.amendments for charge in amendment.charges)]

    def reinsurer_names(self) -> dict[str, str]:
        """Every reinsurer that has or had a share, by code."""
        names: dict[str, str] = {}
        for edition in self.editions():
            names |= {one.code: one.name or names.get(one.code, one.code) for one in edition.reinsurers}
        return names

    def reinsurer_codes(self) -> list[str]:
        return list(self.reinsurer_names())

    def pools(self) -> list[tuple[Reinsurer, ...]]:
        return [self.reinsurers, *(one.reinsurers for one in self.amendments if one.reinsurers)]

    @property
    def has_accounts(self) -> bool:
        """False if the whole treaty is administered outside."""
        return not all(one.outside for pool in self.pools() for one in pool)

    def cession_items(self) -> list[Item]:
        """Those that it can post on cessions, under any of its amendments."""
        clauses = [clause for clause in CLAUSES if clause.is_on_cessions]
        charges = (charge for edition in self.editions() for clause in clauses for charge in clause.charges_in(edition))
        items = [*(charge.item for charge in charges), *(charge.item for charge in self.own_charges())]
        return list({item.name: item for item in items}.values())

    def worksheet_editions(self, number: int | None = None) -> list[Worksheet]:
        """One worksheet, or all of them, as first written and as amended."""
        editions = self.editions() if any(one.worksheets for one in self.amendments) else [self]
        return [sheet for one in editions for at, sheet in enumerate(one.worksheets) if number in (None, at)]

    def worksheet_items(self, number: int | None = None) -> list[Item]:
        """Those that one worksheet can post, or all of them, each under its latest label."""
        if number is None:
            return [item for at in range(len(self.worksheets)) for item in self.worksheet_items(at)]
        lines = (line for sheet in self.worksheet_editions(number) for line in sheet.lines if line.paid_by)
        name = self.worksheets[number].name
        return list({line.name: replace(line.item, worksheet=name) for line in lines}.values())

    def worksheets_before_profit(self) -> int:
        """How many are worked before [profit_commission], and so count in it: those above the first that reads it."""
        count = len(self.worksheets)
        reading = (at for at in range(count) if any(map(reads_profit_commission, self.worksheet_editions(at))))
        return next(reading, count) if self.profit_commission else count

    def table_names(self) -> set[str]:
        names: set[str] = set()
        for edition in self.editions():
            mortality = edition.stop_loss.mortality if edition.stop_loss else None
            names = names.union(*map(tables_in, (edition.premium.rates, edition.premium.run_off, mortality)))
        return names | tables_read(self.formulas())

    def formulas(self) -> list[str]:
        lines = (line.formula for sheet in self.worksheet_editions() for line in sheet.lines)
        return [*lines, *(text for _, _, text in policy_formulas(self))]


def policy_formulas(treaty: Treaty) -> Iterator[tuple[str, str, str]]:
    """Each formula on policies: the place of its section in the file, its key, and its text."""
    holders: dict[str, Treaty | Amendment] = {"": treaty}
    holders |= {f"amendments[{nth}].": one for nth, one in enumerate(treaty.amendments, 1)}
    for place, holder in holders.items():
        sections = [(name, getattr(holder, name, None), own) for name, own in FORMULA_KEYS.items()]
        sections += [(f"charges[{nth}]", one, ("when", "amount")) for nth, one in enumerate(holder.charges, 1)]
        parts = recapture.parts if (recapture := getattr(holder, "recapture", None)) else ()
        sections += [(f"recapture.parts[{nth}]", one, ("when", "amount")) for nth, one in enumerate(parts, 1)]
        for name, section, own in sections:
            yield from ((place + name, key, text) for key in own if isinstance(text := getattr(section, key, 0), str))


def on_account(holder: Treaty | Amendment) -> Iterator[tuple[str, Terms]]:
    """The sections and worksheets that are settled on the account, each with its place in the file."""
    yield from ((section, terms) for section in ON_ACCOUNT if (terms := getattr(holder, section)))
    yield from ((f"worksheets[{number}]", sheet) for number, sheet in enumerate(holder.worksheets, 1))
