"""Working a printed formula out again, as a reader with a calculator would."""

import ast
import math
import operator
import re
from datetime import date
from fractions import Fraction

from tests.model.arithmetic import add_months
from treatybook import open_books
from treatybook.books.explain.figures import Step

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS = {
    "min": min,
    "max": max,
    "abs": abs,
    "floor": math.floor,
    "round": lambda value, places: to_the_cent(value * 10 ** (places - 2)) / 10 ** (places - 2),
    "band": lambda x, first, *rest: [first, *(v for start, v in zip(rest[::2], rest[1::2], strict=True) if x >= start)][
        -1
    ],
    "date": lambda *parts: Fraction(date(*map(int, parts)).toordinal()),
    "month": lambda day: date.fromordinal(int(day)).month,
    "year": lambda day: date.fromordinal(int(day)).year,
    "edate": lambda day, months: Fraction(add_months(date.fromordinal(int(day)), int(months)).toordinal()),
}
_INTEREST = "restatement_interest"
# "Interest 36.60 = 3,660.00 × 4% × 3 / 12 (opening reserve × the yearly rate × months / 12)."
_IN_A_NOTE = re.compile(r" (-?[\d,.…]+%?) = ((?:min|max|[^A-Za-z])+?) \((?=[-−(]*[a-z])(?![-−(]*m(?:in|ax)\([-−(]*\d)")


def value_of(formula):
    text = re.sub(r"(?<=\d),(?=\d)|…", "", formula).replace("−", "-").replace("×", "*").replace("^", "**")
    text = re.sub(r"\d{4}-\d\d-\d\d", lambda day: str(date.fromisoformat(day[0]).toordinal()), text)
    text = re.sub(r"([\d.]+)%", r"(\1 / 100)", text)
    text = re.sub(r"\b(if|and|or|not)\(", r"\1_(", text).replace(" = ", " == ").replace("<>", "!=")

    def work(node):
        match node:
            case ast.Constant(value=str()):
                return node.value
            case ast.Constant():
                return Fraction(text[node.col_offset : node.end_col_offset])
            case ast.UnaryOp(op=ast.USub()):
                return -work(node.operand)
            case ast.BinOp():
                return _OPERATORS[type(node.op)](work(node.left), work(node.right))
            case ast.Name(id="TRUE" | "FALSE" | "yes" | "no"):
                return node.id in ("TRUE", "yes")
            case ast.UnaryOp(op=ast.Not()):
                return not work(node.operand)
            case ast.Compare(ops=[ast.In()]):
                return work(node.left) in map(work, getattr(node.comparators[0], "elts", node.comparators))
            case ast.Compare():
                return _OPERATORS[type(node.ops[0])](work(node.left), work(node.comparators[0]))
            case ast.BoolOp():
                return (all if isinstance(node.op, ast.And) else any)(map(work, node.values))
            case ast.Call(func=ast.Name(id="if_")):
                return work(node.args[1 if work(node.args[0]) else 2])
            case ast.Call(func=ast.Name(id="and_" | "or_" | "not_" as test)):
                return (all if test == "and_" else any)(map(work, node.args)) != (test == "not_")
            case ast.Call():
                return _FUNCTIONS[node.func.id](*map(work, node.args))
        raise AssertionError(f"not arithmetic: {formula}")

    return work(ast.parse(text, mode="eval").body)


def to_the_cent(value):
    return Fraction(int(abs(value) * 100 + Fraction(1, 2)), 100) * (1 if value > 0 else -1)


def check_steps(steps):
    for step in (step for step in steps if step.formula):
        worked, shown = value_of(step.formula), value_of(step.value)
        if re.fullmatch(r"-?[\d,]+\.\d\d", step.value) and to_the_cent(worked) == shown:
            continue
        assert worked == shown or (
            "…" in step.formula + step.value and abs(worked - shown) < 1e-9 * max(abs(shown), 1)
        ), step


def check_explanation(explained):
    for steps in (explained.retention, explained.outstanding, *(split.steps for split in explained.splits)):
        check_steps(steps)
    for split in explained.splits:
        assert sum(one.amount for one in split.holdings) == split.face_amount
    for line in explained.lines:
        for steps, amount in ((line.steps, line.owed), *((one.steps, one.amount) for one in line.billed if one.steps)):
            check_steps(steps)
            assert value_of(steps[-1].value) == amount, line
            assert steps[-1].formula or not amount, line
        assert value_of(line.true_up) == line.amount, line
        assert any(step.source for step in line.steps) or not line.owed, line
        assert bool(line.causes) == (line.reason in ("late", "correction", "reversal")), line


def check_every_line(db, ledger):
    """Every line on a policy in the exported `ledger` is explained, and nothing else is. Gives the explanations."""
    books, key = open_books(db), ("quarter", "treaty", "reinsurer", "item", "effective_date", "amount")
    posted = {}
    for row in (row for row in ledger if row["policy_id"]):
        serial = row["certificate"][-7:] or row["policy_id"]
        posted.setdefault((row["company"], serial, row["coverage_id"]), []).append(row)
    found = {}
    for (company, _, coverage), rows in posted.items():
        explained = books.explain(rows[-1]["policy_id"], company, coverage=coverage or None)
        found[company, rows[-1]["policy_id"], *[coverage] * bool(coverage)] = explained
        told = [tuple(str(getattr(line, name)) for name in key) for line in explained.lines]
        assert sorted(told) == sorted(tuple(row[name] for name in key) for row in rows)
        check_explanation(explained)
    assert found
    return found


def check_worksheets(account):
    """Each input and line, and that the parts of the final periods are what the ledger has come to."""
    for sheet in account.worksheets:
        for period in sheet.periods:
            check_steps([*period.inputs, *period.parts])
            check_steps(Step(line.name, line.value, formula=line.working) for line in period.lines if line.value)
            assert not any("other lines" in step.rule for step in period.inputs), period
            assert all(restated.causes for restated in period.restatements), period
            posted = [line for line in account.lines if (line.worksheet, line.period) == (sheet.name, period.period)]
            parts = sum(value_of(step.value) for step in period.parts) * (period.status == "final")
            assert parts * (not account.outside) == sum(line.amount for line in posted if line.item != _INTEREST), (
                period
            )


def check_every_account(db, quarter=None):
    """Each profit statement and worksheet, and each formula in the note of any other line. Gives the items worked."""
    books, worked = open_books(db), set()
    for company, treaty in books.treaties()[["company", "treaty"]].drop_duplicates().itertuples(index=False):
        for account in books.explain_treaty(treaty, company, quarter=quarter):
            check_worksheets(account)
            for period in account.periods:
                check_steps(period.steps)
            worked |= {line.item for line in account.lines if line.worksheet}
            for line in (line for line in account.lines if not line.worksheet or line.item == _INTEREST):
                found = [Step("", value, formula=formula) for value, formula in _IN_A_NOTE.findall(line.note)]
                assert len(found) == line.note.count(" = "), line
                check_steps(found)
                worked |= {line.item} if found else set()
    return worked


def ledger_of(db, quarters):
    frames = (open_books(db).ledger(quarter) for quarter in quarters)
    rows = [{name: str(cell) for name, cell in row.items()} for frame in frames for row in frame.to_dict("records")]
    return [row | {"quarter": row["month"] or row["quarter"]} for row in rows]
