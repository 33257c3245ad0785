"""What a row that is not a record says: whether it is a total or a note, and the counts and sums that it states."""

import json
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

from treatybook.intake.marks import held, seen
from treatybook.intake.values import dates
from treatybook.intake.values.amounts import is_amount
from treatybook.intake.values.fields import folded
from treatybook.intake.values.numbers import without_percent

_TOTAL = "totals?|totaux|totale|sum|summe|gesamt"
LABEL = rf"(?i)^\W*(\w+ )?(sub-?)?({_TOTAL})\b"
_TOTALS = rf"(sub|grand|hash|control)?({_TOTAL})|(gesamt|zwischen|kontroll|end)(summe|betrag)|totaal|somme|suma"
_COUNTS = r"(row|rec|record|line|policy|claim|item|total)?(count|cnt)|(gesamt|satz)?anzahl|nombre|aantal|cantidad"
_ROWS = r"rows?|records?|recs?|lines?|zeilen?|(daten)?s(ä|ae)tze|lignes?|enregistrements?|registros?|filas?|regels"
_THINGS = (
    r"polic(y|ies|en|es)|claims?|transactions?|contracts?|coverages?|cessions?|certificates?|payments?|items?|entries"
    r"|movements?|lives|vertr(ä|ae)ge|contrats?|p[oó]lizas?"
)
_NOUNS = f"{_ROWS}|{_THINGS}"
_ADJECTIVES = "data|detail|total"
_ALWAYS_COUNTED = ("rows", "records", "policies", "claims", "transactions")  # in a row of totals, whatever else it says
_TAGS = r"trl|tlr|trlr|trailer|ftr|footer|eof|end|end of (file|data|report)|ctl|control"
# A row is looked at by itself only if one of its cells has one of these.
MARKS = rf"(?i)(^|[^a-z])({_TOTALS}|{_COUNTS}|{_ROWS}|{_THINGS}|{_TAGS}|hdr|header)($|[^a-z])|^[-=_]{{3}}|^(T|Z|9+)$"
_FILLER = (
    rf"{_TOTALS}|{_COUNTS}|{_ROWS}|{_THINGS}|{_TAGS}|s|n|no|nr|nb|set|num|nbr|number|of|in|the|this|all|for|is|are|was|were"
    "|there|has|contains|file|report|extract|listing|list|batch|data|detail|grand|sub|control|hash|amount|amounts|amt"
    "|value|rate|force|affected|selected|returned|exported|extracted|written|listed|read|processed|found|fetched|printed"
    "|retrieved|copied|sent|output|hdr|header|der|de|d|du|des|insgesamt|betrag|montant|usd|eur|gbp|cad|chf|aud"
)
# Such a figure is of something other than the file's records.
_OTHER = r"(?i)\b(exclud|reject|error|omit|skipp|except|pages?\b|warning|invalid|previous|prior|average|batches|files)"
_DATE = re.compile(
    r"(?i)\d{1,4}[-/.]\d\d?[-/.]\d{2,4}(?![\d,])|\d\d?:\d\d(:\d\d)?|\b\d\d?/\d{4}\b|\b\d{4}[-/]\d\d?\b"
    r"|(\b\d\d?[ -])?\b(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*[ -](\d\d?, )?\d\d(\d\d)?\b"
)
# The powers of ten that may be meant. To some accountants M is a thousand.
_POWERS = {"k": (3,), "thousand": (3,), "m": (6, 3), "bn": (9,), "billion": (9,)}
_POWERS |= dict.fromkeys(("mm", "mn", "mio", "million"), (6,))
_ROUNDED = f" ?((?i:{'|'.join(_POWERS)}))"
_NUMBER = re.compile(
    rf"(?<![\w.,/#])-?[$€£¥]?(?:\d{{1,3}}(?:[ \xa0\u202f]\d{{3}})+(?!\d)|\d+)(?:[.,']\d+)*(?:{_ROUNDED})?(?![\w%/])"
)
STATISTIC = r"(?i)^\W*(\w+ )?(average|avg|mean|median|min(imum)?|max(imum)?|durchschnitt|mittelwert|moyenne)\b"
_BREAK = re.compile(r"[,;()\[\]]|[.] (?!of\b)|\s[-–]\s|\*")


