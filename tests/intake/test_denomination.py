"""A currency or a scale is honoured or refused, wherever a file states it."""

from functools import partial

import pytest
import xlsxwriter

from tests.intake.outcomes import Outcome, policies
from treatybook.intake.known import Known
from treatybook.intake.records.figure_formats import FIGURES
from treatybook.intake.records.formats import TRANSACTIONS
from treatybook.intake.values.units import in_title


@pytest.fixture
def read(tmp_path):
    return partial(Outcome, tmp_path)


def headed(header, cell="500", title="", **more):
    return policies({header: cell, **more}, without=["face_amount"], title=title)


@pytest.mark.parametrize(
    ("currency", "fitting", "foreign"),
    [
        (
            "USD",
            "$500|US$500|500 USD|usd 500|500 dollars|$500 USD",
            "JPY 500|£500|C$500|500 kr|¥500|$500 CAD|R 500|500€",
        ),
        ("CAD", "$500|C$ 500|500 $|CA$500", "US$500|A$500|500 euros|KES 500|500 yen|500円"),
        ("SEK", "500 kr|kr. 500|SEK500", "$500|500 NOK|Rs. 500|₹500"),
        ("INR", "Rs.500|Rs. 500|₹500", "Fr.500|R500"),
        ("ZAR", "R500|500R|R 500", "R$500|Rs.500"),
        ("JPY", "¥500|￥500|500円", "CNY 500|$500"),
    ],
)
def test_a_cells_currency_must_be_its_companys(read, currency, fitting, foreign):
    cells = fitting.split("|")
    assert read(policies(*({"face_amount": one} for one in cells)), currency=currency)["face_cents"] == [50_000] * len(
        cells
    )
    cells = ["500", *foreign.split("|")]
    refused = read(policies(*({"face_amount": one} for one in cells)), currency=currency)
    assert [(one.value, one.kind) for one in refused.problems] == [(one, "currency") for one in cells[1:]]
    assert refused.rows["sound"].tolist() == [one == "500" for one in cells]


@pytest.mark.parametrize(
    "header", ["Face Amount (JPY)", "Face ¥", "face_amount_jpy", "FaceAmountJPY", "Sum Assured in yen", "Face [¥]"]
)
def test_a_headers_currency_must_be_the_companys(read, header):
    assert read(headed(header), currency="JPY")["face_cents"] == [50_000]
    assert "is not in USD, the currency of ASH" in read(headed(header)).refusal
    assert "is not in USD" in read(headed(header), columns={"face_amount": header}).refusal


def test_of_two_currencies_the_layout_can_ignore_one(read):
    text = policies({"Face (JPY)": "75000", "Face (USD)": "500"}, without=["face_amount"])
    assert "two columns" in read(text).refusal
    assert read(text, ignore=("Face (JPY)",), strict=True)["face_cents"] == [50_000]


@pytest.mark.parametrize(
    "title",
    ["All amounts in yen", "Currency: EUR", "In force (GBP)", "Amounts in £", "Ash Life, in Canadian dollars", "CHF"],
)
def test_a_title_in_another_currency_is_refused(read, title):
    assert "so its amounts are not in USD" in read(policies(title=title)).refusal


def test_a_title_that_only_mentions_a_currency_is_doubtful(read):
    text = policies(title="Policies over £100,000")
    assert read(text)["face_cents"] == [50_000] and "may not be in USD" in read(text).warning
    assert "may not be in USD" in read(text, strict=True).refusal
    assert not read(policies(title="In US dollars, converted from JPY"), strict=True).problems


@pytest.mark.parametrize(
    "title",
    [
        "ALL POLICIES IN FORCE",
        "Policies in all regions",
        "Covered in all",
        "Thousand Oaks branch",
        "Offices in Thousand Oaks",
        "Million Dollar Round Table",
        "Sterling Life",
        "Policies over $1 million",
        "Policies over 2 millions",
        "Retention $250k",
        "Retention of $1,000,000",
        "Rates per $1,000",
        "Rates per thousand",
        "Records: 1000",
        "Batch 000",
        "Total 10 000 000",
        "Male (M) lives",
        "Top 100 policies",
        "Run by R. Smith at 00:00:00.000",
        "Amounts in dollars and cents",
        "Amounts in USD",
        "In force at 2025-12-31",
    ],
)
def test_an_ordinary_title_states_nothing(title):
    assert not [unit for unit in in_title(title) if unit.factors or "USD" not in unit.currencies]


SCALES = {
    1000: "$000s|in thousands|(000)|'000|(000's)|USD '000|$000|in $ thousands|in thousands of dollars|TUSD|kUSD|$k"
    "|x 1,000|in 1000s|(Thousands)|US$000|USD 000s|($ in thousands)|’000",
    10**6: "in millions|$m|USD mn|($ millions)|MUSD|in Mio. USD|$MM",
    10**5: "in lakhs",
    10**7: "(crores)",
}


