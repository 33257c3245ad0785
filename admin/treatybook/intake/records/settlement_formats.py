"""The columns of payments and of manual adjustments."""

from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused
from treatybook.intake.records.formats import COMPANY, COVERAGE_ID, NEWS, POLICY_ID, TREATY
from treatybook.intake.values.conventions import Conventions, Unreadable
from treatybook.intake.values.dates import is_shown_as_date
from treatybook.intake.values.fields import SIGNED_MONEY, CellType, Code, Day, Field, Identifier, Text

_RETYPE = (
    "A spreadsheet turns a month such as 2025-12 into a date. Format the column as text, and then type the month "
    "again, or a quarter such as 2025Q4."
)


class PeriodName(CellType):
    """A date is not taken for its month: it may as well be the start of a quarter, or the day of the statement."""

    blank = ""

    def read(self, text: str, conventions: Conventions) -> str:
        try:
            return parse_period(text).name
        except Refused as refused:
            problem = refused.problems[0]
            raise Unreadable(problem.message, _RETYPE if is_shown_as_date(text) else problem.remedy) from None


_ACCOUNT = (
    Field("treaty", Code(), synonyms=TREATY.synonyms, required=True),
    Field("reinsurer", Code(), synonyms="reinsurer code,reinsurer id", required=True),
)

PAYMENTS = (
    COMPANY,
    Field(
        "payment_id",
        Identifier(),
        synonyms="payment no,payment number,payment ref,reference",
        key=True,
        also="remittance number,remittance ref",
    ),
    *_ACCOUNT,
    Field(
        "payment_date",
        Day(),
        "payment_day",
        "date,date paid,paid date,paid on,value date",
        required=True,
        also="remittance date,settlement date",
    ),
    Field("amount", SIGNED_MONEY, "amount_cents", "amount paid,payment amount", required=True),
    Field("quarter", PeriodName(), "for_period", "statement,statement quarter,statement month,statement period"),
    Field("claim_id", Identifier(), synonyms="claim,claim no,claim number,claim ref"),
    Field("note", Text(), synonyms="notes,memo,description,narrative"),
    *NEWS,
)

ADJUSTMENTS = (
    COMPANY,
    Field("adjustment_id", Identifier(), synonyms="adjustment no,adjustment number,adjustment ref,reference", key=True),
    *_ACCOUNT,
    Field("effective_date", Day(), "effective_day", "date,effective,adjustment date", required=True),
    Field("amount", SIGNED_MONEY, "amount_cents", "adjustment amount", default=0),
    Field("reverses", Identifier(), synonyms="reversal of"),
    Field("reason", Text(), synonyms="description,narrative", required=True),
    Field("policy_id", Identifier(), synonyms=POLICY_ID.synonyms),
    COVERAGE_ID,
    *NEWS,
)
