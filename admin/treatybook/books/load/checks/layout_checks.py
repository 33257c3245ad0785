"""Each column that a layout names must be one of ours, and of a kind that the setting can apply to."""

from collections.abc import Callable, Iterator

from treatybook.books.load.kinds import KINDS
from treatybook.core.problems import Problem, suggestion
from treatybook.intake.columns.denomination import CHECKED
from treatybook.intake.columns.headers import is_ignored
from treatybook.intake.records.listings import BORDEREAU, SNAPSHOT
from treatybook.intake.records.own_fields import columns_for
from treatybook.intake.values.fields import Code, Day, Field, Number
from treatybook.terms.company import Company
from treatybook.terms.layout import FileLayout

# For each setting that is by column, what such a column must be.
_SETTINGS: dict[str, tuple[str, Callable[[Field], bool]]] = {
    **dict.fromkeys(("columns", "positions", "codes", "implied_decimals"), ("", lambda field: True)),
    "scale": ("a column of amounts", lambda field: field.has_decimals),
    "round": (
        "a column that has a fixed number of decimals",
        lambda one: one.has_decimals and type(one.type) is Number,
    ),
    "derive": ("a column that can be derived", lambda field: field.name not in CHECKED),
    "add_up": ("a column of amounts", lambda one: one.has_decimals and type(one.type) is Number),
    "date_forms": ("a column of dates", lambda field: isinstance(field.type, Day) or bool(field.varies)),
}


def check_layout(company: Company, file: str) -> Iterator[Problem]:
    if not (layout := company.layout):
        return
    checked = [Field(name, Code()) for name in CHECKED]
    fields = {kind.name: [*kind.fields, *checked] for kind in KINDS} | {"bordereau": [*BORDEREAU, *checked]}
    fields["policies"] += [*SNAPSHOT, *columns_for(company.fields, all_rows=False)]
    every = [field for some in fields.values() for field in some]
    yield from _misnamed(layout, [layout, *layout.sections().values()], every, "layout", file)
    for kind, section in layout.sections().items():
        yield from _misnamed(section, [layout, section], fields[kind], f"layout.{kind}", file)


def _misnamed(
    section: FileLayout, beside: list[FileLayout], fields: list[Field], key: str, file: str
) -> Iterator[Problem]:
    """`beside` has the sections whose settings are used with this one's."""
    known = {field.name for field in fields}
    for setting, (noun, fits) in _SETTINGS.items():
        fitting = {field.name for field in fields if fits(field)}
        for name in sorted(set(getattr(section, setting)) - fitting):
            if setting == "positions" and any(is_ignored(name, one) for one in beside):
                continue
            is_read = any(name in one.positions for one in beside) and any(one.reads(name) for one in beside)
            if is_read and setting in ("positions", "implied_decimals"):
                continue
            if name in known:
                message, remedy = f"is not {noun}", suggestion("", fitting)
            else:
                ours = (
                    "Use our name for it."
                    if setting in ("round", "add_up")
                    else "Our name goes on the left of the = sign."
                )
                message, remedy = "is not a column of ours", f"{ours} {suggestion(name, fitting)}"
            yield Problem(message, remedy, file, None, f"{key}.{setting}", name, "terms")
