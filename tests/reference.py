"""`make docs`: writes the manual's reference and the editors' schemas from the declarations of keys and columns."""

import json
import re
from pathlib import Path

from treatybook.books.load.kinds import KINDS
from treatybook.cli.schema import Kind, schema_of
from treatybook.intake.records.figure_formats import FigureName
from treatybook.intake.records.settlement_formats import PeriodName
from treatybook.intake.values import fields
from treatybook.terms import names
from treatybook.terms.base import MAX_AMOUNT

DOCS = Path(__file__).parent.parent / "docs"
TITLES = {Kind.company: "A company's file", Kind.treaty: "A treaty's file", Kind.jobs: "The jobs' file"}
# Upper bounds that only keep the arithmetic safe, and that no treaty comes near.
NO_REAL_LIMIT = (MAX_AMOUNT, 10**9)

INTRODUCTION = """\
<!-- Written by `make docs` from the declarations in the source. Change those, not this page. -->
# Reference

This page lists every key of [a company's file](#a-companys-file), [a treaty's file](#a-treatys-file) and
[the jobs' file](#the-jobs-file), [the names in formulas](#names-in-formulas), and every column of
[the record files](#record-files).

The first three are written in TOML. A key that is unknown, or that cannot apply to the treaty's basis, is refused.
A key whose name ends in `_pct` is a percentage, so `25` means 25%.

| A value that is | is written |
|---|---|
| an amount | in the company's currency, with at most two decimals and no commas: `250_000` or `12.50` |
| a number | with as many decimals as it needs, and is taken exactly: `13.5` |
| a date | without quotes, from 1900 to 2199: `2025-12-31` |
| a quarter or month | in double quotes: `"2025Q1"` or `"2025-01"` |
| text, or a name | in double quotes. A name has 1 to 60 characters: `"ACME"` |
| a list | in square brackets: `["T20", "WL"]` |
| a schedule | as one number for every policy year, or with the first policy year of each value: `{ 1 = 75, 2 = 10 }` |
| a value for each of several things | in braces: `{ M = "soa:363", F = "soa:361" }` |

An editor that reads JSON Schema can show these descriptions and check each key as you type. `treatybook init` puts the
schemas in the new book and names them in a first line such as `#:schema ../schemas/treaty.json`. For another book, or
after an upgrade, write one with `treatybook schema treaty > schemas/treaty.json`. They are also here:
[company](schemas/company.json), [treaty](schemas/treaty.json) and [jobs](schemas/jobs.json). A schema checks keys one
at a time, so only `treatybook load --dry-run` can tell that a book is right.
"""
RECORDS = """\
## Record files

A file's name starts with its kind, as in `policies-2025.csv`. The *key* columns together identify a record, and every
row needs them. A row needs the *required* columns too, unless it only withdraws a record with `void`. Headers and the
words in a list of choices are matched whatever their case, spacing and punctuation.
"""


def generated():
    """The text of each file that `make docs` writes."""
    schemas = {kind: schema_of(kind) for kind in Kind}
    parts = [INTRODUCTION]
    for kind, schema in schemas.items():
        parts += [f"## {TITLES[kind]}\n", *sections(schema)]
    parts += [*formula_names(), RECORDS, *map(record_file, KINDS)]
    files = {DOCS / "schemas" / f"{kind}.json": schema.text() for kind, schema in schemas.items()}
    return files | {DOCS / "reference.md": "\n".join(parts)}


def sections(schema):
    """A heading and a table for each section. One that has only another's keys points to that one."""
    listed = {}

    def of(section, path, heading, description):
        keys = {(name, shape["description"]) for name, shape in section["properties"].items()}
        same = next((other for other, others in listed.items() if keys <= others), None)
        if same:
            yield f"`{heading}` takes the keys of `{same}`. {prose(description)}\n"
            return
        listed[heading] = keys
        inner = {name: section_in(shape, f"{path}{name}") for name, shape in section["properties"].items()}
        rows = [
            (f"`{name}`", value(shape), default(name, section), prose(shape["description"]))
            for name, shape in section["properties"].items()
            if not inner[name] or "anyOf" in shape
        ]
        if heading:
            yield f"### `{heading}`\n\n{prose(description)}\n"
        if rows:
            yield table(("key", "value", "default", "meaning"), rows)
        for name, shape in section["properties"].items():
            if inner[name]:
                definition, its_path, its_heading = inner[name]
                needed = " It is required." * (name in section.get("required", ()) and "anyOf" not in shape)
                yield from of(schema.sections[definition], f"{its_path}.", its_heading, shape["description"] + needed)

    return of(schema.root, "", "", "")


def section_in(shape, path, brackets="[{}]"):
    """The definition, path and TOML heading of the section that a key holds, if it holds one."""
    if shape.get("title") == "section":
        return shape["allOf"][0]["$ref"].rpartition("/")[2], path, brackets.format(path)
    if "items" in shape:
        return section_in(shape["items"], path, "[[{}]]")
    if "additionalProperties" in shape:
        return section_in(shape["additionalProperties"], f"{path}.CODE")
    return next(filter(None, (section_in(one, path) for one in shape.get("anyOf", ()))), None)


