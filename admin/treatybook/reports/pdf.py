"""The A4 page that statements and reports share. Text stays text, and the same content gives the same bytes."""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from io import BytesIO
from numbers import Number
from pathlib import Path
from textwrap import wrap
from typing import Any
from xml.sax.saxutils import escape

import pandas as pd
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    LongTable,
    PageBreak,
    PageTemplate,
    Paragraph,
    Spacer,
    Table,
)

from treatybook.reports.files import write_whole
from treatybook.reports.fonts import (
    ACCENT,
    BOLD,
    INK,
    MUTED,
    REGULAR,
    RULE,
    TINT,
    WARNING,
    legible,
    shortened,
    text_width,
)
from treatybook.reports.layout import DRAFT, DRAFT_BANNER, WorkedLine

_MARGIN = 18 * mm
_PAD = 4.0
_GAP = 8.0
_SHORT_TABLE_ROWS = 24
_PAGE_ROWS = 80
_TABLE_SIZE = 8.0
# A row cannot be split across pages, so a cell must stay shorter than one.
_LONGEST_CELL = 600


def cell_text(cell: object) -> str:
    """A value as printed: Decimals digit for digit, floats to two places, thousands marked, missing values blank."""
    if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Decimal):
        return f"{cell:,f}"
    if isinstance(cell, float):
        return f"{cell:z,.2f}"
    if isinstance(cell, Number):
        return f"{cell:,}"
    return cell.isoformat()[:10] if isinstance(cell, date) else legible(str(cell))


def _text(text: str, size: float, *, font: str = REGULAR, colour: Any = INK, **style: Any) -> Paragraph:
    markup = "<br/>".join(escape(legible(line)) for line in text.split("\n"))
    return Paragraph(
        markup, ParagraphStyle("", fontName=font, fontSize=size, leading=size * 1.35, textColor=colour, **style)
    )


