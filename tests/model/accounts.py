"""The order in which a close works the terms of each account."""

from tests.model.account_terms import catastrophe_lines, deposit_lines, stop_loss_lines, transfer_lines
from tests.model.profit import sliding_lines, statements
from tests.model.worksheets import worked_periods

_KEYED = {
    "modco": deposit_lines,
    "funds_withheld": deposit_lines,
    "reserve_transfer": transfer_lines,
    "stop_loss": stop_loss_lines,
    "catastrophe": catastrophe_lines,
    "sliding_scale": sliding_lines,
}


def settle(known, treaty):
    """Add a treaty's lines to what is owed. Gives (reinsurer, profit statement)s, and (worksheet, worked period)s."""
    sheets, stated, worked = treaty.file.get("worksheets", ()), [], []

    def post(lines):
        for reinsurer, item, day, amount in list(lines):
            known.post(treaty.code, reinsurer, "", item, day, amount)

    def work(numbers):
        for number in numbers:
            for period, lines in list(worked_periods(known, treaty, number)):
                worked.append((sheets[number], period))
                post(lines)

    for section in _KEYED.keys() & treaty.file.keys():
        post(_KEYED[section](known, treaty))
    reads_refund = [any('"profit_commission"' in line["formula"] for line in sheet["lines"]) for sheet in sheets]
    before_refund = [*reads_refund, True].index(True)
    work(range(before_refund))
    for reinsurer in sorted(treaty.reinsurers) if treaty.profit_commission else ():
        for period, statement in statements(known, treaty, reinsurer):
            stated.append((reinsurer, statement))
            if statement["status"] == "final":
                post([(reinsurer, "profit_commission", period.posted_on, -statement["refund"])])
    work(range(before_refund, len(sheets)))
    return stated, worked
