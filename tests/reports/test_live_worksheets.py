"""The workbook's live formulas, worked out afresh by LibreOffice."""

import json
import random
import re
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from html import unescape
from itertools import accumulate
from types import SimpleNamespace

import pytest

from tests.formulas.random_formulas import plainly, random_number, random_row
from tests.reports.papers import sheets
from tests.reports.recalculation import SPOILT, recalculated, sheet_xml, spoilt
from tests.reports.worksheet_book import account_book
from tests.seeds import SEEDS
from tests.support import run

HEAD = '[treaty]\ncode = "BULK"\ncompany = "OAK"\nbasis = "account"\n[[reinsurers]]\ncode = "RE"\n'
NESTED = "x"
for _ in range(40):
    NESTED = f"BAND(n, 0, 1, {NESTED}, 5, 1, 6, 2)"

# With x = 2.01, n = 3, zero = 0 and big = 123,456,789.12, in the first quarter of 2024.
HARD = [
    ("x / 2", "1.01"),
    ("-x / 2", "-1.01"),
    ("(big - 123_456_787.11) * 50%", "1.01"),
    ("(123_456_787.11 - big) / 2", "-1.01"),
    ("x / 2 - 0.000_000_000_1", "1.00"),
    ("x * 1.5 / n", "1.01"),
    ("ROUND((big - 123_456_789.07) * 10, 0) + ROUND(-25, -1)", "-29.00"),
    ("-n ^ 2", "-9.00"),
    ("(-n) ^ 2 + 2 ^ -1 - -1", "10.50"),
    ("zero ^ zero + (-2) ^ ((big - 123_456_788.82) * 10)", "-7.00"),
    ("10 - (n - 1) - 12 / (n * 2) * -1", "10.00"),
    ("FLOOR(-x)", "-3.00"),
    (
        "EDATE(DATE(2020, 1, 31), 1) - DATE(2020, 1, 1) + YEAR(DATE(2020, 12, 31) + 1) / MONTH(DATE(2020, 4, 1))",
        "564.25",
    ),
    ("FLOOR((big - 123_456_789.02) * 10) + FLOOR((big - 123_456_789.05) * 100)", "8.00"),
    ("ABS(-x) + MIN(x, n, 4) + MAX(x, n)", "7.02"),
    ("BAND(big - 123_456_789.05, 1, 0.07, 2, 0.08, 1 / zero)", "2.00"),
    ("BAND(n, 1, 4, 2, x, 3)", "3.00"),
    ("IF(big - 123_456_789 = 0.12, 1, 0) + IF(0.1 + 0.2 <> 0.3, 2, 0) + IF(x <= x AND n >= 3, 4, 0)", "5.00"),
    ("IF(n IN (1, 0.3 / 0.1), 1, 0) + IF(n NOT IN (1, 2), 2, 0) + IF(n < x OR n > 9, 4, 0)", "3.00"),
    ("IF(zero <> 0 AND 1 / zero > 1, 1, 2) + IF(zero = 0 OR unreported > 1, 10, 20)", "12.00"),
    ("IF(AND(TRUE), 1, 0) + IF(OR(FALSE, NOT is_last), 2, 0) + IF(is_last = FALSE, 4, 0)", "7.00"),
    ('IF("a" = "A", 1, 0) + IF(IF(n > 0, "wl", "T") IN ("WL", ""), 2, 0) + IF("a" <> "A", 4, 0)', "4.00"),
    ('IF("=SORT(""é"")" = IF(n > 0, "=SORT(""é"")", ""), 1, 0) + IF("a*" = "ab", 2, 0)', "1.00"),
    ("period_end - period_start + (DATE(1900, 3, 1) - DATE(1900, 2, 1))", "118.00"),
    (
        "MAX(period_start + 31, DATE(2024, 1, 5)) - DATE(2024, 1, 1) + BAND(period_end, 0, DATE(2024, 3, 31), 100)",
        "131.00",
    ),
    ("days + months + period_number + (period_start - PREVIOUS(period_end))", "96.00"),
    ("+".join(["x"] * 2000), "4020.00"),
    (f"MAX({', '.join(map(str, range(400)))}, n)", "399.00"),
    (f"BAND(n * 50, 0, {', '.join(f'{at}, {at * 2}' for at in range(1, 200))})", "300.00"),
    (NESTED, "2.01"),
]
BEYOND_FLOATS = ("x + 10 ^ 20 - 10 ^ 20", "2.01")


