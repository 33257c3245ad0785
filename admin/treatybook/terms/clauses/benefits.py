"""Claims, and the surrenders, dividends and maturities that coinsurance shares. These have no keys."""

from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Figure, Unit
from treatybook.terms.clause import Charge, Clause, Due

CLAIM = Item("claim", "Death claims", Family.benefits, 8)
CLAIM_INTEREST = Item("claim_interest", "Interest on claims", Family.benefits, 9)
CLAIM_EXPENSE = Item("claim_expense", "Claim expenses", Family.benefits, 10)
SURRENDER = Item("surrender", "Surrenders", Family.benefits, 11)
DIVIDEND = Item("dividend", "Dividends", Family.benefits, 12)
MATURITY = Item("maturity", "Maturities", Family.benefits, 13)

DECLINED_CONTEST = "declined_contest"  # a column of claims, and the status of a cession whose reinsurer it names
OWED = ("paid", DECLINED_CONTEST)  # the statuses in which a cession owes its part of the benefit
_PART_PAID = "payable * claim_at_risk / claim_benefit"


def _money(name: str, label: str, formula: str) -> Figure:
    return Figure(name, label, Unit.money, formula, "rule 7", optional=True)


CLAUSE = Clause(
    None,
    order=30,
    figures=(
        # A death benefit that is stated already holds the account.
        _money(
            "with_account",
            "Death benefit with the account",
            "IF(pays_account AND NOT has_stated_benefit, death_benefit + account_at_death, death_benefit)",
        ),
        _money("claim_benefit", "Death benefit", "IF(shares_account OR has_benefit_due, with_account, death_benefit)"),
        _money(
            "claim_at_risk",
            "At risk with the account",
            "IF(pays_account AND shares_account, MAX(at_risk, with_account * ceded / face), at_risk)",
        ),
        _money("paid_in_full", "Payable in full", "IF(has_benefit_due, benefit_due, with_account)"),
        _money("most_payable", "The most that is shared", "IF(has_benefit_due, benefit_due, claim_benefit)"),
        _money("payable", "Amount payable", "IF(has_amount_paid, MIN(amount_paid, most_payable), most_payable)"),
        _money(
            "insured_payable",
            "Amount payable without the account",
            "IF(pays_account AND claim_benefit > 0, payable * death_benefit / claim_benefit, payable)",
        ),
        _money("owed_so_far", "Owed on what has been paid", f"IF(claim_benefit > 0, {_PART_PAID}, 0)"),
        _money(
            "reopened_for",
            "Owed if it is paid in full",
            """IF(has_benefit_claimed AND with_account > 0,
                  benefit_claimed * claim_at_risk / with_account,
                  claim_at_risk)""",
        ),
        Figure(
            "outstanding",
            "Outstanding",
            Unit.money,
            """IF(NOT is_pending, 0,
               IF(claim_status = "paid", MAX(reopened_for - owed_so_far, 0),
               IF(has_benefit_due AND claim_benefit > 0,
                  benefit_due * claim_at_risk / claim_benefit,
                  claim_at_risk)))""",
            "rule 7",
        ),
    ),
    charges=(
        Charge(
            CLAIM,
            Due.death,
            f"""IF(declined_contest, -claim_at_risk,
               IF(claim_status = "paid" AND claim_benefit > 0, -{_PART_PAID}, 0))""",
            clause="rule 7",
        ),
        Charge(
            CLAIM_INTEREST,
            Due.death,
            'IF(claim_status = "paid" AND claim_benefit > 0, -interest_paid * claim_at_risk / claim_benefit, 0)',
            clause="rule 7",
        ),
        Charge(
            CLAIM_EXPENSE,
            Due.death,
            """IF((declined_contest OR claim_status <> "pending") AND expenses_paid <> 0 AND claim_benefit > 0,
                  -expenses_paid * claim_at_risk / claim_benefit,
                  0)""",
            clause="rule 7",
        ),
        Charge(SURRENDER, Due.surrender, "-cash_value * ceded / face", clause="rule 7"),
        Charge(DIVIDEND, Due.dividend, "-dividend_declared * ceded / face", clause="rule 7"),
        Charge(MATURITY, Due.maturity, "-face_at_maturity * ceded / face", clause="rule 7"),
    ),
)
