"""Formulas are parsed only when they are first needed, so every one that is declared is checked here."""

import re
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

from treatybook import rules
from treatybook.formulas.figures import Calculation
from treatybook.rules.pricing.figures import CESSION_FIGURES
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.clause import Due, KeyFigure
from treatybook.terms.treaty import Treaty


def calculations():
    modules = [import_module(one.name) for one in walk_packages(rules.__path__, "treatybook.rules.")]
    found = {value for module in modules for value in vars(module).values() if isinstance(value, Calculation)}
    return found | {clause.calculation for clause in CLAUSES if not clause.is_on_cessions}


def test_every_declared_formula_is_sound():
    assert CESSION_FIGURES in calculations()
    for calculation in calculations():
        calculation.check()


def test_a_charge_reads_only_what_is_known_when_it_falls_due():
    of_deaths = {"claim_status", "has_amount_paid", "amount_paid", "interest_paid", "expenses_paid"}
    of_deaths |= {"has_benefit_due", "benefit_due", "declined_contest", "shares_account"}
    known = {Due.death: of_deaths, Due.surrender: {"cash_value"}, Due.dividend: {"dividend_declared"}}
    known |= {Due.maturity: {"face_at_maturity"}, Due.disability: {"waived"}}

    def given(name):
        figure = CESSION_FIGURES.figures[name]
        if figure.formula:
            return set().union(*map(given, CESSION_FIGURES.formula(name).names))
        return set() if figure.read else {name}

    for charge in (charge for clause in CLAUSES if clause.is_on_cessions for charge in clause.charges):
        assert given(charge.item.name) <= known.get(charge.due, set()), charge


def test_every_rule_that_a_figure_cites_is_in_the_manual():
    numbered = re.findall(r"^## (\d+)\.", (Path(__file__).parents[2] / "docs/rules.md").read_text("utf-8"), re.M)
    cited = {figure.clause for calculation in calculations() for figure in calculation}
    assert {clause for clause in cited if clause.startswith("rule ")} <= {f"rule {number}" for number in numbered}


def test_every_key_that_a_formula_reads_is_a_key_of_its_section():
    for clause in CLAUSES:
        for figure in (one for one in clause.figures if isinstance(one, KeyFigure)):
            annotation = Treaty.model_fields[clause.section].annotation
            section = getattr(annotation, "__args__", [annotation])[0]
            assert figure.key in section.model_fields, figure