def treaty_of(formulas, figures, timing):
    lines = "".join(f"[[worksheets.lines]]\n{line}\n" for line in formulas)
    declared = "".join(f'{name} = "balance"\n' for name in figures)
    return f'{HEAD}[figures]\n{declared}[[worksheets]]\nname = "Sheet"\n{timing}\n{lines}'


def line(name, formula, unit="money"):
    return f'name = "{name}"\nformula = {json.dumps(formula)}\nunit = "{unit}"'


def exported(db, period, folder):
    run("close", period, "--db", db)
    run("export", period, "--format", "xlsx", "--out", folder / "out", "--db", db)
    return folder / "out/OAK/BULK-RE.xlsx"


def by_label(path, sheet):
    """The cells of the periods, without the columns of text. A line that is posted comes again as a part."""
    rows = {}
    for row in sheets(path)[sheet]:
        rows[row[0] if row[0] not in rows else f"Part: {row[0]}"] = row[4:]
    return rows


@pytest.fixture(scope="module")
def workbooks(worksheet_papers, tmp_path_factory):
    folder, given = tmp_path_factory.mktemp("live"), {"x": "2.01", "n": 3, "zero": 0, "big": "123456789.12"}
    lines = [line(f"l{place}", formula) for place, (formula, _) in enumerate([*HARD, BEYOND_FLOATS])]
    treaty = treaty_of(lines, [*given, "unreported"], 'period = "quarter"')
    db = account_book(folder, treaty, [(name, "2024-03-31", value) for name, value in given.items()])
    hard, chain = exported(db, "2024Q1", folder), worksheet_papers / "2025Q1/OAK/BULK-NORTH.xlsx"

    def claims_of_140_000(xml):
        return xml.replace("<v>131000</v>", "<v>140000</v>")

    copies = {
        "hard": spoilt(hard, folder / "hard.xlsx"),
        "chain": spoilt(chain, folder / "chain.xlsx"),
        "changed": spoilt(chain, folder / "changed.xlsx", claims_of_140_000),
    }
    assert by_label(copies["hard"], "1 Sheet")["L0"] == ["", SPOILT]
    worked = dict(zip(copies, recalculated(folder, *copies.values()), strict=True))
    return SimpleNamespace(saved_hard=hard, saved_chain=chain, **worked)


@pytest.mark.slow
def test_every_function_and_operator_gives_our_cents(workbooks):
    expected = [float(value) for _, value in [*HARD, BEYOND_FLOATS]]
    for path in (workbooks.saved_hard, workbooks.hard):
        rows = by_label(path, "1 Sheet")
        assert [rows[f"L{place}"][1] for place in range(len(expected))] == expected


def test_only_what_floats_cannot_work_out_is_a_plain_value_and_the_sheet_says_so(workbooks):
    rows = by_label(spoilt(workbooks.saved_hard, workbooks.hard.with_name("again.xlsx")), "1 Sheet")
    assert [rows[f"L{place}"][1] for place in range(len(HARD) + 1)] == [*[SPOILT] * len(HARD), 2.01]
    assert any(label.startswith("Orange cells (1 on this sheet)") for label in rows)


def test_formulas_keep_within_excels_limits_and_its_own_rules(workbooks):
    """LibreOffice allows more than Excel does, and has a 0^0."""
    formulas = [unescape(text) for text in re.findall("<f>([^<]*)</f>", sheet_xml(workbooks.saved_hard))]
    assert max(map(len, formulas)) <= 8192
    assert max(max(accumulate((c == "(") - (c == ")") for c in text)) for text in formulas) <= 64
    assert max(call.count(",") for text in formulas for call in re.findall(r"\([^()]*\)", text)) < 255
    assert any(re.search(r"IF\((\w+)=0,1,\1\^\1\)", text) for text in formulas)
    assert not any("SORT" in text for text in formulas)


