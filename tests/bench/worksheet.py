"""A 40-line monthly worksheet over 30 years, and what it adds to a close."""

import random
from statistics import median

from tests.bench.bench import Measure, Result
from tests.bench.steps import step
from tests.support import write_files
from treatybook.core.periods import Period, as_date

MONTHS = [Period.holding(1996 * 12 + nth, "month") for nth in range(364)]
BLOCKS = 5
COMPANY = '[company]\ncode = "SHEET"\ncurrency = "USD"\naccounts_from = "1996-01"\n'
HEADER = """
treaty = { code = "BULK", company = "SHEET", basis = "account" }
reinsurers = [{ code = "NORTH", share_pct = 60 }, { code = "HARBOR", share_pct = 40 }]
"""
# Eight lines for each of five blocks of business, whose number stands for the #.
LINES = {
    "share_#": "90% * premiums_#",
    "allowance_#": "share_# * BAND(period_number, 12%, 13, 8%, 121, 5%)",
    "income_#": "(reserve_# + PREVIOUS(reserve_#)) / 2 * index_rate / 12",
    "profit_#": "share_# - allowance_# - 90% * claims_# + income_# - (reserve_# - PREVIOUS(reserve_#))",
    "loss_in_#": "PREVIOUS(loss_out_#) * (1 + (index_rate + 2%) * days / 365)",
    "loss_out_#": "MAX(loss_in_# - profit_#, 0)",
    "to_date_#": "PREVIOUS(to_date_#) + profit_#",
    "refund_#": "IF(to_date_# > 0, 50%, 25%) * MAX(profit_# - loss_in_#, 0)",
}


def treaty():
    kinds = {"premiums": "flow", "claims": "flow", "reserve": "balance"}
    text = HEADER + '[figures]\nindex_rate = "rate"\n'
    text += "".join(f'{name}_{block} = "{kind}"\n' for block in range(BLOCKS) for name, kind in kinds.items())
    text += '[[worksheets]]\nname = "Refund"\nperiod = "month"\n'
    for block in range(BLOCKS):
        for name, formula in LINES.items():
            line = f'[[worksheets.lines]]\nname = "{name}"\nformula = "{formula}"\n'
            text += line.replace("#", str(block)) + 'paid_by = "reinsurer"\n' * (name == "refund_#")
    return text


def figures():
    draw, rows = random.Random(1), []
    for month in [MONTHS[0].previous, *MONTHS]:
        day = as_date(month.last_day)
        rows.append(f"index_rate,{day},{draw.randrange(200, 700) / 100}%")
        for block in range(BLOCKS):
            for name, low, high in (("premiums", 90, 110), ("claims", 30, 130), ("reserve", 990, 1010)):
                rows.append(f"{name}_{block},{day},{draw.randrange(low * 10**5, high * 10**5) / 100}")
    return as_file(rows)


def as_file(rows):
    return "company,treaty,name,date,value\n" + "".join(f"SHEET,BULK,{row}\n" for row in rows)


@step
def worksheet_step(bench):
    """close a 40-line monthly worksheet of 30 years, against the same books without it"""
    months = iter(MONTHS[355:])

    def load(name, files, *options):
        bench.run("load", write_files(bench.folder / name, files), *options)

    def close(times=1):
        runs = [bench.run("close", next(months), "--company", "SHEET") for _ in range(times)]
        return Measure(*(median(getattr(one, name) for one in runs) for name in ("wall", "cpu", "peak")))

    def result(name, measure):
        added = measure.wall - plain.wall
        return Result(name, measure, target=("adds under 1 s", added < 1), note=f"adds {added:.2f} s")

    load("sheet", {"companies/SHEET.toml": COMPANY})
    close()
    plain = close(3)
    load("sheet", {"treaties/BULK.toml": treaty(), "figures.csv": figures()})
    close()
    yield result("close with a 40-line worksheet of 30 years", close(3))
    load("sheet-correction", {"figures.csv": as_file(["claims_0,1996-01-31,900000"])}, "--amend")
    yield result("the same, after its first month is corrected", close())
