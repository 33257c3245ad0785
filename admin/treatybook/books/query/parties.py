"""The columns that say whose a row is."""

import numpy as np

from treatybook.core.codes import certificate_prefix, certificate_serial
from treatybook.core.column_sets import ColumnSet, Integers, Texts
from treatybook.core.columns import BLANK, Array, run_starts, texts
from treatybook.core.periods import Calendar, Period
from treatybook.core.problems import Problem, Refused
from treatybook.terms.pool import OUTSIDE
from treatybook.terms.programme import Programme, Share


class InPeriod(ColumnSet):
    """The columns that start a listing of one period."""

    quarter: Texts
    month: Texts  # empty unless the row is of one month


class Parties(ColumnSet):
    """Whose a row is. One that concerns no account has a BLANK key, and no treaty or reinsurer."""

    company: Texts
    treaty: Texts
    reinsurer: Texts
    share_key: Integers


class PeriodParties(InPeriod, Parties):
    """When a row is of, and whose it is."""


def _by_share(programme: Programme, share_keys: Array, words: dict[int, str]) -> Array:
    """BLANK, the last place, gets empty text."""
    spread: Array = texts(words.get(key, "") for key in range(max(programme.shares, default=0) + 2))[share_keys]
    return spread


def period_columns(period: Period) -> dict[str, str]:
    """How a listing says when: its `quarter`, and its `month` if it is of one month."""
    return {"quarter": period.within("quarter").name, "month": period.name if period.length == "month" else ""}


def period_columns_of(calendar: Calendar, months: Array) -> dict[str, Array]:
    """The same for rows of many periods."""
    distinct, which = np.unique(months, return_inverse=True)
    named = [period_columns(calendar.period_of(month)) for month in distinct.tolist()]
    return {name: texts(one[name] for one in named)[which] for name in ("quarter", "month")}


def parties(programme: Programme, share_keys: Array) -> Parties:
    shares = programme.shares
    return Parties(
        company=programme.company.code,
        treaty=_by_share(programme, share_keys, {key: share.treaty for key, share in shares.items()}),
        reinsurer=_by_share(programme, share_keys, {key: share.reinsurer for key, share in shares.items()}),
        share_key=share_keys,
    )


def parties_in(period: Period, programme: Programme, share_keys: Array) -> PeriodParties:
    return PeriodParties.of(parties(programme, share_keys), **period_columns(period))


def certificates(programme: Programme, share_keys: Array, policy_keys: Array) -> Array:
    """Empty where either key is BLANK."""
    prefixes = {key: certificate_prefix(*share) for key, share in programme.shares.items()}
    first = run_starts(policy_keys)
    serials = texts(map(certificate_serial, policy_keys[first].tolist()))[np.cumsum(first) - 1]
    numbers: Array = _by_share(programme, share_keys, prefixes) + serials
    numbers[(share_keys == BLANK) | (policy_keys == BLANK)] = ""
    return numbers


def certificates_held(programme: Programme, share_keys: Array, policy_keys: Array) -> Array:
    """For listings of who carries the risk. A share that has no certificate here says why instead."""
    numbers = certificates(programme, share_keys, policy_keys)
    numbers[np.isin(share_keys, programme.outside_keys)] = OUTSIDE
    return numbers


def refuse_outside(programme: Programme, share: Share) -> None:
    if programme.share_keys.get(share) in programme.outside_keys:
        message = f"The share of {share.reinsurer} in {share.treaty} is {OUTSIDE}, so it has no statement here"
        raise Refused(Problem(message, "What it carries is listed among the cessions.", kind="absent"))


def share_keys_of(
    programme: Programme, treaty: str | None = None, reinsurer: str | None = None, outside_too: bool = False
) -> list[int]:
    """The accounts that the programme's treaties list, in order of treaty and reinsurer."""
    listed = sorted(Share(one.code, code) for one in programme.treaties for code in one.reinsurer_codes())
    wanted = (share for share in listed if treaty in (None, share.treaty) and reinsurer in (None, share.reinsurer))
    keys = (programme.share_keys[share] for share in wanted)
    return [key for key in keys if outside_too or key not in programme.outside_keys]
