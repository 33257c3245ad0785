"""What every study gives back, in a form that the terminal, CSV and PDF can all show."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated, Any, Literal

import numpy as np
import numpy.typing as npt
import pandas as pd
from pydantic import Field

from treatybook.terms.base import Number, Terms
from treatybook.terms.layout import FileLayout

Floats = npt.NDArray[np.floating[Any]]
Positive = Annotated[Number, Field(gt=0)]


class Study(Terms):
    """The keys that every study file has."""

    study: str
    title: str = ""

    def table_names(self) -> set[str]:
        return set()


class DataStudy(Study):
    """A study that reads a file of rows. `[layout]` says how that is written, as in a company's file."""

    layout: FileLayout = FileLayout()


def check_names(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name.casefold() in seen:
            raise ValueError(f'the name "{name}" is used twice: give each its own')
        seen.add(name.casefold())


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A table of unrounded figures. They are shown to two decimals, unless `places` gives a column others."""

    title: str
    rows: pd.DataFrame
    places: Mapping[str, int] = field(default_factory=dict)
    in_report: bool = True

    def rounded(self) -> pd.DataFrame:
        shown = self.rows.copy()
        for name in map(str, shown.select_dtypes("float").columns):
            form = f"z.{self.places.get(name, 2)}f"
            figures = [Decimal(format(figure, form)) if np.isfinite(figure) else None for figure in shown[name]]
            shown[name] = pd.Series(figures, shown.index, dtype=object)
        return shown


@dataclass(frozen=True, eq=False)
class Chart:
    kind: Literal["bar", "line"]
    title: str
    x: Sequence[Any] | Floats
    series: Mapping[str, Any]
    x_label: str = ""
    y_label: str = ""


@dataclass(frozen=True, eq=False)
class Findings:
    """The first exhibit is the study's answer. `tables` are rate tables that it makes for use in a book."""

    title: str
    method: str
    exhibits: Mapping[str, Exhibit]
    charts: Sequence[Chart]
    key_figures: Sequence[tuple[str, object]] = ()
    assumptions: Sequence[tuple[str, object]] = ()
    notes: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def rows(self) -> pd.DataFrame:
        return next(iter(self.exhibits.values())).rows
