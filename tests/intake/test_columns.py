"""Every column is read, ignored by the layout, or named."""

from functools import partial
from random import Random

import pytest

from tests.formulas.random_formulas import ROUNDS
from tests.intake.outcomes import Outcome, policies
from treatybook.intake.arrays import cells_of
from treatybook.intake.columns.cells import ColumnReader
from treatybook.intake.columns.unused import could_hold
from treatybook.intake.records.figure_formats import FIGURES
from treatybook.intake.records.formats import CLAIMS, POLICIES
from treatybook.intake.records.listings import BORDEREAU
from treatybook.intake.records.settlement_formats import PAYMENTS
from treatybook.intake.sheets import letter
from treatybook.intake.values.amounts import dressed, read_amount
from treatybook.intake.values.conventions import Conventions, Unreadable
from treatybook.intake.values.units import in_header, in_title
from treatybook.terms.layout import FileLayout

BEARING = """Policy Status, STAT_CD, PolStat, In Force, Termination Date, Lapse Dt, Term Date, Date of Death,
    Smoker, SMKR, Tobacco Use, Nicotine, Raucher, Mortality %, EM, Loading, Impaired, Rated, Extra Premium, Perm Flat,
    Temp Extra Yrs, Premium, Modal Prem, Prem1, Cash Value, NAR, Retn, Death Benefit, Loan Balance,
    Versicherungssumme, Montant, Cov, Rider No, Phase, Customer No, Member ID, SSN, Joint Life, Original Policy,
    Original Currency, Units, UW Category, Dr/Cr, Reserve (000s), Local JPY"""
HARMLESS = """Agent, Agent Status, Marital Status, Branch, State, Postcode, Address 1, Phone No, Email, Notes,
    Occupation, Extract Date, Load Date, Premium Mode, Paid To Date, Beneficiary, Channel, Region, Row,
    Country, First Name"""


def listed(text):
    return [one.strip() for one in text.split(",")]


@pytest.fixture
def read(tmp_path):
    return partial(Outcome, tmp_path)


def test_which_headers_could_bear_on_money():
    assert [header for header in listed(BEARING) if not could_hold(header)] == []
    assert [header for header in listed(HARMLESS) if could_hold(header)] == []


@pytest.mark.parametrize(
    ("header", "cell", "remedy"),
    [
        ("Smoker", "Y", "risk_class = 'Smoker'"),
        ("Mortality", "150", 'table_rating = "Mortality"'),
        ("Policy Status", "Lapsed", "--snapshot"),
        ("F17", "Lapsed", 'status = "F17"'),
        ("F18", "1200.50", "annual_premium"),
        ("", "4", "Give it a header"),
    ],
)
def test_a_column_that_could_bear_on_money_is_doubtful(read, header, cell, remedy):
    text, name = policies({header: cell, "Agent": "Ann", "Loan": ""}), header or "column G"
    loaded = read(text)
    assert loaded["face_cents"] == [50_000] and len(loaded.warnings) == 1
    assert remedy in loaded.warning and f'ignore = ["{name}"]' in loaded.warning
    assert [use.header for use in loaded.uses if use.is_unused] == [name, "Agent", "Loan"]
    assert [one.kind for one in read(text, strict=True).problems] == ["doubt"]
    ignoring = read(text, strict=True, ignore=(name,))
    assert not ignoring.problems and (name, "", "ignored by the layout") in ignoring.uses


def test_the_remedy_for_a_smoker_flag_works(read):
    text = policies({"Risk Class": "STD", "Smoker": "Y"})
    formula = read(text).warning.split("risk_class = '")[1].split("'")[0]
    assert read(text, strict=True, derive={"risk_class": formula})["risk_class"] == ["STDY"]


def test_more_of_the_usual_headers(read):
    row = {"Insured Number": "L1", "Substd Table": "4", "Flat Extra Amt": "5.00", "PolNbr": "7", "ISS_DT": "2020-01-15"}
    text = policies(row, without=["issue_date"]).replace('"policy_id"', '"Agent"')
    loaded = read(text, strict=True)
    assert [loaded[name][0] for name in ("life_id", "table_rating", "flat_extra_micros", "policy_id")] == [
        *("L1", 4, 5_000_000, "7")
    ]
    text = "Claim No,Policy No,Date of Death,Status,Status Date,Claim Amount,Interest Amount\n"
    loaded = read(text + "C1,P1,2024-02-01,Paid,2024-03-01,250000,1000\n", CLAIMS, strict=True)
    assert loaded["amount_paid_cents"] + loaded["interest_cents"] == [25_000_000, 100_000]


def test_a_further_header_displaces_nothing_and_is_not_guessed_at(read):
    loaded = read(policies({"Substd Table": "4", "Rating": "2", "Insured DOB": "?", "Issue Amount": "9"}))
    assert loaded["table_rating"] + loaded["face_cents"] == [2, 50_000]
    rivals = read(policies({"Substd Table": "4", "Rating Code": "2"}))
    assert rivals["table_rating"] == [0] and len(rivals.warnings) == 2


def test_a_bordereau_has_no_doubtful_columns_and_our_escaped_cells_read_back(read):
    loaded = read("policy_id,reinsurer,net,Status\n'=1,'+RE,5,Lapsed\n", BORDEREAU, strict=True)
    assert loaded["policy_id"] + loaded["reinsurer"] == ["=1", "+RE"]