class Document:
    """Add content from top to bottom, then `write` it. `header` and `footer` run on every page."""

    def __init__(
        self,
        title: str,
        subtitle: str = "",
        *,
        header: str = "",
        footer: str = "",
        landscape: bool = False,
        running_title: bool = True,
        is_draft: bool = False,
    ) -> None:
        self._title, self._header, self._footer = title, header, footer
        self._running_title, self._is_draft = running_title, is_draft
        self._page: tuple[float, float] = A4[::-1] if landscape else A4
        self.width: float = self._page[0] - 2 * _MARGIN
        self._story: list[Any] = []
        self.begin(title, subtitle)

    def begin(self, title: str, subtitle: str = "") -> None:
        """Start a further paper in the same file, on a new page."""
        if self._story:
            self.page_break()
        self._story.append(_text(title, 19, font=BOLD, colour=ACCENT))
        if subtitle:
            self._story.append(_text(subtitle, 10.5, colour=MUTED))
        self._story.append(Spacer(0, 12))

    def heading(self, text: str, room: float = 110) -> None:
        self._story += [CondPageBreak(room), _text(text, 12, font=BOLD, colour=ACCENT, spaceBefore=12, spaceAfter=5)]

    def paragraph(self, text: str) -> None:
        self._story.append(_text(text, 9, spaceAfter=6))

    def verdict(self, text: str) -> None:
        """The one sentence that the reader came for."""
        self._story.append(_text(text, 10.5, font=BOLD, spaceAfter=9))

    def note(self, text: str) -> None:
        """Small print."""
        self._story.append(_text(text, 7.5, colour=MUTED, spaceAfter=4))

    def page_break(self) -> None:
        self._story.append(PageBreak())

    def chart(self, *drawings: Any) -> None:
        """A drawing from `reports.charts`, or several narrower ones side by side."""
        style = [("LEFTPADDING", (0, 0), (-1, -1), 0), ("RIGHTPADDING", (0, 0), (-1, -1), 0)]
        self._add_table([list(drawings)], [self.width / len(drawings)] * len(drawings), style)

    def facts(self, facts: Iterable[tuple[str, object]]) -> None:
        """Labels, each with its value beside it."""
        rows = [[_text(label, 8.5, colour=MUTED), _text(cell_text(fact)[:_LONGEST_CELL], 8.5)] for label, fact in facts]
        style = [("LEFTPADDING", (0, 0), (-1, -1), 0), ("TOPPADDING", (0, 0), (-1, -1), 0)]
        if rows:
            self._add_table(rows, [165, self.width - 165], [*style, ("VALIGN", (0, 0), (-1, -1), "TOP")])

    def key_figures(self, figures: Sequence[tuple[str, object]]) -> None:
        """A band of up to about four large figures, each under its label."""
        if not figures:
            return
        width = self.width / len(figures)
        texts = [cell_text(figure) for _, figure in figures]
        size = min(15.0, *(15 * (width - 22) / max(1.0, text_width(text, 15, BOLD)) for text in texts))
        rows = [
            [_text(label, 8, colour=MUTED) for label, _ in figures],
            [_text(text, size, font=BOLD, colour=ACCENT) for text in texts],
        ]
        style = [
            ("BACKGROUND", (0, 0), (-1, -1), TINT),
            ("VALIGN", (0, 0), (-1, -1), "BOTTOM"),
            ("LEFTPADDING", (0, 0), (-1, -1), 10),
            ("TOPPADDING", (0, 0), (-1, 0), 8),
            ("BOTTOMPADDING", (0, 0), (-1, 0), 0),
            ("BOTTOMPADDING", (0, 1), (-1, 1), 8),
            ("NOSPLIT", (0, 0), (-1, -1)),
        ]
        self._add_table(rows, [width] * len(figures), style)

    def table(
        self,
        frame: pd.DataFrame,
        *,
        totals: Collection[int] = (),
        subtotals: Collection[int] = (),
        empty: str = "None.",
    ) -> None:
        """A frame under its column names, which repeat on each page. `totals` are the positions of rows to stress,
        and `subtotals` of those to stress less.

        Numbers stand to the right and are never wrapped or cut: text wraps, and then the type gets smaller.
        Give years and other numbers that take no thousands mark as text.
        """
        if frame.empty:
            self.note(empty)
            return
        names = [legible(str(name)) for name in frame.columns]
        values = [frame.iloc[:, i].tolist() for i in range(len(names))]
        numeric = [any(isinstance(v, Number) and not isinstance(v, bool) and v == v for v in cells) for cells in values]
        columns = [[_clipped(cell_text(value)) for value in cells] for cells in values]
        # Text would otherwise run into the figures on its left.
        gaps = [_GAP * (i > 0 and numeric[i - 1] and not right) for i, right in enumerate(numeric)]
        size, widths = _fit(names, columns, numeric, self.width - sum(gaps))
        tinted = {position % len(frame) for position in totals}
        stressed = tinted | {position % len(frame) for position in subtotals}

        def cell(text: str, column: int, row: int) -> Any:
            # Plain strings are drawn as they are and many times faster than paragraphs.
            font = BOLD if row in stressed else REGULAR
            fits = numeric[column] or text_width(text, size, font) <= widths[column] - 2 * _PAD
            return text if fits else _text(text, size, font=font)

        head = [
            _text(name, size, font=BOLD, colour=ACCENT, alignment=TA_RIGHT if right else TA_LEFT)
            for name, right in zip(names, numeric, strict=True)
        ]
        body = [
            [cell(text, i, row) for i, text in enumerate(line)] for row, line in enumerate(zip(*columns, strict=True))
        ]
        style: list[tuple[Any, ...]] = [
            ("FONT", (0, 0), (-1, -1), REGULAR, size, size * 1.35),
            ("TEXTCOLOR", (0, 0), (-1, -1), INK),
            ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
            ("VALIGN", (0, 1), (-1, -1), "TOP"),
            ("LINEBELOW", (0, 0), (-1, 0), 0.8, ACCENT),
            ("LINEBELOW", (0, 1), (-1, -1), 0.3, RULE),
            *((f"{side}PADDING", (0, 0), (-1, -1), _PAD) for side in ("LEFT", "RIGHT")),
            ("TOPPADDING", (0, 0), (-1, -1), 2.5),
            ("BOTTOMPADDING", (0, 0), (-1, -1), 2),
            *(("ALIGN", (i, 0), (i, -1), "RIGHT") for i, right in enumerate(numeric) if right),
        ]
        style += [("LEFTPADDING", (i, 0), (i, -1), _PAD + gap) for i, gap in enumerate(gaps) if gap]
        spaced = [width + gap for width, gap in zip(widths, gaps, strict=True)]

        def part(start: int, stop: int) -> Any:
            marks = [
                (command, (0, row - start + 1), (-1, row - start + 1), look)
                for command, look, positions in (("FONTNAME", BOLD, stressed), ("BACKGROUND", TINT, tinted))
                for row in sorted(positions)
                if start <= row < stop
            ]
            rows = [head, *body[start:stop]]
            return LongTable(rows, spaced, style=[*style, *marks], repeatRows=1, hAlign="LEFT", spaceAfter=10)

        table = _rows_from(0, len(body), part)
        if len(body) <= _SHORT_TABLE_ROWS:
            self._keep_whole(table)
        self._story.append(table)

    def workings(self, columns: Sequence[str], lines: Sequence[WorkedLine]) -> None:
        """Each line's label and values, with its working in small print. A long working goes on in further rows."""
        values = [[cell_text(value) for value in line.values] for line in lines]
        widest = max(text_width(text, _TABLE_SIZE, BOLD) for texts in values for text in texts)
        width = min(max(widest + 1, 78.0), 130.0) + 2 * _PAD
        size = _TABLE_SIZE * min(1.0, (width - 2 * _PAD) / max(widest, 1.0))
        head = [
            _text(name, _TABLE_SIZE, font=BOLD, colour=ACCENT, alignment=TA_RIGHT if place else TA_LEFT)
            for place, name in enumerate(columns)
        ]
        rows: list[tuple[list[Any], bool, bool]] = []  # with whether each is stressed, and whether it ends a line
        for line, texts in zip(lines, values, strict=True):
            label = [_text(line.label, _TABLE_SIZE, font=BOLD if line.is_posted else REGULAR)]
            label += [_text(line.clause, 7, colour=ACCENT)] * bool(line.clause)
            pieces = [piece for step in line.steps for piece in wrap(step, _LONGEST_CELL, break_on_hyphens=False)]
            steps = [_text(piece, 7, colour=MUTED, leftIndent=8) for piece in pieces]
            rows.append(([[*label, *steps[:2]], *texts], line.is_posted, len(steps) <= 2))
            rows += [([step, *[""] * len(texts)], False, step is steps[-1]) for step in steps[2:]]
        style: list[tuple[Any, ...]] = [
            ("FONT", (0, 0), (-1, -1), REGULAR, size, _TABLE_SIZE * 1.35),
            ("TEXTCOLOR", (0, 0), (-1, -1), INK),
            ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
            ("VALIGN", (0, 1), (-1, -1), "TOP"),
            ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
            ("LINEBELOW", (0, 0), (-1, 0), 0.8, ACCENT),
            *((f"{side}PADDING", (0, 0), (-1, -1), _PAD) for side in ("LEFT", "RIGHT")),
            *((f"{side}PADDING", (0, 0), (-1, -1), 2.5) for side in ("TOP", "BOTTOM")),
        ]
        widths = [self.width - width * (len(columns) - 1), *[width] * (len(columns) - 1)]

        def part(start: int, stop: int) -> Any:
            marks: list[tuple[Any, ...]] = []
            for row, (_, is_stressed, is_last) in enumerate(rows[start:stop], 1):
                marks += [
                    ("FONTNAME", (0, row), (-1, row), BOLD),
                    ("BACKGROUND", (0, row), (-1, row), TINT),
                ] * is_stressed
                marks += [("LINEBELOW", (0, row), (-1, row), 0.3, RULE)] * is_last
            body = [cells for cells, _, _ in rows[start:stop]]
            return LongTable([head, *body], widths, style=[*style, *marks], repeatRows=1, hAlign="LEFT", spaceAfter=10)

        self._story.append(_rows_from(0, len(rows), part))

    def to_bytes(self) -> bytes:
        out = BytesIO()
        template = BaseDocTemplate(
            out,
            pagesize=self._page,
            title=self._title,
            author="",
            subject="",
            creator="Treatybook",
            invariant=True,
            pageCompression=True,
            initialFontName=REGULAR,
        )
        frame = Frame(_MARGIN, 20 * mm, self.width, self._page[1] - 42 * mm, 0, 0, 0, 0)
        template.addPageTemplates(PageTemplate(frames=[frame], onPage=self._draw_margins, onPageEnd=self._mark))
        # The page count is a form that every page refers to, and is drawn once it is known.
        template._doSave = False
        template.build(list(self._story))
        canvas = template.canv
        canvas.beginForm("pages")
        canvas.setFont(REGULAR, 7.5)
        canvas.setFillColor(MUTED)
        canvas.drawString(self._page[0] - _MARGIN - 14, 11 * mm, str(template.page))
        canvas.endForm()
        canvas.save()
        return out.getvalue()

    def write(self, path: Path) -> Path:
        return write_whole(path, self.to_bytes())

    def _keep_whole(self, table: Any) -> None:
        """Start a new page rather than split a short table, or part it from its heading."""
        height = table.wrap(self.width, self._page[1])[1]
        if height > self._page[1] / 2:
            return
        if isinstance(self._story[-2], CondPageBreak):
            self._story[-2] = CondPageBreak(height + 40)
        else:
            self._story.append(CondPageBreak(height + 10))

    def _add_table(self, rows: list[list[Any]], widths: list[float], style: Sequence[tuple[Any, ...]]) -> None:
        font = ("FONTNAME", (0, 0), (-1, -1), REGULAR)
        self._story.append(Table(rows, widths, style=[font, *style], hAlign="LEFT", spaceAfter=10))

    def _mark(self, canvas: Any, _: Any) -> None:
        """Drawn last and faintly, so that no table or chart hides it, and it hides no figure."""
        if not self._is_draft:
            return
        width, height = self._page
        canvas.saveState()
        canvas.setFillColor(WARNING)
        canvas.setFont(BOLD, 10)
        canvas.drawCentredString(width / 2, height - 9.5 * mm, DRAFT_BANNER)
        canvas.setFillAlpha(0.09)
        canvas.setFont(BOLD, 150)
        canvas.translate(width / 2, height / 2)
        canvas.rotate(50)
        canvas.drawCentredString(0, -52, DRAFT)
        canvas.restoreState()

    def _draw_margins(self, canvas: Any, template: Any) -> None:
        right, top = self._page[0] - _MARGIN, self._page[1] - 14 * mm
        canvas.saveState()
        canvas.setFont(REGULAR, 7.5)
        canvas.setFillColor(MUTED)
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.5)
        canvas.drawString(_MARGIN, top, shortened(self._header, self.width * 0.58, 7.5))
        if template.page > 1 and self._running_title:
            canvas.drawRightString(right, top, shortened(self._title, self.width * 0.4, 7.5))
        canvas.line(_MARGIN, top - 5, right, top - 5)
        canvas.line(_MARGIN, 11 * mm + 10, right, 11 * mm + 10)
        canvas.drawString(_MARGIN, 11 * mm, shortened(self._footer, self.width - 70, 7.5))
        canvas.drawRightString(right - 16, 11 * mm, f"Page {template.page} of")
        canvas.doForm("pages")
        canvas.restoreState()


