"""The currency and the scale that some words state, such as "Face (£'000)" or "All amounts in thousands of yen"."""

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from treatybook.intake.values.currencies import Currencies, is_plainly_currency, meant_by

Factors = frozenset[Decimal]
CENTS = Decimal("0.01")
IN_FULL = frozenset([Decimal(1)])


def _table(meanings: dict[str, str]) -> dict[str, Factors]:
    return {word: frozenset(map(Decimal, of.split())) for words, of in meanings.items() for word in words.split()}


_SCALES = _table(
    {
        "thousands 000s '000 '000s 1000s 1,000s 1.000s tausend tsd milliers 千": "1000",
        "millions 000000s 000,000s '000,000 '000'000 mio millionen millones 百万": "1000000",
        "lakhs lacs": "100000",
        "crores": "10000000",
        "billions mrd": "1000000000",
        "万": "10000",
    }
)
# These are a scale only where one is expected. In life insurance M is often a thousand.
_WORDLIKE = _table(
    {
        "hundreds 00s": "100",
        "thousand thous thou ths k 000 1000 1,000 1.000 1'000 miles": "1000",
        "m mil": "1000 1000000",
        "million mm mn mln 000,000 1000000 1,000,000": "1000000",
        "lakh lac": "100000",
        "crore": "10000000",
        "billion bn": "1000000000",
        "cents pence": "0.01",
    }
)
_TOKEN = re.compile(
    r"u\.s\.|(?<![a-z])[a-z]{1,3}[$¥£]|\$(?:us|cdn|can?|nz|a)\b|'?\d+(?:[,.']\d+| 000\b)*(?:'?s\b)?"
    r"|百万|[千万円元]|[^\W\d_千万円元]+|[^\s_]"
)
_LEADS = {"in", "en", "x", "×", "*"}
LABELS = {"currency", "ccy", "währung", "devise", "moneda", "unit", "units", "scale", "amounts", "figures", "values"}
_JOINS = {"of", "de", "d", "'", "in"}
_GOES_ON = {"unless", "except", "as", "at", "for", "and", "only", "throughout", "rounded", "omitted", "not"}
_LEAD = re.compile(r"(?i)[\s:=(\[]*(?:(?:\b(?:in|en|x)|[×*])\s*)?(?:\bunits? of\s*)?[(\[]?$")
_DENIAL = re.compile(
    r"(?i)(\b(not|never|nor|no longer|rather than|instead of|as opposed to|nicht|pas|non)|n't)"
    r"(\s+(in|en|units of|be|shown|stated|given|expressed|reported|\S+ or))*\s*$"
)
_FACE_PER = re.compile(r"(?i)^\W*(face|sums? (assured|insured))( amounts?)? per\s*$")
_ONE_FIGURE = re.compile(r"[\s)\]]*(?:[:=]|\bis\b)\s*(?!(?:19|20)\d\d\b)\d[\d,']*(?:\.\d+)?\s*(?:$|[;)]|[.,](?!\d))")


class Unit(NamedTuple):
    """One mention. A word that could mean several currencies or scales has them all."""

    words: str
    currencies: Currencies
    factors: Factors
    is_stated: bool = True  # false for a currency that is only mentioned, as in "policies over £100,000"
    subject: str = ""  # the words of its clause that come before it
    is_aside: bool = False  # it is about something else, as in "Retention in thousands: 100"
    is_denied: bool = False  # as in "not thousands"


class _Word(NamedTuple):
    text: str
    start: int
    end: int
    currencies: Currencies
    factors: Factors
    is_plain: bool

    @property
    def is_unit(self) -> bool:
        return bool(self.currencies or self.factors)


def scale_meant_by(word: str) -> Factors:
    word = word.lower().replace("'s", "s")
    return _SCALES.get(word) or _WORDLIKE.get(word, frozenset())


def _word(text: str, start: int, end: int) -> _Word:
    currencies, factors = meant_by(text), scale_meant_by(text)
    is_plain = is_plainly_currency(text) or text.replace("'s", "s") in _SCALES
    if not currencies and not factors:
        # Such as TEUR, kUSD, MSEK, tkr and GBPm.
        for code, letter in ((text[1:], text[:1].replace("t", "k")), (text[:-1], text[-1:])):
            if letter in ("k", "m") and (len(code) == 3 or code in ("kr", "$")) and is_plainly_currency(code):
                currencies, factors, is_plain = meant_by(code), scale_meant_by("mm" if letter == "m" else "k"), True
        if text in ("tkr", "mkr"):
            currencies, factors, is_plain = meant_by("kr"), scale_meant_by("k" if text == "tkr" else "mm"), True
    return _Word(text, start, end, currencies, factors, is_plain)


def _tidied(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("´", "'")).translate(str.maketrans("’‘`", "'''"))
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\bT)(?=€)", " ", text)


def _words(text: str, is_title: bool = False) -> list[_Word]:
    lower = "".join(one.lower()[0] for one in text)
    spans, words = [found.span() for found in _TOKEN.finditer(lower)], []
    at = 0
    while at < len(spans):
        ends = (last for last in (at + 2, at + 1) if last < len(spans))
        last = next((last for last in ends if is_plainly_currency(lower[spans[at][0] : spans[last][1]])), at)
        start, end = spans[at][0], spans[last][1]
        word = _word(lower[start:end], start, end)
        if word.text == "t" and lower[end:].lstrip().startswith("€"):
            word = word._replace(factors=scale_meant_by("k"))
        words.append(word)
        at = last + 1
    return [_among(words, at, is_title) for at in range(len(words))]


