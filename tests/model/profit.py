"""Profit commission."""

from tests.model.arithmetic import apportion, cents, first_day, last_day, percent, quarter_name, rounded

PREMIUMS = {"premium", "substandard", "flat_extra", "policy_fee"}
ALLOWANCES = {"allowance", "flat_extra_allowance", "premium_tax", "ceding_commission"}
CLAIMS = {"claim", "claim_interest", "claim_expense", "outstanding", "surrender", "dividend", "maturity"}


def statements(treaty, reinsurer, amounts, first, closing):
    """(last quarter, statement) for each period so far. `amounts` is keyed by quarter and item."""
    terms = treaty.profit_commission
    length = 1 if terms.get("period", "year") == "quarter" else 4

    def total(items, end, quarters):
        return sum(amounts[quarter, item] for quarter in range(end - quarters + 1, end + 1) for item in items)

    def part(key, amount):
        return rounded(amount * percent(terms.get(key, 0)))

    def opening(key):
        """Opening amounts belong to the pool of the opening position, even if another replaces it the next day."""
        return apportion(cents(terms.get(key)), treaty.on(last_day(first - 1)).shares).get(reinsurer, 0)

    first_end = first // length * length + length - 1
    reserve = opening("opening_reserve")
    deficits = {first_end - length: opening("opening_deficit")}  # By the last quarter of the period of origin.
    for end in range(first_end, closing + length, length):
        terms = treaty.on(first_day(end - length + 1)).profit_commission
        premiums = total(PREMIUMS, end, length)
        claims = -total(CLAIMS, end, length)
        allowances = -total(ALLOWANCES, end, length)
        margin = part("margin_pct", premiums)
        reserve_in, reserve = reserve, part("reserve_pct", total(PREMIUMS, min(end, closing), 4))
        result = reserve_in + premiums - claims - allowances - margin - reserve

        deficit_in = sum(deficits.values())
        expired = [origin for origin in deficits if "carry_years" in terms and end - origin > 4 * terms["carry_years"]]
        forgiven = sum(deficits.pop(origin) for origin in expired)
        rate = percent(terms.get("interest_pct", 0)) * length / 4
        interest = {origin: rounded(deficit * rate) for origin, deficit in deficits.items()}
        left = max(0, result)
        for origin in sorted(deficits):
            owing = deficits[origin] + interest[origin]
            repaid = min(left, owing)
            deficits[origin], left = owing - repaid, left - repaid
        deficits[end] = max(0, -result)

        statement = {
            "period": quarter_name(end) if length == 1 else str(end // 4),
            "status": "final" if end <= closing else "provisional",
            "reserve_in": reserve_in,
            "premiums": premiums,
            "claims": claims,
            "allowances": allowances,
            "margin": margin,
            "reserve_out": reserve,
            "result": result,
            "deficit_in": deficit_in,
            "forgiven": forgiven,
            "interest": sum(interest.values()),
            "deficit_out": sum(deficits.values()),
            "refund": part("refund_pct", left),
        }
        yield end, statement