class Stated(NamedTuple):
    """A figure that the records should bear out. One that is not `sure` may be of something else."""

    text: str
    what: Literal["count", "sum", "either"]
    sure: bool = True
    column: int | None = None  # that it stands under, or names
    noun: str = ""

    @property
    def counts_rows(self) -> bool:
        return _is(_ROWS, self.noun)


def is_figure(cell: str) -> bool:
    return bool(re.search(r"\d", cell)) and is_amount(without_percent(held(cell))[0])


def is_date(cell: str) -> bool:
    is_packed = len(cell) == 7 and any(dates.in_form(cell, form) for form in dates.FORMS)
    return is_packed or bool(dates.readings(held(cell), None))


def is_totals(cells: list[str], amounts: Container[int] = ()) -> bool:
    """A label with numbers beside it and perhaps the name of what it totals; or numbers under amounts alone."""
    if all(at in amounts and is_figure(cell) for at, cell in enumerate(cells) if cell):
        return True
    if not any(re.match(LABEL, seen(cell)) for cell in cells):
        return False
    words = [seen(cell) for cell in cells if cell and not is_figure(cell) and not is_rule([cell])]
    return len(words) <= 2 and any(re.match(LABEL, word) for word in words)


def is_statistic(cells: list[str]) -> bool:
    """A label such as Average, with figures beside it and perhaps the name of a group."""
    words = [seen(cell) for cell in cells if cell and not is_figure(cell)]
    is_labelled = 0 < len(words) <= 2 and re.match(STATISTIC, words[0]) and not any(map(is_date, words))
    return bool(is_labelled) and any(map(is_figure, cells))


def is_total_alone(cell: str) -> bool:
    return _is(r"(grand|sub)?(totals?|totaux|totale|totaal|summe|gesamt)", folded(cell))


def rounded(figure: str) -> tuple[str, tuple[int, ...]]:
    """Such as 1.15m, as its number and the powers of ten that may be meant. Any other figure has none."""
    found = re.fullmatch(rf"[$€£¥]?(.*\d){_ROUNDED}", figure)
    return (found[1], _POWERS.get(found[2].casefold(), ())) if found else (figure, ())


def labels_in(cells: list[str], stated: Iterable[Stated]) -> list[str]:
    """What a row of totals says besides that it is one, cell by cell. That may name the group that it is of."""
    figures = {one.text for one in stated if one.what != "either" or one.column is None}
    words = (re.findall(r"[^\s:,;()=*]+", seen(cell)) for cell in cells if cell not in figures)
    rests = (" ".join(w for w in some if w not in figures and not _is(_TOTALS, w.casefold())) for some in words)
    return [rest.casefold() for rest in rests if re.search(r"\w", rest)]


def has_other_words(cells: list[str], names: Container[str]) -> bool:
    """Whether a row says more than that it has counts and sums of the file's columns."""
    for cell in (cell for cell in cells if not is_figure(cell)):
        words = _words(_NUMBER.sub(" ", _DATE.sub(" ", seen(cell))))
        runs = ((at, at + size) for at in range(len(words)) for size in (1, 2, 3))
        named = {at for start, end in runs if folded("".join(words[start:end])) in names for at in range(start, end)}
        if not _are_filler([word for at, word in enumerate(words) if at not in named]):
            return True
    return False


def hedged(stated: Iterable[Stated], cells: list[str], names: Container[str], is_title: bool) -> tuple[Stated, ...]:
    """Other words, as in "New this month: 1 policy", may make a figure one of something else.

    Under the records, a count of rows can be of nothing else.
    """
    if not (stated := tuple(stated)) or not has_other_words(cells, names):
        return stated
    return tuple(one._replace(sure=one.sure and not is_title and (not one.noun or one.counts_rows)) for one in stated)


def beside_header(headers: list[str], last_read: int) -> list[str]:
    """The cells at the end of a header that stand apart from it, or are a label and its figure."""
    for at in range(last_read + 1, len(headers)):
        if not headers[at] or any(map(is_figure, headers[at + 1 : at + 2])) or re.search(r"[:=] *\S*\d", headers[at]):
            return headers[at:]
    return []


def way_to_pass(cells: list[str]) -> str:
    """The end of a remedy. It gives the row's first words, short of any figure or date, which will change."""
    text = next((seen(cell) for cell in cells if re.search(r"\w", seen(cell))), "")
    label = re.split(r"(?<![\w-])\d|;", _DATE.sub(";", text))[0].rstrip(" :=(-$€£¥")
    quoted = json.dumps(text if _are_filler(_words(label)) else label, ensure_ascii=False)
    return f"If it is right as it stands, say so under [layout]: ignore_labels = [{quoted}]."


