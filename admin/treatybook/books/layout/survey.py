"""One file's columns as a person needs to see them: what each holds, and what it is or may be read as."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from treatybook.books.layout.proposal import Proposal, Setting
from treatybook.books.layout.run import Codes, guess_layout
from treatybook.books.load.kinds import KINDS, POLICIES, AnyKind
from treatybook.books.load.report import LoadedFile
from treatybook.books.load.sources import Opening
from treatybook.core.problems import Refused
from treatybook.intake.columns.headers import find_header, is_ignored
from treatybook.intake.files.opening import open_sheets
from treatybook.intake.records.listings import SNAPSHOT, STATUSES
from treatybook.intake.sheets import Sheet, letter, shown
from treatybook.intake.values.fields import Field
from treatybook.terms.company import Company
from treatybook.terms.layout import FileLayout

IGNORE = "-"
_ROWS_SEEN, _EXAMPLES, _MOST_VALUES = 200, 3, 60


@dataclass
class Theirs:
    """`field` is as the layout has it: one of ours, IGNORE, or empty if the column is merely not used."""

    name: str  # its header, its name under `positions`, or such as "column H"
    values: list[str]  # some of its distinct texts
    field: str = ""
    guess: str = ""
    why: str = ""
    span: tuple[int, int] | None = None
    has_header: bool = True


class Use(NamedTuple):
    """How a column was read, with some of its cells and what they came to. Every column's are of the same rows."""

    column: str
    holds: list[str]
    field: str
    how: str
    values: list[str]


@dataclass
class Survey:
    """`lacks` is what the layout must be given before the file can be cut into these columns."""

    label: str
    kind: str
    layout: FileLayout
    fields: dict[str, Field]
    codes: Codes
    columns: list[Theirs] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    guesses: list[Setting] = field(default_factory=list)
    lacks: Literal["", "header", "positions"] = ""
    uses: dict[str, list[Use]] = field(default_factory=dict)  # by the label of each sheet that was read


def survey(
    path: Path, kind: AnyKind, company: Company, codes: Codes, read: Sequence[LoadedFile], is_listing: bool, guess: bool
) -> Survey:
    """`read` has the sheets that a load has just read. Whatever is wrong with the file was told by that load."""
    opening = Opening(path, kind.name, SNAPSHOT if is_listing else kind.fields, {company.code: company}, company.code)
    fields = {one.name: one for one in (*opening.fields, *(STATUSES if kind is POLICIES else ()))}
    found, layout = Survey(str(path), kind.name, opening.layout, fields, codes), opening.layout
    chosen = layout.sheet
    with suppress(Refused):
        every = open_sheets(path, layout.model_copy(update={"sheet": None}))
        found.sheets = [one.name for one in every if one.name]
        files = {one.label: one for one in read if one.kind == kind.name and one.columns}
        sheets = [one for one in every if one.label in files]
        for sheet in sheets or _likely(opening, every)[:1]:
            columns = _columns(found, sheet, opening.fields, files.get(sheet.label))
            if not found.columns:
                found.columns = columns
                chosen = sheet.name if sum(one.field in fields for one in columns) > 1 else chosen
    if guess and not (layout.positions or layout.header):
        with suppress(Refused):
            _guess(found, path, company, chosen)
    return found


def _likely(opening: Opening, every: list[Sheet]) -> list[Sheet]:
    try:
        return opening.sheets()[0]
    except Refused:
        return every


