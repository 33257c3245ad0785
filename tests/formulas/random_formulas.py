"""Random formulas, each with its own plain evaluation in Fractions. Nothing here uses the product.

TREATYBOOK_FUZZ=200 runs 200 times as many as usual.
"""

import math
import operator
import os
from collections import namedtuple
from fractions import Fraction

ROUNDS = int(os.environ.get("TREATYBOOK_FUZZ", "4" if os.environ.get("TREATYBOOK_TEST_ALL") == "1" else "1"))
NUMBERS = ("cents", "count", "rate", "long", "tiny")
Made = namedtuple("Made", "text value")


class NoValueError(Exception):
    pass


def random_row(draw):
    """Round amounts and shared factors make exact halves and ties common, as they are in real books."""
    return {
        "cents": Fraction(draw.choice([0, 1, 5, 250, 12_345, 25_000_000, 10**15, -5, draw.randrange(10**12)]), 100),
        "count": Fraction(draw.choice([0, 1, 1, 2, 3, 4, 12, -1, -2])),
        "rate": Fraction(draw.choice([0, 5, 125, 2725, 1000, 100, draw.randrange(10**5)]), 1000),
        "long": draw.choice([0, 1, Fraction(1, 2), Fraction(1, 3)]) + Fraction(draw.choice([0, 0, 1, -1]), 10**24),
        "tiny": Fraction(draw.choice([0, 1, -3]), draw.choice([1, 7, 10**200, 10**400])) * draw.choice([1, 1, 10**250]),
        "plan": draw.choice(["WL", "T20", ""]),
        "is_joint": draw.random() < 0.5,
        "gone": draw.choice([None, Fraction(2), Fraction(5, 2)]),
    }


def _read(name):
    def value(row):
        if row[name] is None:
            raise NoValueError
        return row[name]

    return Made(name, value)


def _rounded(value, places):
    scaled = abs(value) * Fraction(10) ** places
    return math.floor(scaled + Fraction(1, 2)) / Fraction(10) ** places * (1 if value > 0 else -1)


def _power(base, exponent):
    if exponent.denominator != 1:
        raise NoValueError
    return base ** int(exponent)


def _band(row, number, parts):
    value, taken = number.value(row), parts[0]
    for start, then in zip(parts[1::2], parts[2::2], strict=True):
        taken = then if value >= start.value(row) else taken
    return taken.value(row)


def random_number(draw, depth):
    if depth == 0 or draw.random() < 0.1:
        if draw.random() < 0.7:
            return _read(draw.choice([*NUMBERS * 4, "gone"]))
        text = draw.choice(["0", "1", "2", "3", "0.5", "0.005", "1_000", "12.5%", "0.1", "10_000_000_000_000_000_000"])
        value = Fraction(text.rstrip("%").replace("_", "")) / (100 if "%" in text else 1)
        return Made(text, lambda _: value)
    a, b, places = random_number(draw, depth - 1), random_number(draw, depth - 1), draw.choice([0, 2, 2, 6, -1, 24])
    match draw.randrange(15):
        case 0 | 1 | 2 | 3 | 4 | 5:
            sign = draw.choice("+-*/*/")
            do = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}[sign]
            return Made(f"({a.text} {sign} {b.text})", lambda row: do(a.value(row), b.value(row)))
        case 6:
            # Floats lose the first term here, and exact arithmetic gets it back.
            return Made(f"({a.text} + {b.text} - {b.text})", lambda row: a.value(row) + b.value(row) - b.value(row))
        case 7:
            name, pick = draw.choice([("MIN", min), ("max", max)])
            return Made(f"{name}({a.text}, {b.text})", lambda row: pick(a.value(row), b.value(row)))
        case 8:
            return Made(f"ROUND({a.text}, {places})", lambda row: _rounded(a.value(row), places))
        case 9:
            return Made(f"FLOOR({a.text})", lambda row: Fraction(math.floor(a.value(row))))
        case 10:
            return Made(f"(-ABS({a.text}))", lambda row: -abs(a.value(row)))
        case 11:
            base = random_number(draw, min(depth - 1, 1))
            power = draw.choice(
                [_read("count"), _read("gone"), Made("3", lambda _: Fraction(3)), Made("-2", lambda _: Fraction(-2))]
            )
            return Made(f"({base.text} ^ {power.text})", lambda row: _power(base.value(row), power.value(row)))
        case 12:
            parts = [a, _read("rate"), b, _read("count"), random_number(draw, 0)]
            number = random_number(draw, depth - 1)
            return Made(
                f"BAND({', '.join(one.text for one in (number, *parts))})", lambda row: _band(row, number, parts)
            )
    test = random_test(draw, depth - 1)
    return Made(f"IF({test.text}, {a.text}, {b.text})", lambda row: (a if test.value(row) else b).value(row))


