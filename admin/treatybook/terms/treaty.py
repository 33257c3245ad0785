"""A treaty between one ceding company and a pool of reinsurers."""

from datetime import date
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import create_model, model_validator

from treatybook.core.items import Item
from treatybook.core.periods import Period, day_number
from treatybook.terms.amendment import Amendment, overlaid
from treatybook.terms.base import Code, Count, Terms
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.clause import PROPORTIONAL
from treatybook.terms.clauses.allowances import Allowances
from treatybook.terms.clauses.catastrophe import Catastrophe
from treatybook.terms.clauses.cover import Cover
from treatybook.terms.clauses.premium import Premium
from treatybook.terms.clauses.profit_commission import ProfitCommission
from treatybook.terms.clauses.recapture import Recapture
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.clauses.sliding_scale import SlidingScale
from treatybook.terms.clauses.stop_loss import StopLoss
from treatybook.terms.clauses.takeover import Takeover
from treatybook.terms.keys import TOLD_APART, Key
from treatybook.terms.plan import tables_in
from treatybook.terms.pool import Reinsurer, check_pool

_COINSURANCE_PREMIUM_KEYS = {"mode", "policy_fee"}
_DECLARED = {clause.section: clause for clause in CLAUSES if clause.section and clause.keys}
_OF_CESSIONS = ("cover", "premium", "allowances", "profit_commission", "sliding_scale", "takeover", "recapture")
_BASES_OF_SECTION: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*_OF_CESSIONS, "amendments"), PROPORTIONAL),
    **{section: clause.bases for section, clause in _DECLARED.items()},
    **{basis: (basis,) for basis in ("stop_loss", "catastrophe")},
}


