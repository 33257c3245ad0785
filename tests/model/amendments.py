"""Dated amendments: which of them a cession is under on a day."""

from datetime import date

# Giving the first of a pair withdraws the second, which could not stand beside it.
_DISPLACES = {"nar": "run_off", "per_table_pct": "table_factors_pct"}


def starts(amendment, policy):
    """The day from which an amendment applies to a policy."""
    effective, origin = amendment["effective"], policy.origin
    if origin.issued >= effective:
        return origin.issued
    if amendment["applies_to"] == "new_business":
        return date.max
    return effective if amendment["applies_to"] == "at_once" else origin.anniversary_from(effective)


def amended(file, amendments):
    """A treaty's file with amendments laid over it in turn."""
    file = dict(file)
    for amendment in amendments:
        file["reinsurers"] = amendment.get("reinsurers", file["reinsurers"])
        for section in amendment.keys() - {"effective", "applies_to", "reinsurers", "worksheets"}:
            gone = {_DISPLACES.get(key) for key in amendment[section]}
            kept = {key: value for key, value in file.get(section, {}).items() if key not in gone}
            file[section] = kept | amendment[section]
        for changes in amendment.get("worksheets", ()):
            file["worksheets"] = [_with_lines(sheet, changes) for sheet in file["worksheets"]]
    return file


def _with_lines(sheet, changes):
    given = {line["name"]: line for line in changes["lines"] if changes["name"] == sheet["name"]}
    return sheet | {"lines": [line | given.get(line["name"], {}) for line in sheet["lines"]]}
