"""What a scope is asked to draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from analysis.plant.model import Plant
from gui.theme import Colour
from recordings.overview import Envelope, Overview
from recordings.recording import Channel, Floats, Recording
from recordings.scaling import Scaling
from recordings.spans import Quality
from recordings.units import from_si


class Source(Protocol):
    def envelope(self, start: float, end: float, bins: int) -> Envelope:
        """The stretch in about `bins` points, with every peak kept."""


def source_of(times: Floats, lines: Sequence[Floats] | Floats) -> Overview:
    """Lines in memory, to be decimated as any recording is."""
    channels, rate = [Channel("")] * len(lines), len(times) / (float(times[-1] - times[0]) or 1.0)
    return Overview(Recording.from_arrays(times, lines, channels, rate=rate, regular=False))


@dataclass(frozen=True)
class Trace:
    """One line of a source. It is drawn `shift` later than its own times."""

    source: Source
    line: int
    scaling: Scaling
    colour: Colour
    dashed: bool = False
    shift: float = 0.0
    bold: bool = False


class Level(NamedTuple):
    """A line across a strip. Off the scale, its label points to where it lies."""

    value: float
    label: str
    colour: Colour
    in_scale: bool = False  # the scale stretches to hold it
    left: bool = False  # the side of its label


def limit_levels(plant: Plant | None, names: Sequence[str], unit: str, *, in_scale: bool = False) -> list[Level]:
    """The tightest rating and minimum pressure of those channels that are the plant's sensors."""
    limits = plant.sensor_limits() if plant else {}
    levels = []
    for side, (label, tightest) in enumerate((("rating", min), ("minimum", max))):
        if known := [limit for name in limits.keys() & names if (limit := limits[name][side]) is not None]:
            levels.append(Level(from_si(tightest(known), unit), label, "alarm", in_scale))
    return levels


class Span(NamedTuple):
    """A shaded stretch of all the strips, or a line where it has no length."""

    start: float
    end: float
    colour: Colour
    label: str = ""
    shaded: bool = True
    inside: bool = False  # its label is cut short at its end


def distinct_spans(spans: Sequence[Span], start: float, end: float, pixels: int) -> list[Span]:
    """Those in view. Of a long capture's thousands, one of each colour stands for all within a few pixels of it."""
    seen = [span for span in spans if span.end >= start and span.start <= end]
    if len(seen) <= pixels:
        return seen
    cell, distinct = 8 * (end - start) / pixels or 1.0, dict[tuple[float, float, Colour], Span]()
    for span in seen:
        distinct.setdefault((span.start // cell, (span.end - span.start) // cell, span.colour), span)
    return list(distinct.values())


class Key(NamedTuple):
    """One entry of a legend."""

    text: str
    colour: Colour
    dashed: bool = False


class Line(NamedTuple):
    """One line of a readout."""

    label: str
    value: str = ""
    colour: Colour = "text"
    large: bool = False


@dataclass(frozen=True)
class Strip:
    """Traces that share one scale."""

    title: str
    unit: str
    traces: Sequence[Trace]
    levels: Sequence[Level] = ()
    colour: Colour = "muted"
    stretch: int = 2
    band: tuple[int, int] | None = None  # two traces to shade between
    flagged: Quality = field(default_factory=Quality)  # shaded in this strip alone