def _among(words: list[_Word], at: int, is_title: bool) -> _Word:
    """Some words are a scale only beside others, as in "whole dollars", "in units" and "units of $100"."""
    word, after = words[at], words[at + 1] if at + 1 < len(words) else _word("", 0, 0)
    before = " ".join(one.text for one in words[max(at - 3, 0) : at] if not one.currencies or one.text == "all")
    is_counted = (after.currencies and after.is_plain) or after.text in ("dollar", "units")
    if word.text == "whole" and is_counted:
        return word._replace(factors=IN_FULL, is_plain=True)
    if not is_title:
        return word
    if (
        (word.text in ("full", "actual", "exact", "single") and is_counted)
        or (word.text in ("units", "ones") and after.text != "of" and re.search(r"(\bin|whole|:)$", before))
        or (word.text == "full" and re.search(r"(amounts|figures|values)( \w+)? in$", before))
    ):
        return word._replace(factors=IN_FULL)
    if re.search(r"\bunits? of$", before) and re.fullmatch(r"10{1,9}", digits := re.sub("[,.' ]", "", word.text)):
        return word._replace(factors=word.factors or frozenset([Decimal(digits)])) if word.text[-3:-2] != "." else word
    return word


def _runs(words: list[_Word]) -> Iterator[tuple[int, int]]:
    """Each stretch of currencies and scales, such as "thousands of euros"."""
    at = 0
    while at < len(words):
        end = at
        while end < len(words) and words[end].is_unit:
            end += 1
            if end + 1 < len(words) and words[end].text in _JOINS and words[end + 1].is_plain:
                end += 1
        if end > at:
            yield at, end
        at = max(end, at + 1)


def _unit(text: str, run: list[_Word], is_stated: bool = True, subject: str = "") -> Unit:
    named = [word.currencies for word in run if word.currencies]
    currencies = (frozenset.intersection(*named) or frozenset.union(*named)) if named else frozenset()
    # "Whole $000s" are thousands.
    factors = max((word.factors for word in run if word.factors and is_stated), key=IN_FULL.__ne__, default=frozenset())
    return Unit(text[run[0].start : run[-1].end], currencies, factors, is_stated, subject)


@lru_cache(maxsize=4096)
def in_header(header: str) -> tuple[str, tuple[Unit, ...]]:
    """The header without its currency and scale, and those."""
    text = _tidied(header[:200])
    words, units, rest, done = _words(text), [], "", 0
    for first, end in _runs(words):
        before, run = words[first - 1].text if first else "", words[first:end]
        is_led = before in _LEADS or before in ("(", "[")
        if is_led or any(word.is_plain or word.factors for word in run):
            units.append(_unit(text, run))
            rest, done = rest + text[done : words[first - (before in _LEADS)].start], run[-1].end
    return rest + text[done:], tuple(units)


def in_title(title: str) -> list[Unit]:
    """What a title says of the amounts under it."""
    return [unit for unit in mentions(title) if not (unit.is_aside or unit.is_denied)]


def mentions(title: str) -> list[Unit]:
    """A title is free prose, so "Thousand Oaks" and "over $1 million" state nothing."""
    text = _tidied(title[:1000])
    words, units = _words(text, is_title=True), []
    texts = ["", "", *(word.text for word in words), ""]
    for first, end in _runs(words):
        earlier, before, after, run = texts[first], texts[first + 1], texts[end + 2], words[first:end]
        # The "all" of "all $000s" is not Albania's money.
        while len(run) > 1 and run[0].currencies and not run[0].is_plain and run[1].currencies:
            run = run[1:]
        is_plain, scales = any(word.is_plain for word in run), [word for word in run if word.factors]
        is_told = before in _LEADS or before in LABELS or (before in (":", "=", "-") and earlier in LABELS)
        is_told |= before == "of" and earlier in ("unit", "units") and texts[max(first - 1, 0)] != "per"
        # Amounts "in multiples of 1,000" may only have been rounded.
        is_open = (texts[max(first - 1, 0)], earlier, before) == ("in", "multiples", "of")
        is_open |= before == "per" and bool(_FACE_PER.search(text[: run[0].start]))
        is_told |= is_open
        is_bracketed = before in ("(", "[") and after in (")", "]")
        ends = not after[:1].isalnum() or after in _GOES_ON
        is_sum = bool(re.match(r"\d", after)) or before == "per" or (before == "of" and not is_told)
        is_sum |= bool(scales) and bool(re.match(r"\d", before)) and not re.fullmatch(r"(19|20)\d\d|\d+q\d", before)
        is_sum |= not is_told and any(re.fullmatch(r"1[\d,.']+", word.text) for word in scales)
        is_sum &= not any(re.match("'?0", word.text) and word.is_plain for word in scales) and not (is_told and ends)
        is_stated = (
            (is_told and (is_plain or ends) and (before != "-" or is_plain))
            or (is_plain and (is_bracketed or not (before or after)))
            or (is_bracketed and run[0].text.startswith("0"))
            or any(word.is_plain for word in scales)
            or (bool(scales) and any(word.currencies for word in run) and (is_plain or scales[0].text == "000"))
        )
        if [word.text for word in run] == ["all"] and text[run[0].start : run[0].end] != "ALL":
            continue
        if (is_stated and not is_sum) or (is_told and is_plain) or any(one.is_plain and one.currencies for one in run):
            lead = text[: run[0].start]
            subject = re.split(r"[,;:.|]| - ", _LEAD.sub("", lead[-200:]))[-1]
            unit = _unit(text, run, (is_stated and not is_sum) or (is_told and is_plain), subject)
            is_aside = bool(unit.factors and not (is_told or ends)) or bool(_ONE_FIGURE.match(text, run[-1].end))
            units.append(unit._replace(is_aside=is_aside or is_open, is_denied=bool(_DENIAL.search(lead[-200:]))))
    return units
