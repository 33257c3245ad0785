"""`treatybook try`."""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from treatybook.books.trial import text
from treatybook.books.trial.figures import Trial
from treatybook.books.trial.run import try_treaty
from treatybook.cli.load_output import tell
from treatybook.cli.options import Format, RowFormat, iso_date
from treatybook.cli.output import print_json, print_lines, print_rows
from treatybook.core.problems import Refused

Text = str | None


def _option(names: str, metavar: str, meaning: str) -> Any:
    return typer.Option(*names.split(), metavar=metavar, help=meaning)


def try_it(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="TREATY.toml", help="The treaty's file.")],
    number: Annotated[Text, typer.Argument(metavar="POLICY", help="The same as --policy.")] = None,
    policy: Annotated[Text, _option("--policy", "ID", "A policy in the book's files, or in the database.")] = None,
    plan: Annotated[Text, _option("--plan", "CODE", "Or describe a policy, starting with its plan.")] = None,
    face: Annotated[Text, _option("--face --face-amount", "AMOUNT", "Its face.")] = None,
    age: Annotated[Text, _option("--age --issue-age", "N", "The age at issue.")] = None,
    born: Annotated[Text, _option("--born --birth-date", "DATE", "The date of birth, in place of the age.")] = None,
    sex: Annotated[Text, _option("--sex", "M|F", "The life's sex.")] = None,
    risk_class: Annotated[Text, _option("--class --risk-class", "CODE", "The risk class.")] = None,
    issued: Annotated[
        Text, _option("--issued --issue-date", "DATE", "Default: today, or the nearest day that the treaty covers.")
    ] = None,
    premium: Annotated[Text, _option("--premium --annual-premium", "AMOUNT", "The policy's own, a year.")] = None,
    table: Annotated[Text, _option("--table --table-rating", "N", "The table rating, such as 2 or B.")] = None,
    flat_extra: Annotated[Text, _option("--flat-extra", "RATE", "The flat extra a year, per 1,000.")] = None,
    flat_extra_years: Annotated[Text, _option("--flat-extra-years", "N", "Default: for life.")] = None,
    others: Annotated[
        list[str] | None, _option("--set", "NAME=VALUE", "Any other column of a policy, or a company's field.")
    ] = None,
    placed: Annotated[Text, _option("--placed", "AMOUNT", "What is placed facultatively under this treaty.")] = None,
    year: Annotated[int | None, _option("--year", "N", "The policy year to work out. Default: the first.")] = None,
    on: Annotated[
        date | None,
        typer.Option("--on", "--date", "--as-of", parser=iso_date, metavar="DATE", help="Or a day, and so its year."),
    ] = None,
    years: Annotated[int, _option("--years", "N", "How many years the table has.")] = 5,
    book: Annotated[
        Path | None, _option("--book", "DIR", "Take the other terms from this book. Default: the file's own.")
    ] = None,
    db: Annotated[Text, _option("--db", "URL", "Take them from this database, which is only read.")] = None,
    form: Format = RowFormat.table,
) -> None:
    """Try a treaty's file on one policy, and show who takes what and how each amount arises. Nothing is stored."""
    if number is not None and policy is not None:
        raise typer.BadParameter(f'"{number}" and "{policy}" are both given as the policy. Keep one.')
    policy = policy if number is None else number
    given = {"plan": plan, "face_amount": face, "issue_age": age, "birth_date": born, "sex": sex}
    given |= {"risk_class": risk_class, "issue_date": issued, "annual_premium": premium, "table_rating": table}
    given |= {"flat_extra": flat_extra, "flat_extra_years": flat_extra_years}
    columns = _with_others({name: value for name, value in given.items() if value is not None}, others or [])
    if policy is not None and columns:
        raise typer.BadParameter(
            f'Policy "{policy}" would be taken as it stands. Give only its number, or leave that out and describe a '
            "whole policy, with --set before each name=value."
        )
    db = ctx.find_root().params.get("db") if db is None else db
    try:
        chosen = columns if policy is None else policy
        trial = try_treaty(file, chosen, book=book, db=db, year=year, on=on, years=years, placed=placed)
    except Refused as refused:
        tell(refused.problems, "problem", None, None)
        raise typer.Exit(1) from None
    _show(trial, form)
    tell(trial.warnings, "warning", None, None)
    tell(trial.problems, "problem", None, None)
    if trial.problems:
        raise typer.Exit(1)


def _with_others(columns: dict[str, str], pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise typer.BadParameter(f'"{pair}" has no value. Write such as --set other_insurance=500000.')
        if name in columns:
            raise typer.BadParameter(f"The policy's {name} is given twice. Keep one.")
        columns[name] = value
    return columns


def _show(trial: Trial, form: RowFormat) -> None:
    if form is RowFormat.json:
        print_json(asdict(trial))
    elif form is RowFormat.csv:
        print_rows(pd.DataFrame(list(text.year_rows(trial.coverages)), dtype=object), form)
    else:
        print_lines(text.heading(trial))
        for one in trial.coverages:
            print_lines([*text.coverage_text(trial, one), "\nYear by year, for each treaty's whole pool"])
            print_rows(pd.DataFrame(list(text.year_rows([one], for_reading=True)), dtype=object))
