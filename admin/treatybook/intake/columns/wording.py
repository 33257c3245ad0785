"""The words of a header, however they are joined or cut short."""

import re
import unicodedata
from functools import lru_cache

_IN_FULL = {
    short: word
    for word, shorts in {
        "amount": "amt amnt",
        "annual": "ann annl annualised annualized yearly",
        "assured": "assd",
        "claim": "clm",
        "class": "cls",
        "code": "cd cde",
        "coverage": "cov cvg covg",
        "date": "dt dte",
        "death": "dth",
        "effective": "eff",
        "extra": "ext xtra",
        "identifier": "ident",
        "insured": "insd",
        "interest": "int",
        "issue": "iss",
        "number": "no nr num nbr nmbr",
        "paid": "pd",
        "payment": "pmt pymt",
        "policy": "pol plcy",
        "premium": "prem prm",
        "rating": "rtg",
        "ref": "reference",
        "status": "stat sts",
        "substandard": "substd",
        "table": "tbl",
        "transaction": "tran trans trn txn trx",
        "type": "typ",
        "underwriting": "uw",
        "years": "yrs",
    }.items()
    for short in shorts.split()
}


@lru_cache(maxsize=8192)
def words_of(header: str) -> tuple[str, ...]:
    """In lower case and in full, so that PolNbr is "policy", "number"."""
    text = unicodedata.normalize("NFKD", header[:200].replace("#", " no "))
    text = "".join(one for one in text if not unicodedata.combining(one))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold()
    return tuple(_IN_FULL.get(word, word) for word in re.findall(r"[^\W\d_]+|\d+", text))


def in_full(header: str) -> str:
    """One text for all the ways of writing a header. "Date of Issue" is "Issue Date"."""
    words = [word for word in words_of(header) if word not in ("of", "the")]
    if words[:1] == ["date"]:
        words = [*words[1:], "date"]
    return "".join(words)
