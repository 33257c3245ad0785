"""The columns of reported figures."""

import re

from treatybook.intake.records.formats import COMPANY, NEWS, TREATY
from treatybook.intake.values.conventions import Conventions
from treatybook.intake.values.fields import Code, Day, Exact, Field


class FigureName(Code):
    """As a formula has it, so that "Statutory Reserve" is statutory_reserve."""

    def read(self, text: str, conventions: Conventions) -> str:
        return re.sub(r"[\s-]+", "_", super().read(" ".join(text.split()), conventions).lower())


FIGURES = (
    COMPANY,
    Field("treaty", Code(), synonyms=TREATY.synonyms),
    Field("name", FigureName(), synonyms="figure,figure name,item,line item,measure", key=True),
    Field(
        "date",
        Day(),
        "figure_day",
        "figure date,as of,as of date,as at,as at date,effective date,period end,period ending,valuation date",
        key=True,
    ),
    Field("value", Exact(), synonyms="amount,amt,figure value", required=True),
    *NEWS,
)
