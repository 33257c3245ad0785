"""An OpenDocument's number styles, put into the codes that Excel has for them."""

import re

_PRINTED = re.compile("(header|footer)(-left|-first)?")
_OPERATORS = {"!=": "<>", "==": "="}


class Styles:
    """It is given the elements that lie outside the sheets."""

    def __init__(self) -> None:
        self.hidden: set[str] = set()  # the styles of sheets that are not shown
        self._cells: dict[str, tuple[str, str]] = {}  # each cell style's number style and parent
        self._numbers: dict[str, str] = {}
        self._choices: dict[str, list[tuple[str, str]]] = {}  # the number styles that apply under conditions
        self._codes: dict[str, str] = {}
        self._style = self._number = self._kind = self._text = ""
        self._given: dict[str, str] = {}
        self._embedded: dict[int, str] = {}
        self._position = 0
        self._locale = ""
        self._pages: dict[str, str] = {}  # each sheet style's style of page
        self._printed: dict[str, list[str]] = {}  # the paragraphs in each style of page's headers and footers
        self._paragraphs: list[str] = []
        self._is_printed = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, given = name.rpartition(" ")[2], {key.rpartition(" ")[2]: value for key, value in attributes.items()}
        self._text = ""
        if tag == "style":
            self._style = given.get("name", "")
            self._pages[self._style] = given.get("master-page-name", "")
            if given.get("family", "table-cell") == "table-cell":
                self._cells[self._style] = given.get("data-style-name", ""), given.get("parent-style-name", "")
        elif tag == "table-properties" and given.get("display") == "false":
            self.hidden.add(self._style)
        elif re.fullmatch("(number|currency|percentage|text)-style", tag):
            self._number, self._kind = given.get("name", ""), tag
            self._numbers[self._number], self._choices[self._number] = "", []
        elif self._number and tag == "map":
            if found := re.fullmatch(r"value\(\) *([<>=!]+) *(\S+)", given.get("condition", "")):
                condition = f"[{_OPERATORS.get(found[1], found[1])}{found[2]}]"
                self._choices[self._number].append((condition, given.get("apply-style-name", "")))
        elif self._number and tag == "text-properties" and given.get("color", "#000000") != "#000000":
            self._numbers[self._number] += "[Red]"
        elif tag == "master-page":
            self._paragraphs = self._printed[given.get("name", "")] = []
        elif _PRINTED.fullmatch(tag):
            self._is_printed = given.get("display") != "false"
        elif self._is_printed and tag == "p":
            self._paragraphs.append("")
        elif tag == "currency-symbol":
            self._locale = f"-{given['country']}" if "country" in given else ""
        elif tag == "number":
            self._given, self._embedded = given, {}
        elif tag == "embedded-text":
            self._position = int(given.get("position", 0))

    def characters(self, text: str) -> None:
        self._text = (self._text + text)[:255]
        if self._is_printed and self._paragraphs:
            self._paragraphs[-1] = (self._paragraphs[-1] + text.replace("&", "&&"))[:255]

    def printed(self, sheet_style: str) -> list[str]:
        return self._printed.get(self._pages.get(sheet_style, ""), [])

    def end(self, name: str) -> None:
        tag, code = name.rpartition(" ")[2], ""
        self._is_printed = self._is_printed and not _PRINTED.fullmatch(tag)
        if tag == self._kind:
            self._number = self._kind = ""
        elif tag == "embedded-text":
            self._embedded[self._position] = _quoted(self._text)
        elif tag == "number":
            code = self._digits()
        elif tag == "text":
            is_percent = self._kind == "percentage-style"
            code = "%".join(map(_quoted, self._text.split("%"))) if is_percent else _quoted(self._text)
        elif tag == "currency-symbol":
            code = f"[${self._text}{self._locale}]"
        elif tag in ("scientific-number", "fraction", "text-content"):
            code = "@" if tag == "text-content" else "General"
        if self._number:
            self._numbers[self._number] = (self._numbers[self._number] + code)[:255]

    def _digits(self) -> str:
        given = self._given
        fewest = min(int(given.get("min-integer-digits", 1)), 60)
        factor = given.get("display-factor", "1").partition(".")[0].count("0") // 3
        if "decimal-places" not in given and fewest < 2 and not (factor or self._embedded):
            return "General"
        width = max(fewest, min(max(self._embedded, default=0), 60) + 1)
        whole = "".join(("0" if at < fewest else "#") + self._embedded.get(at, "") for at in reversed(range(width)))
        most = min(int(given.get("decimal-places", 0)), 30)
        decimals = ("0" * min(int(given.get("min-decimal-places", most)), most)).ljust(most, "#")
        return "#," * (given.get("grouping") == "true") + whole + "." * bool(most) + decimals + "," * factor

    def code(self, style: str) -> str:
        """The format of a cell's style, or of the nearest that it inherits from. It is empty if there is none."""
        if style not in self._codes:
            number, parent = self._cells.get(style, ("", ""))
            for _ in range(20):
                if not number:
                    number, parent = self._cells.get(parent, ("", ""))
            choices = self._choices.get(number, [])
            conditions = [condition for condition, _ in choices]
            is_usual = conditions in (["[>=0]"], ["[>0]", "[<0]"], ["[>0]", "[<0]", "[=0]"])
            sections = [condition * (not is_usual) + self._numbers.get(one, "") for condition, one in choices]
            own = self._numbers.get(number)
            self._codes[style] = "" if own is None else ";".join((*sections, own or '""'))
        return self._codes[style]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', "'") + '"'