def is_rule(cells: list[str]) -> bool:
    return all(re.fullmatch(r"[-=_*+ ]*", cell) for cell in cells)


def is_note(cells: list[str]) -> bool:
    """A sentence or a rule, alone in its row."""
    if is_rule(cells):
        return True
    filled = [seen(cell) for cell in cells if cell]
    sentence = filled[0].startswith("#") or re.search(r"[^\W\d]{2}[:.]? \w|\d rows", filled[0])
    return len(filled) == 1 and bool(sentence) and len(re.findall(r"[,;|\t]", filled[0])) < 3


def is_trailer(cells: list[str]) -> bool:
    """A tag such as TRL with figures after it. A tag of one letter may have nothing else."""
    tag, *rest = [seen(cell) for cell in cells if cell]
    words = [cell for cell in rest if not is_figure(cell) and not is_date(cell)]
    if re.fullmatch(rf"(?i)\W*({_TAGS})\W*", tag):
        return len(words) <= 2 and (len(rest) > len(words) or not re.search(r"\w \w", tag))
    return bool(re.fullmatch("T|Z|9+", tag) and rest) and not words


def is_control_total(cells: list[str]) -> bool:
    """Such as "Record count: 3": labels of counts and sums, their figures, and nothing else."""
    filled = [cell for cell in cells if cell]
    labels = [cell for cell in filled if not is_figure(cell)]
    fits = len(labels) <= 1 or all(re.search(MARKS, seen(label)) for label in labels)
    leads = len(filled) == 2 or not is_figure(filled[0])
    return fits and leads and any(one.sure for one in stated_in(cells, {}))


def may_be_a_record(text: str) -> bool:
    """Whether a row's one cell is mostly values, as a record is whose delimiters were lost."""
    words = [word for word in re.split(r"[\s,;|]+", text) if word and not re.fullmatch(r"\d\d?:[\d:]+|\W+", word)]
    values = [word for word in words if re.search(r"\d", word)]
    return len(values) >= 3 and 2 * len(values) >= len(words) and any(map(is_date, values))


def figures_of_trailer(cells: list[str]) -> Iterator[Stated]:
    """Nothing says what each is, so each must be the count or a sum."""
    for cell in [cell for cell in cells if cell][1:]:
        if is_figure(cell) and not _is_a_day(seen(cell)):
            yield Stated(cell, "either")
        elif not is_figure(cell):
            yield from stated_in([cell], {})


def stated_in(
    cells: list[str], names: Mapping[str, int], is_title: bool = False, under: Mapping[int, bool] | None = None
) -> Iterator[Stated]:
    """`names` has the columns by their folded names.

    `under` is for a row of totals that is laid out as the records are: it has the columns that are read, each with
    whether it holds amounts.
    """
    text, whole = "", {}
    for at, cell in enumerate(cells):
        if cell and is_figure(cell):
            whole[len(text)] = at
            text += "0|"
        elif cell:
            text += _DATE.sub(";", seen(cell)) + "|"
    numbers = list(_NUMBER.finditer(text))
    edges = [0, *(edge for number in numbers for edge in number.span()), len(text)]
    has_total = is_totals(cells)
    for place, number in enumerate(numbers):
        at = whole.get(number.start(), -1)
        figure = cells[at] if at >= 0 else number[0]
        before = _BREAK.split(text[edges[2 * place] : number.start()].replace("(s)", "s"))[-1].rstrip()
        after = _BREAK.split(text[number.end() : edges[2 * place + 3]].replace("(s)", "s"))[0]
        stated = None
        if not re.search(_OTHER, f"{before} {after.partition('|')[0]}"):
            stated = _counting(figure, before.rstrip("| ").rpartition("|")[2], after, is_title, has_total)
            stated = stated or _labelled(figure, before, after, names, is_title)
        is_bare = has_total and at >= 0 and not _is_a_year(seen(figure)) and not _is_a_day(seen(figure))
        is_bracketed = text[: number.start()].endswith("(") and text[number.end() :].startswith(")")
        if at < 0 and has_total and is_bracketed and _is(r"[1-9]\d*", figure) and not _is_a_year(figure):
            stated = Stated(figure, "count", False, noun="policies")  # or the mark of a footnote
        elif at < 0:
            # In "Subtotal 1" or "Total plan 20", beside its figures, the number is part of the label.
            if stated and whole and stated.what != "count" and not before.endswith((":", "=")):
                continue
        elif under is None:
            stated = stated or (Stated(figure, "either", not is_title) if is_bare else None)
        elif under.get(at):
            is_count = stated is not None and bool(stated.noun or stated.what == "count")
            is_sure = not is_title or any(re.match(LABEL, seen(cell)) for cell in cells)
            stated = Stated(figure, "either" if is_count else "sum", is_sure, at)
        elif stated and stated.what == "count":
            stated = stated._replace(column=at)
        elif is_bare:
            stated = Stated(figure, "either", at in under, at, stated.noun if stated else "")
        if stated:
            yield stated._replace(sure=False) if rounded(figure)[1] else stated


