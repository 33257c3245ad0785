"""The pages' drawings. Floats only place things here; every figure that is printed is exact."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from treatybook.web.page import Picture, Shape

_COLOURS = 6
_WIDTH = 880
_LETTER = 6.5  # about the width of one in a label


def _text(x: float, y: float, text: str, anchor: str = "start") -> Shape:
    return Shape("text", {"x": round(x, 1), "y": round(y, 1), "text-anchor": anchor}, text)


def _box(x: float, y: float, width: float, height: float, colour: str, tip: str) -> Shape:
    sizes = {"x": x, "y": y, "width": width, "height": height}
    return Shape("rect", {"class": colour, **{name: round(size, 1) for name, size in sizes.items()}}, tip=tip)


def carried(title: str, bars: Mapping[str, Mapping[str, Decimal]]) -> Picture:
    """A bar for each label, divided among the parties. The first party is the company, and is grey."""
    parties = list(dict.fromkeys(party for parts in bars.values() for party in parts))
    colours = {party: f"c{(place - 1) % _COLOURS + 1 if place else 0}" for place, party in enumerate(parties)}
    left, scale = 130, (_WIDTH - 250) / float(max(sum(parts.values()) for parts in bars.values()))
    shapes = []
    for place, (label, parts) in enumerate(bars.items()):
        x, y = float(left), 4 + 28 * place
        shapes.append(_text(left - 8, y + 14, label if len(label) < 19 else f"…{label[-17:]}", "end"))
        for party, amount in parts.items():
            shapes.append(_box(x, y, float(amount) * scale, 20, colours[party], f"{party}: {amount:,}"))
            x += float(amount) * scale
        shapes.append(_text(x + 8, y + 14, f"{sum(parts.values()):,}"))
    return Picture(title, _WIDTH, 28 * len(bars) + 4, shapes, colours)


def _ticks(low: float, high: float) -> Iterator[float]:
    rough = max(high - low, 4) / 4
    unit = 10 ** math.floor(math.log10(rough))
    step = next(unit * times for times in (1, 2, 5, 10) if unit * times >= rough)
    return (step * place for place in range(math.floor(low / step), max(math.ceil(high / step), 1) + 1))


def by_period(title: str, periods: Sequence[str], series: Mapping[str, Sequence[Decimal]]) -> Picture:
    """For each period, a column for each series, above or below zero."""
    values = [float(value) for one in series.values() for value in one]
    ticks, left, height = list(_ticks(min([0, *values]), max([0, *values]))), 100, 190

    def y(value: float) -> float:
        return 8 + height * (ticks[-1] - value) / (ticks[-1] - ticks[0])

    shapes = []
    for tick in ticks:
        line = {
            "x1": left,
            "x2": _WIDTH,
            "y1": round(y(tick), 1),
            "y2": round(y(tick), 1),
            "class": "grid" if tick else "axis",
        }
        shapes += [Shape("line", line), _text(left - 8, y(tick) + 4, f"{tick:,.0f}", "end")]
    slot = (_WIDTH - left) / len(periods)
    width = min(slot * 0.8 / len(series), 36)
    every = math.ceil(max(len(periods) / 12, _LETTER * (max(map(len, periods)) + 2) / slot))
    for place, period in enumerate(periods):
        middle = left + slot * (place + 0.5)
        if place % every == 0 and middle + _LETTER * len(period) / 2 <= _WIDTH:
            shapes.append(_text(middle, height + 28, period, "middle"))
        for number, (name, amounts) in enumerate(series.items()):
            top, bottom = sorted((y(float(amounts[place])), y(0)))
            x, tip = middle + (number - len(series) / 2) * width, f"{name}, {period}: {amounts[place]:,}"
            shapes.append(_box(x, top, width, bottom - top, f"c{number + 1}", tip))
    legend = {name: f"c{number}" for number, name in enumerate(series, 1)} if len(series) > 1 else {}
    return Picture(title, _WIDTH, height + 36, shapes, legend)
