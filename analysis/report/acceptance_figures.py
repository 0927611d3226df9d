"""The figures of the acceptance report."""

from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from analysis.report import figures
from analysis.report.figures import BLUE, GREEN, GREY, MAX_PANELS, MEASURED, RATING, in_unit, new_figure, panels
from analysis.signals.event import Event
from analysis.studies.acceptance.result import Acceptance, Check, Place
from recordings.overview import Overview
from recordings.quality.masking import meaningful
from recordings.recording import Floats

_AROUND = 1.0  # s on each side of an extreme that is in no event
_LONGEST = 500_000  # rows that are drawn
_MOST_MARKERS = 400  # in a panel; more are drawn as pixels


class Stretch(NamedTuple):
    """A part of the recording to draw, with the check and the event for which it was chosen."""

    start: float
    end: float
    zero: float
    check: Check | None = None
    event: Event | None = None


def _of_event(event: Event, check: Check | None = None) -> Stretch:
    length = event.end - event.start
    return Stretch(event.start - 0.1 * length, event.end + 0.05 * length, event.start, check, event)


def worst_stretch(result: Acceptance) -> Stretch:
    """Around the extreme that is furthest past its limit, or nearest to it, of those whose samples were kept."""
    for check in result.checks:
        time = check.time or 0.0
        if event := result.event_at(time):
            return _of_event(event, check)
        if (check.broken or not result.events) and result.recording.between(time, time).samples:
            return Stretch(time - _AROUND, time + _AROUND, time, check)
    if result.events:
        return _of_event(max(result.events, key=lambda event: event.peak))
    return Stretch(*result.recording.span, result.recording.span[0])


def _traces(result: Acceptance, stretch: Stretch) -> dict[str, tuple[Floats, Floats]]:
    """With every spike that the readings have, since a verdict may rest on one."""
    middle, reach = (stretch.check and stretch.check.time) or stretch.zero, _LONGEST / 2 / result.recording.rate
    start, end = max(stretch.start, middle - reach), min(stretch.end, middle + reach)
    part = meaningful(result.recording.between(start, end))
    envelope = Overview(part).envelope(start, end, figures.MAX_POINTS // 2)
    lines = {name: envelope.line(part.position(name)) for name in result.sensors}
    return {name: (times - stretch.zero, in_unit(values)) for name, (times, values) in lines.items()}


def _draw_limits(axes: Axes, place: Place) -> None:
    """Those that are near enough not to flatten what is drawn."""
    low, high = axes.get_ylim()
    for measure in ("high", "low"):
        limit = place.checks[measure].limit
        if limit and low - (high - low) < in_unit(limit.value) < high + (high - low):
            axes.axhline(in_unit(limit.value), label="limit", **RATING)


def worst_figure(result: Acceptance, stretch: Stretch) -> Markup:
    names, traces = _in_order(result), _traces(result, stretch)
    with new_figure(_height(len(names))) as figure:
        axes = panels(figure, len(names))
        for panel, name in zip(axes, names, strict=True):
            panel.plot(*traces[name], label=figures.recorded_label(result.recording.origin), **MEASURED)
            flagged = result.recording.quality.only(name)
            figures.shade_flagged(panel, flagged, stretch.start, stretch.end, stretch.zero, remark="")
            _draw_limits(panel, result.sensors[name])
            panel.set_title(name)
        figures.finish(figure, axes, f"time (s) after {stretch.zero:.3f} s of the recording")
        return figures.embed(figure, "The pressure at each sensor through the worst event")


def _in_order(result: Acceptance) -> list[str]:
    """The sensors that get a panel. Where there are too many, those nearest to a limit."""
    nearest = [*dict.fromkeys([*(name for check in result.checks for name in check.line.sensors), *result.sensors])]
    return [name for name in result.sensors if name in nearest[:MAX_PANELS]]


def _height(count: int) -> float:
    return min(figures.panels_height(count), 0.6 + 1.6 * count)


def spread_figure(result: Acceptance) -> Markup:
    names = _in_order(result)
    unit, seconds = ("h", 3600) if result.events[-1].start - result.events[0].start > 7200 else ("s", 1)
    with new_figure(_height(len(names))) as figure:
        axes = panels(figure, len(names))
        for panel, name in zip(axes, names, strict=True):
            own = [(event.start, event.channels[name]) for event in result.events if name in event.channels]
            times, peaks, minima = np.array([(at, each.peak, each.minimum) for at, each in own]).reshape(-1, 3).T
            many = len(own) > _MOST_MARKERS
            style: dict[str, Any] = {"markersize": 1.5 if many else 4, "rasterized": many}
            panel.plot(times / seconds, in_unit(peaks), "^", color=BLUE, label="peak", **style)
            panel.plot(times / seconds, in_unit(minima), "v", color=GREEN, label="minimum", **style)
            _draw_limits(panel, result.sensors[name])
            panel.set_title(name)
        figures.finish(figure, axes, f"time ({unit})")
        return figures.embed(figure, "The peak and the minimum of each event, at each sensor")


def before_figure(after: Acceptance, before: Acceptance) -> Markup:
    """The worst event of each recording, from its start."""
    names = [name for name in after.sensors if name in before.sensors][:MAX_PANELS]
    sides = [
        (label, each.recording, stretch := worst_stretch(each), _traces(each, stretch), style)
        for label, each, style in (("before", before, {**MEASURED, "color": GREY}), ("after", after, MEASURED))
    ]
    with new_figure(_height(len(names))) as figure:
        axes = panels(figure, len(names))
        for panel, name in zip(axes, names, strict=True):
            for label, recording, stretch, traces, style in sides:
                panel.plot(*traces[name], label=f"{label} ({recording.origin})", **style)
                figures.shade_flagged(panel, recording.quality.only(name), *stretch[:3], remark=f", {label}")
            _draw_limits(panel, after.sensors[name])
            panel.set_title(name)
        figures.finish(figure, axes, "time (s) from the start of the event")
        return figures.embed(figure, "The worst event before and after, at each sensor")
