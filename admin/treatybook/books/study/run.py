"""Reading a study file and the files that it names, and running it."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any

from treatybook.books.study.inputs import StudyInputs
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.toml import read_toml, validated
from treatybook.studies.findings import Findings, Study

# The model and the function in treatybook.studies.NAME, which is imported only when run, and what else it is given.
STUDIES: dict[str, tuple[str, str, Callable[[StudyInputs], tuple[Any, ...]]]] = {
    "cost": ("CostStudy", "cost_to_reinsure", lambda inputs: (inputs.tables(), inputs.decrements())),
    "reserve_credit": ("ReserveCreditStudy", "reserve_credit", lambda inputs: (inputs.ceded_shares(),)),
    "expenses": ("ExpensesStudy", "expense_table", lambda inputs: ()),
    "cost_function": ("CostFunctionStudy", "cost_function", lambda inputs: (inputs.companies(),)),
    "retention": ("RetentionStudy", "retention", lambda inputs: (inputs.portfolio(),)),
    "stop_loss": ("StopLossStudy", "stop_loss", lambda inputs: (inputs.portfolio(),)),
    "catastrophe": ("CatastropheStudy", "catastrophe", lambda inputs: (inputs.portfolio(),)),
    "strain": ("StrainStudy", "strain", lambda inputs: ()),
    "schedule": ("ScheduleStudy", "schedule", lambda inputs: (inputs.tables(),)),
}


def run_study(path: Path | str, db: Path | str | None = None) -> Findings:
    """Run the study in a TOML file. `.rows` is its answer and `.exhibits[NAME].rows` its other tables, unrounded.

    The database is opened only if the file has a `[register]` section.
    """
    path = Path(path)
    document = read_toml(path)
    kind = document.get("study")
    if kind is None:
        remedy = f'Start it with such as study = "cost". {suggestion("", STUDIES)}'
        raise Refused(Problem("does not say which study it is", remedy, str(path)))
    if not isinstance(kind, str) or kind not in STUDIES:
        remedy = suggestion(str(kind), STUDIES)
        raise Refused(Problem("is not a study", remedy, str(path), column="study", value=str(kind)))
    model, function, arguments = STUDIES[kind]
    module = import_module(f"treatybook.studies.{kind}")
    study: Study = validated(getattr(module, model), document, str(path))
    inputs = StudyInputs(study, path, db)
    try:
        findings: Findings = getattr(module, function)(study, *arguments(inputs))
    except Refused as refusal:
        raise Refused(replace(problem, file=problem.file or str(path)) for problem in refusal.problems) from None
    return replace(
        findings,
        title=study.title or findings.title,
        assumptions=[*inputs.assumptions, *findings.assumptions],
        notes=[*map(str, inputs.warnings), *findings.notes],
    )


def example_files(name: str) -> dict[str, bytes]:
    """The example of a study: `NAME.toml` and the files that it names."""
    if name not in STUDIES:
        raise Refused(Problem("is not a study", suggestion(name, STUDIES), value=name))
    folder = files("treatybook.studies") / "examples" / name
    return {file.name: file.read_bytes() for file in sorted(folder.iterdir(), key=lambda file: file.name)}
