"""The rules between a treaty's sections. Each raises ValueError, as the checks within one section do."""

from typing import TYPE_CHECKING

from pydantic import ValidationError

from treatybook.core.periods import day_number
from treatybook.core.problems import suggestion
from treatybook.terms.amendment import ON_CESSIONS, OVERLAID, Amendment
from treatybook.terms.catalogue import DECLARED
from treatybook.terms.charges import check_charges
from treatybook.terms.clause import PROPORTIONAL
from treatybook.terms.clauses.allowances import Allowances
from treatybook.terms.clauses.cover import Cover
from treatybook.terms.clauses.premium import REPLACED_BY
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.clauses.waiver import Waiver
from treatybook.terms.pool import check_outside, check_pool
from treatybook.terms.succession import check_successions
from treatybook.terms.worksheet import refuse_repeats

if TYPE_CHECKING:
    from treatybook.terms.treaty import Treaty

_COINSURANCE_PREMIUM_KEYS = {"mode", "policy_fee", "flat_extra_on"}
_YRT_ONLY = {"at_risk", *REPLACED_BY["at_risk"], "renewal"}
_OF_CESSIONS = ("cover", "premium", "allowances", "charges", "profit_commission", "sliding_scale", "recapture")
BASES_OF_SECTION: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(_OF_CESSIONS, PROPORTIONAL),
    **{section: clause.bases for section, clause in DECLARED.items()},
    **{basis: (basis,) for basis in ("stop_loss", "catastrophe")},
}


class NoCover(Cover):
    """What a treaty without the section has: it takes nothing. A class of its own, so that it equals no real cover."""


def check_coherent(treaty: "Treaty") -> None:
    _has_the_sections_of_its_basis(treaty)
    _amendments_fit(treaty)
    _fits_the_basis(treaty)


def _has_the_sections_of_its_basis(treaty: "Treaty") -> None:
    for section in sorted(treaty.model_fields_set & BASES_OF_SECTION.keys()):
        if not treaty.may_have(section) and getattr(treaty, section):
            bases = BASES_OF_SECTION[section]
            raise ValueError(
                f"[{section}] cannot apply to {treaty.basis}, only to {' or '.join(bases)}: "
                "remove it or change the basis"
            )
    if treaty.is_proportional and isinstance(treaty.cover, NoCover):
        raise ValueError(f"[cover] is missing, and a {treaty.basis} treaty needs it: add it, with its method")
    if treaty.basis in BASES_OF_SECTION and getattr(treaty, treaty.basis) is None:
        raise ValueError(f"[{treaty.basis}] is missing, and a {treaty.basis} treaty needs it: add it")
    if treaty.basis == "account" and not treaty.worksheets:
        raise ValueError("[[worksheets]] is missing, and an account is settled by nothing else: add one")
    priced = sorted(treaty.takeover.model_fields_set - {"effective"}) if treaty.takeover else []
    if priced and not treaty.is_proportional:
        raise ValueError(
            f"[takeover] {priced[0]} cannot apply to {treaty.basis}, with no cessions: make it a line of a worksheet"
        )
    if treaty.takeover and treaty.end_day <= treaty.takeover_day:
        raise ValueError("[termination] effective is not after [takeover] effective: correct one of them")


def _fits_the_basis(treaty: "Treaty") -> None:
    check_pool(treaty.reinsurers)
    check_outside(treaty.pools())
    check_successions(treaty)
    given = (treaty.premium, *(amendment.premium for amendment in treaty.amendments))
    for premium, edition in zip(given, treaty.editions(), strict=True) if treaty.is_coinsurance else ():
        keys = premium.model_fields_set if premium else set()
        for key in sorted(keys & _YRT_ONLY):
            raise ValueError(f"[premium] {key} cannot apply to {treaty.basis}, which shares the reserve too: remove it")
        if edition.shares_premium and (foreign := sorted(keys - _COINSURANCE_PREMIUM_KEYS)):
            raise ValueError(
                f"[premium] {', '.join(foreign)} cannot apply to {treaty.basis} that shares the policy's own "
                "annual_premium: remove it, or give the treaty rates"
            )