def _columns(found: Survey, sheet: Sheet, fields: Sequence[Field], file: LoadedFile | None) -> list[Theirs]:
    layout = found.layout
    header = find_header(sheet, fields, layout)
    block = next(sheet.blocks(header.row, len(header.cells)), None) if header.cells else None
    rows = {row: block.row(at) for at, row in enumerate(block.rows[:_ROWS_SEEN].tolist())} if block else {}
    typed = {one["source_row"]: one for one in file.first_rows} if file else {}
    if typed or (file and layout.keep):
        # The other rows are totals, or are left out, and may then be another company's.
        rows = {row: cells for row, cells in rows.items() if row in typed}
    placed, uses = (
        {at: name for name, at in header.places.items()},
        {use.header: use for use in file.columns} if file else {},
    )
    sound = [typed[row] for row in rows if row in typed and typed[row]["sound"]][:_EXAMPLES]
    examples = [rows[one["source_row"]] for one in sound] or list(rows.values())[:_EXAMPLES]
    columns, told = [], []
    for at in range(max([len(header.cells), *map(len, rows.values())])):
        own = header.cells[at] if at < len(header.cells) else ""
        name = own or f"column {letter(at)}"
        firsts = dict.fromkeys(shown(cells[at]) for cells in rows.values() if at < len(cells))
        firsts.pop("", None)
        use = uses.get(name)
        ours = use.field if use else placed.get(at, "")
        if own or firsts or use:
            ours = ours or IGNORE * is_ignored(name, layout)
            span = layout.positions.get(name)
            columns.append(Theirs(name, list(firsts)[:_MOST_VALUES], ours, span=span, has_header=bool(own)))
        if use:
            holds = [shown(cells[at]) if at < len(cells) else "" for cells in examples]
            told.append(Use(name, holds, use.field, use.how, _values(found.fields.get(use.field), sound)))
    if file:
        for use in (use for use in file.columns if not use.header):
            told.append(Use("", [], use.field, use.how, _values(found.fields.get(use.field), sound)))
        found.uses[sheet.label] = told
    return columns


def _values(field: Field | None, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    return [field.shown(row[field.column]) for row in rows if field.column in row] if field else []


def _guess(found: Survey, path: Path, company: Company, sheet: str | None) -> None:
    """Only of what the layout leaves open."""
    layout, proposal = found.layout, _as_far_as_known(found.kind, found.layout)
    sample, matches = guess_layout(path, proposal, {company.code: company}, found.codes, sheet)
    found.lacks = "positions" if sample.sheet is None else "" if sample.has_header else "header"
    now = {} if found.lacks else {one.name: one.field for one in found.columns}
    derived = {*layout.derive, *(one.key[1] for one in proposal.settings if one.key[0] == "derive")}
    ignored = {one.value: one.why for one in proposal.guesses if one.key == ("ignore",)}
    # A load finds the sheet by its columns, and next month's may have another name.
    found.columns, found.guesses = [], [one for one in proposal.settings if one.key != ("sheet",)]
    for at, column in enumerate(sample.columns):
        name = f"filler_{column.span[0]}" if column.span else column.header or f"column {letter(at)}"
        one = Theirs(name, column.values[:_MOST_VALUES], now.get(name, ""), span=column.span)
        one.has_header = bool(column.header or found.lacks)
        match = matches.get(column)
        if not one.field and match and match.field.name not in {*derived, *now.values()}:
            one.guess, one.why = match.field.name, (match.why or "from its header").partition("; it holds")[0]
        elif not one.field and name in ignored:
            one.guess, one.why = IGNORE, ignored[name].partition(": ")[0] * ("could be" in ignored[name])
        found.columns += [one] * bool(column.header or column.filled or found.lacks)


def _as_far_as_known(kind: str, layout: FileLayout) -> Proposal:
    proposal = Proposal(kind)
    for key in ("encoding", "delimiter", "ignore_sheets"):
        if value := getattr(layout, key):
            proposal.state(key, value)
    return proposal


def guess_kind(path: Path, company: Company, codes: Codes) -> str:
    """For a file whose name does not say. A kind that the company has described such a file as comes first."""
    companies, described = {company.code: company}, company.layout.sections() if company.layout else {}
    fitting: dict[str, bool] = {}  # whether the layout has it without a header, so that any file would fit
    for kind in (kind for kind in KINDS if kind.name in described):
        with suppress(Refused):
            opening = Opening(path, kind.name, kind.fields, companies, company.code)
            opening.reading(opening.sheets()[0][0])
            fitting[kind.name] = bool(opening.layout.positions or opening.layout.header)
    if headed := [name for name, is_bare in fitting.items() if not is_bare]:
        return headed[0]
    proposal = _as_far_as_known("", company.layout or FileLayout())
    try:
        sample, _ = guess_layout(path, proposal, companies, codes, None)
    except Refused:
        return next(iter(fitting), POLICIES.name)
    return proposal.kind if sample.has_header or proposal.kind in fitting else next(iter(fitting), proposal.kind)