@pytest.mark.parametrize("scale", SCALES)
def test_a_stated_scale_is_refused_until_the_layout_agrees(read, scale):
    for words in SCALES[scale].split("|"):
        for text in (
            headed(f"Face Amount {words}", "1.5"),
            policies({"face_amount": "1.5"}, title=f"In force {words}"),
        ):
            assert "scale = { face_amount = 1" in read(text).refusal, text
            assert "the layout's scale gives face_amount 100." in read(text, scale={"face_amount": 100}).refusal, text
            assert read(text, scale={"face_amount": scale}, strict=True)["face_cents"] == [150 * scale], text


def test_a_row_of_units_under_the_header_is_about_the_whole_file(read):
    text = policies(dict.fromkeys(("policy_id", "plan", "issue_date", "sex"), "") | {"face_amount": "$000"}, {})
    assert [one.kind for one in read(text).problems] == ["header"]
    assert "scale = { face_amount = 1000 }" in read(text).refusal


def test_a_title_in_thousands_of_euros(read):
    text = policies(title="Bestand in TEUR")
    assert read(text, currency="EUR", scale={"face_amount": 1000})["face_cents"] == [50_000_000]
    assert "not in USD" in read(text, scale={"face_amount": 1000}).refusal


def test_the_layout_speaks_of_each_amount_under_a_title(read):
    row, scale = {"annual_premium": "2", "flat_extra": "5", "other_insurance": "0"}, {"face_amount": 1000}
    text = policies(row, title="Amounts in thousands")
    assert "scale = { annual_premium = 1000 }" in read(text, scale=scale).refusal
    assert read(text, scale={"face_amount": 1}).problems
    assert read(text, scale={"face_amount": 1, "annual_premium": 1}, strict=True)["face_cents"] == [50_000]
    loaded = read(text, scale=scale | {"annual_premium": 1})
    assert (loaded["annual_premium_cents"], loaded["flat_extra_micros"]) == ([200], [5_000_000])
    named = policies(row, title="Face amounts are in thousands")
    assert read(named, scale=scale)["annual_premium_cents"] == [200]
    assert read(named, scale={"annual_premium": 1000}).problems


@pytest.mark.parametrize("header", ["Currency", "Ccy", "CURR", "Currency Code", "Policy Currency", "Währung"])
def test_a_column_of_currencies_is_checked_row_by_row(read, header):
    outcome = read(policies(*({header: one} for one in ("USD", "usd", "$", "", "840", "JPY", "€", "XYZ"))), strict=True)
    assert [(one.row, one.kind) for one in outcome.problems] == [(7, "currency"), (8, "currency"), (9, "currency")]
    assert (header, "", "currency, checked") in outcome.uses


def test_a_layout_names_its_column_of_currencies_and_their_codes(read):
    text, layout = policies({"W": "1"}, {"W": "2"}), {"columns": {"currency": "W"}}
    assert 'codes.currency = { "1" = "USD" }' in read(text, **layout).refusal
    assert [one.row for one in read(text, codes={"currency": {"1": "USD", "2": "EUR"}}, **layout).problems] == [3]


def test_a_column_of_scales_must_agree_in_every_row(read):
    text = policies({"Scale": "thousands"}, {"Scale": "1000"})
    assert "scale = { face_amount = 1000 }" in read(text).refusal
    assert read(text, scale={"face_amount": 1000}, strict=True)["face_cents"] == [50_000_000] * 2
    assert read(policies({"Scale": "1"}, {"Scale": "1000"}), scale={"face_amount": 1000}).problems
    assert "could be a scale" in read(policies({"Units": "1000"}, {"Units": "250"})).warning


def test_a_formula_does_not_hide_a_currency_or_a_scale(read):
    text = policies({"Base (000s)": "400", "Term (000s)": "100"}, without=["face_amount"])
    parts = 'COLUMN("Base (000s)") + COLUMN("Term (000s)")'
    assert "scale = { face_amount = 1000 }" in read(text, derive={"face_amount": parts}).refusal
    assert read(text, derive={"face_amount": parts}, scale={"face_amount": 1000})["face_cents"] == [50_000_000]
    assert read(text, derive={"face_amount": f"({parts}) * 1_000"}, strict=True)["face_cents"] == [50_000_000]
    text = policies({"Base": "£400", "Term": "100"}, without=["face_amount"])
    assert "is not in USD" in read(text, derive={"face_amount": "Base + Term"}).refusal
    text = policies(*({"Ccy": one} for one in ("USD", "EUR", "JPY")))
    assert [one.row for one in read(text, keep='Ccy <> "EUR"').problems] == [4]


def test_a_note_under_the_records_is_read_as_a_title_is(read):
    assert "scale = { face_amount = 1000 }" in read(policies() + "All amounts are in thousands\n").refusal
    assert "not in USD" in read(policies() + "Note: amounts in yen\n").refusal


def test_totals_are_as_the_file_has_them(read):
    rows = [{"face_amount": "1.5", "annual_premium": "1.005"}] * 3
    layout = {"scale": {"face_amount": 1000}, "round": ("annual_premium",)}
    assert read(policies(*rows) + "Total,,,4.5,,,3.015\n", **layout)["annual_premium_cents"] == [101] * 3
    assert "is the total" in read(policies(*rows) + "Total,,,5.5,,,3.015\n", **layout).refusal