def _count(made, row, least):
    count = made.value(row)
    if count.denominator != 1 or count < least:
        raise NoValueError
    return int(count)


def random_text(draw, depth):
    if depth == 0:
        text = draw.choice(["", "WL", " a  b ", "é€x", "T20"])
        return draw.choice([_read("plan"), Made(f'"{text}"', lambda _: text)])
    a, b = random_text(draw, depth - 1), random_text(draw, depth - 1)
    m, n = (draw.choice([_read("count"), _read("gone"), Made("2", lambda _: Fraction(2))]) for _ in "mn")

    def picked(row, wanted):
        text = a.value(row)
        return "".join(one for at, one in enumerate(text, 1) if wanted(at, len(text) + 1 - at))

    match draw.randrange(7):
        case 0:
            return Made(f"{a.text} & {b.text}", lambda row: a.value(row) + b.value(row))
        case 1:
            return Made(f"{a.text} & rate * 2 + 1", lambda row: f"{a.value(row)}{float(row['rate'] * 2 + 1):g}")
        case 2:
            return Made(
                f"LEFT({a.text}, {n.text})", lambda row: (k := _count(n, row, 0), picked(row, lambda at, _: at <= k))[1]
            )
        case 3:
            return Made(
                f"right({a.text}, {n.text})",
                lambda row: (k := _count(n, row, 0), picked(row, lambda _, back: back <= k))[1],
            )
        case 4:

            def middle(row):
                start, count = _count(m, row, 1), _count(n, row, 0)
                return picked(row, lambda at, _: start <= at < start + count)

            return Made(f"MID({a.text}, {m.text}, {n.text})", middle)
        case 5:
            return Made(f"TRIM({a.text})", lambda row: " ".join(a.value(row).split()))
    return Made(f"IF(is_joint, {a.text}, {b.text})", lambda row: (a if row["is_joint"] else b).value(row))


def random_test(draw, depth):
    choice = draw.randrange(9) if depth else draw.randrange(6)
    if choice == 0:
        return _read("is_joint")
    if choice == 1:
        return Made('(IF(is_joint, plan, "T20") IN ("WL", ""))', lambda row: row["is_joint"] and row["plan"] != "T20")
    if choice < 6:
        a, b = random_number(draw, depth), random_number(draw, depth)
        signs = {
            "=": operator.eq,
            "<>": operator.ne,
            "<": operator.lt,
            "<=": operator.le,
            ">": operator.gt,
            ">=": operator.ge,
        }
        sign = draw.choice(list(signs))
        return Made(f"({a.text} {sign} {b.text})", lambda row: signs[sign](a.value(row), b.value(row)))
    a, b = random_test(draw, depth - 1), random_test(draw, depth - 1)
    if choice == 6:
        return Made(f"(NOT {a.text})", lambda row: not a.value(row))
    if choice == 7:
        return Made(f"({a.text} AND {b.text})", lambda row: a.value(row) and b.value(row))
    return Made(f"OR({a.text}, {b.text})", lambda row: a.value(row) or b.value(row))


def plainly(made, row):
    """None where the row has no value."""
    try:
        return made.value(row)
    except (NoValueError, ZeroDivisionError):
        return None