def test_the_chain_and_this_reinsurers_part_are_live(workbooks):
    for path in (workbooks.saved_chain, workbooks.chain):
        rows = by_label(path, "1 Refund  A B")
        assert rows["Line"] == ["Brought forward", "2024Q1", "2024Q2", "2024Q3", "2024Q4", "2025Q1"]
        assert rows["Loss carried"] == [12_000, 53_240, 0, 0, 0, 0]
        assert rows["Experience refund"] == ["", 0, 42_847.60, 40_000.50, 45_000, 6_000]
        assert rows["Part: Experience refund"] == ["", 0, -21_423.80, -20_000.25, -22_500, -4_500]
        assert rows["Total"] == ["", 500, -20_423.80, -19_500.24, -22_050, -3_900] == rows["As stated"]
        assert rows["Difference"] == ["", 0, 0, 0, 0, 0]
        assert rows["=1+1 <b>Growth</b>"] == ["", *[0.02] * 5]


def test_a_changed_input_reworks_the_later_periods(workbooks):
    """A loss of 12,240 + 50,000 grows to 63,484.80, and half of 140,000 less that is 38,257.60."""
    rows = by_label(workbooks.changed, "1 Refund  A B")
    assert rows["Loss carried"][:3] == [12_000, 62_240, 0]
    assert rows["Experience refund"][2] == 38_257.60
    assert rows["Difference"] == ["", 0, 2_295, 0, 0, 0]


def random_book(seed, folder):
    """Every period is delayed, so that a line without a value is left empty. Text and tests come from numbers."""
    draw, plans = random.Random(seed), ["WL", "T20", ""]
    rows = [
        random_row(draw) | {"tiny": Fraction(draw.choice([0, 1, -3]), draw.choice([1, 7, 10**9]))} for _ in range(6)
    ]
    made = [random_number(draw, draw.choice([1, 2, 3, 4])) for _ in range(280)]
    made = [one for one in made if len(one.text) < 3000]
    lines = [line("long", "thirds / 6 + off / 10 ^ 24", "number"), line("tiny", "over / under", "number")]
    for place, one in enumerate(made):
        text = one.text.replace("is_joint", "(joint = 1)").replace("plan", 'BAND(plan, "WL", 1, "T20", 2, "")')
        lines.append(line(f"l{place}", text))
    figures = []
    for month, row in enumerate(rows, 2):
        sixths = round(row["long"] * 6)
        values = {name: row[name] for name in ("cents", "count", "rate", "gone") if row[name] is not None}
        values |= {"thirds": sixths, "off": (row["long"] - Fraction(sixths, 6)) * 10**24, "joint": row["is_joint"]}
        values |= {"over": row["tiny"].numerator, "under": row["tiny"].denominator, "plan": plans.index(row["plan"])}
        day = date(2024, month, 1) - timedelta(1)
        figures += [(name, day, Decimal(one.numerator) / one.denominator) for name, one in values.items()]
    names = {"gone", *(name for name, _, _ in figures)}
    db = account_book(folder, treaty_of(lines, sorted(names), 'period = "month"\ndelay_months = 120'), figures)
    return exported(db, "2024Q2", folder), [[plainly(one, row) for row in rows] for one in made]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[:5])
def test_random_formulas_give_our_cents(seed, tmp_path):
    path, values = random_book(seed, tmp_path)
    copy = spoilt(path, tmp_path / "random.xlsx")
    saved, worked = (by_label(one, "1 Sheet") for one in (copy, *recalculated(tmp_path, copy)))
    live = []
    for place, exact in enumerate(values):
        for column, value in enumerate(exact, 1):
            if value is not None and abs(value) < 10**12:
                cents = int(abs(value) * 100 + Fraction(1, 2)) * (1 if value > 0 else -1)
                assert worked[f"L{place}"][column] == cents / 100, (place, column)
                live.append(saved[f"L{place}"][column] == SPOILT)
    # These formulas are made to defeat floats, with terms such as 10^19 and 10^-24.
    assert len(live) > 1000 and sum(live) > 0.97 * len(live), (sum(live), len(live))
