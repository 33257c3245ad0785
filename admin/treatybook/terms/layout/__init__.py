"""How a company writes its own files: the `[layout]` section of its file."""

from typing import Any, Self

from pydantic import field_validator, model_validator

from treatybook.terms.keys import Key
from treatybook.terms.layout.files import FileKeys
from treatybook.terms.layout.rows import RowKeys
from treatybook.terms.layout.values import ValueKeys


class FileLayout(RowKeys, ValueKeys, FileKeys):
    """What can be said of one kind of file. Whatever is left out is worked out from the file."""

    strict: bool = Key(
        "Whether to refuse what is only doubtful, such as a sheet of records that is not loaded, or a column that is "
        "not used and could bear on money. Without it each is a warning.",
        default=False,
    )

    @field_validator("columns", mode="before")
    @classmethod
    def _each_is_one_column(cls, columns: Any) -> Any:
        for name, theirs in columns.items() if isinstance(columns, dict) else ():
            if isinstance(theirs, list) and len(theirs) > 1:
                joined = " & ".join(map(str, theirs))
                raise ValueError(
                    f"gives {name} several columns: to join them, write derive = {{ {name} = '{joined}' }}"
                )
        return columns


_ADDED_TO = ("files", "ignore_files", "ignore_sheets", "ignore_titles", "ignore_labels", "round", "ignore")


class Layout(FileLayout):
    """Settings for all the company's files, and a section for each kind that differs."""

    policies: FileLayout | None = Key("The settings that differ for files of policies.", default=None)
    facultative: FileLayout | None = Key("The settings that differ for files of facultative cessions.", default=None)
    offers: FileLayout | None = Key("The settings that differ for files of facultative offers.", default=None)
    transactions: FileLayout | None = Key("The settings that differ for files of transactions.", default=None)
    claims: FileLayout | None = Key("The settings that differ for files of claims.", default=None)
    payments: FileLayout | None = Key("The settings that differ for files of payments.", default=None)
    adjustments: FileLayout | None = Key("The settings that differ for files of manual adjustments.", default=None)
    figures: FileLayout | None = Key("The settings that differ for files of reported figures.", default=None)
    bordereau: FileLayout | None = Key(
        "The settings that differ for files of the other party's figures, which reconcile reads.", default=None
    )

    @model_validator(mode="after")
    def _lengths_have_positions(self) -> Self:
        self.check_sections(list(self.sections().values()), [self.of(kind) for kind in self.sections()])
        return self

    @model_validator(mode="after")
    def _rows_fit(self) -> Self:
        for kind, section in ({"": self} | self.sections()).items():
            whole = self.of(kind)
            # The general keys may be completed by each section.
            faults = list(whole.misfits(bool(whole.positions))) if kind or not self.sections() else []
            for name in sorted(section.derive.keys() & section.columns.keys()):
                if not section.reads(name) and not section.reads(section.columns[name]):
                    faults.append(f"{name} is under both columns and derive: keep one")
            if faults:
                raise ValueError(f"for {kind}, {faults[0]}" if kind else faults[0])
        return self

    def sections(self) -> dict[str, FileLayout]:
        return {kind: section for kind, section in self if isinstance(section, FileLayout)}

    def of(self, kind: str) -> FileLayout:
        settings = {key: getattr(self, key) for key in FileLayout.model_fields}
        for key, value in self.sections().get(kind, ()):
            if isinstance(value, dict):
                settings[key] = settings[key] | value
            elif isinstance(value, tuple):
                settings[key] = settings[key] + value if key in _ADDED_TO else value or settings[key]
            elif value or (key == "strict" and key in self.sections()[kind].model_fields_set):
                settings[key] = value
        return FileLayout.model_construct(**settings)