class _ManyRows(Flowable):  # type: ignore[misc]
    """A long table laid out a page at a time. Reportlab would copy all the remaining rows for every page."""

    def __init__(self, start: int, count: int, part: Callable[[int, int], Any]) -> None:
        super().__init__()
        self._start, self._count, self._part = start, count, part

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        return width, height + 1

    def split(self, width: float, height: float) -> list[Any]:
        pieces = self._part(self._start, self._start + _PAGE_ROWS).splitOn(self.canv, width, height)
        if not pieces:
            return []
        return [pieces[0], _rows_from(self._start + pieces[0]._nrows - 1, self._count, self._part)]


def _rows_from(start: int, count: int, part: Callable[[int, int], Any]) -> Any:
    return part(start, count) if count - start <= _PAGE_ROWS else _ManyRows(start, count, part)


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"


def _fit(names: list[str], columns: list[list[str]], numeric: list[bool], room: float) -> tuple[float, list[float]]:
    """The type size, and column widths that fill the room."""

    def widest(texts: Iterable[str]) -> float:
        return max((text_width(text, _TABLE_SIZE, BOLD) for text in texts), default=0.0) + 0.5

    cells = [widest(set(texts)) for texts in columns]
    least = [
        max(widest(name.split()), width if right else min(width, max(70.0, width / 8)))
        for name, width, right in zip(names, cells, numeric, strict=True)
    ]
    room -= 2 * _PAD * len(names)
    if sum(least) > room:
        scale = room / sum(least)
        return _TABLE_SIZE * scale, [width * scale + 2 * _PAD for width in least]
    widths = least
    # Spare room first keeps cells on one line, then headings, and the rest is spread evenly.
    for wanted in (cells, [widest([name]) for name in names]):
        short = [max(0.0, want - width) for want, width in zip(wanted, widths, strict=True)]
        met = min(1.0, (room - sum(widths)) / sum(short)) if any(short) else 0.0
        widths = [width + met * gap for width, gap in zip(widths, short, strict=True)]
    spare = (room - sum(widths)) / len(widths)
    return _TABLE_SIZE, [width + spare + 2 * _PAD for width in widths]
