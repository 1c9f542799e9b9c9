"""Small SVG plots: the envelope over time, the worst input with its response, and a region of states."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pyaffine.report.markup import escape
from pyaffine.results import Envelope, FunctionResult, Region, Response, Variable

__all__ = ["figures"]

_WIDTH, _HEIGHT = 440, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 14, 10, 38
_MOST_POINTS = 760  # two for each column of pixels
_HUGE = 1e300
_Point = tuple[float, float]


class _Axis(NamedTuple):
    low: float
    high: float
    start: float  # in pixels
    end: float

    def at(self, value: float) -> float:
        """What is infinite or off the scale is drawn at the edge."""
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self, *, whole: bool = False) -> list[float]:
        rough = (self.high - self.low) / max(abs(self.end - self.start) / 30, 4) * (2 if whole else 1)
        power = 10.0 ** math.floor(math.log10(rough))
        step = max(next(n * power for n in (1, 2, 5, 10, 20) if n * power >= rough), whole)
        return [n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


def _axis(values: Sequence[float], start: float, end: float, margin: float = 0.06) -> _Axis:
    finite = [float(value) for value in values if abs(value) < _HUGE] or [0.0]
    low, high = min(finite), max(finite)
    is_flat = high - low <= 1e-9 * max(abs(low), abs(high)) + 1 / _HUGE
    room = max(abs(high) / 2, 1) if is_flat else (high - low) * margin
    return _Axis(low - room, high + room, start, end)


def _frame(
    x: _Axis, y: _Axis, label: str, *, x_label: str | None = None, whole: bool = True
) -> Iterator[str]:
    for tick in y.ticks():
        yield f'<path class="grid" d="M{x.start} {y.at(tick)}H{x.end}"/>'
        yield f'<text x="{x.start - 5}" y="{y.at(tick) + 4}" text-anchor="end">{tick:.5g}</text>'
    middle = (y.start + y.end) / 2
    yield f'<text transform="translate(11 {middle}) rotate(-90)" text-anchor="middle">{escape(label)}</text>'
    for tick in x.ticks(whole=whole) if whole else x._replace(end=(x.start + x.end) / 2).ticks():
        yield f'<path class="grid" d="M{x.at(tick)} {y.start}V{y.end}"/>'
        if x_label is not None:
            yield f'<text x="{x.at(tick)}" y="{y.start + 15}" text-anchor="middle">{tick:.7g}</text>'
    if x_label is not None:
        centre = (x.start + x.end) / 2
        yield f'<text x="{centre}" y="{_HEIGHT - 5}" text-anchor="middle">{escape(x_label)}</text>'


def _shape(tag: str, style: str, points: Sequence[_Point], x: _Axis, y: _Axis) -> str:
    pixels = [(x.at(a), y.at(b)) for a, b in points if a == a and b == b]
    if len(pixels) == 1:
        return f'<circle class="{style}" cx="{pixels[0][0]}" cy="{pixels[0][1]}" r="3"/>'
    return f'<{tag} class="{style}" points="{" ".join(f"{a},{b}" for a, b in pixels)}"/>'


def _levels(result: Variable | None) -> list[tuple[float, str]]:
    """The result's bound, and its claim if that is near enough to share a scale."""
    if result is None:
        return []
    levels = [(end, "bound") for end in (result.low, result.high) if abs(end) < _HUGE]
    if result.claim is not None:
        reach = 4 * max((abs(end) for end, _ in levels), default=_HUGE / 4)
        levels += [(end, "limit") for end in (result.claim.low, result.claim.high) if abs(end) < reach]
    return levels


def _rules(levels: list[tuple[float, str]], x: _Axis, y: _Axis) -> Iterator[str]:
    return (f'<path class="{style}" d="M{x.start} {y.at(end)}H{x.end}"/>' for end, style in levels)


def _key(levels: list[tuple[float, str]]) -> str:
    styles = {style for _, style in levels}
    return " Dashed: its bound." * ("bound" in styles) + " Dotted red: its claim." * ("limit" in styles)


def _figure(title: str, caption: str, parts: Sequence[str]) -> str:
    return (
        f'<figure><svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}">{"".join(parts)}'
        f"</svg><figcaption><b>{title}.</b> {escape(caption)}</figcaption></figure>"
    )


def _envelope(envelope: Envelope, result: Variable | None) -> str:
    levels = _levels(result)
    x = _axis(envelope.passes, _LEFT, _WIDTH - _RIGHT, margin=0)
    y = _axis([*envelope.low, *envelope.high, *(end for end, _ in levels)], _HEIGHT - _BOTTOM, _TOP)
    upper = list(zip(envelope.passes, envelope.high, strict=True))
    lower = list(zip(envelope.passes, envelope.low, strict=True))
    area = _shape("polygon", "area", [*upper, *reversed(lower)], x, y)
    parts = [*_frame(x, y, "result", x_label="pass"), area, *_rules(levels, x, y)]
    return _figure("Envelope", "Where the result can be at each pass." + _key(levels), parts)


def _response(response: Response, result: Variable | None) -> str:
    levels = _levels(result)
    length = max(map(len, (response.output, *response.inputs.values())))
    x = _axis([0, length - 1], _LEFT, _WIDTH - _RIGHT, margin=0)
    inputs = _axis([value for values in response.inputs.values() for value in values], 72, _TOP, margin=0.1)
    output = _axis([*response.output, *(end for end, _ in levels)], _HEIGHT - _BOTTOM, 86)
    parts = [*_frame(x, inputs, "input"), *_frame(x, output, "result", x_label="sample")]
    for index, values in enumerate(response.inputs.values()):
        parts.append(_shape("polyline", f"input input-{index % 3}", _thinned(values), x, inputs))
    parts += [_shape("polyline", "curve", _thinned(response.output), x, output), *_rules(levels, x, output)]
    caption = f"Above: {', '.join(response.inputs) or 'no input'}. Below: the result that it gives."
    return _figure("Worst input", caption + _key(levels), parts)


def _thinned(values: Sequence[float]) -> list[_Point]:
    """A long signal is drawn by the least and the greatest of each stretch, so that no peak is lost."""
    if len(values) <= _MOST_POINTS:
        return list(enumerate(values))
    size = math.ceil(2 * len(values) / _MOST_POINTS)
    stretches = (range(start, min(start + size, len(values))) for start in range(0, len(values), size))
    kept = {pick(stretch, key=values.__getitem__) for stretch in stretches for pick in (min, max)}
    return [(index, values[index]) for index in sorted(kept)]


def _region(region: Region) -> str:
    first, second = region.names
    x = _axis([a for a, _ in region.corners], _LEFT, _WIDTH - _RIGHT)
    y = _axis([b for _, b in region.corners], _HEIGHT - _BOTTOM, _TOP)
    parts = [
        *_frame(x, y, second, x_label=first, whole=False),
        _shape("polygon", "area", region.corners, x, y),
    ]
    return _figure("Joint region", f"Where {first} and {second} can be at the same time.", parts)


def figures(function: FunctionResult) -> Iterator[str]:
    plots, result = function.plots, function.variables.get("return")
    if plots.envelope and plots.envelope.passes:
        yield _envelope(plots.envelope, result)
    if plots.response and plots.response.output:
        yield _response(plots.response, result)
    if plots.region and plots.region.corners:
        yield _region(plots.region)