def _amendments_fit(treaty: "Treaty") -> None:
    days = [amendment.effective for amendment in treaty.amendments]
    if days != sorted(days):
        raise ValueError("the amendments are not in order of date: put the earliest first")
    refuse_repeats([sheet.name for sheet in treaty.worksheets], "two worksheets are named")
    check_charges(treaty.charges, *(amendment.charges for amendment in treaty.amendments))
    for amendment in treaty.amendments:
        _check_amendment(treaty, amendment)
    editions = treaty.editions()
    for edition in editions:
        _check_edition(edition)
    for amendment, edition in zip(treaty.amendments, editions[1:], strict=True):
        _check_amended(edition, amendment)
    # A policy issued before some of the amendments is under only those of them that reach older business.
    older = sum(1 << bit for bit, one in enumerate(treaty.amendments) if one.applies_to != "new_business")
    for earlier in range(len(editions)):
        editions[earlier].premium.check_formulas()
        treaty.edition(older | (2**earlier - 1)).premium.check_formulas()
    if len({cover.is_automatic or cover.method for _, cover in treaty.covers()}) > 1:
        raise ValueError("an amendment can change one automatic method only for another: write a second treaty")
    if not treaty.bills_premiums and any(one.allowances != Allowances() or one.premium.policy_fee for one in editions):
        raise ValueError(
            'with mode = "none" there is no premium to bear [allowances] or policy_fee: make them worksheet lines'
        )
    waivers = [waiver for one in editions if (waiver := getattr(one, "waiver", None))]
    for key in () if treaty.bills_premiums else ("allowance_pct", "premium_share"):
        if any(getattr(one, key) != getattr(Waiver(), key) for one in waivers):
            raise ValueError(f'with mode = "none" there is no premium to bear [waiver] {key}: remove that key')
    if not any(edition.settlement.late_interest_pct for edition in editions):
        for key in ("interest_from", "interest_on", "interest_owed_by", "grace_days", "corrections"):
            if any(getattr(edition.settlement, key) != getattr(Settlement(), key) for edition in editions):
                raise ValueError(f"[settlement] {key} needs late_interest_pct, the rate: add it")
    refuse_repeats([item.name for item in treaty.worksheet_items()], "two worksheets post a line named")


def _check_amendment(treaty: "Treaty", amendment: Amendment) -> None:
    on_cessions = {*amendment.sections, *["charges"] * bool(amendment.charges)} & {*ON_CESSIONS, "charges"}
    for section in (*amendment.sections, *on_cessions):
        if not treaty.may_have(section) or getattr(treaty, section) is None:
            advice = "add that section" if treaty.may_have(section) else "remove it"
            raise ValueError(f"an amendment changes {section}, and the treaty has none: {advice}")
    names = [sheet.name for sheet in treaty.worksheets]
    for name in (one.name for one in amendment.worksheets if one.name not in names):
        raise ValueError(f'an amendment changes a worksheet "{name}", and there is none. {suggestion(name, names)}')
    reaches_cessions = treaty.is_proportional and (amendment.reinsurers or on_cessions)
    if reaches_cessions and amendment.applies_to is None:
        raise ValueError(
            f"the amendment of {amendment.effective} changes cessions, so it needs applies_to: "
            'add "new_business", "all" or "at_once"'
        )
    if amendment.applies_to == "new_business" and not treaty.is_proportional:
        raise ValueError(f'applies_to = "new_business" cannot apply to {treaty.basis}, with no cessions: remove it')
    if day_number(amendment.effective) >= treaty.end_day and (
        set(amendment.sections) - {"settlement"} or amendment.reinsurers or amendment.worksheets or amendment.charges
    ):
        raise ValueError(f"the amendment of {amendment.effective} comes after the termination: remove it")


def lacks_rates(edition: "Treaty") -> bool:
    is_priced = edition.premium.mode != "none" or (edition.takeover and edition.takeover.ceding_commission_pct)
    return edition.basis == "yrt" and not edition.premium.has_rates and bool(is_priced)


def _check_edition(treaty: "Treaty") -> None:
    treaty.premium.check_whole()
    if lacks_rates(treaty) and not all(one.outside for one in treaty.reinsurers):
        raise ValueError('a YRT treaty needs [premium] rates: a table\'s name, or such as "soa:363"; or a rate formula')
    if treaty.profit_commission:
        treaty.profit_commission.check_whole(treaty.is_coinsurance)
    for key in ("cash_claims_above", "consult_above", "consult_when", "declined_expenses"):
        if not treaty.is_proportional and getattr(treaty.settlement, key) != getattr(Settlement(), key):
            raise ValueError(f"[settlement] {key} cannot apply to {treaty.basis}, with no cessions: remove it")


def _check_amended(treaty: "Treaty", amendment: Amendment) -> None:
    """The rules between the keys of each section, now that some have been replaced."""
    changed = [(f"[{name}]", getattr(treaty, name)) for name in amendment.sections if name in (*OVERLAID, "cover")]
    changed += [(f'"{sheet.name}"', sheet) for sheet in treaty.worksheets if amendment.worksheets]
    for what, section in changed:
        try:
            type(section).model_validate_json(section.document())
        except ValidationError as error:
            fault = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise ValueError(f"{what}, as amended from {amendment.effective}, {fault}") from None
