"""The company's right to take reinsurance back."""

from treatybook.terms.base import Day, Terms, YearsOrFormula
from treatybook.terms.keys import Key


class Recapture(Terms):
    """The company may take back reinsurance after raising its retention. `dates` are the rises it has elected."""

    after_years: YearsOrFormula = Key(
        "The years that a policy must have been in force before the company may take any of its reinsurance back.",
        says="After raising its retention, the company may take back policies {} years old or more.",
    )
    dates: tuple[Day, ...] = Key(
        "The dates of the rises in retention for which the company has elected to recapture. With none, the right "
        "exists but nothing is taken back.",
        default=(),
        says="It has elected the rises of {}.",
    )
