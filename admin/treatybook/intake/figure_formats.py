"""The columns of reported figures."""

import re

from treatybook.intake.conventions import Conventions
from treatybook.intake.fields import CellType, Code, Day, Field
from treatybook.intake.formats import COMPANY, NEWS, TREATY
from treatybook.intake.numbers import read_number


class FigureName(Code):
    def read(self, text: str, conventions: Conventions) -> str:
        return re.sub(r"[\s-]+", "_", super().read(text, conventions).lower())


class Exact(CellType):
    blank = ""

    def read(self, text: str, conventions: Conventions) -> str:
        value = read_number(text.removesuffix("%").strip(), conventions)
        return f"{value.normalize() + 0:f}" + "%" * text.endswith("%")


FIGURES = (
    COMPANY,
    Field("treaty", Code(), synonyms=TREATY.synonyms),
    Field("name", FigureName(), key=True),
    Field("date", Day(), "figure_day", key=True),
    Field("value", Exact(), required=True),
    *NEWS,
)