WHOLE = {
    "policy_id": ("P1", "P2"),
    "life_id": ("L1", "L2"),
    "plan": ("T20", "WL"),
    "issue_date": ("2020-01-15", "2021-02-20"),
    "face_amount": ("500000", "300000.50"),
    "sex": ("M", "F"),
    "birth_date": ("1970-05-20", "1980-07-25"),
    "risk_class": ("STD", "PREF"),
    "annual_premium": ("1200", "800"),
    "table_rating": ("0", "4"),
    "flat_extra": ("5", "0"),
}


def text_of(columns):
    return "".join(
        ",".join(cells) + "\n" for cells in zip(*((header, *cells) for header, cells, _ in columns), strict=True)
    )


def test_a_column_added_renamed_moved_or_cut_is_accounted_for(read):
    clean = read(text_of([(name, cells, name) for name, cells in WHOLE.items()]))
    stored = {field.name: field.column for field in POLICIES}
    headers, loads = ["", "", "X1", "Feld 9", *listed(BEARING), *listed(HARMLESS)], 0
    for seed in range(50 * ROUNDS):
        random, columns = Random(seed), [(name, cells, name) for name, cells in WHOLE.items()]
        for header in random.sample(headers, random.randint(1, 3)):
            at, change = random.randrange(len(columns)), random.choice(["add", "rename", "move", "cut"])
            if change == "add":
                columns.insert(random.randint(0, len(columns)), (header, ("x", "y"), None))
            elif change == "rename":
                columns[at] = (header, *columns[at][1:])
            elif change == "move":
                columns.insert(random.randrange(len(columns)), columns.pop(at))
            else:
                del columns[at]
        names = [header or f"column {letter(at)}" for at, (header, _, _) in enumerate(columns)]
        ignore = tuple(name for name in names if name not in WHOLE and random.random() < 0.3)
        outcome = read(text_of(columns), ignore=ignore)
        if outcome.problems:
            assert not {"policy_id", "plan", "issue_date", "face_amount", "sex"} <= set(names), (seed, outcome.refusal)
            continue
        loads += 1
        uses = [use for use in outcome.uses if use.header]
        assert [use.header for use in uses] == names, seed
        for use, (header, _, name) in zip(uses, columns, strict=True):
            if header in WHOLE:
                assert use.field == name and outcome[stored[name]] == clean[stored[name]], seed
            else:
                assert use.how == ("ignored by the layout" if use.header in ignore else "not used"), seed
                is_doubtful = use.header not in ignore and (not header or header in listed(BEARING))
                assert not is_doubtful or f'ignore = ["{use.header}"]' in outcome.warning, seed
    assert loads > 15 * ROUNDS


PIECES = [
    *"0123456789" * 3,
    *"-+()., '%$£¥€{}AJKMRkm/:eE_#\x00\n٣²５İß円–",
    *(
        "CR",
        "DB",
        "USD",
        "US$",
        "000",
        "'000",
        "in ",
        " of ",
        "thousands",
        "TEUR",
        "lakh",
        "Table ",
        "Jan",
        "9999",
        "T",
    ),
    *("1" * 40, "e99", "e-99", "\x001e+308", "2020", "-00.00.00", "per ", "all ", "kr", "nan", "inf"),
]


def test_any_text_is_a_value_or_a_refusal():
    by_name = {field.name: field for field in (*POLICIES, *PAYMENTS, *FIGURES)}
    fields = [by_name[name] for name in ("amount", "value", "issue_age", "table_rating", "birth_date", "flat_extra")]
    names = [field.name for field in fields]
    layouts = [FileLayout(), FileLayout(scale=dict.fromkeys(names, 1000), round=names, implied_decimals={"amount": 2})]
    conventions = [
        Conventions(),
        Conventions("dmy", ",", 1935, overpunch=True, ratings="multiple", date_forms=("cyyddd",)),
    ]
    random = Random(0)
    for _ in range(ROUNDS):
        texts = ["".join(random.choices(PIECES, k=random.randint(1, 7))) for _ in range(500)]
        # Only a workbook's number starts with that character, and no other text has it.
        texts = [text[0] + text[1:].replace("\0", "") for text in texts]
        for field in fields:
            for layout, convention in zip(layouts, conventions, strict=True):
                read = ColumnReader(field, convention, layout).read(cells_of(texts))
                assert all(fault.message and fault.remedy for _, fault in read.faults)
        for text in texts:
            assert all(unit.currencies or unit.factors for unit in (*in_header(text)[1], *in_title(text))), text
            assert could_hold(text) == could_hold(f" {text} "), text


def test_an_amount_however_dressed_is_read_exactly_or_refused():
    random = Random(1)
    for _ in range(600 * ROUNDS):
        cents = random.choice([1, -1]) * random.randrange(1, 10 ** random.randint(1, 12))
        whole, part = divmod(abs(cents), 100)
        text = random.choice([f"{whole}.{part:02}", f"{whole:,}.{part:02}", f"{whole:012}.{part:02}"])
        currency, form = random.choice(
            [("", "{}"), ("$", "${}"), ("KES", "{} KES"), ("yen", "{} yen"), ("C$", "C$ {}")]
        )
        signs = ["-{}", "{}-", "({})", "{} CR", "CR {}"] if cents < 0 else ["{}", "+{}", "{}+", "{} DR"]
        text = random.choice(signs).format(form.format(text))
        assert read_amount(text, Conventions(), is_money=True) * 100 == cents and dressed(text).currency == currency
        punched = f"{abs(cents) // 10:012}" + ("}JKLMNOPQR" if cents < 0 else "{ABCDEFGHI")[abs(cents) % 10]
        assert read_amount(punched, Conventions(), implied=2) * 100 == cents
        with pytest.raises(Unreadable):
            read_amount(f"{text} {text}", Conventions(), is_money=True)
