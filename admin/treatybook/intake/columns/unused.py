"""The columns that no field reads: each is ignored by the layout or named, and some are doubtful."""

import re
from collections.abc import Iterable, Iterator, Sequence

from treatybook.core.problems import Problem
from treatybook.intake.arrays import lengths, matching
from treatybook.intake.columns.headers import Header, is_ignored
from treatybook.intake.columns.ratings import is_flag
from treatybook.intake.columns.wording import words_of
from treatybook.intake.marks import seen
from treatybook.intake.records.formats import NEWS
from treatybook.intake.sheets import Chunk, letter, shown
from treatybook.intake.values.fields import Field, folded
from treatybook.intake.values.units import in_header
from treatybook.terms.layout import FileLayout

NOT_USED, IGNORED = "not used", "ignored by the layout"
_ENDS = ("status", "termination_date")
_WITHDRAWAL = "a mark that withdraws a row"
_ACTION = re.compile(r"\b(action|operation|op|(change|update|record) (type|flag|code|indicator))\b")
_NUMBER = "(id|identifier|number|code|seq|sequence|key|ref)"

# What a column could hold, the fields that it could then be, and the words of its header that say so.
_BY_HEADER = [
    (what, names.split(), re.compile(words))
    for what, names, words in (
        (
            "a currency",
            "currency",
            r"\bccy|currenc|\bcurr?\b( code)?$|wahrung|\bdevise|moneda|valuta|exchange rate|\bfx\b",
        ),
        ("a scale", "scale", r"\bscal(e|ing)\b|\bunits?\b|denomination|einheit"),
        (
            "the date of an ending",
            "termination_date",
            r"terminat|laps|surrend|cancel|\bterm date|\bdate term|(exit|end|ended|cease|ceased|off) date|cessation"
            r"|\bdate (of )?(exit|ended|ceased)|death date|date (of )?death|\bdod\b|\bdied\b|storno|abgang|resili",
        ),
        (
            "a status",
            "status",
            r"status|statut|estado|\bstato\b|zustand|\betat\b|situa[ct]ion"
            r"|(policy|contract|cover\w*|claim) ?(state|stat)"
            r"|\bin ?force\b|\b(in)?active\b|deceased|\bdead\b|paid up|reinstat|rescind|\bvoid|delet|revers|decision"
            r"|outcome|\bstanding\b|\bpolstat",
        ),
        (
            "a smoker flag",
            "",
            r"smok|\bsmkr?\b|\bsm ns\b|\bns sm?\b|tobac|\btob\b|nicotin|cigar|raucher|fumeur|fumador",
        ),
        (
            "an extra",
            "flat_extra flat_extra_years",
            r"\bflat|\bfe\b|\bextras?\b(?! (mort|info|note|data|text|comment|field|col))|extraprem|per mill?e?\b"
            r"|surcharge|zuschlag|surprime|sobreprima",
        ),
        (
            "a rating",
            "table_rating",
            r"rating|\brated\b|\brate up|\btable|\btab\b|sub ?st(an)?d|mortal|\bmort\b|\bemr?\b"
            r"|\bloading|\bload\b(?! date)"
            r"|impair|\bdebits\b|multipl|\bmult\b|uninsurab",
        ),
        (
            "a risk class",
            "risk_class",
            r"class\b|preferred|underwriting( (category|code|grade))?$|risk (cat|gr|code)|klasse",
        ),
        (
            "a life's number",
            "life_id",
            rf"\b(life|lives|insured|assured|client|customer|cust|person|member|party|individual) ?(\d )?{_NUMBER}\b"
            r"|\bssn\b|\bsin\b|social sec|national (id|insurance)|\bni number|\bnino\b|kundenn|personenn|partnern",
        ),
        (
            "a second life",
            "",
            r"\bjoint|\b(second|2 nd) (life|insured)|\b(life|insured|sex|gender|dob|age|birth date) 2\b|survivor"
            r"|\bspous|\b(partner|co ?insured|other insured|secondary) (dob|birth|date|age|sex|gender)",
        ),
        ("a conversion", "converted_from", r"convert(ed)?\b|conversion|\b(orig|original|previous|prior|old) policy"),
        (
            "a coverage's number",
            "coverage_id",
            rf"^(cov[a-z]{{0,6}}|rider|phase|benefit|component|segment|layer) ?{_NUMBER}?$|\briders?\b"
            rf"|\b(coverage|cover|phase|benefit) {_NUMBER}|\bsuffix\b",
        ),
        (
            "an amount",
            "amount amount_paid annual_premium other_insurance",
            r"amount|amt\b|premium|prem\b|\bface|\bsum\b|\bsums\b|\bsa\b|\bsi\b|benefit\b|\bvalue\b|\bpaid\b|payout|payable"
            r"|proceeds|\bcash|reserve|\bfund\b|balance|interest|expense|\bcosts?\b|\bfees?\b|\bceded|retention|retained"
            r"|\bretn\b|\bna?ar\b|at risk|\bgross\b|\bnet\b|\btotal\b|\bdebit\b|\bcredit\b"
            r"|\b(dr|cr) (cr|dr)\b|^d ?c$|\bsign\b"
            r"|\bloan|dividend|bonus|allowance|commission|refund|\bcover\b|settlement|\bcapital|\bape\b|\bcsv\b|\bshare\b"
            r"|^((current|curr?|basic|base|initial) )?(db|adb|dba|dbo)( option| opt)?$"
            r"|other insurance|betrag|summe|beitrag|pramie|montant|\bprime\b|importe|\bmonto\b|\bprima\b|\bsuma\b",
        ),
    )
]
# These make a header about something else: "Marital Status", "Premium Due Date".
_ANOTHERS = re.compile(r"marital|civil|employ|residen|agent|agency|broker|advis|producer")
_ELSE = re.compile(
    rf"{_ANOTHERS.pattern}|address|phone|\be ?mail|beneficiar|\bnotes?\b|comment|remark|\bname\b|extract|\bbank\b"
    r"|\b(business|bus|org\w*|sales|operating|admin\w*|work) units?( code| id| number)?$"
    r"|\b(source|src|db|database|staging|target|system) table$"
)
_NOT_AN_AMOUNT = re.compile(r"\b(date|day|to|mode|method|frequency|freq|type|centre|center)\b")
# Whatever the header is, the cells may say what they are.
_BY_CELLS = {
    "a status": r"(?i:lapsed?|surrender(ed)?|terminated|cancell?ed|deceased|not taken( up)?|in[ -]?force|paid[ -]up)",
    _WITHDRAWAL: r"(?i:deleted?|void(ed)?|removed?|revers(e|ed|al)|cancel)",
    "a smoker flag": r"(?i:(non[ -]?)?(smoker|tobacco))",
    "a rating": r"(?i:table [0-9a-p]\d?|substandard)",
    "a currency": "USD|EUR|GBP|CAD|AUD|NZD|CHF|JPY|CNY|HKD|SGD|INR|ZAR|SEK|NOK|DKK",
    "an amount": r"[-(]?([$€£¥] ?\d[\d,. ]*|\d{1,3}(,\d{3})+(\.\d\d)?|\d{3,}[.,]\d\d)\)?",
}
_FIELDS_OF = {what: names for what, names, _ in _BY_HEADER} | {_WITHDRAWAL: ["void"]}


