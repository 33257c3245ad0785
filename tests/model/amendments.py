"""Dated amendments: which of them a cession is under on a day."""

from datetime import date

# Giving one of these keys withdraws the others that could not stand beside it.
DISPLACES = {
    "nar": {"run_off", "at_risk"},
    "at_risk": {"nar", "run_off", "ignore_reserve_years"},
    "rate": {"rates", "class_pct", "year_pct"},
    "rates": {"rate"},
    "rated": {"per_table_pct", "table_factors_pct"},
    "per_table_pct": {"table_factors_pct", "rated"},
    "table_factors_pct": {"rated"},
}


def starts(amendment, policy):
    """The day from which an amendment applies to a policy."""
    effective, origin = amendment["effective"], policy.origin
    if origin.issued >= effective:
        return origin.issued
    if amendment["applies_to"] == "new_business":
        return date.max
    return effective if amendment["applies_to"] == "at_once" else origin.anniversary_from(effective)


def by_first_holders(file):
    """A treaty's file with each share under the first reinsurer to have it, and without its successions."""
    first, amendments = {}, []
    for amendment in map(dict, file.get("amendments", ())):
        first |= {new: first.get(old, old) for old, new in amendment.pop("succeeded_by", {}).items()}
        if "reinsurers" in amendment:
            pool = amendment["reinsurers"]
            amendment["reinsurers"] = [one | {"code": first.get(one["code"], one["code"])} for one in pool]
        amendments.append(amendment)
    return file | {"amendments": amendments}


def amended(file, amendments):
    """A treaty's file with amendments laid over it in turn."""
    file = dict(file)
    for amendment in amendments:
        file["reinsurers"] = amendment.get("reinsurers", file["reinsurers"])
        for section in amendment.keys() - {"effective", "applies_to", "reinsurers", "worksheets", "charges"}:
            gone = {other for key in amendment[section] for other in DISPLACES.get(key, ())}
            kept = {key: value for key, value in file.get(section, {}).items() if key not in gone}
            file[section] = kept | amendment[section]
        if amendment.get("cover", {}).get("method") == "quota_share":
            file["cover"] |= {"refill_retention": False, "refill_order": "like_rating"}
        charges = {one["name"]: one for one in (*file.get("charges", ()), *amendment.get("charges", ()))}
        file["charges"] = list(charges.values())
        for changes in amendment.get("worksheets", ()):
            file["worksheets"] = [_with_lines(sheet, changes) for sheet in file["worksheets"]]
    return file


def _with_lines(sheet, changes):
    given = {line["name"]: line for line in changes["lines"] if changes["name"] == sheet["name"]}
    return sheet | {"lines": [line | given.get(line["name"], {}) for line in sheet["lines"]]}