def value(shape):
    if "enum" in shape:
        return either([f"`{json.dumps(choice)}`" for choice in shape["enum"]])
    if "anyOf" in shape:
        return ", or ".join(map(value, shape["anyOf"]))
    if "items" in shape:
        return f"{'pair' if shape.get('minItems') == shape.get('maxItems') == 2 else 'list'}: {value(shape['items'])}"
    if "propertyNames" in shape:
        name = value(shape["propertyNames"])
        each = {"text": "name", "whole number": "year"}.get(name, name)
        return f"for each {each}: {value(shape['additionalProperties'])}"
    return shape["title"] + bounds(shape)


def bounds(shape):
    most = None if shape.get("maximum") in NO_REAL_LIMIT else shape.get("maximum")
    if "exclusiveMinimum" in shape:
        return f" above {shape['exclusiveMinimum']}" + (f", up to {most}" if most else "")
    if most:
        return f" from {shape['minimum']} to {most}"
    if shape.get("minimum") == -MAX_AMOUNT:
        return ", which may be negative"
    return f" from {shape['minimum']}" if shape.get("minimum") else ""


def default(name, section):
    shape = section["properties"][name]
    if "default" in shape:
        return f"`{json.dumps(shape['default'])}`"
    return "required" if name in section.get("required", ()) else "none"


def formula_names():
    yield "## Names in formulas\n"
    yield (
        "A [worksheet](worksheets.md) can read those of the period and of the cessions, besides its treaty's own "
        "figures and lines. A [formula on a policy](formulas.md) can read the others, besides the company's fields.\n"
    )
    of_policy = {name: one for name, one in names.OF_POLICY.items() if name not in (*names.AT_ISSUE, *names.PRICED)}
    for title, figures in (
        ("Of the period", names.OF_PERIOD),
        ("Of the treaty's cessions, for the whole pool", names.OF_CESSIONS),
        ("Of a policy, in any formula on it", {name: names.OF_POLICY[name] for name in names.AT_ISSUE}),
        ("Of the life as at issue, in limits, `cede` and all prices", names.OF_LIFE),
        ("Of the split, in `cede`", names.OF_SPLIT),
        ("In `until`", names.OF_ENDING),
        ("Of a claim, in `consult_when`", names.OF_CLAIM),
        ("Of a cession, in `[premium]`, in charges and inside SUM", of_policy),
        ("Of its price, in charges and inside SUM", {name: names.OF_POLICY[name] for name in names.PRICED}),
    ):
        rows = [(f"`{one.name}`", one.unit.kind.value, prose(one.clause)) for one in figures.values()]
        yield f"### {title}\n\n" + table(("name", "is", "meaning"), rows)


def record_file(kind):
    rows = [
        (
            f"`{column.name}`",
            cell(column.type),
            need(kind, column),
            ", ".join(filter(None, f"{column.synonyms},{column.also or ''}".split(","))),
        )
        for column in kind.fields
    ]
    return f"### `{kind.name}*.csv`\n\n" + table(("column", "holds", "need", "other headers that are understood"), rows)


def need(kind, column):
    if column in kind.key_fields:
        return "key" if column.key else "key, but may be empty"
    if column.unless:
        return "required, but [a rider may leave it out](loading.md#riders)"
    return "required" if column.required else ""


def cell(kind):
    if isinstance(kind, fields.Choice):
        return either(
            [f"`{word}`" + (f" ({others.replace(',', ', ')})" if others else "") for word, others in kind.words.items()]
        )
    if isinstance(kind, fields.Number):
        noun = {0: "whole number", 2: "amount"}.get(kind.places, "number")
        if kind.most == fields.MOST_MONEY:
            return noun + (" above 0" if kind.least > 0 else ", which may be negative" if kind.least else "")
        return f"{noun} from {kind.least} to {kind.most}"
    names = {
        fields.Day: "date",
        fields.TableRating: "0 to 16, A to P, or such as 200%",
        fields.YesOrNo: "`yes` or `no`",
    }
    names |= {PeriodName: "month or quarter", FigureName: "a name in `[figures]`", fields.Exact: "number or percentage"}
    return names.get(type(kind), type(kind).__name__.lower())


def either(choices):
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))


def prose(text):
    """Descriptions are plain text, for editors. On the page, what one would type is set as code."""
    typed = r'(?:[\w.]+ = )?(?:\{(?:[^{}]|\{[^{}]*\})*\}|\[[^\]]*\]|"[^"]*")|--[a-z-]+|\b[A-Za-z]+_\w+|\*'
    return re.sub(typed, r"`\g<0>`", text)


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


if __name__ == "__main__":
    for path, text in generated().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