def _counting(figure: str, before: str, after: str, is_title: bool, has_total: bool) -> Stated | None:
    """A number that stands before its noun, as in "3 rows affected"."""
    ahead, behind = _words(before), _words(after.lstrip("|").partition("|")[0])
    noun = next(iter(behind[1:] if behind and _is(_ADJECTIVES, behind[0]) else behind), "")
    # In "Total: 500 Policies: 3", the noun is the next figure's.
    if (
        not _is(_NOUNS, noun)
        or not _is_whole(figure)
        or re.search(r"[:=]\s*\|?$", after)
        or (after[0] == "|" and ahead)
    ):
        return None
    near = _words(re.split("[:=]", before)[-1])
    sure = _are_filler([*near, *behind]) or (has_total and not is_title and noun in _ALWAYS_COUNTED)
    is_year = _is_a_year(figure) and (is_title or not sure) and not (sure and _is(_ROWS, noun))
    return None if is_year else Stated(figure, "count", sure, noun=noun)


def _labelled(figure: str, before: str, after: str, names: Mapping[str, int], is_title: bool) -> Stated | None:
    """A number that stands after its label, as in "Record count: 3". `before` ends as the label does."""
    is_announced = before.endswith((":", "=", "|"))
    ahead = _words(before.rstrip("| ").rpartition("|")[2])
    is_last = _are_filler(_words(after.partition("|")[0]))
    if not ahead or _is_a_day(seen(figure)) or not (is_last or is_announced):
        return None
    noun = next((word for word in ahead if _is(_NOUNS, word)), "")
    are_several = noun.endswith(("s", "en", "ge", "ze"))
    numbered = noun and not {"number", "no", "nr", "nb", "num"}.isdisjoint(ahead[: ahead.index(noun)])
    is_count = numbered or any(_is(_COUNTS, word) for word in ahead) or (are_several and _is(_ROWS, noun))
    sure = _are_filler(ahead) and (is_last or after.rstrip().endswith((":", "=")))
    if (is_count or (ahead == ["n"] and is_announced)) and _is_whole(figure):
        return Stated(figure, "count", sure, noun=noun)
    if _is_a_year(seen(figure)) and (is_title or not noun or not is_announced):
        return None
    if totals := [at for at, word in enumerate(ahead) if _is(_TOTALS, word)]:
        label = folded("".join(ahead[totals[0] + 1 :]))
        column = names.get(label, names.get(label.removeprefix("of")))
        if column is not None and not noun and is_announced:
            return Stated(figure, "sum", is_last, column)
        sure = sure or (column is not None and is_last and len(figure) > 4)
        return Stated(figure, "either", sure, noun=noun) if sure or "sum" not in ahead else None
    if are_several and _is_whole(figure) and (is_announced or sure):
        return Stated(figure, "either", sure and (is_announced or not is_title), noun=noun)
    return None


def _is_whole(figure: str) -> bool:
    return _is(r"\d+|\d{1,3}(\D\d{3})+", seen(figure))


def _are_filler(words: list[str]) -> bool:
    return all(_is(_FILLER, word) for word in words)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.casefold())


def _is(pattern: str, word: str) -> bool:
    return bool(re.fullmatch(pattern, word))


def _is_a_year(text: str) -> bool:
    return _is(r"19[89]\d|20\d\d|20[0-4]\d(0[1-9]|1[0-2])", text)


def _is_a_day(text: str) -> bool:
    return _is(r"20[0-4]\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{6})?", text)