class _NoCover(Cover):
    """What a treaty without the section has: it takes nothing. A class of its own, so that it equals no real cover."""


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
    basis: Literal["yrt", "coinsurance", "modco", "stop_loss", "catastrophe"] = Key(
        'The kind of reinsurance. Under "yrt" the reinsurers carry the death risk for a yearly rate. Under '
        '"coinsurance" they share the policy\'s own premiums and benefits, and "modco" is the same with the company '
        'holding the reserves. A "stop_loss" covers a year\'s retained claims, and a "catastrophe" treaty those of '
        "one event.",
        says="{}",
        choices={
            "yrt": "Yearly renewable term: the reinsurers carry the death risk for a yearly rate.",
            "coinsurance": "Coinsurance: the reinsurers share the policy's own premiums and all its benefits.",
            "modco": "Modified coinsurance: as coinsurance, but the company keeps the reserves.",
            "stop_loss": "Stop loss: the reinsurers pay what a year's net claims come to above the attachment.",
            "catastrophe": "Catastrophe: the reinsurers pay what one event's net claims come to above the deductible.",
        },
    )
    priority: Count = Key(
        "The order in which the company's treaties take their parts of a policy. The lowest number goes first, and "
        "treaties with the same number go in order of code.",
        default=1,
        says=TOLD_APART,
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
        default=_NoCover.model_construct(method="facultative"),
    )
    premium: Premium = Key(
        "What the reinsurance costs. Coinsurance and modco share the policy's own premium, so they may give only "
        "mode and policy_fee.",
        default=Premium(),
    )
    allowances: Allowances = Key(
        "What the reinsurers allow back to the company out of premiums. Without it they allow nothing.",
        default=Allowances(),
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
        for section, clause in _DECLARED.items()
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
        "The company's right to take reinsurance back after it raises its retention. Without it nothing is recaptured.",
        default=None,
    )
    # Which amendments a cession is under is held as the bits of one integer.
    amendments: tuple[Amendment, ...] = Key(
        "Changes to the terms from a date, earliest first. Editing the treaty's own keys instead says that they "
        "were wrong from the start.",
        default=(),
        max_length=60,
    )

    @model_validator(mode="after")
    def _has_the_sections_of_its_basis(self) -> Self:
        for section in sorted(self.model_fields_set & _BASES_OF_SECTION.keys()):
            if not self.may_have(section) and getattr(self, section):
                bases = _BASES_OF_SECTION[section]
                raise ValueError(
                    f"[{section}] cannot apply to {self.basis}, only to {' or '.join(bases)}: "
                    "remove it or change the basis"
                )
        if self.is_proportional and isinstance(self.cover, _NoCover):
            raise ValueError(f"[cover] is missing, and a {self.basis} treaty needs it: add it, with its method")
        if self.basis in _BASES_OF_SECTION and getattr(self, self.basis) is None:
            raise ValueError(f"[{self.basis}] is missing, and a {self.basis} treaty needs it: add it")
        if not self.is_proportional and self.settlement.cash_claims_above is not None:
            raise ValueError(
                f"[settlement] cash_claims_above cannot apply to {self.basis}, with no cessions: remove it"
            )
        return self

    @model_validator(mode="after")
    def _fits_the_basis(self) -> Self:
        check_pool(self.reinsurers)
        if self.basis == "yrt" and self.premium.rates is None:
            raise ValueError('a YRT treaty needs [premium] rates: a table\'s name, or such as "soa:363"')
        for premium in (self.premium, *(amendment.premium for amendment in self.amendments)):
            foreign = sorted(premium.model_fields_set - _COINSURANCE_PREMIUM_KEYS) if premium else []
            if self.is_coinsurance and foreign:
                raise ValueError(
                    f"[premium] {', '.join(foreign)} cannot apply to {self.basis}, which shares the policy's own "
                    "annual_premium and uses only mode and policy_fee: remove it"
                )
        return self

    @model_validator(mode="after")
    def _amendments_fit(self) -> Self:
        days = [amendment.effective for amendment in self.amendments]
        if days != sorted(days):
            raise ValueError("the amendments are not in order of date: put the earliest first")
        for amendment in self.amendments:
            if amendment.profit_commission:
                self._check_profit_amendment(amendment.effective)
        for edition in self.editions():
            edition.premium.check_whole()
            if edition.profit_commission:
                edition.profit_commission.check_whole(self.is_coinsurance)
        return self

    def _check_profit_amendment(self, effective: date) -> None:
        if self.profit_commission is None:
            raise ValueError("an amendment changes profit_commission, and the treaty has none: add that section")
        if day_number(effective) != Period.on(effective, self.profit_commission.period).first_day:
            raise ValueError(f"profit terms change on {effective}: date them the first day of a profit period")

    @property
    def code(self) -> str:
        return self.header.code

    @property
    def basis(self) -> str:
        return self.header.basis

    @property
    def is_proportional(self) -> bool:
        return self.basis in PROPORTIONAL

    @property
    def is_coinsurance(self) -> bool:
        """Whether it shares the policy's own premium and benefits."""
        return self.basis in ("coinsurance", "modco")

    def may_have(self, section: str) -> bool:
        return self.basis in _BASES_OF_SECTION.get(section, (self.basis,))

    def edition(self, applied: int) -> "Treaty":
        """The terms with those amendments laid over them whose bits are set, the first amendment's being 1."""
        edition = self
        for bit, amendment in enumerate(self.amendments):
            if applied >> bit & 1:
                profit = edition.profit_commission
                changes = {
                    "reinsurers": amendment.reinsurers or edition.reinsurers,
                    "premium": amendment.over_premium(edition.premium),
                    "allowances": overlaid(edition.allowances, amendment.allowances),
                    "profit_commission": profit and overlaid(profit, amendment.profit_commission),
                }
                edition = edition.model_copy(update=changes)
        return edition

    def on(self, day: date) -> "Treaty":
        """The terms for a policy issued on a day, and for a profit period that starts on it."""
        return self.edition(2 ** sum(amendment.effective <= day for amendment in self.amendments) - 1)

    def editions(self) -> list["Treaty"]:
        """The terms as first written, and after each amendment."""
        return [self.edition(2**count - 1) for count in range(len(self.amendments) + 1)]

    def reinsurer_names(self) -> dict[str, str]:
        """Every reinsurer that has or had a share, by code."""
        names: dict[str, str] = {}
        for edition in self.editions():
            names |= {one.code: one.name or names.get(one.code, one.code) for one in edition.reinsurers}
        return names

    def reinsurer_codes(self) -> list[str]:
        return list(self.reinsurer_names())

    def cession_items(self) -> list[Item]:
        """Those that it can post on cessions, under any of its amendments."""
        clauses = [clause for clause in CLAUSES if clause.is_on_cessions]
        charges = (charge for edition in self.editions() for clause in clauses for charge in clause.charges_in(edition))
        return list(dict.fromkeys(charge.item for charge in charges))

    def table_names(self) -> set[str]:
        premiums = [edition.premium for edition in self.editions()]
        names = {name for premium in premiums for name in tables_in(premium.rates) | tables_in(premium.run_off)}
        return names | tables_in(self.stop_loss.mortality if self.stop_loss else None)