def test_each_row_goes_by_its_own_company(read):
    known = Known({"ASH": "USD", "ELM": "EUR"})
    rows = [("ASH", "$500"), ("ELM", "€500"), ("ELM", "$500"), ("ash", "€500")]
    text = policies(*({"company": company, "face_amount": face} for company, face in rows))
    assert [one.row for one in read(text, known=known).problems] == [4, 5]
    assert "not in EUR, the currency of ELM" in read(headed("Face (USD)", company="ELM"), known=known).refusal
    assert not read(headed("Face (USD)", company="ASH"), known=known).problems


def test_a_cell_may_have_its_own_scale(read):
    cells = {"250k": 250_000, "$250K": 250_000, "1.5 million": 1_500_000, "1.5mn USD": 1_500_000, "5 lakhs": 500_000}
    assert read(policies(*({"face_amount": one} for one in cells)))["face_cents"] == [
        one * 100 for one in cells.values()
    ]
    assert "thousands or in millions" in read(policies({"face_amount": "1.5m"})).refusal
    assert read(policies({"face_amount": "1.5m"}), scale={"face_amount": 10**6})["face_cents"] == [150_000_000]
    assert "scale of its own" in read(policies({"face_amount": "250k"}), scale={"face_amount": 100}).refusal


def test_rounding_is_exact_and_half_up(read):
    cells = {"1.005": 101, "2.675": 268, "0.0049999999999999999999999999999999": 0, "1234.5650": 123457, "7": 700}
    text = policies(*({"annual_premium": one} for one in cells))
    assert read(text, round=("annual_premium",))["annual_premium_cents"] == list(cells.values())
    assert "round = [...]" in read(text).refusal
    text, scale = policies({"face_amount": "1.234565"}), {"face_amount": 1000}
    assert read(text, scale=scale, round=("face_amount",))["face_cents"] == [123457]
    assert "more than 2 decimals" in read(text, scale=scale).refusal


def test_a_scale_leaves_percentages_and_rates_alone(read):
    text = "name,date,value\na,2024-01-01,1.5\nb,2024-01-01,5%\n"
    assert read(text, FIGURES, scale={"value": 1000})["value"] == ["1500", "5%"]
    text = "policy_id,type,effective_date,amount\nP1,flat_extra_change,2024-01-01,0.5\n"
    assert "is a rate per 1,000" in read(text, TRANSACTIONS, scale={"amount": 1000}).refusal


def test_a_workbooks_formats_and_name_count_as_its_text_does(tmp_path):
    def read(number_format, sheet="Data", **layout):
        with xlsxwriter.Workbook(path := tmp_path / "policies.xlsx") as book:
            page, shown, percent = book.add_worksheet(sheet), book.add_format(), book.add_format({"num_format": "0%"})
            shown.set_num_format(number_format)
            page.write_row("B1", ["policy_id", "plan", "issue_date", "sex", "face_amount", "Rating", "X"])
            page.write_row("B2", ["P1", "T20", "2020-01-15", "M"])
            page.write("F2", 500.005, shown), page.write("G2", 2, percent), page.write("H2", 1200, shown)
            page.write("J2", "Lapsed")
        return Outcome(tmp_path, path, round=("face_amount",), **layout)

    loaded = read('"$"#,##0.00')
    assert loaded["face_cents"] + loaded["table_rating"] == [50_001, 4]
    assert '"X" that was not used, and could be an amount' in loaded.warning and "column J" in loaded.warning
    assert "is not in USD" in read("[$€-407] #,##0.00").refusal
    assert "scale = { face_amount = 1000 }" in read("General", "In force (000s)").refusal


def test_a_title_without_quotes_keeps_its_figures_whole(read):
    assert "face_amount = 1000" in read("Face amounts in units of $1,000\n" + policies()).refusal
    two = policies({"face_amount": "1000000"}, {"face_amount": "50000"})
    assert read("Total face amount: 1,050,000\n" + two, strict=True)["face_cents"] == [1_000_000_00, 50_000_00]
    assert '"1,050,001" is the total' in read("Total face amount: 1,050,001\n" + two).refusal


@pytest.mark.parametrize(
    "title", ["Face amounts in multiples of 1,000", "Face amount per $1,000", "Premiums in thousands"]
)
def test_a_title_that_may_not_scale_the_face_is_only_doubted(read, title):
    doubted = read(policies(title=title))
    assert doubted["face_cents"] == [500_00] and title in doubted.warning
    if "Premiums" in title:
        assert doubted.warning.index("ignore_titles") < doubted.warning.index("face_amount = 1000")


def test_the_currency_of_premiums_is_only_doubted_where_none_is_read(read):
    assert "Premium Currency" in read(policies({"Premium Currency": "EUR"})).warning
    assert "is not USD" in read(policies({"Premium Currency": "EUR", "annual_premium": "10"})).refusal
