"""A history's keyed terms, written again as formulas."""

from copy import deepcopy

from tests.histories.files import Load
from tests.model.amendments import amended

_RATE, _RATED = ("rates", "class_pct", "year_pct"), ("per_table_pct", "table_factors_pct")
_AT_RISK = ("nar", "ignore_reserve_years")
_CONDITIONS = ("issued_from", "issued_to", "ages", "tables", "plans")


def _files(steps, folder):
    loads = (step for step in steps if isinstance(step, Load))
    return [file for load in loads for path, file in load.files.items() if path.startswith(folder)]


def _editions(treaty, section):
    """(the file or amendment that gives a section, the whole section as it then stands)."""
    amendments = treaty.get("amendments", [])
    given = [(one, amended(treaty, amendments[:count])) for count, one in enumerate([treaty, *amendments])]
    return [(one, deepcopy(edition[section])) for one, edition in given if section in one]


def _without(keys, *unwanted):
    return {key: value for key, value in keys.items() if key not in unwanted}


def sayable(steps):
    """Leave out what a formula cannot say to the cent.

    It reads a decreasing sum assured already rounded, and has no name for a policy's own year where that is not the
    reinsurance year. An amendment replaces a formula whole, so each gives the whole of the keyed price.
    """
    steps = deepcopy(steps)
    for company in _files(steps, "companies/"):
        plans = company["plans"].items()
        company["plans"] = {code: _without(plan, "benefit", "family_income_interest_pct") for code, plan in plans}
    is_plain = not any("converted_from" in row for rows in _files(steps, "policies") for row in rows)
    for treaty in _files(steps, "treaties/"):
        editions = _editions(treaty, "premium")
        own_years = is_plain and not any("renewal" in whole for _, whole in editions)
        for given, whole in editions:
            prices = {key: whole[key] for key in (*_RATE, *_RATED, *_AT_RISK) if key in whole}
            prices |= {"nar": "level"} if whole.get("nar") == "schedule" else {}
            prices = _without(prices, "per_table_pct") if "table_factors_pct" in prices else prices
            unsaid = ["run_off", *["ignore_reserve_years"] * (not own_years)]
            given["premium"] = _without(given["premium"] | prices, *unsaid)
    return steps


def as_formulas(steps):
    steps = deepcopy(steps)
    for company in _files(steps, "companies/"):
        company["retention"] = _retention(company["retention"])
    for treaty in _files(steps, "treaties/"):
        covers = _editions(treaty, "cover")
        takes_back = "recapture" in treaty or any(whole.get("refill_retention") for _, whole in covers)
        for given, whole in covers:
            given["cover"] = _cover(whole, takes_back)
        for given, whole in _editions(treaty, "premium") if "rates" in treaty["premium"] else ():
            prices = {"rate": _rate(whole), "rated": _rated(whole)}
            prices |= {"at_risk": _at_risk(whole)} if treaty["treaty"]["basis"] == "yrt" else {}
            given["premium"] = _without(given["premium"], *_RATE, *_RATED, *_AT_RISK) | prices
    return steps


def _when(keys):
    tests = [
        f"issue_date {sign} DATE({keys[key].year}, {keys[key].month}, {keys[key].day})"
        for key, sign in (("issued_from", ">="), ("issued_to", "<="))
        if key in keys
    ]
    for key, name in (("ages", "issue_age"), ("tables", "table_rating")):
        tests += [f"{name} >= {keys[key][0]}", f"{name} <= {keys[key][1]}"] if key in keys else []
    tests += ['plan IN ("' + '", "'.join(keys["plans"]) + '")'] if "plans" in keys else []
    return " AND ".join(tests) or "TRUE"


def _first_that_fits(choices):
    """Of (test, value). The last needs no test."""
    (test, value), *rest = choices
    return f"IF({test}, {value}, {_first_that_fits(rest)})" if rest else str(value)


def _retention(rows):
    """One row for each benefit."""
    by_benefit = {}
    for row in rows:
        for benefit in row.get("benefits", ["life"]):
            by_benefit.setdefault(benefit, []).append((_when(row), row["amount"]))
    return [{"benefits": [benefit], "amount": _first_that_fits(choices)} for benefit, choices in by_benefit.items()]


def _cover(keys, takes_back):
    """A first-dollar treaty that gives amounts back stays keyed, since `keep_pct` also limits those."""
    cover = _without(keys, *_CONDITIONS, "lines", "quota_pct", "keep_pct") | {"when": _when(keys)}
    limits = [str(keys["binding_limit"])] if "binding_limit" in keys else []
    limits += [f"{keys['lines']} * retention"] if "lines" in keys else []
    cover |= {"binding_limit": f"MIN({', '.join(limits)}, 1_000_000_000)"} if limits else {}
    cover |= {key: f"{keys[key]} + 0 * original_face" for key in ("jumbo_limit", "minimum_cession") if key in keys}
    if keys["method"] == "first_dollar" and takes_back:
        return cover | {"keep_pct": keys["keep_pct"]}
    cede = {
        "surplus": "kept - available_retention",
        "quota_share": f"kept * {keys.get('quota_pct')}%",
        "first_dollar": f"kept - MIN(ROUND(kept * {keys.get('keep_pct')}%, 2), available_retention)",
    }.get(keys["method"])
    return cover | ({"method": "formula", "cede": cede} if cede else {})


def _at_risk(keys):
    whole = {"pro_rata": "face", "top_triangle": "all_ceded"}.get(keys.get("nar", "pro_rata"))
    ignored = keys.get("ignore_reserve_years", 0)
    return f"ceded * IF(policy_year <= {ignored}, 1, 1 - reserve / {whole})" if whole else "ceded"


def _scheduled(schedule):
    if not isinstance(schedule, dict):
        return f"{schedule}%"
    return f"BAND(policy_year, 0, {', '.join(f'{year}, {value}%' for year, value in schedule.items())})"


def _rate(keys):
    def is_for(key):
        return " AND ".join(
            f'{name} = "{value}"' for name, value in zip(("sex", "risk_class"), key.split("/"), strict=False)
        )

    tables = keys["rates"] if isinstance(keys["rates"], dict) else {"": keys["rates"]}
    table = _first_that_fits([(is_for(key), f'TABLE("{name}")') for key, name in tables.items()])
    classes = keys.get("class_pct", {"": 100}).items()
    by_class = _first_that_fits([(f'risk_class = "{name}"', _scheduled(schedule)) for name, schedule in classes])
    return f"{table} * {by_class} * {_scheduled(keys.get('year_pct', 100))}"


def _rated(keys):
    if "table_factors_pct" not in keys:
        return f"rate * (1 + table_rating * {keys.get('per_table_pct', 25)}%)"
    factors = ", ".join(f"{table}, {factor}%" for table, factor in enumerate(keys["table_factors_pct"], 1))
    return f"rate * BAND(table_rating, 1, {factors})"
