"""A treaty's [profit_commission], written again as a worksheet that posts `own_refund`."""

from itertools import pairwise

from tests.model.amendments import amended
from tests.model.periods import MONTHS

NAME = "Own refund"


def add_own_refund(treaty, periods, by_age):
    """`periods` are those of its profit commission. Deficits are carried `by_age`, or else as one balance."""
    first_months, ages = periods[0].months if periods else 0, len(periods) * by_age
    terms, amendments = treaty["profit_commission"], treaty.get("amendments", [])
    posted = [line for sheet in treaty.get("worksheets", ()) for line in sheet["lines"]]
    editions = [
        _lines(amended(treaty, amendments[:count]), posted, first_months, ages) for count in range(len(amendments) + 1)
    ]
    for amendment, before, after in zip(amendments, editions, editions[1:], strict=False):
        if changed := [{"name": name, "formula": text} for name, text in after.items() if text != before[name]]:
            amendment.setdefault("worksheets", []).append({"name": NAME, "lines": changed})

    opening_reserve, opening_deficit = (terms.get(f"opening_{what}", 0) for what in ("reserve", "deficit"))
    more = {
        "span": {"unit": "number"},
        "held": {"opening": opening_reserve},
        "deficit_0": {"opening": opening_deficit},
        "own_refund": {"paid_by": "reinsurer", "family": "profit_commission"},
    }
    lines = [{"name": name, "formula": text} | more.get(name, {}) for name, text in editions[0].items()]
    timing = {key: terms[key] for key in ("first_period_ends", "delay_months") if key in terms}
    treaty.setdefault("worksheets", []).append({"name": NAME, "period": terms["period"], **timing, "lines": lines})


def _lines(treaty, posted, first_months, ages):
    terms = treaty["profit_commission"]
    length = MONTHS[terms["period"]]

    def counted(*families):
        return "".join(f' + TOTAL("{line["name"]}")' for line in posted if line.get("family") in families)

    def pct(key):
        return f"{terms.get(key, 0)}%"

    earned = ["earned", *(f"earned_{back}" for back in range(1, 12 // length))]
    year = f"({' + '.join(earned)})"
    cut = "0"
    for band in terms.get("margin_bands", ()):
        cut = f"IF(ceded > {band['above']}, {band['reduction_pct']}%, {cut})"
    yearly = f"ceded * {terms.get('margin_per_1000', 0)} / 1000 + policies * {terms.get('margin_per_cession', 0)}"
    result = "PREVIOUS(held) + earned - claims - allowances - margin - held" + counted("allowances", "benefits")
    result += " + PREVIOUS(reserves) + reserves_moved - reserves" * (terms.get("reserves") == "policy")
    return {
        "span": f"IF(period_number = 1, {first_months}, months)",
        "earned": "premiums" + counted("premiums"),
        **{name: f"PREVIOUS({later})" for later, name in pairwise(earned)},
        "held": f"IF(is_last, 0, ROUND({year} * {pct('reserve_pct')}, 2) + ROUND({year} * {pct('unreported_pct')}, 2))",
        "margin": f"(earned * {pct('margin_pct')} + ({yearly}) * span / 12) * (1 - {cut})",
        "result": result,
        **(_by_age(terms, ages, length) if ages else _one_balance(terms)),
        "own_refund": _refund(terms),
    }


def _grown(terms, deficit):
    rate = terms.get("interest_pct", 0)
    rate = f"({rate['figure']} + {rate.get('plus_pct', 0)}%)" if isinstance(rate, dict) else f"{rate}%"
    return f"PREVIOUS({deficit}) + ROUND(PREVIOUS({deficit}) * {rate} * span / 12, 2)"


def _one_balance(terms):
    return {
        "owing": _grown(terms, "deficit_0"),
        "deficit_0": "MAX(owing - result, 0)",
        "profit": "MAX(result - owing, 0)",
    }


def _by_age(terms, ages, length):
    """`deficit_3` is what is left of the one that arose three periods ago. `owing_3` is it and all older, grown."""
    lines, older = {}, "0"
    for age in range(ages, 0, -1):
        is_forgiven = age * length > 12 * terms.get("carry_years", ages)
        lines[f"owing_{age}"] = "0" if is_forgiven else f"{older} + {_grown(terms, f'deficit_{age - 1}')}"
        lines[f"deficit_{age}"] = f"MAX(owing_{age} - MAX(result, {older}), 0)"
        older = f"owing_{age}"
    return lines | {"deficit_0": "MAX(-result, 0)", "profit": "MAX(result - owing_1, 0)"}


def _refund(terms):
    refund, rate = f"profit * {terms['refund_pct']}%", terms["refund_pct"]
    for tier in terms.get("refund_tiers", ()):
        level = f"ROUND(MAX(earned, 0) * {tier['above_pct']}%, 2)"
        refund, rate = f"{refund} + MAX(profit - {level}, 0) * ({tier['refund_pct']}% - {rate}%)", tier["refund_pct"]
    return f"IF(policies >= {terms.get('minimum_in_force', 0)}, {refund}, 0)"