def could_hold(header: str) -> str:
    """What a column with this header could hold that bears on money, if anything."""
    words = " ".join(words_of(header))
    if _ELSE.search(words):
        return ""
    what = next((what for what, _, pattern in _BY_HEADER if pattern.search(words)), "")
    if what == "an amount" and _NOT_AN_AMOUNT.search(words):
        return ""
    has_unit = any(unit.currencies or len(unit.words) > 1 for unit in in_header(header)[1])
    return what or "an amount" * has_unit


def _by_cells(header: str) -> dict[str, str]:
    """An agent may be terminated too, and under "Action" a letter says as much as a word."""
    words, patterns = " ".join(words_of(header)), dict(_BY_CELLS)
    if _ANOTHERS.search(words):
        del patterns["a status"], patterns[_WITHDRAWAL]
    elif _ACTION.search(words):
        patterns[_WITHDRAWAL] += "|(?i:d|del)"
    return patterns


class Unused:
    """It must `see` every block before it can say anything."""

    def __init__(self, label: str, header: Header, fields: Sequence[Field], layout: FileLayout) -> None:
        self.label, self.header, self.layout = label, header, layout
        self.absent = {field.name for field in fields} - header.places.keys()
        self.names = {field.name for field in fields}
        # What a study or a comparison leaves out of a file, it was not asked about.
        self.has_doubts = NEWS[0] in fields
        self.firsts: dict[int, str] = {}  # by column, the first cell that is filled
        self._telling: dict[int, str] = {}

    def name(self, at: int) -> str:
        return self._header(at) or f"column {letter(at)}"

    def _header(self, at: int) -> str:
        return self.header.cells[at] if at < len(self.header.cells) else ""

    def is_ignored(self, at: int) -> bool:
        return is_ignored(self.name(at), self.layout)

    def see(self, block: Chunk, columns: Iterable[int]) -> None:
        for at in columns:
            cells = block.columns[at]
            if at not in self.firsts and (filled := lengths(cells) > 0).any():
                self.firsts[at] = shown(cells[int(filled.argmax())].as_py())
            is_open = self.has_doubts and at in self.firsts and at not in self._telling and not self.is_ignored(at)
            if is_open and not could_hold(self.name(at)):
                # A workbook's cell starts with a mark, and may have more after what is seen.
                telling = matching(cells, rf"^\x00?({'|'.join(_by_cells(self.name(at)).values())})(\x00|$)")
                if telling.any():
                    self._telling[at] = seen(cells[int(telling.argmax())].as_py())

    def doubts(self, columns: Iterable[int]) -> Iterator[Problem]:
        """A column with nothing in it can bear on nothing."""
        for at in (at for at in columns if self.has_doubts and at in self.firsts and not self.is_ignored(at)):
            name, telling = self.name(at), self._telling.get(at, "")
            otherwise = f'list it under [layout]: ignore = ["{name}"].'
            shows = (what for what, cells in _by_cells(name).items() if re.fullmatch(cells, telling))
            if not self._header(at):
                message = f'has data such as "{self.firsts[at]}" in {name}, which has no header and was not used'
                remedy = f"Give it a header. If it does not matter, {otherwise}"
            elif what := could_hold(name) or next(shows, ""):
                message = f'has a column "{name}" that was not used, and could be {what}'
                remedy = f"{self._remedy(what, name, telling or self.firsts[at])} If it does not matter, {otherwise}"
            else:
                continue
            yield Problem(message, remedy, self.label, kind="doubt")

    def _remedy(self, what: str, header: str, cell: str) -> str:
        names = _FIELDS_OF[what]
        if what == "a smoker flag" and "risk_class" in self.names:
            at = self.header.places.get("risk_class")
            parts = [one if one.isidentifier() else f'COLUMN("{one}")' for one in (self.name(at or 0), header)]
            joined = " & ".join(parts[at is None :])
            return f"If it is part of the class, make that under [layout.derive]: risk_class = '{joined}'."
        if names and names[0] in _ENDS and "plan" in self.names and names[0] not in self.names:
            named = f'name it under [layout.columns], {names[0]} = "{header}"'
            also = "set strict = true under [layout], or " * (folded(header) == folded(names[0]))
            return f"Policies that have ended would be billed. To end them, {also}{named}, or load with --snapshot."
        fitting = [name for name in names if name in self.absent or name in ("currency", "scale")]
        if not fitting:
            return "If it is the one to read, give its header under [layout.columns]."
        remedy = f'If it is {" or ".join(fitting)}, say so under [layout.columns]: {fitting[0]} = "{header}".'
        if what == _WITHDRAWAL:
            return f'{remedy} Then give its codes under [layout], such as codes.void = {{ {cell} = "yes" }}.'
        if what == "a rating" and is_flag([cell]):
            return f"{remedy} Then give each letter's table under [layout.codes.table_rating], with 0 for standard."
        return remedy
