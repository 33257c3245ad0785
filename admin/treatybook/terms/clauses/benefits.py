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

CLAUSE = Clause(
    None,
    order=30,
    figures=(
        Figure(
            "payable",
            "Amount payable",
            Unit.money,
            "IF(has_amount_paid, MIN(amount_paid, death_benefit), death_benefit)",
            "rule 7",
            optional=True,
        ),
        Figure("outstanding", "Outstanding", Unit.money, 'IF(claim_status = "pending", at_risk, 0)', "rule 7"),
    ),
    charges=(
        Charge(
            CLAIM,
            Due.death,
            'IF(claim_status = "paid" AND death_benefit > 0, -payable * at_risk / death_benefit, 0)',
            clause="rule 7",
        ),
        Charge(
            CLAIM_INTEREST,
            Due.death,
            'IF(claim_status = "paid" AND death_benefit > 0, -interest_paid * at_risk / death_benefit, 0)',
            clause="rule 7",
        ),
        Charge(
            CLAIM_EXPENSE,
            Due.death,
            """IF(claim_status <> "pending" AND expenses_paid <> 0 AND death_benefit > 0,
                  -expenses_paid * at_risk / death_benefit,
                  0)""",
            clause="rule 7",
        ),
        Charge(SURRENDER, Due.surrender, "-cash_value * ceded / face", clause="rule 7"),
        Charge(DIVIDEND, Due.dividend, "-dividend_declared * ceded / face", clause="rule 7"),
        Charge(MATURITY, Due.maturity, "-face_at_maturity * ceded / face", clause="rule 7"),
    ),
)
