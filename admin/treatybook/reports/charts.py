"""Bar and line charts, as drawings for `Document.chart`."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, SupportsFloat

from reportlab.graphics.charts.barcharts import VerticalBarChart
from reportlab.graphics.charts.lineplots import LinePlot
from reportlab.graphics.shapes import Drawing, Line, Rect, String
from reportlab.graphics.widgets.markers import makeMarker

from treatybook.reports.fonts import BOLD, INK, MUTED, REGULAR, RULE, SERIES, register_fonts, shortened, text_width

Figures = Sequence[SupportsFloat | None]

WIDTH = 493.0
_SIZE = 7.5
_LEFT, _RIGHT, _BOTTOM = 44.0, 12.0, 32.0
_DASHES = (None, (5, 2.5), (1.5, 2))


def bar_chart(
    title: str,
    categories: Sequence[object],
    series: Mapping[str, Figures],
    *,
    x_label: str = "",
    y_label: str = "",
    stacked: bool = False,
    width: float = WIDTH,
    height: float = 190,
) -> Drawing:
    """A group of bars for each category, with one figure of each series in it. None leaves a gap."""
    rows = [[_finite(figure) for figure in figures] for figures in series.values()]
    chart = VerticalBarChart()
    drawing = _laid_out(chart, title, list(series), x_label, y_label, width, height)
    reach = [figure for row in rows for figure in row if figure is not None]
    if not reach:
        return _empty(drawing)
    if stacked:
        chart.categoryAxis.style = "stacked"
        stacks = list(zip(*rows, strict=True))
        reach = [sum(side(figure or 0.0, 0.0) for figure in stack) for stack in stacks for side in (min, max)]
    chart.data = rows
    _value_axis(chart.valueAxis, [0.0, *reach], grid=True)
    names = [str(category) for category in categories]
    room = chart.width / len(names)
    every = math.ceil(min(60.0, max(text_width(name, _SIZE) for name in names) + 6) / room)
    axis = chart.categoryAxis
    axis.categoryNames = ["" if i % every else shortened(name, room * every - 2, _SIZE) for i, name in enumerate(names)]
    axis.labelAxisMode, axis.visibleTicks, axis.strokeColor, axis.strokeWidth = "low", False, MUTED, 0.6
    _style_labels(axis)
    axis.labels.dy = -4
    # Widths are relative. Few bars get wide gaps, so that none becomes a slab.
    across = 1 if stacked else len(rows)
    bar = min(30.0, room * 0.72 / across)
    chart.barWidth, chart.barSpacing, chart.groupSpacing = bar, 0, room - bar * across
    chart.bars.strokeColor = None
    for i in range(len(rows)):
        chart.bars[i].fillColor = SERIES[i % len(SERIES)]
    drawing.add(chart)
    return drawing


def line_chart(
    title: str,
    x: Sequence[SupportsFloat],
    series: Mapping[str, Figures],
    *,
    x_label: str = "",
    y_label: str = "",
    width: float = WIDTH,
    height: float = 190,
) -> Drawing:
    """A line for each series over the same x. Later lines are dashed, so that one lying on another still shows."""
    lines = [
        [(float(at), y) for at, figure in zip(x, figures, strict=True) if (y := _finite(figure)) is not None]
        for figures in series.values()
    ]
    chart = LinePlot()
    drawing = _laid_out(chart, title, list(series), x_label, y_label, width, height)
    points = [point for line in lines for point in line]
    if not points:
        return _empty(drawing)
    chart.data = [line for line in lines if line]
    _value_axis(chart.yValueAxis, [0.0, *(y for _, y in points)], grid=True)
    across = [at for at, _ in points]
    _value_axis(chart.xValueAxis, across, grid=False, whole=all(at.is_integer() for at in across))
    chart.xValueAxis.joinAxisMode = "bottom"
    chart.xValueAxis.labels.dy = -4
    for drawn, i in enumerate(i for i, line in enumerate(lines) if line):
        style = chart.lines[drawn]
        style.strokeColor, style.strokeWidth = SERIES[i % len(SERIES)], 1.5
        style.strokeDashArray = _DASHES[i % len(_DASHES)]
        if len(x) <= 12:
            style.symbol = makeMarker("FilledCircle", size=3.5, fillColor=style.strokeColor, strokeColor=None)
    drawing.add(chart)
    low, high = chart.yValueAxis.valueMin, chart.yValueAxis.valueMax
    zero = chart.y + chart.height * -low / (high - low)
    drawing.add(Line(chart.x, zero, chart.x + chart.width, zero, strokeColor=MUTED, strokeWidth=0.6))
    return drawing


def _finite(figure: SupportsFloat | None) -> float | None:
    return None if figure is None or not math.isfinite(figure) else float(figure)


def _laid_out(
    chart: Any, title: str, names: list[str], x_label: str, y_label: str, width: float, height: float
) -> Drawing:
    """A drawing with its title, legend and axis titles, and the chart placed in what is left."""
    register_fonts()
    drawing = Drawing(width, height, initialFontName=REGULAR)
    drawing.add(String(0, height - 10, shortened(title, width, 9.5, BOLD), fontName=BOLD, fontSize=9.5, fillColor=INK))
    x, y = 0.0, height - 23
    if y_label:
        drawing.add(_label(0, y, shortened(y_label, width, _SIZE)))
        x = text_width(y_label, _SIZE) + 18
    for i, name in enumerate(names if len(names) > 1 else []):
        label = shortened(name, 170, _SIZE)
        step = text_width(label, _SIZE) + 22
        if x + step > width + 12:
            x, y = 0.0, y - 11
        drawing.add(Rect(x, y - 0.5, 6.5, 6.5, fillColor=SERIES[i % len(SERIES)], strokeColor=None))
        drawing.add(_label(x + 10, y, label))
        x += step
    chart.x, chart.y = _LEFT, _BOTTOM if x_label else _BOTTOM - 12
    chart.width, chart.height = width - _LEFT - _RIGHT, max(20.0, y - 12 - chart.y)
    if x_label:
        drawing.add(_label(chart.x + chart.width / 2, 5, shortened(x_label, width, _SIZE), "middle"))
    return drawing


def _label(x: float, y: float, text: str, anchor: str = "start") -> String:
    return String(x, y, text, fontName=REGULAR, fontSize=_SIZE, fillColor=MUTED, textAnchor=anchor)


def _empty(drawing: Drawing) -> Drawing:
    drawing.add(_label(drawing.width / 2, drawing.height / 2, "Nothing to show", "middle"))
    return drawing


def _style_labels(axis: Any) -> None:
    axis.labels.fontName, axis.labels.fontSize, axis.labels.fillColor = REGULAR, _SIZE, MUTED


def _value_axis(axis: Any, figures: Iterable[float], *, grid: bool, whole: bool = False) -> None:
    """Round ticks. A grid reaches past the figures to a tick; a plain axis stops where they do."""
    ordered = sorted(figures)
    low, high = ordered[0], ordered[-1]
    if high - low <= 1e-12 * max(1.0, abs(high)):
        high = low + max(1.0, abs(low) / 10)
    rough = (high - low) / (5 if grid else 9)
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(m * power for m in (1, 2, 5, 10) if m * power >= rough), 1.0 if whole else 0.0)
    ticks = [n * step for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]
    axis.valueMin, axis.valueMax = (ticks[0], ticks[-1]) if grid else (low, high)
    axis.valueSteps = [tick for tick in ticks if axis.valueMin <= tick <= axis.valueMax]
    axis.labelTextFormat = _tick_text(step, max(abs(low), abs(high)))
    axis.visibleAxis, axis.visibleTicks, axis.visibleGrid = False, False, grid
    axis.gridStrokeColor, axis.gridStrokeWidth = RULE, 0.4
    _style_labels(axis)


def _tick_text(step: float, largest: float) -> Callable[[float], str]:
    unit, suffix = next(
        (unit, suffix)
        for least, unit, suffix in ((1e9, 1e9, "bn"), (1e6, 1e6, "m"), (1e5, 1e3, "k"), (0, 1, ""))
        if largest >= least
    )
    places = max(0, -math.floor(math.log10(step / unit) + 1e-9))
    return lambda tick: f"{tick / unit:,.{places}f}{suffix}" if abs(tick) > step / 1e6 else "0"
